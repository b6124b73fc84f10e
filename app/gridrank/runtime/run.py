"""Runs numbered work units on threads, with progress and cancellation.

Units never depend on the thread count, and their results come back in order. So a sum over them
has the same bits on one thread, on many, and on a cluster.
"""

import os
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol, TypeAlias, TypeVar, runtime_checkable

from gridload.errors import CancelledError
from gridrank.runtime.options import MAX_THREADS, check_count

Shared = TypeVar("Shared")
Part = TypeVar("Part")

Progress: TypeAlias = Callable[[int, int], None]
"""Told the units done so far and their total. Work in several stages starts again from 0."""

# Bounds the finished results that wait in memory for an earlier, slower unit.
UNITS_IN_FLIGHT_PER_THREAD = 3


class Workers(Protocol):
    """Somewhere else to run units."""

    @property
    def threads(self) -> int:
        """How many units can run at once."""

    def map(
        self, work: Callable[[Shared, int], Part], shared: Shared, unit_count: int, run: "Run"
    ) -> Generator[Part, None, None]:
        """Give `work(shared, unit)` for each unit in order. Closing it drops the rest."""


@runtime_checkable
class ReducingWorkers(Protocol):
    """Workers that combine the results of neighbouring units before they send them."""

    def reduce(
        self,
        work: Callable[[Shared, int], Part],
        shared: Shared,
        unit_count: int,
        combine: Callable[[Part, Part], Part],
        run: "Run",
    ) -> Generator[tuple[int, Part], None, None]:
        """Give in order the length and the `Tree` total of spans that are whole subtrees."""


class Tree(Generic[Part]):
    """Combines units' results in pairs, then those in pairs, and so on.

    Any span of 2ⁿ units that starts at a multiple of 2ⁿ can be combined elsewhere and added as one,
    and so can the last units of all. A sum of floats then still has the same bits.
    """

    def __init__(self, combine: Callable[[Part, Part], Part]) -> None:
        self._combine = combine
        self._subtrees: list[tuple[int, Part]] = []

    def add(self, unit_count: int, part: Part) -> None:
        """Add the total of the next span."""
        while self._subtrees and self._subtrees[-1][0] == unit_count:
            unit_count, part = 2 * unit_count, self._combine(self._subtrees.pop()[1], part)
        self._subtrees.append((unit_count, part))

    def total(self) -> Part:
        """Of all that was added, which must be something. Ask for it once."""
        _, part = self._subtrees.pop()
        while self._subtrees:
            part = self._combine(self._subtrees.pop()[1], part)
        return part


@dataclass(frozen=True)
class Run:
    """How one request is to be run."""

    threads: int = 1
    progress: Progress | None = None
    cancel: threading.Event | None = None
    workers: Workers | None = None

    def check(self) -> None:
        """Raise `CancelledError` if the caller has asked to stop."""
        if self.cancel is not None and self.cancel.is_set():
            raise CancelledError("the work was cancelled")

    def report(self, done: int, total: int) -> None:
        """Pass progress on, and stop here if cancelled."""
        if self.progress is not None:
            self.progress(done, total)
        self.check()

    def map(
        self, work: Callable[[Shared, int], Part], shared: Shared, unit_count: int
    ) -> Iterator[Part]:
        """Give `work(shared, unit)` for each unit in order.

        For a cluster, `work` must be a module-level function, and `shared` must pickle. A unit
        should take well under a second, since cancellation waits for it.
        """
        self.report(0, unit_count)
        if self.workers is not None:
            parts = self.workers.map(work, shared, unit_count, self)
        elif min(self.threads, unit_count) <= 1:
            parts = (work(shared, unit) for unit in range(unit_count))
        else:
            parts = _map_on_threads(work, shared, unit_count, self.threads)
        with closing(parts):
            for done, part in enumerate(parts, start=1):
                self.report(done, unit_count)
                yield part

    def reduce(
        self,
        work: Callable[[Shared, int], Part],
        shared: Shared,
        unit_count: int,
        combine: Callable[[Part, Part], Part],
    ) -> Part:
        """Combine what `map` would give, for one unit or more. A cluster sends back much less.

        `combine` takes an earlier and a later part, may change them, and must pickle.
        """
        tree, done = Tree(combine), 0
        # A protocol is slow to check, beside a small ranking.
        if self.workers is None or not isinstance(self.workers, ReducingWorkers):
            for part in self.map(work, shared, unit_count):
                tree.add(1, part)
            return tree.total()
        self.report(0, unit_count)
        with closing(self.workers.reduce(work, shared, unit_count, combine, self)) as spans:
            for length, part in spans:
                tree.add(length, part)
                self.report(done := done + length, unit_count)
        return tree.total()


def _map_on_threads(
    work: Callable[[Shared, int], Part], shared: Shared, unit_count: int, threads: int
) -> Generator[Part, None, None]:
    """The calling thread is one of them: waking it for each result costs much on a small grid."""
    pool = ThreadPoolExecutor(threads - 1, thread_name_prefix="gridrank")
    window = threads * UNITS_IN_FLIGHT_PER_THREAD
    pending: dict[int, Future[Part]] = {}
    try:
        for unit in range(unit_count):
            for later in range(unit + len(pending), min(unit + window, unit_count)):
                pending[later] = pool.submit(work, shared, later)
            _work_until_done(unit, pending, partial(work, shared))
            yield pending.pop(unit).result()
    finally:
        pool.shutdown(cancel_futures=True)


def _work_until_done(
    awaited: int, pending: dict[int, Future[Part]], work: Callable[[int], Part]
) -> None:
    """Take over units that no thread has begun, until one is done or there are none."""
    for unit, future in pending.items():
        if pending[awaited].done():
            return
        if future.cancel():
            pending[unit] = Future()
            pending[unit].set_result(work(unit))


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_run(
    threads: int | None,
    progress: Progress | None,
    cancel: threading.Event | None,
    cluster: str | None,
) -> Iterator[Run]:
    """Threads default to every core, and `cluster` to `GRIDRANK_CLUSTER`; "" means no cluster."""
    check_count("threads", threads, MAX_THREADS)
    address = os.environ.get("GRIDRANK_CLUSTER", "") if cluster is None else cluster
    if not address:
        yield Run(int(threads or available_cores()), progress, cancel)
        return

    from gridrank.runtime.cluster import connect

    with connect(address) as workers:
        yield Run(workers.threads, progress, cancel, workers)
