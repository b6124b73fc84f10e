"""The operator's console in the browser, and the report that shares its views."""

from typing import TYPE_CHECKING

from gridload.lazy import lazy_exports

if TYPE_CHECKING:
    from gridrank.web.routes import mount
else:
    __getattr__ = lazy_exports(__name__, {"gridrank.web.routes": ["mount"]})

__all__ = ["mount"]
