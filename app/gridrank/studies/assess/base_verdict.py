"""The verdict on the base case, which is held to rating A and to the normal voltage limits."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gridload.arrays import Array
from gridrank.contingency.ac.alarms import read
from gridrank.contingency.ac.findings import Findings
from gridrank.contingency.ac.rules import Limits
from gridrank.studies.assess.options import Status
from gridrank.studies.assess.rows import ViolationRow, violation_columns
from gridrank.studies.flow.names import Names
from gridrank.studies.flow.rows import totals_of
from gridrank.studies.outage_names import objects
from gridrank.studies.results import Rows

NEAR_RATING = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class BaseVerdict:
    """The grid before any outage. Its rows have no outage and no `before`.

    Attributes:
        status: "islanding" means that load or generation is cut off.
        near_limits: Branches within 5% of their limit, and voltages within the dead band of
            theirs. Their severity is below 0.
        imbalance_mw: What the units give beyond the file's schedule.
    """

    status: Status
    violations: Rows[ViolationRow]
    near_limits: Rows[ViolationRow]
    max_loading: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    generation_mw: float
    load_mw: float
    losses_mw: float
    imbalance_mw: float
    buses_at_a_reactive_limit: int
    cut_off_buses: tuple[int | str, ...]
    load_lost_mw: float
    generation_lost_mw: float

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "violations": [row._asdict() for row in self.violations],
            "near_limits": [row._asdict() for row in self.near_limits],
            "cut_off_buses": list(self.cut_off_buses),
        }


def base_verdict(names: Names, after_outage: Limits) -> BaseVerdict:
    """Judge the base case under the rules that an assessment has."""
    limits, base = replace(after_outage, after_outage=False), after_outage.base
    findings = _read(limits)
    violations, summary = limits.violations(findings), findings.summaries[0]
    load_lost_mw, generation_lost_mw = base.lost_mw
    status: Status = "secure" if limits.rating_mva.any() else "unchecked"
    if len(violations) or load_lost_mw or generation_lost_mw:
        status = "violation" if len(violations) else "islanding"
    extremes: dict[str, Any] = {
        name: None if np.isnan(summary[name]) else float(summary[name])
        for name in ("max_loading", "min_voltage_pu", "max_voltage_pu")
    }
    return BaseVerdict(
        status=status,
        violations=_rows(names, limits, violations),
        near_limits=_rows(names, limits, _near_limits(limits, violations)),
        **extremes,
        **totals_of(base.solution)._asdict(),
        cut_off_buses=tuple(base.grid.buses.id[base.cut_off].tolist()),
        load_lost_mw=load_lost_mw,
        generation_lost_mw=generation_lost_mw,
    )


def _read(limits: Limits) -> Findings:
    return read(limits.base.solution, limits.alarms, 0, limits.base.solution)[0]


def _near_limits(limits: Limits, violations: Array) -> Array:
    tighter = replace(limits, margins=(NEAR_RATING, limits.rules.min_voltage_change))
    found = tighter.violations(_read(tighter))
    keys, taken = (8 * each["row"].astype(np.int64) + each["kind"] for each in (found, violations))
    near: Array = found[~np.isin(keys, taken)]
    return near


def _rows(names: Names, limits: Limits, found: Array) -> Rows[ViolationRow]:
    blank, unknown = objects([""] * len(found)), np.full(len(found), np.nan)
    others = {"outage": blank, "outage_name": blank, "before": unknown, "base_loading": unknown}
    return Rows.from_columns(ViolationRow, violation_columns(names, limits, found) | others)
