"""The one way in which kernels are compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])

Indices: TypeAlias = NDArray[np.uint32]
"""Unsigned, so that numba indexes with them at once, without a test for negative values."""

# Casts for kernels, where `int` would keep a value's width and sign. Mixing the two gives a float.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]

_log = logging.getLogger("gridrank")

_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first call and cache on disk. The GIL is released, so plain threads scale."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return cast(F, numba.njit(**options)(function))


def step(function: F) -> F:
    """Compile a function that only kernels call, into its callers.

    numba notices a change only in the file of the cached kernel: after editing a step that
    another file calls, delete `__pycache__`.
    """
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


def bare_step(function: F) -> F:
    """Like `step`, for a function that allocates nothing. It then counts no references."""
    return cast(F, numba.njit(forceinline=True, _nrt=False, **_INTERNAL)(function))


def part(function: F) -> F:
    """Like `step`, but compiled once and called: for a larger function with several callers."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def inner_loop(function: F) -> F:
    """Like `part`, for a function that allocates nothing."""
    return cast(F, numba.njit(_nrt=False, **_INTERNAL)(function))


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
