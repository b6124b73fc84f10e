"""Scratch names, and locks on the name under which a database holds a grid."""

import threading
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from weakref import WeakValueDictionary

SCRATCH_PREFIX = "gridrank-scratch-"

_CHECK_EVERY_S = 0.05

_locks: "WeakValueDictionary[Hashable, threading.RLock]" = WeakValueDictionary()
_locks_guard = threading.Lock()


def scratch_name() -> str:
    """A name that nothing else has, for something that its maker will remove."""
    return SCRATCH_PREFIX + uuid.uuid4().hex


@contextmanager
def named_lock(server: str, name: str, check: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Keep this process's other threads from a grid. `check` is called while waiting, to raise.

    Other processes are not kept out: only the database can do that.
    """
    with _locks_guard:
        lock = _locks.setdefault((server, name), threading.RLock())
    while not lock.acquire(timeout=_CHECK_EVERY_S):
        check()
    try:
        yield
    finally:
        lock.release()
