"""The one way in which kernels are compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_log = logging.getLogger("gridrank")


def kernel(function: F) -> F:
    """Compile on first call and cache on disk. The GIL is released, so plain threads scale."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return cast(F, numba.njit(**options)(function))


def step(function: F) -> F:
    """Compile a function that only kernels call, into its callers.

    numba notices a change only in the file of the cached kernel: after editing a step that
    another file calls, delete `__pycache__`.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once a process. Loading from the cache raises no such event."""

    told = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith("gridrank."):
            self.told = True
            _log.info("Compiling the kernels for this processor. Later runs reuse them.")

    def on_end(self, compilation: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _CompileNotice())
