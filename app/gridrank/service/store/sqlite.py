"""The SQLite file: opening it safely, and transactions on it."""

import sqlite3
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from gridrank.service.errors import BusyError, StoreError, StoreFullError
from gridrank.service.store.file import FILE_NAME, peek
from gridrank.service.store.schema import APPLICATION_ID, STEPS

_BUSY_TIMEOUT_S = 30.0
_PRAGMAS = (
    "PRAGMA page_size = 16384",  # for a new file: a column is then written in fewer pieces
    "PRAGMA wal_autocheckpoint = 256",
    "PRAGMA synchronous = FULL",  # an acknowledged write outlives a power cut too
    "PRAGMA fullfsync = ON",  # on macOS, a plain fsync leaves the data in the drive's cache
    "PRAGMA foreign_keys = ON",
    "PRAGMA secure_delete = OFF",  # or pruning would write as much as storing does
    "PRAGMA journal_size_limit = 67108864",
)
# A quota or a file size limit shows as a failed write, not as a full disk.
_FULL = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")


def now() -> str:
    """The time as the store keeps it: RFC 3339, in UTC."""
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def seconds_between(earlier: str, later: str) -> float:
    """Of two such times. It is never below 0, though a clock be set back."""
    elapsed = datetime.fromisoformat(later) - datetime.fromisoformat(earlier)
    return max(elapsed.total_seconds(), 0.0)


def seconds_since(earlier: str) -> float:
    """The age of such a time."""
    return seconds_between(earlier, now())


class Store:
    """One file in WAL mode, for any number of threads and processes. Readers never wait.

    Attributes:
        is_full: This process's last attempt to change something found no room.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser().absolute()
        self.path = self.folder / FILE_NAME
        self.is_full = False
        self._idle: deque[sqlite3.Connection] = deque()
        # SQLite's own waiting polls, and so would serve this process's writers slowly and unfairly.
        self._writer = threading.Lock()
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            outdated = self._schema_version() < len(STEPS)
            with FileLock(self.folder / "opening.lock"):
                self.rows("PRAGMA journal_mode = WAL")  # a restored backup is not in it yet
                if outdated:
                    self._upgrade()
        except (OSError, sqlite3.Error) as error:
            raise StoreError(f"cannot open the store {self.path}: {error}") from None

    def _schema_version(self) -> int:
        if not self.path.exists():
            return 0
        [(version, owner, tables)] = peek(
            self.path,
            "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_user_version, pragma_application_id",
        )
        if version > len(STEPS):
            raise StoreError(
                f"{self.path} has schema version {version}, which is newer than the {len(STEPS)} "
                "that this gridrank knows. It was left untouched: upgrade gridrank, or use "
                "another --data-dir"
            )
        if owner != APPLICATION_ID and (tables or version):
            raise StoreError(f"{self.path} is not a gridrank store. It was left untouched")
        return int(version)

    def _upgrade(self) -> None:
        with self.writing() as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            for number, step in enumerate(STEPS[version:], start=version + 1):
                for statement in step:
                    db.execute(statement)
                db.execute(f"PRAGMA user_version = {number}")
            db.execute(f"PRAGMA application_id = {APPLICATION_ID}")

    def rows(self, query: str, *values: object) -> list[Any]:
        """The answer to one query."""
        with self._connection() as db:
            return db.execute(query, values).fetchall()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Several queries that see the store at one moment."""
        with self._connection() as db:
            db.execute("BEGIN")
            yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """Changes that are on disk, all of them, when the block ends; or none, if it raises."""
        with self._writer, self._connection() as db:
            db.execute("BEGIN IMMEDIATE")
            changes = db.total_changes
            yield db
            db.execute("COMMIT")
            self.is_full &= db.total_changes == changes

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        db = None
        try:
            db = self._take()
            yield db
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            explained = _explained(error)
            self.is_full |= isinstance(explained, StoreFullError)
            raise explained from error
        finally:
            if db is not None:
                with suppress(sqlite3.Error):  # one that cannot roll back is not used again
                    db.rollback()
                    self._idle.append(db)

    def _take(self) -> sqlite3.Connection:
        with suppress(IndexError):
            return self._idle.pop()
        db = sqlite3.connect(
            self.path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        for pragma in _PRAGMAS:
            db.execute(pragma)
        return db

    def size_bytes(self) -> int:
        """The file and its log."""
        files = (self.path, Path(f"{self.path}-wal"))
        return sum(file.stat().st_size for file in files if file.exists())

    def close(self) -> None:
        """Close the connections, which folds the log into the file."""
        while self._idle:
            self._idle.pop().close()


def _explained(error: sqlite3.DatabaseError) -> Exception:
    if error.sqlite_errorname in _FULL:
        return StoreFullError(
            f"the server's disk is full, or takes no more data ({error}). Nothing was changed. "
            "Free some space, or delete a grid, and try again"
        )
    if error.sqlite_errorname.startswith("SQLITE_BUSY"):
        return BusyError("another program has kept the store locked. Nothing was changed")
    return StoreError(f"the server's store failed: {error}")
