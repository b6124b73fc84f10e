"""Late imports of optional dependencies."""

import importlib
from typing import Any

from gridload.errors import MissingExtraError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra brings it. `purpose` opens the message."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f"Run: pip install '.[{extra}]' in gridrank's source folder"
        ) from error
