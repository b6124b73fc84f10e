"""One budget of threads for all requests and jobs.

A thread holds a slot only while it computes one work unit. So a long job can have the whole
machine, and still make way within a unit when a client is waiting for an answer.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from gridrank.runtime.run import Part, Run, Shared

_CHECK_EVERY_S = 0.1


class Budget:
    """While requests are computing, jobs keep to half of the slots."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.busy = 0
        self._busy_for_jobs = 0
        self._requests = 0
        self._reserved = False
        self._changed = threading.Condition()

    @contextmanager
    def limiting(self, run: Run, for_job: bool) -> Iterator[Run]:
        """The same run, with its local units counted against the budget."""
        if run.workers is not None:
            yield run
            return
        with nullcontext() if for_job else self.request():
            yield _LimitedRun(run.threads, run.progress, run.cancel, budget=self, for_job=for_job)

    @contextmanager
    def request(self) -> Iterator[None]:
        """Make jobs give way. By itself this takes no slot, and so waits for nothing."""
        with self._changed:
            self._requests += 1
        try:
            yield
        finally:
            with self._changed:
                self._requests -= 1
                self._changed.notify_all()

    @contextmanager
    def slot(self, run: Run, for_job: bool) -> Iterator[None]:
        """Hold one slot."""
        with self._changed:
            self._wait(lambda: self._has_room(for_job), run)
            self.busy += 1
            self._busy_for_jobs += for_job
        try:
            yield
        finally:
            with self._changed:
                self.busy -= 1
                self._busy_for_jobs -= for_job
                self._changed.notify_all()

    @contextmanager
    def all_slots(self, run: Run) -> Iterator[None]:
        """Hold every slot, for a timing, once no request is computing."""
        with self._changed:
            self._wait(lambda: not (self._requests or self._reserved), run)
            self._reserved = True
        try:
            with self._changed:
                self._wait(lambda: self.busy == 0, run)
            yield
        finally:
            with self._changed:
                self._reserved = False
                self._changed.notify_all()

    def _has_room(self, for_job: bool) -> bool:
        must_yield = for_job and self._requests > 0 and self._busy_for_jobs >= self.slots // 2
        return self.busy < self.slots and not (self._reserved or must_yield)

    def _wait(self, ready: Callable[[], bool], run: Run) -> None:
        run.check()
        while not self._changed.wait_for(ready, _CHECK_EVERY_S):
            run.check()


@dataclass(frozen=True, kw_only=True)
class _LimitedRun(Run):
    budget: Budget
    for_job: bool

    def map(
        self, work: Callable[[Shared, int], Part], shared: Shared, unit_count: int
    ) -> Iterator[Part]:
        def in_slot(data: Shared, unit: int) -> Part:
            with self.budget.slot(self, self.for_job):
                return work(data, unit)

        return super().map(in_slot, shared, unit_count)
