"""Assesses each new version of every watched grid, and turns the findings into alarms."""

import logging
import threading
from functools import partial
from typing import NamedTuple

from gridload.errors import CancelledError
from gridrank.service.cache import Computation
from gridrank.service.computing import Computing
from gridrank.service.errors import BusyError, NotFoundError, StoreError, failure_of
from gridrank.service.live.alarm_records import AlarmRecords
from gridrank.service.live.conditions import Condition, silence
from gridrank.service.live.solving import Solved, Solving
from gridrank.service.live.watches import Watch, Watches
from gridrank.service.store.grids import Grids
from gridrank.service.store.snapshot import Stamp
from gridrank.studies.assess.result import Assessment

_log = logging.getLogger("gridrank.service")

# Writes by this process wake the watcher. It looks this often for other servers', and for silence.
_LOOK_EVERY_S = 0.5
_STOP_WAIT_S = 2.0
# These say nothing about the version, so the next round tries again.
_PASSING = (BusyError, CancelledError, NotFoundError, StoreError)


class _Task(NamedTuple):
    revision: str
    stamp: Stamp


class Watcher:
    """One assessment of a grid is in hand at a time. It is finished, and then the newest is taken.

    Every server on a store assesses for itself, so each has the result at hand for its clients,
    and none depends on another's life.
    """

    def __init__(
        self,
        grids: Grids,
        watches: Watches,
        alarms: AlarmRecords,
        solving: Solving,
        computing: Computing,
    ) -> None:
        self._grids, self._watches, self._alarms = grids, watches, alarms
        self._solving, self._computing = solving, computing
        self._in_hand: dict[str, tuple[_Task, Computation[Solved[Assessment]]]] = {}
        self._done: dict[str, _Task] = {}
        self._assessed: dict[str, tuple[str, Solved[Assessment]]] = {}
        self._obstacles: dict[str, str] = {}
        self._woken = threading.Event()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._keep_watch, name="gridrank-watch", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Say that a grid or a watch has changed."""
        self._woken.set()

    def close(self) -> None:
        """Stop. What is in hand is assessed after the next start."""
        self._stopped.set()
        self._woken.set()
        self._thread.join(_STOP_WAIT_S)

    def last_assessed(self, watch: Watch) -> Solved[Assessment] | None:
        """This server's last finished assessment under a watch."""
        revision, solved = self._assessed.get(watch.grid, ("", None))
        return solved if revision == watch.revision else None

    def obstacle(self, grid: str) -> str | None:
        """What keeps a watch from going on, such as a full disk."""
        return self._obstacles.get(grid)

    def _keep_watch(self) -> None:
        while not self._stopped.is_set():
            self._woken.clear()
            try:
                self._round()
            except Exception as error:
                _log.warning("the watches cannot be read: %s", failure_of(error).detail)
            self._woken.wait(_LOOK_EVERY_S)

    def _round(self) -> None:
        watches = {watch.grid: watch for watch in self._watches.listed()}
        for grid, (task, _) in list(self._in_hand.items()):
            if grid not in watches or watches[grid].revision != task.revision:
                self._release(grid)
        for grid in self._assessed.keys() - watches.keys():
            self._offer(grid, None, None)
        for known in (self._done, self._assessed, self._obstacles):
            for grid in known.keys() - watches.keys():
                del known[grid]
        for grid, watch in watches.items():
            try:
                self._tend(watch)
                self._obstacles.pop(grid, None)
            except (CancelledError, NotFoundError):  # stopping, or deleted meanwhile
                continue
            except Exception as error:
                self._note_obstacle(grid, error)

    def _tend(self, watch: Watch) -> None:
        """The next assessment starts even if the last one's findings could not be stored."""
        try:
            if watch.grid in self._in_hand and self._in_hand[watch.grid][1].future.done():
                self._finish(watch)
        finally:
            if watch.grid not in self._in_hand:
                self._begin(watch)
        self._alarms.record_silence(watch, partial(self._silence, watch))

    def _begin(self, watch: Watch) -> None:
        task = _Task(watch.revision, self._grids.stamp(watch.grid))
        if task != self._done.get(watch.grid):
            work = self._solving.assessment(task.stamp, watch.request.options, for_watch=True)
            self._in_hand[watch.grid] = task, work
            if watch.grid not in self._obstacles:  # a retry that fails at once must not spin
                work.future.add_done_callback(lambda _: self.wake())

    def _finish(self, watch: Watch) -> None:
        task, work = self._in_hand[watch.grid]
        try:
            if (error := work.future.exception()) is None:
                solved = work.future.result()
                self._assessed[watch.grid] = watch.revision, solved
                self._alarms.record_assessment(watch, solved)
                self._offer(watch.grid, watch.request.backend, solved)
            elif isinstance(error, _PASSING):
                raise error
            else:
                self._offer(watch.grid, None, None)
                self._alarms.record_failure(watch, task.stamp, failure_of(error).detail)
            self._done[watch.grid] = task
        finally:
            self._release(watch.grid)

    def _offer(self, grid: str, backend: str | None, solved: Solved[Assessment] | None) -> None:
        """Hand results to the watch's database. The others go on following the newest version."""
        for name, mirror in self._computing.mirrors.items():
            if solved and name == (backend or self._computing.engines.default):
                mirror.follow_watch(solved.snapshot.stamp, solved.result)
            else:
                mirror.leave_watch(grid)

    def _release(self, grid: str) -> None:
        self._solving.leave(self._in_hand.pop(grid)[1])

    def _silence(self, watch: Watch) -> tuple[Stamp, Condition | None]:
        stamp = self._grids.stamp(watch.grid)
        return stamp, silence(self._grids.created_at(stamp), watch.request.max_age_s)

    def _note_obstacle(self, grid: str, error: Exception) -> None:
        if grid not in self._obstacles:
            self._obstacles[grid] = detail = failure_of(error).detail
            _log.warning("the watch of %s is held up: %s", grid, detail)
