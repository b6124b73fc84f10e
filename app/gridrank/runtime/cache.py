"""Keeps the work that depends on topology alone, while only flows change."""

import functools
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_TOPOLOGIES_KEPT = 4
_caches: list[deque[tuple[tuple[Any, ...], Any]]] = []


def cached_by_value(function: F) -> F:
    """Reuse a recent result if the arguments, arrays or numbers, have the same values.

    Callers must not change the result. A bounded deque needs no lock, and a race costs only time.
    """
    recent: deque[tuple[tuple[Any, ...], Any]] = deque(maxlen=_TOPOLOGIES_KEPT)
    _caches.append(recent)

    @functools.wraps(function)
    def cached(*arguments: Any) -> Any:
        for known, result in recent.copy():
            if all(map(np.array_equal, known, arguments)):
                return result
        result = function(*arguments)
        recent.appendleft((tuple(map(np.copy, arguments)), result))
        return result

    return cast(F, cached)


def clear() -> None:
    """Drop all that is kept, so that the next call starts cold."""
    for recent in _caches:
        recent.clear()
