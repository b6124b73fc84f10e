"""What has happened to each grid, in order. An event is stored with the change that it tells of."""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

import orjson

from gridrank.service.store.sqlite import Store, now

KEEP_EVENTS = 2000

EventType = Literal["version", "assessment", "alarm", "watch", "deleted", "reset"]
NewEvent = tuple[EventType, Mapping[str, object]]

_LAST_ID = "SELECT coalesce(max(id), 0) FROM events WHERE grid = ?"


class Event(NamedTuple):
    """A grid's ids count from 1 without a gap. `data` is JSON on one line."""

    id: int
    type: EventType
    data: bytes


class EventLog:
    """Readers pull from the store at their own pace, so a slow one costs the writers nothing."""

    def __init__(self, store: Store, keep_events: int) -> None:
        self._store = store
        self._keep_events = keep_events
        self._listeners: dict[str, set[Callable[[], object]]] = defaultdict(set)
        self._lock = threading.Lock()

    @property
    def listener_count(self) -> int:
        """Over all grids."""
        with self._lock:
            return sum(map(len, self._listeners.values()))

    @contextmanager
    def writing(self, grid: str) -> Iterator[sqlite3.Connection]:
        """A transaction, after which the grid's listeners are called."""
        with self._store.writing() as db:
            yield db
        with self._lock:
            for listener in self._listeners.get(grid, ()):
                listener()

    def append(self, db: sqlite3.Connection, grid: str, events: Sequence[NewEvent]) -> None:
        """Older events make room first, so that a burst larger than the limit is kept whole."""
        (last,) = db.execute(_LAST_ID, (grid,)).fetchone()
        newest_unwanted = min(last, last + len(events) - self._keep_events)
        db.execute("DELETE FROM events WHERE grid = ? AND id <= ?", (grid, newest_unwanted))
        source = {"grid": grid, "at": now()}
        rows = [
            (grid, number, kind, orjson.dumps({**source, **data}))
            for number, (kind, data) in enumerate(events, start=last + 1)
        ]
        db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", rows)

    def end(self, db: sqlite3.Connection, grid: str) -> None:
        """Leave one event of a deleted grid, so that no id is used twice."""
        self.append(db, grid, [("deleted", {})])
        db.execute(f"DELETE FROM events WHERE grid = ? AND id < ({_LAST_ID})", (grid, grid))

    def last_id(self, grid: str) -> int:
        """0 if there is none."""
        return int(self._store.rows(_LAST_ID, grid)[0][0])

    def after(self, grid: str, last_seen: int, most: int) -> list[Event]:
        """The next events, or else a `reset` to the newest id if the very next is not kept."""
        with self._store.reading() as db:
            query = "SELECT id, type, data FROM events WHERE grid = ? AND id > ? ORDER BY 1 LIMIT ?"
            events = [Event(*row) for row in db.execute(query, (grid, last_seen, most))]
            (last,) = db.execute(_LAST_ID, (grid,)).fetchone()
        if last_seen == last or (events and events[0].id == last_seen + 1):
            return events
        if events and events[-1].type == "deleted":
            return events[-1:]
        return [Event(last, "reset", orjson.dumps({"grid": grid, "at": now()}))]

    @contextmanager
    def listening(self, grid: str, listener: Callable[[], object]) -> Iterator[None]:
        """Call `listener`, which must not wait, when this process has written to a grid."""
        with self._lock:
            self._listeners[grid].add(listener)
        try:
            yield
        finally:
            with self._lock:
                self._listeners[grid].discard(listener)
                if not self._listeners[grid]:
                    del self._listeners[grid]
