"""From an assessment to one reading for each thing that deserves an alarm."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from gridload.arrays import Array, Ints
from gridrank.contingency.ac import rules
from gridrank.contingency.ac.findings import Envelope
from gridrank.contingency.ac.rules import VIOLATION, Kind, Limits
from gridrank.service.live.conditions import Condition, ConditionKind, conditions_of
from gridrank.service.live.solving import Solved
from gridrank.service.live.watches import WatchRequest
from gridrank.studies.assess.result import Assessment
from gridrank.studies.assess.rows import ViolationRow, violation_columns
from gridrank.studies.results import Rows

AlarmKind = Literal[Kind, "unsolved", ConditionKind, "not_assessed"]
Key = tuple[AlarmKind, str]

_PU_PER_SEVERITY = 0.1


class Reading(NamedTuple):
    """The worst that is known of one element in one way, or of one outage or condition.

    Attributes:
        in_base_case: The limit is passed before any outage, whether or not one makes it worse.
        outage: The outage after which `value` is read, or "" for the base case.
        outages: How many outages break the limit.
    """

    kind: AlarmKind
    element: str
    message: str
    name: str = ""
    kv: float | None = None
    severity: float | None = None
    in_base_case: bool = False
    outage: str = ""
    outages: int = 0
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    model: Literal["ac", "dc"] | None = None

    @property
    def key(self) -> Key:
        """There is at most one open alarm for each."""
        return self.kind, self.element

    @classmethod
    def of_condition(cls, condition: Condition) -> "Reading":
        """A reading of the base case as a whole."""
        return cls(element="", in_base_case=True, **condition._asdict())


class Readings:
    """What one assessment says of every alarm, open or not."""

    def __init__(self, solved: Solved[Assessment], request: WatchRequest) -> None:
        self._solved, self._request = solved, request
        self._assessment = assessment = solved.result
        self._verdicts = assessment._verdicts
        conditions = map(Reading.of_condition, conditions_of(solved, request.max_imbalance))
        found = (*conditions, *self._unsolved(), *self._violations())
        self.troubles: dict[Key, Reading] = {each.key: each for each in found}

    def is_unknown(self, last: Reading) -> bool:
        """Whether an alarm's trouble may be missing only for want of a solution."""
        if last.kind in (*get_args(ConditionKind), "not_assessed"):
            return False
        needs_ac = bool(self._solved.base.ac_failure) and last.model == "ac"
        return needs_ac or ("unsolved", last.outage) in self.troubles

    def near(self, last: Reading) -> Reading | None:
        """The reading of what is no trouble now, if it is within the hysteresis of being one."""
        if last.kind == "imbalance":
            share = self._request.max_imbalance * (1 - self._request.hysteresis)
            close = [each for each in conditions_of(self._solved, share) if each.kind == last.kind]
            return Reading.of_condition(close[0])._replace(limit=last.limit) if close else None
        rows = [near[last.key] for near in (self._near_base, self._near_after) if last.key in near]
        if not rows:
            return None
        row = max(rows, key=lambda each: each.severity)
        message = f"{_described(row)} at worst: no violation now, but too near to clear the alarm."
        return self._reading(row, message)._replace(outage=last.outage)

    def is_near_in_base_case(self, key: Key) -> bool:
        """Whether the base case's own value is within the hysteresis of its limit."""
        return key in self._near_base

    def _unsolved(self) -> Iterator[Reading]:
        assessment = self._assessment
        for row in assessment.view("contingencies").items[: assessment.counts.unsolved]:
            message = f"The outage of {_named(row.outage, row.name)} is unsolved: {row.reason}."
            facts = {"name": row.name, "kv": row.kv, "outage": row.outage, "outages": 1}
            yield Reading("unsolved", row.outage, message, model=assessment.model, **facts)

    def _violations(self) -> Iterator[Reading]:
        in_base = {(row.kind, row.element): row for row in self._assessment.base.violations}
        worst, counts = _worst_of_each(self._verdicts.violations)
        outages = self._assessment._rows.outages(worst["case"])["outage"]
        rows = self._rows(self._verdicts.limits, worst, outages)
        for row, count in zip(rows, counts.tolist(), strict=True):
            before = in_base.pop((row.kind, row.element), None)
            if before and before.severity >= row.severity:
                message = f"{_described(before)} in the base case."
                yield self._reading(before, message)._replace(in_base_case=True, outages=count)
                continue
            others = f", the worst of {count:,} outages" if count > 1 else ""
            already = " It is past its limit in the base case too." if before else ""
            message = f"{_described(row)} after the outage of {row.outage}{others}.{already}"
            yield self._reading(row, message)._replace(in_base_case=bool(before), outages=count)
        for row in in_base.values():
            message = f"{_described(row)} in the base case."
            yield self._reading(row, message)._replace(in_base_case=True)

    @cached_property
    def _near_after(self) -> dict[Key, ViolationRow]:
        return self._near(self._verdicts.limits, self._verdicts.envelope)

    @cached_property
    def _near_base(self) -> dict[Key, ViolationRow]:
        limits = replace(self._verdicts.limits, after_outage=False)
        voltage_pu, no_case = limits.base.solution.voltage_pu, np.zeros(0, np.int64)
        return self._near(limits, Envelope(limits.base_loading, no_case, voltage_pu, voltage_pu))

    def _near(self, limits: Limits, extremes: Envelope) -> dict[Key, ViolationRow]:
        threshold, parts = limits.rules.threshold, []
        for kind, value, limit, per_severity in (
            (
                rules.OVERLOAD,
                extremes.loading,
                np.full_like(extremes.loading, threshold),
                threshold,
            ),
            (rules.LOW_VOLTAGE, extremes.lowest_pu, limits.min_voltage_pu, -_PU_PER_SEVERITY),
            (rules.HIGH_VOLTAGE, extremes.highest_pu, limits.max_voltage_pu, _PU_PER_SEVERITY),
            (rules.VOLTAGE_DROP, extremes.lowest_pu, limits.drop_limit_pu, -_PU_PER_SEVERITY),
        ):
            severity = (value - limit) / per_severity
            row = np.flatnonzero(severity > -self._request.hysteresis)
            parts.append(part := np.zeros(len(row), VIOLATION))
            part["row"], part["kind"], part["severity"] = row, kind, severity[row]
            part["after"], part["limit"] = value[row], limit[row]
        found = np.concatenate(parts)
        rows = self._rows(limits, found, np.full(len(found), "", object))
        return {(row.kind, row.element): row for row in rows}

    def _rows(self, limits: Limits, found: Array, outages: Array) -> Rows[ViolationRow]:
        columns = violation_columns(self._assessment._rows.names, limits, found)
        return Rows.from_columns(
            ViolationRow, columns | {"outage": outages, "outage_name": outages}
        )

    def _reading(self, row: ViolationRow, message: str) -> Reading:
        model = self._assessment.model
        facts: dict[str, Any] = {
            name: getattr(row, name)
            for name in ("name", "kv", "severity", "outage", "limit", "unit")
        }
        message += " This is by DC power flow." if model == "dc" else ""
        return Reading(row.kind, row.element, message, value=row.after, model=model, **facts)


def _worst_of_each(violations: Array) -> tuple[Array, Ints]:
    """Each element's worst violation of each kind, worst first, and how many there are."""
    found = violations[np.argsort(-violations["severity"].round(9), kind="stable")]
    keys = len(get_args(Kind)) * found["row"].astype(np.int64) + found["kind"]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    order = np.argsort(first)
    return found[first[order]], counts[order]


def _named(label: str, name: str) -> str:
    return f"{label} ({name.strip()})" if name.strip() else label


def _described(row: ViolationRow) -> str:
    subject = _named(row.element.removeprefix("bus "), row.name)
    if row.kind == "overload":
        return (
            f"Branch {subject} carries {row.after:,.1f} {row.unit} against a limit of "
            f"{row.limit:,.1f} ({row.severity + 1:.1%})"
        )
    if row.kind == "reserve":
        return f"The slack at bus {subject} must go {abs(row.after):,.1f} MW beyond all reserves"
    bound = {"low_voltage": "minimum", "high_voltage": "maximum"}.get(row.kind, "drop limit")
    return f"Bus {subject} is at {row.after:.3f} pu against a {bound} of {row.limit:.3f}"
