"""One request's work on Neo4j, watched so that it shows progress, can stop and leaves nothing."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from gridload.databases.names import SCRATCH_PREFIX, scratch_name
from gridload.databases.neo4j.connection import Connection, Transaction
from gridload.errors import BackendError, BackendUnavailableError, CancelledError
from gridrank.runtime.run import Run

T = TypeVar("T")

_log = logging.getLogger("gridrank")

_POLL_EVERY_S = 0.25
# A busy server may miss a poll. One that is silent for this many time-outs is taken for dead.
_SILENT_TIMEOUTS = 4
_ABANDONED_AFTER_S = 600


class Job:
    """Its name marks its transactions and its projections."""

    def __init__(self, connection: Connection, run: Run) -> None:
        self.name = scratch_name()
        self._connection = connection
        self._run = run
        self._stopping = threading.Event()
        self._progress = (0, 1)

    def report(self, done: int, total: int) -> None:
        """For the work to call between its statements. It raises once the job is being stopped."""
        self._progress = (done, total)
        if self._stopping.is_set():
            raise CancelledError("the work was cancelled")

    def watch(self, work: Callable[[Transaction], T], gds_runs: int = 0) -> T:
        """Run a transaction on another thread, while this one heeds `cancel` and Ctrl-C.

        Progress is what `work` reports, or else how far its `gds_runs` computations are.
        """
        self._progress = (0, 100 * gds_runs or 1)
        self._run.report(*self._progress)
        outcome: Future[T] = Future()
        threading.Thread(target=self._transact, args=(work, outcome), daemon=True).start()
        try:
            self._follow(outcome, gds_runs)
        except BaseException:
            self._stop(outcome)
            raise
        result = outcome.result()
        self._run.report(self._progress[1], self._progress[1])
        return result

    def clean_up(self) -> None:
        """Drop this job's projections, and those of programs that were killed before they could."""
        try:
            self._connection.run("clean_up", job=self.name)
            drop_abandoned(self._connection, _ABANDONED_AFTER_S)
        except BackendError as error:
            _log.debug("A projection may be left for a later ranking to drop: %s", error)

    def _transact(self, work: Callable[[Transaction], T], outcome: Future[T]) -> None:
        try:
            outcome.set_result(self._connection.transact(work, self.name))
        except Exception as error:
            outcome.set_exception(error)

    def _follow(self, outcome: Future[Any], gds_runs: int) -> None:
        patience_s = _SILENT_TIMEOUTS * self._connection.login.connect_timeout_s
        heard_s = time.monotonic()
        while not wait([outcome], _POLL_EVERY_S).done:
            try:
                self._poll(gds_runs)
                heard_s = time.monotonic()
            except BackendUnavailableError:
                if time.monotonic() - heard_s > patience_s:
                    raise
            self._run.report(*self._progress)

    def _poll(self, gds_runs: int) -> None:
        if not gds_runs:
            self._connection.run("running_jobs")  # only to hear from the server
            return
        for run, percent in self._connection.run("progress", job=self.name):
            done, total = self._progress
            self._progress = (max(done, 100 * "ab".index(run) + int(percent or 0)), total)

    def _stop(self, outcome: Future[Any]) -> None:
        """Return when the server has let go, so that no projection is made after the clean-up."""
        self._stopping.set()
        with suppress(BackendError):
            while not outcome.done():
                self._connection.run("cancel", job=self.name)
                wait([outcome], _POLL_EVERY_S)


def drop_abandoned(connection: Connection, age_s: int) -> None:
    """Drop gridrank's projections of this age or more, unless a transaction is at work on them."""
    old = {job for (job,) in connection.run("old_jobs", prefix=SCRATCH_PREFIX, age_s=age_s)}
    if old:
        for job in old - {job for (job,) in connection.run("running_jobs")}:
            connection.run("clean_up", job=job)
