"""The engines that compute betweenness, behind one protocol."""

from gridrank.backends.opening import backend_name, open_backend

__all__ = ["backend_name", "open_backend"]
