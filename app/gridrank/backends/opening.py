"""Chooses a back end by name, and imports it only then."""

import importlib
import os
from typing import TYPE_CHECKING, cast

from gridrank.runtime.options import BackendName, check_choice

if TYPE_CHECKING:
    from gridrank.backends.protocol import Backend


def backend_name(name: str | None) -> BackendName:
    """The back end asked for, or else `GRIDRANK_BACKEND`, or else the embedded one."""
    option = "GRIDRANK_BACKEND" if name is None else "backend"
    chosen = (os.environ.get(option) or "embedded") if name is None else name
    check_choice(option, chosen, BackendName)
    return cast(BackendName, chosen)


def open_backend(name: BackendName) -> "Backend":
    """Make a back end from the environment's settings. It connects on first use."""
    backend: Backend = importlib.import_module(f"gridrank.backends.{name}").open_backend()
    return backend
