"""A cache of bounded size."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Lru(Generic[Key, Value]):
    """Forgets the least recently used values once their costs pass `capacity`, but not the last."""

    def __init__(self, capacity: float) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Key, tuple[Value, int]] = OrderedDict()
        self._lock = threading.Lock()
        self.cost = 0

    def get(self, key: Key) -> Value | None:
        """The value, if it is still here."""
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Key, value: Value, cost: int) -> None:
        """Keep a value."""
        with self._lock:
            if key in self._entries:
                self._remove(key)
            self._entries[key] = (value, cost)
            self.cost += cost
            while self.cost > self._capacity and len(self._entries) > 1:
                self._remove(next(iter(self._entries)))

    def discard(self, unwanted: Callable[[Key], bool]) -> None:
        """Forget the values of some keys."""
        with self._lock:
            for key in list(filter(unwanted, self._entries)):
                self._remove(key)

    def _remove(self, key: Key) -> None:
        self.cost -= self._entries.pop(key)[1]
