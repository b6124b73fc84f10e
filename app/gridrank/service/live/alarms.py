"""An alarm's life: raised, worsened, acknowledged and cleared. Nothing here touches the store."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_type_hints

from pydantic import BaseModel, Field

from gridrank.service.live.readings import Key, Reading, Readings
from gridrank.service.store.patch_models import STRICT
from gridrank.service.store.sqlite import seconds_between

Change = Literal["raised", "worsened", "acknowledged", "cleared"]

_WORSE_BY_SEVERITY = 0.05
_WORSE_BY_FACTOR = 1.1  # for the MW or the count of a condition, which has no severity


class Moment(NamedTuple):
    """When something is found, and in which version."""

    at: str
    grid_version: int


@dataclass(frozen=True)
class Alarm:
    """One trouble, from when it is found until it is gone. If it comes back, that is a new alarm.

    Attributes:
        id: 0 until it is stored.
        state: Its last change, but a cleared alarm stays so.
        grid_version: The version that `reading` is of.
        known_level: The severity, or else the value, that operators were last told or accepted.
        near_since: Since when it has been no violation, but within the hysteresis.
    """

    id: int
    grid: str
    reading: Reading
    state: Change
    grid_version: int
    raised_at: str
    changed_at: str
    acknowledged_at: str | None = None
    note: str = ""
    cleared_at: str | None = None
    known_level: float = 0.0
    near_since: str | None = None

    def shown(self) -> dict[str, Any]:
        """As clients get it."""
        values = vars(self) | self.reading._asdict()
        return {name: values[name] for name in SHOWN_TYPES}

    def acknowledged(self, note: str, at: str) -> "Alarm":
        """It then worsens from where it stands now."""
        return replace(
            self,
            state="cleared" if self.cleared_at else "acknowledged",
            changed_at=at,
            acknowledged_at=at,
            note=note,
            known_level=_level(self.reading),
        )

    def cleared(self, at: str) -> "Alarm":
        """It keeps its last reading."""
        return replace(self, state="cleared", changed_at=at, cleared_at=at)


SHOWN_TYPES: dict[str, Any] = {"id": int, "grid": str} | get_type_hints(Reading)
SHOWN_TYPES |= {
    name: kind
    for name, kind in get_type_hints(Alarm).items()
    if name not in ("reading", "known_level", "near_since")
}


class Acknowledgement(BaseModel):
    """An operator has seen an alarm."""

    model_config = STRICT

    note: str = Field("", max_length=2000)
    changed_at: str | None = Field(
        None, description="The alarm's, as it was read. If it has changed since, the reply is 412."
    )


class Step(NamedTuple):
    """An alarm as it is now. Without a `change`, only its reading has moved."""

    alarm: Alarm
    change: Change | None = None


def found(grid: str, reading: Reading, alarm: Alarm | None, now: Moment) -> Step:
    """Raise an alarm for a trouble, or bring its open one up to date."""
    level = _level(reading)
    if alarm is None:
        raised = Alarm(0, grid, reading, "raised", now.grid_version, now.at, now.at)
        return Step(replace(raised, known_level=level), "raised")
    current = replace(alarm, reading=reading, grid_version=now.grid_version, near_since=None)
    if not _is_worse(reading, alarm):
        return Step(current)
    news: dict[str, Any] = {"state": "worsened", "changed_at": now.at, "known_level": level}
    return Step(replace(current, acknowledged_at=None, note="", **news), "worsened")


def steps_after(
    grid: str, readings: Readings, alarms: Mapping[Key, Alarm], now: Moment, hold_s: float
) -> Iterator[Step]:
    """What an assessment does to a grid's open alarms, and the new ones."""
    for key, reading in readings.troubles.items():
        alarm = alarms.get(key)
        yield found(grid, _still_in_base_case(reading, alarm, readings), alarm, now)
    for key, alarm in alarms.items():
        if key in readings.troubles or readings.is_unknown(alarm.reading):
            continue
        since, near = alarm.near_since or now.at, readings.near(alarm.reading)
        if near is None or seconds_between(since, now.at) >= hold_s:
            yield Step(alarm.cleared(now.at), "cleared")
        else:
            near = _still_in_base_case(near, alarm, readings)
            yield Step(
                replace(alarm, reading=near, grid_version=now.grid_version, near_since=since)
            )


def _still_in_base_case(reading: Reading, alarm: Alarm | None, readings: Readings) -> Reading:
    """The hysteresis holds for this flag too, or each crossing would count as a worsening."""
    if reading.in_base_case or not (alarm and alarm.reading.in_base_case):
        return reading
    return reading._replace(in_base_case=readings.is_near_in_base_case(reading.key))


def _is_worse(reading: Reading, alarm: Alarm) -> bool:
    if reading.in_base_case and not alarm.reading.in_base_case:
        return True
    if reading.severity is None:
        return _level(reading) > alarm.known_level * _WORSE_BY_FACTOR
    return reading.severity > alarm.known_level + _WORSE_BY_SEVERITY


def _level(reading: Reading) -> float:
    return (reading.value or 0.0) if reading.severity is None else reading.severity
