"""The tables of an assessment of snapshots. The violations stay on disk until they are read."""

from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.errors import InputError
from gridrank.contingency.ac.rules import Kind
from gridrank.runtime.sorting import highest_first
from gridrank.studies.assess.options import Status
from gridrank.studies.assess.verdicts import UNSOLVED
from gridrank.studies.outage_names import objects
from gridrank.studies.results import Rows
from gridrank.studies.snapshots import records
from gridrank.studies.snapshots.checkpoint import Checkpoint
from gridrank.studies.snapshots.options import SnapshotRows
from gridrank.studies.snapshots.plan import Plan
from gridrank.studies.snapshots.row_types import (
    ElementHoursRow,
    HourRow,
    HourViolationRow,
    OutageHoursRow,
)

_STATUSES, _KINDS = objects(get_args(Status)), objects(get_args(Kind))
_UNITS = objects(records.UNITS)
_OF_THE_WORST = {
    **{f"worst_{name}": name for name in ("outage", "element", "kind", "name")},
    **{name: name for name in ("before", "after", "limit", "unit")},
}


class History(NamedTuple):
    """By element and snapshot. NaN is unknown: so is all of a snapshot that was not solved.

    Attributes:
        severity: Of the element's worst violation, and 0 without one.
        loading: A branch's highest, before or after an outage, on the rating after one. This and
            a bus's voltages are rounded to 0.0005.
    """

    severity: Floats
    loading: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats


class Tables:
    """Adds up a finished checkpoint's blocks, in their order."""

    def __init__(self, plan: Plan, checkpoint: Checkpoint) -> None:
        self.plan, self.checkpoint = plan, checkpoint
        self.reasons: dict[int, str] = {}
        self.notes: dict[str, None] = {}
        hours, (elements, outages) = [], plan.new_totals()
        for block in range(plan.block_count):
            hours.append(checkpoint.part("hours", block))
            elements.add_encoded(checkpoint.part("element_totals", block))
            outages.add_encoded(checkpoint.part("outage_totals", block))
            texts = records.Texts.decoded(checkpoint.part("texts", block))
            self.reasons |= texts.reasons
            self.notes |= dict.fromkeys(texts.notes)
        self.hours = np.frombuffer(b"".join(hours), records.HOUR)
        self.is_solved: Flags = self.hours["counts"].sum(axis=1) > 0
        self._elements, self._outages = elements.found(), outages.found()
        ends = np.cumsum(self.hours["elements"], dtype=np.int64)
        self._first_trouble = np.append(0, ends)[: -1 : plan.block_size]

    def rows(self, of: SnapshotRows, top: int | None) -> tuple[Rows[Any], int]:
        """A table and its full length. What goes by time comes worst first once `top` cuts it."""
        if of == "violations":
            total = int(self.hours["elements"].sum())
            if top is None:
                return Rows(HourViolationRow, range(total), self._stored_violations), total
            columns = self._trouble_columns(self._worst_troubles(top))
            return Rows.from_columns(HourViolationRow, columns), total
        rows: Rows[Any]
        if of == "hours":
            order = np.arange(len(self.hours)) if top is None else np.argsort(self._rank)
            rows = Rows(HourRow, range(len(order)), lambda at: self._hour_columns(order[at]))
        elif of == "elements":
            rows = Rows.from_columns(ElementHoursRow, self._element_columns())
        else:
            rows = Rows.from_columns(OutageHoursRow, self._outage_columns())
        return rows[:top], len(rows)

    def history(self, labels: list[str]) -> History:
        """Reads each block once."""
        numbering, grid = self.plan.names.numbering, self.plan.snapshots.grid
        elements, place = np.unique(list(map(self._element, labels)), return_inverse=True)
        elements = elements.astype(np.int64)
        is_bus, width = elements >= numbering.first_bus, len(grid.branches) + 2 * len(grid.buses)
        column = np.where(is_bus, elements - numbering.first_bus + len(grid.branches), elements)
        made = History(*np.full((4, len(elements), len(self.hours)), np.nan))
        made.severity[:, self.is_solved] = 0
        for block in range(self.plan.block_count):
            hours, troubles = self.plan.hours_of(block), self._troubles(block)
            own = troubles[np.isin(troubles["element"], elements)]
            made.severity[np.searchsorted(elements, own["element"]), own["hour"]] = own["severity"]
            steps = np.frombuffer(self.checkpoint.part("extremes", block), np.uint16)
            steps, span = steps.reshape(-1, width).T, slice(hours.start, hours.stop)
            made.loading[~is_bus, span] = records.unpacked(steps[column[~is_bus]])
            for voltage_pu, shift in zip(made[2:], (0, len(grid.buses)), strict=True):
                voltage_pu[is_bus, span] = records.unpacked(steps[column[is_bus] + shift])
        return History(*(each[place] for each in made))

    def _element(self, label: str) -> int:
        numbering = self.plan.names.numbering
        named = numbering.named(label)
        if not (named.branches or named.buses):
            raise InputError(f"{label!r} has no history. Name a branch or a bus")
        return named.branches[0] if named.branches else numbering.first_bus + named.buses[0]

    @cached_property
    def _rank(self) -> Ints:
        hours = self.hours
        keys = (
            -np.nan_to_num(hours["max_loading"]).round(9),
            -hours["worst"]["severity"].round(9),
            -hours["counts"][:, UNSOLVED],
            self.is_solved,
            hours["status"],
        )
        return np.argsort(np.lexsort(keys)) + 1

    def _hour_columns(self, at: Ints) -> dict[str, Array]:
        hours, snapshots = self.hours[at], self.plan.snapshots
        columns = {
            "hour": at + 1,
            "time": snapshots.times[at],
            "duration_h": snapshots.duration_h[at],
            "rank": self._rank[at],
            "status": _STATUSES[hours["status"]],
            "base_status": _STATUSES[hours["base_status"]],
            "severity": np.where(self.is_solved[at], hours["worst"]["severity"], np.nan),
            "reason": objects(map(self._reason, at.tolist())),
            **dict(zip(_STATUSES, hours["counts"].T, strict=True)),
            **{name: hours[name] for name in ("elements", *records.FIGURES)},
        }
        worst, has_one = self._trouble_columns(hours["worst"]), hours["elements"] > 0
        for field, name in _OF_THE_WORST.items():
            blank = "" if worst[name].dtype == object else np.nan
            columns[field] = np.where(has_one, worst[name], blank)
        return columns

    def _reason(self, hour: int) -> str:
        reason = self.reasons.get(hour, "")
        if reason and self.is_solved[hour]:
            return f"{self._outage_label(int(self.hours['first_unsolved'][hour]))}: {reason}"
        return reason

    def _element_columns(self) -> dict[str, Array]:
        totals = self._elements[highest_first(self._elements["worst"]["severity"])]
        columns, (hours, base_hours, count) = (
            self._trouble_columns(totals["worst"]),
            totals["sums"].T,
        )
        worst = {f"worst_{name}": columns[name] for name in ("hour", "time", "outage")}
        sums = {"hours": hours.round(9), "base_hours": base_hours.round(9)}
        return columns | worst | sums | {"snapshots": count.astype(np.int64)}

    def _outage_columns(self) -> dict[str, Array]:
        totals = self._outages
        keys = (-totals["worst"]["severity"].round(9), -totals["sums"][:, 0])
        totals = totals[np.lexsort(keys)]
        worst, is_solved = totals["worst"], np.isfinite(totals["worst"]["severity"])
        outage, name = self._outage_names(worst["outage"])
        return {
            "outage": outage,
            "name": name,
            "unsolved_hours": totals["sums"][:, 0].round(9),
            "violation_hours": totals["sums"][:, 1].round(9),
            "worst_hour": worst["hour"] + 1,
            "worst_time": self.plan.snapshots.times[worst["hour"]],
            "severity": np.where(is_solved, worst["severity"], np.nan),
            "worst_element": np.where(is_solved, self._labels(worst["element"]), ""),
        }

    def _trouble_columns(self, troubles: Array) -> dict[str, Array]:
        names, element = self.plan.names, troubles["element"]
        outage, outage_name = self._outage_names(troubles["outage"])
        return {
            "hour": troubles["hour"] + 1,
            "time": self.plan.snapshots.times[troubles["hour"]],
            "outage": outage,
            "outage_name": outage_name,
            "kind": _KINDS[troubles["kind"]],
            "element": self._labels(element),
            "name": names.name[element],
            "kv": names.kv[element],
            "unit": _UNITS[troubles["unit"]],
            **{name: troubles[name] for name in ("outages", *records.VALUES)},
        }

    def _labels(self, elements: Array) -> Array:
        distinct, place = np.unique(elements, return_inverse=True)
        return objects(map(self.plan.names.numbering.label, distinct.tolist()))[place]

    def _outage_names(self, outages: Array) -> tuple[Array, Array]:
        distinct, place = np.unique(outages, return_inverse=True)
        labels = objects(map(self._outage_label, distinct.tolist()))
        singles = [own[0] if len(own) == 1 else -1 for own in map(self._tripped, distinct.tolist())]
        return labels[place], self.plan.names.name[np.array(singles, np.int64)][place]

    def _tripped(self, outage: int) -> list[int]:
        if outage == records.BASE_CASE:
            return []
        return self.plan.cases.elements([outage]) if self.plan.labels else [outage]

    def _outage_label(self, outage: int) -> str:
        if outage == records.BASE_CASE:
            return "base case"
        label = self.plan.labels[outage] if self.plan.labels else ""
        return self.plan.names.numbering.contingency(self._tripped(outage), label).label

    def _troubles(self, block: int) -> Array:
        return np.frombuffer(self.checkpoint.part("troubles", block), records.TROUBLE)

    def _stored_violations(self, positions: Ints) -> dict[str, Array]:
        blocks = np.searchsorted(self._first_trouble, positions, "right") - 1
        troubles = np.empty(len(positions), records.TROUBLE)
        for run in np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks)) + 1):
            for block in blocks[run[:1]].tolist():
                troubles[run] = self._troubles(block)[positions[run] - self._first_trouble[block]]
        return self._trouble_columns(troubles)

    def _worst_troubles(self, top: int) -> Array:
        worst = np.zeros(0, records.TROUBLE)
        for block in range(self.plan.block_count):
            worst = np.concatenate([worst, self._troubles(block)])
            if len(worst) > 2 * top or block == self.plan.block_count - 1:
                worst = worst[highest_first(worst["severity"])[:top]]
        return worst
