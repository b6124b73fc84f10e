"""A cache of bounded size, for any number of threads."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Lru(Generic[Key, Value]):
    """Forgets the least recently used values once their costs pass `capacity`, but not the last."""

    def __init__(self, capacity: float) -> None:
        most = max(capacity, 1)
        self.entries: LRUCache[Key, tuple[Value, int]] = LRUCache(
            most, lambda entry: min(max(entry[1], 1), most)
        )
        self._lock = threading.Lock()

    def get(self, key: Key) -> Value | None:
        """The value, if it is still here."""
        with self._lock:
            return self.entries[key][0] if key in self.entries else None

    def put(self, key: Key, value: Value, cost: int) -> None:
        """Keep a value."""
        with self._lock:
            self.entries[key] = (value, cost)

    def discard(self, unwanted: Callable[[Key], bool]) -> None:
        """Forget the values of some keys."""
        with self._lock:
            for key in list(filter(unwanted, self.entries)):
                del self.entries[key]
