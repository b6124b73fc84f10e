"""Jobs as the store keeps them."""

import hashlib
import secrets
import sqlite3
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import orjson

from gridload.errors import OptionError
from gridrank.service.errors import BusyError, Failure, NotFoundError
from gridrank.service.settings import BYTES_PER_MB, Settings
from gridrank.service.store.snapshot import Stamp
from gridrank.service.store.sqlite import Store, now

JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_UNFINISHED = "state IN ('queued', 'running')"
_NEWEST_FIRST = "ORDER BY finished_at DESC, serial DESC"
_RECORDS = """SELECT id, grid, version, state, cancel_requested, done, total, created_at,
    started_at, finished_at, error, request FROM jobs"""


class JobProgress(NamedTuple):
    """Work in several stages starts again from 0."""

    done: int
    total: int


@dataclass(frozen=True)
class Job:
    """A job at one moment. `error` holds the problem details of one that failed."""

    id: str
    kind: str
    grid: str
    grid_version: int
    state: JobState
    cancel_requested: bool
    progress: JobProgress
    created_at: str
    started_at: str | None
    finished_at: str | None
    error: dict[str, Any] | None
    request: dict[str, Any]


class Ending(NamedTuple):
    """How a job ended."""

    state: JobState
    finished_at: str
    failure: Failure | None = None
    result_bytes: int = 0


class Submission(NamedTuple):
    """A new job. Jobs with one `fingerprint` would give one result."""

    stamp: Stamp
    request: dict[str, Any]
    fingerprint: str
    reuse_finished: bool


class IdempotencyKey(NamedTuple):
    """A client's name for one submission, and a digest of what it sent."""

    key: str
    request_digest: str


def digest_of(value: object) -> str:
    """Equal for equal JSON values."""
    return hashlib.sha256(orjson.dumps(value, option=orjson.OPT_SORT_KEYS)).hexdigest()


class JobRecords:
    """Every statement on the job tables."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings

    def get(self, job: str) -> Job:
        """One job."""
        if not (rows := self._store.rows(f"{_RECORDS} WHERE id = ?", job)):
            raise NotFoundError(f"there is no job {job!r}, or it is no longer kept")
        return _job(rows[0])

    def listed(self, grid: str | None) -> list[Job]:
        """The jobs of one grid or of all, newest first."""
        query = f"{_RECORDS} WHERE ?1 IS NULL OR grid = ?1 ORDER BY serial DESC"
        return list(map(_job, self._store.rows(query, grid)))

    def counts(self) -> dict[str, int]:
        """How many are in each state."""
        return dict(self._store.rows("SELECT state, count(*) FROM jobs GROUP BY state"))

    def unfinished(self) -> list[tuple[str, str, bool]]:
        """The id, owner and `cancel_requested` of each job that is queued or running."""
        return self._store.rows(f"SELECT id, owner, cancel_requested FROM jobs WHERE {_UNFINISHED}")

    def with_key(self, key: IdempotencyKey | None) -> str | None:
        """The job that was submitted under this key."""
        query = "SELECT job, request_digest FROM job_keys WHERE key = ?"
        if key is None or not (rows := self._store.rows(query, key.key)):
            return None
        if rows[0][1] != key.request_digest:
            raise OptionError(
                f"this Idempotency-Key belongs to a different request, job {rows[0][0]}"
            )
        return str(rows[0][0])

    def add(self, new: Submission, owner: str, key: IdempotencyKey | None) -> tuple[str, bool]:
        """The id of the job that answers a submission, and whether it had to be made."""
        with self._store.writing() as db:
            if known := self.with_key(key):
                return known, False
            same = db.execute(
                f"SELECT id FROM jobs WHERE fingerprint = ? AND (({_UNFINISHED} "
                "AND NOT cancel_requested) OR (? AND state = 'succeeded'))",
                (new.fingerprint, new.reuse_finished),
            ).fetchone()
            job = same[0] if same else self._insert(db, new, owner)
            if key is not None:
                db.execute("INSERT INTO job_keys VALUES (?, ?, ?)", (*key, job))
            return job, not same

    def _insert(self, db: sqlite3.Connection, new: Submission, owner: str) -> str:
        query = f"SELECT count(*) FROM jobs WHERE {_UNFINISHED} AND owner = ?"
        most = self._settings.max_queue
        if db.execute(query, (owner,)).fetchone()[0] >= most + self._settings.job_workers:
            raise BusyError(
                f"{most} jobs are queued already, which is the limit (GRIDRANK_MAX_QUEUE)"
            )
        job, (grid, version, *_) = secrets.token_hex(8), new.stamp
        request = orjson.dumps(new.request).decode()
        try:
            db.execute(
                "INSERT INTO jobs (id, grid, version, request, fingerprint, owner, state, "
                "created_at) VALUES (?, ?, ?, ?, ?, ?, 'queued', ?)",
                (job, grid, version, request, new.fingerprint, owner, now()),
            )
        except sqlite3.IntegrityError:
            raise NotFoundError(f"{grid} no longer keeps version {version}") from None
        return job

    def start(self, job: str) -> bool:
        """Mark a job as running, unless it has been cancelled or removed."""
        return self._update(job, "state = 'running', started_at = ?", now())

    def report(self, job: str, progress: JobProgress) -> None:
        """Store progress, for the other servers on this store."""
        self._update(job, "done = ?, total = ?", *progress)

    def request_cancel(self, job: str) -> None:
        """End a queued job, or ask the owner of a running one to."""
        self._update(
            job,
            "cancel_requested = 1, finished_at = CASE state WHEN 'queued' THEN ? END, "
            "state = CASE state WHEN 'queued' THEN 'cancelled' ELSE state END",
            now(),
        )

    def end(self, job: str, ending: Ending, progress: JobProgress | None = None) -> None:
        """Record how a job ended, and prune the oldest: by each grid's count, or total size."""
        error = ending.failure and orjson.dumps(ending.failure.problem()).decode()
        with self._store.writing() as db:
            ended = db.execute(
                "UPDATE jobs SET state = ?, finished_at = ?, error = ?, result_bytes = ?, "
                "done = coalesce(?, done), total = coalesce(?, total) "
                f"WHERE id = ? AND {_UNFINISHED}",
                (*ending[:2], error, ending.result_bytes, *(progress or (None, None)), job),
            )
            if ended.rowcount and ending.state != "succeeded":
                db.execute("DELETE FROM result_chunks WHERE job = ?", (job,))
            db.execute(
                f"""DELETE FROM jobs WHERE id IN (SELECT id FROM (
                    SELECT id, count(*) OVER (PARTITION BY grid {_NEWEST_FIRST}) AS jobs,
                        sum(result_bytes) OVER ({_NEWEST_FIRST}) AS bytes
                    FROM jobs WHERE NOT {_UNFINISHED})
                WHERE jobs > ? OR bytes > ?)""",
                (self._settings.keep_jobs, self._settings.keep_results_mb * BYTES_PER_MB),
            )

    def _update(self, job: str, assignments: str, *values: object) -> bool:
        with self._store.writing() as db:
            query = f"UPDATE jobs SET {assignments} WHERE id = ? AND {_UNFINISHED}"
            return db.execute(query, (*values, job)).rowcount > 0


def _job(row: Any) -> Job:
    job, grid, version, state, cancel_requested, done, total, *times, error, request = row
    asked = orjson.loads(request)
    progress = JobProgress(done, total)
    created_at, started_at, finished_at = times
    return Job(
        *(job, asked["kind"], grid, version, state, bool(cancel_requested), progress),
        *(created_at, started_at, finished_at, error and orjson.loads(error), asked),
    )
