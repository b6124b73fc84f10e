"""Alarms as the store keeps them. Each change is one transaction with its history and its event."""

import json
import sqlite3
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from gridrank.service.errors import NotFoundError, PreconditionError
from gridrank.service.live import alarms as life
from gridrank.service.live.alarms import Acknowledgement, Alarm, Change, Moment, Step
from gridrank.service.live.conditions import Condition
from gridrank.service.live.readings import Key, Reading, Readings
from gridrank.service.live.solving import Solved
from gridrank.service.live.verdict import verdict_of
from gridrank.service.live.watches import Watch
from gridrank.service.store.events import EventLog, NewEvent
from gridrank.service.store.snapshot import Stamp
from gridrank.service.store.sqlite import Store, now
from gridrank.studies.assess.result import Assessment

AlarmState = Literal["open", "cleared", "all"]

_OF_STATE = {"open": "cleared_at IS NULL", "cleared": "cleared_at IS NOT NULL", "all": "1"}
_OPEN_COUNT = "SELECT count(*) FROM alarms WHERE grid = ? AND cleared_at IS NULL"
_SILENT: Key = ("silent", "")
_CHANGES_KEPT = 100


class AlarmChange(NamedTuple):
    """One line of an alarm's history."""

    change: Change
    at: str
    grid_version: int
    severity: float | None
    message: str
    note: str


class AlarmRecords:
    """The first server to store a version's findings changes the alarms. Others find it done."""

    def __init__(self, store: Store, events: EventLog, keep_alarms: int) -> None:
        self._store = store
        self._events = events
        self._keep_alarms = keep_alarms

    def listed(self, grid: str, state: AlarmState) -> list[Alarm]:
        """Open ones first: those without a severity, then the worst. Then the last cleared."""
        with self._store.reading() as db:
            alarms = _alarms(db, f"grid = ? AND {_OF_STATE[state]}", grid)
        alarms.sort(key=lambda each: (each.reading.severity is not None, -_severity(each), each.id))
        alarms.sort(key=lambda each: each.cleared_at or "open", reverse=True)
        return alarms

    def with_history(self, grid: str, alarm: int) -> tuple[Alarm, list[AlarmChange]]:
        """One alarm, and its changes from the first."""
        with self._store.reading() as db:
            query = "SELECT change FROM alarm_changes WHERE alarm = ? ORDER BY serial"
            changes = [AlarmChange(*json.loads(text)) for (text,) in db.execute(query, (alarm,))]
            return _one(db, grid, alarm), changes

    def open_count(self, grid: str) -> int:
        """Acknowledged or not."""
        return int(self._store.rows(_OPEN_COUNT, grid)[0][0])

    def open_counts(self) -> list[tuple[str, str, int, int]]:
        """By grid and kind: how many are open, and how many of those are not acknowledged."""
        return self._store.rows(
            "SELECT grid, kind, count(*), count(*) - count(acknowledged_at) FROM alarms "
            "WHERE cleared_at IS NULL GROUP BY grid, kind"
        )

    def acknowledge(self, grid: str, number: int, asked: Acknowledgement) -> Alarm:
        """A repeat changes nothing, and one without a note leaves an earlier note."""
        with self._events.writing(grid) as db:
            alarm = _one(db, grid, number)
            if alarm.acknowledged_at and asked.note in ("", alarm.note):
                return alarm
            if asked.changed_at not in (None, alarm.changed_at):
                raise PreconditionError(
                    f"alarm {number} was {alarm.state} at {alarm.changed_at}, and so is not as "
                    "it was read. Nothing was changed"
                )
            alarm = alarm.acknowledged(asked.note, now())
            self._apply(db, grid, [Step(alarm, "acknowledged")])
        return alarm

    def record_assessment(self, watch: Watch, solved: Solved[Assessment]) -> None:
        """Bring the alarms and the watch up to an assessed version."""
        readings, verdict = Readings(solved, watch.request), verdict_of(solved)
        stamp, hold_s = solved.snapshot.stamp, watch.request.hold_s
        with self._events.writing(watch.grid) as db:
            if not _advance(db, watch, stamp, None):
                return
            moment = Moment(now(), stamp.version)
            times = moment.at, solved.version_created_at
            db.execute(
                "UPDATE watches SET assessed_version = ?, assessed_at = ?, version_created_at = ?, "
                "worst_severity = ? WHERE grid = ?",
                (stamp.version, *times, verdict.worst_severity, watch.grid),
            )
            alarms = _open(db, watch.grid)
            alarms.pop(_SILENT, None)  # time raises and clears it
            steps = life.steps_after(watch.grid, readings, alarms, moment, hold_s)
            summary = {
                "status": verdict.status,
                "model": solved.result.model,
                "counts": solved.result.counts._asdict(),
                "worst_severity": verdict.worst_severity,
            }
            self._apply(db, watch.grid, steps, {"grid_version": stamp.version} | summary)

    def record_failure(self, watch: Watch, stamp: Stamp, detail: str) -> None:
        """A version could not be assessed. The other alarms stay, for nothing new is known."""
        message = f"Version {stamp.version} could not be assessed: {detail}."
        reading = Reading("not_assessed", "", message, in_base_case=True)
        with self._events.writing(watch.grid) as db:
            if _advance(db, watch, stamp, detail):
                alarm = _open(db, watch.grid).get(reading.key)
                step = life.found(watch.grid, reading, alarm, Moment(now(), stamp.version))
                summary = {"grid_version": stamp.version, "status": "failed", "error": detail}
                self._apply(db, watch.grid, [step], summary)

    def record_silence(
        self, watch: Watch, look: Callable[[], tuple[Stamp, Condition | None]]
    ) -> None:
        """Raise or clear the alarm of silence. `look` gives the newest version and its silence."""

        def due(db: sqlite3.Connection) -> list[Step]:
            stamp, silence = look()
            where = "grid = ? AND kind = 'silent' AND cleared_at IS NULL"
            alarms = _alarms(db, where, watch.grid)
            if silence is None:
                return [Step(alarm.cleared(now()), "cleared") for alarm in alarms]
            reading, moment = Reading.of_condition(silence), Moment(now(), stamp.version)
            return [] if alarms else [life.found(watch.grid, reading, None, moment)]

        with self._store.reading() as db:
            if not due(db):
                return
        with self._events.writing(watch.grid) as db:
            if db.execute("SELECT 1 FROM watches WHERE revision = ?", (watch.revision,)).fetchone():
                self._apply(db, watch.grid, due(db))

    def end_watch(self, grid: str) -> None:
        """Remove a watch, and clear its alarms, which nothing would keep true."""
        with self._events.writing(grid) as db:
            if db.execute("DELETE FROM watches WHERE grid = ?", (grid,)).rowcount:
                at, steps = now(), []
                for alarm in _open(db, grid).values():
                    message = f"The watch was removed. Last known: {alarm.reading.message}"
                    ended = replace(alarm, reading=alarm.reading._replace(message=message))
                    steps.append(Step(ended.cleared(at), "cleared"))
                self._apply(db, grid, steps)
                self._events.append(db, grid, [("watch", {"watched": False})])

    def _apply(
        self,
        db: sqlite3.Connection,
        grid: str,
        steps: Iterable[Step],
        assessment: dict[str, Any] | None = None,
    ) -> None:
        events: list[NewEvent] = []
        for alarm, change in steps:
            stored = _save(db, alarm)
            if change:
                _add_to_history(db, stored, change)
                events.append(("alarm", {"change": change, "alarm": stored.shown()}))
        if any(data["change"] == "cleared" for _, data in events):
            db.execute(
                "DELETE FROM alarms WHERE id IN (SELECT id FROM alarms WHERE grid = ? AND "
                "cleared_at IS NOT NULL ORDER BY cleared_at DESC, id DESC LIMIT -1 OFFSET ?)",
                (grid, self._keep_alarms),
            )
        if assessment is not None:
            (count,) = db.execute(_OPEN_COUNT, (grid,)).fetchone()
            events.append(("assessment", assessment | {"open_alarms": count}))
        if events:
            self._events.append(db, grid, events)


def _advance(db: sqlite3.Connection, watch: Watch, stamp: Stamp, error: str | None) -> bool:
    """False if the watch has changed, or has got that far. A success overrides a failure."""
    moved = db.execute(
        "UPDATE watches SET tried_version = ?1, error = ?2 WHERE revision = ?3 AND "
        "(coalesce(tried_version, 0) < ?1 "
        "OR (tried_version = ?1 AND error NOT NULL AND ?2 IS NULL))",
        (stamp.version, error, watch.revision),
    )
    return moved.rowcount > 0


def _save(db: sqlite3.Connection, alarm: Alarm) -> Alarm:
    # The standard encoder, since it gives back an infinite severity as it was.
    body = json.dumps(vars(alarm) | {"id": None, "reading": alarm.reading._asdict()})
    values = (alarm.acknowledged_at, alarm.cleared_at, body)
    if alarm.id:
        update = "UPDATE alarms SET acknowledged_at = ?, cleared_at = ?, body = ? WHERE id = ?"
        db.execute(update, (*values, alarm.id))
        return alarm
    insert = "INSERT INTO alarms VALUES (NULL, ?, ?, ?, ?, ?, ?)"
    row = db.execute(insert, (alarm.grid, *alarm.reading.key, *values))
    return replace(alarm, id=row.lastrowid or 0)


def _add_to_history(db: sqlite3.Connection, alarm: Alarm, change: Change) -> None:
    """A long history loses its middle: the first line says how the alarm began."""
    reading, note = alarm.reading, alarm.note if change == "acknowledged" else ""
    line = AlarmChange(
        change, alarm.changed_at, alarm.grid_version, reading.severity, reading.message, note
    )
    db.execute("INSERT INTO alarm_changes VALUES (NULL, ?, ?)", (alarm.id, json.dumps(line)))
    if change != "raised":
        db.execute(
            "DELETE FROM alarm_changes WHERE serial IN (SELECT serial FROM alarm_changes "
            "WHERE alarm = ?1 ORDER BY serial DESC LIMIT -1 OFFSET ?2) "
            "AND serial > (SELECT min(serial) FROM alarm_changes WHERE alarm = ?1)",
            (alarm.id, _CHANGES_KEPT - 1),
        )


def _alarms(db: sqlite3.Connection, where: str, *values: object) -> list[Alarm]:
    rows = db.execute(f"SELECT id, body FROM alarms WHERE {where}", values).fetchall()
    bodies = (json.loads(body) | {"id": number} for number, body in rows)
    return [Alarm(**body | {"reading": Reading(**body["reading"])}) for body in bodies]


def _open(db: sqlite3.Connection, grid: str) -> dict[Key, Alarm]:
    return {each.reading.key: each for each in _alarms(db, "grid = ? AND cleared_at IS NULL", grid)}


def _one(db: sqlite3.Connection, grid: str, number: int) -> Alarm:
    if not (alarms := _alarms(db, "grid = ? AND id = ?", grid, number)):
        raise NotFoundError(f"{grid} has no alarm {number}, or no longer keeps it")
    return alarms[0]


def _severity(alarm: Alarm) -> float:
    return alarm.reading.severity or 0.0
