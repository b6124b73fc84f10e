"""How far a watch has come, and its alarms as a table."""

from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from gridrank.service.live.alarms import SHOWN_TYPES, Alarm
from gridrank.service.live.watches import Watch
from gridrank.service.store.sqlite import seconds_since
from gridrank.studies.outage_names import objects
from gridrank.studies.results import Result, Rows

_AlarmRow = cast(Any, namedtuple)("AlarmRow", SHOWN_TYPES)


class WatchStatus(NamedTuple):
    """A watch. `grid_version` is the last that it assessed, and `age_s` is that version's age.

    `error` says why it has got no further.
    """

    grid: str
    created_at: str
    options: dict[str, Any]
    newest_version: int
    grid_version: int | None
    assessed_at: str | None
    version_created_at: str | None
    age_s: float | None
    worst_severity: float | None
    open_alarms: int
    error: str | None


def status_of(watch: Watch, newest: int, open_alarms: int, obstacle: str | None) -> WatchStatus:
    """An `obstacle` is what this server alone knows, such as that the disk is full."""
    progress, created_at = watch.progress, watch.progress.version_created_at
    return WatchStatus(
        watch.grid,
        watch.created_at,
        watch.request.shown(),
        newest,
        progress.assessed_version,
        progress.assessed_at,
        created_at,
        seconds_since(created_at) if created_at else None,
        progress.worst_severity,
        open_alarms,
        obstacle or progress.error,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class AlarmList(Result[Any]):
    """Alarms as of the version that was last assessed. Events from `last_event_id` follow on."""

    newest_version: int
    age_s: float | None
    watched: bool
    last_event_id: int


def alarm_rows(alarms: Sequence[Alarm]) -> Rows[Any]:
    """With the fields that clients get."""
    shown = [alarm.shown() for alarm in alarms]
    columns = {name: objects(each[name] for each in shown) for name in SHOWN_TYPES}
    return Rows.from_columns(_AlarmRow, columns)


def alarm_notes(status: WatchStatus | None) -> tuple[str, ...]:
    """Why an empty list may not mean that all is well."""
    if status is None:
        return ("The grid is not watched, so no alarm can be raised.",)
    notes = [f"The watch is held up: {status.error}."] if status.error else []
    if status.grid_version != status.newest_version:
        notes.append(f"The alarms do not yet reflect version {status.newest_version}.")
    return tuple(notes)
