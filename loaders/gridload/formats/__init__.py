"""Readers for the files that hold grids, and the writer of gridrank's own tables."""

from typing import TYPE_CHECKING

from gridload.lazy import lazy_exports

if TYPE_CHECKING:
    from gridload.formats.reading import read, read_bytes
else:
    __getattr__ = lazy_exports(__name__, {"gridload.formats.reading": ["read", "read_bytes"]})

__all__ = ["read", "read_bytes"]
