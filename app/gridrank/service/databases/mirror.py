"""Keeps a graph database's copies of the grids in step with the store.

The store is the truth. Writes never wait for a database, and one that was down catches up.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gridload.databases.names import named_lock
from gridload.errors import BackendUnavailableError, CancelledError
from gridrank.backends.problem import build_problem
from gridrank.backends.protocol import Backend, Database, SecurityDatabase
from gridrank.runtime.run import Run
from gridrank.service.errors import StoreFullError, failure_of
from gridrank.service.store.grids import Grids
from gridrank.service.store.snapshot import Stamp
from gridrank.service.store.sqlite import Store
from gridrank.studies.assess.result import Assessment
from gridrank.studies.store_security import store_security
from gridrank.studies.what_if import leaving_no_trace

_log = logging.getLogger("gridrank.service")

_RETRY_S = (1.0, 2.0, 5.0, 10.0, 30.0)
_STOP_WAIT_S = 2.0


class Mirror:
    """Follows the grids that were ranked in its database, or all if that is the default.

    A load voids security results. So a watched grid's copy moves on only with its assessments.
    """

    def __init__(
        self, name: str, database: Database, store: Store, grids: Grids, follows_all: bool
    ) -> None:
        self._name = name
        self._database = database
        self._store = store
        self._grids = grids
        self._follows_all = follows_all
        self._watched: dict[str, tuple[Stamp, Assessment]] = {}
        self._stored: dict[str, tuple[Stamp, Assessment]] = {}
        self._woken = threading.Event()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._follow, name=f"gridrank-{name}", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Say that a grid has changed or gone."""
        self._woken.set()

    def follow_watch(self, stamp: Stamp, assessment: Assessment) -> None:
        """Store a version with its results. One that is still waiting is passed over."""
        if isinstance(self._database, SecurityDatabase):
            self._watched[stamp.grid] = stamp, assessment
            self.wake()

    def leave_watch(self, grid: str) -> None:
        """Follow the newest version again."""
        if self._watched.pop(grid, None):
            self.wake()

    def close(self) -> None:
        """Stop following. What is left undone is done after the next start."""
        self._stopped.set()
        self._woken.set()
        self._thread.join(_STOP_WAIT_S)

    @contextmanager
    def engine_for(self, stamp: Stamp, run: Run) -> Iterator[Backend]:
        """The database, to rank a version in. An old or deleted one does not displace the copy."""
        with named_lock(self._name, stamp.grid, run.check):
            if stamp == self._grids.newest(stamp.grid):
                with self._loading(stamp):
                    yield self._database
                return
        yield leaving_no_trace(self._database)

    @contextmanager
    def _loading(self, stamp: Stamp) -> Iterator[None]:
        """Note the copy first, so that a crash cannot leave one that nobody would drop."""
        record = "INSERT OR {} INTO copies VALUES (?, ?, ?)"
        try:
            self._write(record.format("IGNORE"), stamp.grid, self._name, 0)
            yield
            self._write(record.format("REPLACE"), stamp.grid, self._name, stamp.version)
        finally:
            if threading.current_thread() is not self._thread:
                self.wake()

    def _write(self, statement: str, *values: object) -> None:
        with suppress(StoreFullError), self._store.writing() as db:  # rankings need no disk
            db.execute(statement, values)

    def _follow(self) -> None:
        failures = 0
        while not self._stopped.is_set():
            self._woken.clear()
            if self._catch_up():
                failures = 0
                self._woken.wait()
            else:
                self._woken.wait(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
                self._stopped.wait(_RETRY_S[0])
                failures += 1

    def _catch_up(self) -> bool:
        """Bring every copy up to date. Say whether all went well."""
        run = Run(cancel=self._stopped)
        all_well = True
        try:
            for grid in self._behind():
                all_well &= self._send(grid, run)
        except CancelledError:
            return False
        except Exception as error:
            _log.warning("%s is behind the store: %s", self._name, failure_of(error).detail)
            return False
        return all_well

    def _behind(self) -> list[str]:
        held, watched = self._held(), dict(self._watched)
        self._stored = {grid: each for grid, each in self._stored.items() if grid in watched}
        newest = {stamp.grid: stamp.version for stamp in self._grids.all_newest()}
        followed = held.keys() | (newest.keys() if self._follows_all else set())
        behind = {grid for grid in followed if held.get(grid) != newest.get(grid)}
        unstored = {grid for grid, each in watched.items() if self._stored.get(grid) is not each}
        return sorted(behind - (watched.keys() & newest.keys()) | unstored & newest.keys())

    def _held(self) -> dict[str, int]:
        query = "SELECT grid, version FROM copies WHERE backend = ?"
        return dict(self._store.rows(query, self._name))

    def _send(self, grid: str, run: Run) -> bool:
        """One grid that the database refuses must not hold up the others."""
        try:
            with named_lock(self._name, grid, run.check):
                if (stamp := self._grids.newest(grid)) is None:
                    self._database.drop(grid)
                    forget = "DELETE FROM copies WHERE grid = ? AND backend = ?"
                    self._write(forget, grid, self._name)
                elif assessed := self._watched.get(grid):
                    self._store_security(*assessed, run)
                    self._stored[grid] = assessed
                else:
                    current = self._grids.snapshot(stamp).grid_for("auto")
                    with self._loading(stamp):
                        self._database.load(build_problem(current, "hops"), run, for_console=False)
        except (BackendUnavailableError, CancelledError):
            raise
        except Exception as error:
            _log.warning("%s did not take %s: %s", self._name, grid, failure_of(error).detail)
            return False
        return True

    def _store_security(self, stamp: Stamp, assessment: Assessment, run: Run) -> None:
        """A ranking or another server may have loaded a newer version, whose results will come."""
        assert isinstance(self._database, SecurityDatabase)
        if self._held().get(stamp.grid, 0) <= stamp.version:
            with self._loading(stamp):
                store_security(assessment, self._database, run)
