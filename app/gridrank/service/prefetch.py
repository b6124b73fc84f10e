"""Starts a new version's rankings before they are asked for, since an EMS asks the same each cycle.

A ranking is started only if it was asked for since the patch before. So a client that stops
reading costs one more ranking, and then none.
"""

import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gridrank.service.cache import AnswerCache, Computation
from gridrank.service.computing import Question
from gridrank.service.errors import BusyError

_MOST_QUESTIONS = 2


class Prefetcher:
    """Keeps the rankings that were last asked of each grid."""

    def __init__(self, cache: AnswerCache) -> None:
        self._cache = cache
        self._asked: dict[str, list[Question]] = defaultdict(list)
        self._begun: dict[str, list[Computation[Any]]] = defaultdict(list)
        self._lock = threading.Lock()

    def note(self, grid: str, question: Question) -> None:
        """Remember a client's question, unless it is a passing one or would load a database."""
        if question.what_if or question.options.backend != "embedded":
            return
        with self._lock:
            asked = self._asked[grid]
            if question not in asked and len(asked) < _MOST_QUESTIONS:
                asked.append(question)

    def begin(self, grid: str, rank: Callable[[Question], Computation[Any]]) -> None:
        """Start on a new version, and give up the last one's rankings if nobody waits for them."""
        with self._lock, suppress(BusyError):
            self._give_up(grid)
            for question in self._asked.pop(grid, ()):
                self._begun[grid].append(rank(question))

    def forget(self, grid: str) -> None:
        """Let go of a grid that has been deleted or replaced."""
        with self._lock:
            self._give_up(grid)
            self._asked.pop(grid, None)

    def _give_up(self, grid: str) -> None:
        for computation in self._begun.pop(grid, ()):
            self._cache.leave(computation)
