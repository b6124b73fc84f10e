"""Live security as the routes see it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gridrank.service.cache import AnswerCache
from gridrank.service.computing import Computing
from gridrank.service.errors import NotFoundError
from gridrank.service.live.alarm_records import AlarmRecords, AlarmState
from gridrank.service.live.alarms import Alarm
from gridrank.service.live.solving import Solving
from gridrank.service.live.status import AlarmList, WatchStatus, alarm_notes, alarm_rows, status_of
from gridrank.service.live.watcher import Watcher
from gridrank.service.live.watches import Watches, WatchRequest
from gridrank.service.settings import Settings
from gridrank.service.store.grids import Grids
from gridrank.service.store.sqlite import Store


class AlarmFilter(NamedTuple):
    """An alarm stays if it fits all that is given."""

    state: AlarmState = "open"
    kind: Sequence[str] = ()
    element: Sequence[str] = ()
    acknowledged: bool | None = None

    def keeps(self, alarm: Alarm) -> bool:
        """The store has applied `state`."""
        kind, element = alarm.reading.key
        return (
            (not self.kind or kind in self.kind)
            and (not self.element or element in self.element)
            and self.acknowledged in (None, alarm.acknowledged_at is not None)
        )


class LiveSecurity:
    """One server's assessments, watches and alarms."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        grids: Grids,
        cache: AnswerCache,
        computing: Computing,
    ) -> None:
        self._grids, self._computing = grids, computing
        self.solving = Solving(cache, grids, computing)
        self.watches = Watches(store, grids)
        self.alarms = AlarmRecords(store, grids.events, settings.keep_alarms)
        self.watcher = Watcher(grids, self.watches, self.alarms, self.solving, computing)

    def watch(self, grid: str, request: WatchRequest) -> tuple[WatchStatus, bool]:
        """Begin or change a watch. Give it, and whether it is the grid's first."""
        if request.backend is not None:
            self._computing.engines[request.backend]  # which refuses one that is not set up
        is_new = self.watches.put(grid, request)
        self.watcher.wake()
        return self.status(grid), is_new

    def unwatch(self, grid: str) -> None:
        """End a watch, and clear its alarms."""
        self.status(grid)
        self.alarms.end_watch(grid)
        self.watcher.wake()

    def status(self, grid: str) -> WatchStatus:
        """Of a grid that must be watched."""
        if (status := self._status(grid)) is None:
            raise NotFoundError(f"{grid} is not watched. PUT its watch first")
        return status

    def alarm_list(self, grid: str, wanted: AlarmFilter) -> AlarmList:
        """The alarms are read last, so that they are no older than the version and the event id."""
        newest: Mapping[str, Any] = self._grids.summary(self._grids.stamp(grid))
        last_event_id, status = self._grids.events.last_id(grid), self._status(grid)
        alarms = list(filter(wanted.keeps, self.alarms.listed(grid, wanted.state)))
        return AlarmList(
            items=alarm_rows(alarms),
            grid=grid,
            synthetic=newest["synthetic"],
            grid_version=status.grid_version if status else None,
            total=len(alarms),
            threads=0,
            elapsed_s=0.0,
            notes=alarm_notes(status),
            newest_version=status.newest_version if status else newest["version"],
            age_s=status.age_s if status else None,
            watched=status is not None,
            last_event_id=last_event_id,
        )

    def _status(self, grid: str) -> WatchStatus | None:
        watch, newest = self.watches.find(grid), self._grids.stamp(grid).version
        if watch is None:
            return None
        return status_of(watch, newest, self.alarms.open_count(grid), self.watcher.obstacle(grid))
