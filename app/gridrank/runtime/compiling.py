"""The one way in which kernels are compiled."""

import hashlib
import logging
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])

Indices: TypeAlias = NDArray[np.uint32]
"""Unsigned, so that numba indexes with them at once, without a test for negative values."""

Record: TypeAlias = Any
"""One element of a structured array. Its fields are scalars, which NumPy's types cannot say."""

# Casts for kernels, where `int` would keep a value's width and sign. Mixing the two gives a float.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]

_log = logging.getLogger("gridrank")

_IMPORT = re.compile(r"^from (\S+) import (\([^)]*|.*)|^import (\S+)", re.MULTILINE)
_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first call and cache on disk. The GIL is released, so plain threads scale."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return cast(F, numba.njit(**options)(function))
    # numba watches only the kernel's own file, and has no public way to add others. It drops an
    # index of another version unread.
    with suppress(AttributeError, OSError):
        compiled._cache._cache_file._version += _sources_digest(function.__module__)
    return cast(F, compiled)


@cache
def _sources_digest(module: str) -> str:
    """Changes with a module's source, and with that of every module of ours that it imports."""
    package = module.partition(".")[0]
    texts: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in texts and name.partition(".")[0] == package and name in sys.modules:
            texts[name], imported = _source_of(name)
            waiting += imported
    return hashlib.sha256(b"".join(texts[name] for name in sorted(texts))).hexdigest()


@cache
def _source_of(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and all names that its top-level imports could give to modules."""
    text = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = []
    for origin, names, whole in _IMPORT.findall(text.decode()):
        imported += [origin or whole, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return text, imported


def step(function: F) -> F:
    """Compile a function that only kernels call, into its callers."""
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
