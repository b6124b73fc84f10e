"""Runs jobs in the background, and sees to it that every one of them ends."""

import logging
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gridload.errors import CancelledError, GridError
from gridrank.runtime.run import Run
from gridrank.service.computing import Caller
from gridrank.service.errors import ConflictError, StoppedError, StoreFullError, failure_of
from gridrank.service.jobs.records import (
    Ending,
    IdempotencyKey,
    Job,
    JobProgress,
    JobRecords,
    Submission,
)
from gridrank.service.jobs.results import StoredResult, read_result, write_result
from gridrank.service.settings import Settings
from gridrank.service.store.grids import Grids
from gridrank.service.store.snapshot import Snapshot, Stamp
from gridrank.service.store.sqlite import Store, now
from gridrank.studies.results import Result

Work = Callable[[Snapshot, Caller], Result[Any]]

_log = logging.getLogger("gridrank.service")

_NOT_BEGUN = JobProgress(0, 0)
_TEND_EVERY_S = 1.0
_CANCEL_WAIT_S = 2.0
_STOP_WAIT_S = 2.0
_INTERRUPTED = failure_of(StoppedError("the server stopped before the job ended. Submit it again"))


@dataclass(eq=False)
class _LocalJob:
    """A job of this process, from its submission until the store has its ending."""

    stamp: Stamp
    work: Work
    cancel: threading.Event = field(default_factory=threading.Event)
    stopped: threading.Event = field(default_factory=threading.Event)
    started: bool = False
    progress: JobProgress = _NOT_BEGUN
    ending: Ending | None = None

    def report(self, done: int, total: int) -> None:
        self.progress = JobProgress(int(done), int(total))


class Jobs:
    """Each server holds a file lock while it lives, so others can tell whose jobs are orphans.

    An orphan fails. Running it again could kill the server a second time, if it was the cause.
    """

    def __init__(self, store: Store, grids: Grids, settings: Settings) -> None:
        self._grids = grids
        self._store = store
        self._keep_results_mb = settings.keep_results_mb
        self.records = JobRecords(store, settings)
        self._owner = secrets.token_hex(8)
        self._alive = self._lock_of(self._owner)
        self._alive.acquire()
        self._own: dict[str, _LocalJob] = {}
        self._submitting = threading.Lock()
        self._closing = threading.Event()
        self._workers = ThreadPoolExecutor(settings.job_workers, "gridrank-job")
        self._tend()
        self._tender = threading.Thread(target=self._keep_tending, daemon=True)
        self._tender.start()

    def submit(self, submission: Submission, work: Work, key: IdempotencyKey | None) -> Job:
        """Queue a job, or give the one that already answers the submission."""
        with self._submitting:
            job, is_new = self.records.add(submission, self._owner, key)
            if is_new:
                own = self._own[job] = _LocalJob(submission.stamp, work)
                self._workers.submit(self._run, job, own)
        return self.get(job)

    def get(self, job: str) -> Job:
        """A job as it is now."""
        own = self._own.get(job)
        return _current(self.records.get(job), own)

    def listed(self, grid: str | None) -> list[Job]:
        """The jobs of one grid or of all, newest first."""
        return [_current(job, self._own.get(job.id)) for job in self.records.listed(grid)]

    def cancel(self, job: str) -> Job:
        """Stop a job, and wait a moment for it. One that has ended stays as it is."""
        if own := self._own.get(job):
            own.cancel.set()
        with suppress(StoreFullError) if own else nullcontext():  # its ending is stored later
            self.records.request_cancel(job)
        if own and own.started:
            own.stopped.wait(_CANCEL_WAIT_S)
        return self.get(job)

    def result(self, job: Job) -> StoredResult:
        """The result of a job that has succeeded."""
        if job.state != "succeeded":
            reason = f": {job.error['detail']}" if job.error else ""
            raise ConflictError(f"job {job.id} has no result, for its state is {job.state}{reason}")
        return read_result(self._store, job.id)

    def close(self) -> None:
        """Stop the work, and record this server's unfinished jobs as failed."""
        self._closing.set()
        self._tender.join()
        self._workers.shutdown(wait=False, cancel_futures=True)
        unfinished = dict(self._own)
        for own in unfinished.values():
            own.cancel.set()
        for job, own in unfinished.items():
            if own.started:
                own.stopped.wait(_STOP_WAIT_S)
            self._end(job, own, own.ending or Ending("failed", now(), _INTERRUPTED))
        self._alive.release()
        self._is_alive(self._owner)

    def _run(self, job: str, own: _LocalJob) -> None:
        own.started = True
        try:
            if not self.records.start(job):
                raise CancelledError
            result = own.work(self._grids.snapshot(own.stamp), Caller(own.cancel, own.report))
            run = Run(progress=own.report, cancel=own.cancel)
            size_bytes = write_result(self._store, job, result, run, self._keep_results_mb)
            ending = Ending("succeeded", now(), result_bytes=size_bytes)
        except CancelledError:
            stopping = self._closing.is_set()
            ending = (
                Ending("failed", now(), _INTERRUPTED) if stopping else Ending("cancelled", now())
            )
        except Exception as error:
            ending = Ending("failed", now(), failure_of(error))
        detail = ending.failure and ending.failure.detail
        _log.info(
            "job ended", extra={"facts": {"job": job, "state": ending.state, "detail": detail}}
        )
        self._end(job, own, ending)
        own.stopped.set()

    def _end(self, job: str, own: _LocalJob, ending: Ending) -> None:
        """On a full disk the ending stays in memory, where clients see it, until it fits."""
        try:
            self.records.end(job, ending, own.progress)
        except GridError:
            own.ending = ending
        else:
            self._own.pop(job, None)

    def _keep_tending(self) -> None:
        while not self._closing.wait(_TEND_EVERY_S):
            self._tend()

    def _tend(self) -> None:
        """Trade news with the store, which other servers may share, and fail the orphans."""
        with suppress(GridError, OSError):  # the next round tries again
            own_jobs = dict(self._own)
            unfinished = self.records.unfinished()
            wanted = {job for job, _, cancel_requested in unfinished if not cancel_requested}
            for job in own_jobs.keys() - wanted:
                own_jobs[job].cancel.set()
            others = {path.stem for path in self._store.folder.glob("servers/*.lock")}
            others = (others | {owner for _, owner, _ in unfinished}) - {self._owner}
            dead = {owner for owner in others if not self._is_alive(owner)}
            for job in (job for job, owner, _ in unfinished if owner in dead):
                self.records.end(job, Ending("failed", now(), _INTERRUPTED))
            for job, own in own_jobs.items():
                if own.ending:
                    self._end(job, own, own.ending)
                elif own.started and others - dead:
                    self.records.report(job, own.progress)

    def _lock_of(self, owner: str) -> FileLock:
        return FileLock(self._store.folder / "servers" / f"{owner}.lock", thread_local=False)

    def _is_alive(self, owner: str) -> bool:
        """Look at a server's lock, and clear it away if the server has gone."""
        lock = self._lock_of(owner)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return True
        lock.release()
        Path(lock.lock_file).unlink(missing_ok=True)
        return False


def _current(job: Job, own: _LocalJob | None) -> Job:
    """A stored job, with what only this process knows of it."""
    if own is None or job.state not in ("queued", "running"):
        return job
    if (ending := own.ending) is None:
        return replace(job, progress=own.progress)
    error = ending.failure.problem() if ending.failure else None
    return replace(job, state=ending.state, finished_at=ending.finished_at, error=error)
