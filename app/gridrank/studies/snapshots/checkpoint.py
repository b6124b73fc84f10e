"""Keeps the finished blocks on disk, so that memory stays level and a killed run goes on."""

import hashlib
import os
import sqlite3
import threading
import time
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from gridload.errors import GridError, InputError
from gridload.table import Table
from gridrank import __version__
from gridrank.runtime.folders import default_data_dir
from gridrank.studies.snapshots.records import Block

_FORM = 1  # of the records. A file of another form is not resumed
_COMMIT_EVERY_S = 1.0
_KEPT_UNFINISHED_S = 30 * 24 * 3600
_SCHEMA = (
    "CREATE TABLE run (fingerprint TEXT NOT NULL)",
    "CREATE TABLE parts (name TEXT, block INTEGER, data BLOB NOT NULL, PRIMARY KEY (name, block))",
)


def fingerprint(*facts: object) -> str:
    """Changes with anything in these arrays, tables, sequences and plain values."""
    digest = hashlib.sha256()
    waiting = [__version__, _FORM, *facts]
    while waiting:
        fact = waiting.pop()
        if isinstance(fact, np.ndarray) and fact.dtype != object:
            digest.update(f"{fact.dtype}{fact.shape}".encode())
            digest.update(np.ascontiguousarray(fact).ravel().view(np.uint8).data)
        elif isinstance(fact, Table | Mapping):
            waiting.append(list((fact.columns() if isinstance(fact, Table) else fact).items()))
        elif isinstance(fact, list | tuple):
            waiting += [*fact, len(fact)]
        else:
            digest.update(ascii(fact.tolist() if isinstance(fact, np.ndarray) else fact).encode())
            digest.update(b"\0")
    return digest.hexdigest()


class Checkpoint:
    """One run's blocks, in SQLite. While it is written, no other run can open it."""

    def __init__(self, path: Path | None, key: str, is_own: bool) -> None:
        """A file that `is_own` goes once the run is finished and its result is dropped."""
        self.path, self._is_own = path, is_own
        self._lock, self._committed_s = threading.Lock(), time.monotonic()
        self._db = sqlite3.connect(path or "", timeout=0, check_same_thread=False)
        self._doomed: list[Path] = []
        self.close = weakref.finalize(self, _close, self._db, self._doomed)
        try:
            self._claim(key)
        except BaseException:
            self.close()
            raise

    def _claim(self, key: str) -> None:
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        self._db.execute("BEGIN EXCLUSIVE")
        tables = {name for (name,) in self._db.execute("SELECT tbl_name FROM sqlite_master")}
        if not tables:
            for statement in _SCHEMA:
                self._db.execute(statement)
            self._db.execute("INSERT INTO run VALUES (?)", (key,))
        elif tables != {"run", "parts"}:
            raise sqlite3.DatabaseError("file is another program's database")
        elif self._db.execute("SELECT fingerprint FROM run").fetchone() != (key,):
            raise InputError(
                "this checkpoint is of another grid, series, options or version of gridrank. "
                "Name another file, or delete this one",
                str(self.path),
            )
        self._db.commit()

    def block_count(self) -> int:
        """Blocks are added in order, so these are the first ones."""
        with self._using() as db:
            return int(db.execute("SELECT count(*) FROM parts WHERE name = 'hours'").fetchone()[0])

    def add(self, number: int, block: Block) -> None:
        """A kill loses at most the last second's blocks."""
        with self._using() as db:
            parts = [(name, number, data) for name, data in block._asdict().items()]
            try:
                db.executemany("INSERT INTO parts VALUES (?, ?, ?)", parts)
            except BaseException:
                db.rollback()
                raise
            if time.monotonic() - self._committed_s > _COMMIT_EVERY_S:
                db.commit()
                self._committed_s = time.monotonic()

    def part(self, name: str, block: int) -> bytes:
        """One field of a `Block`."""
        with self._using() as db:
            query = "SELECT data FROM parts WHERE name = ? AND block = ?"
            return bytes(db.execute(query, (name, block)).fetchall()[0][0])

    def finish(self) -> None:
        """Every block is there."""
        with self._using() as db:
            db.commit()
            if not self._is_own:  # others may now read it too
                db.execute("PRAGMA locking_mode = NORMAL")
                db.execute("PRAGMA busy_timeout = 60000")
                db.execute("SELECT * FROM run").fetchall()
        if self._is_own and self.path is not None:
            self._doomed.append(self.path)

    def keep(self) -> None:
        """Leave the file for the next run, though this one is finished."""
        self._doomed.clear()

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock:
                yield self._db
        except sqlite3.Error as error:
            raise GridError(
                f"cannot use the checkpoint {self.path or 'in the temporary folder'}: {error}. "
                "Make room there and run again, or name another file (--checkpoint FILE)"
            ) from None


def _close(db: sqlite3.Connection, doomed: list[Path]) -> None:
    with suppress(sqlite3.Error):
        db.commit()
    db.close()
    for path in doomed:
        with suppress(OSError):
            path.unlink()


def open_checkpoint(named: str | os.PathLike[str] | None, key: str) -> Checkpoint:
    """Without a name, it is in the data folder. Failing that, it lasts only for this run."""
    if named is not None:
        try:
            return Checkpoint(Path(named).absolute(), key, is_own=False)
        except sqlite3.Error as error:
            cause = "another run is using it" if "locked" in str(error) else error
            raise InputError(f"cannot keep a checkpoint here: {cause}", os.fspath(named)) from None
    try:
        folder = default_data_dir() / "snapshots"
        folder.mkdir(parents=True, exist_ok=True)
        _drop_abandoned(folder)
        return Checkpoint(folder / f"{key[:32]}.sqlite3", key, is_own=True)
    except (OSError, RuntimeError, sqlite3.Error):
        return Checkpoint(None, key, is_own=True)


def _drop_abandoned(folder: Path) -> None:
    for path in folder.glob(f"{'[0-9a-f]' * 32}.sqlite3*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _KEPT_UNFINISHED_S:
                path.unlink()
