"""The AC check of `screen --ac` and `validate --ac`: one slack, and statuses of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.ac.alarms import Alarms, loadings, read
from gridrank.contingency.ac.base_case import BaseCase, solve_base_case
from gridrank.contingency.ac.findings import UNSOLVED, Findings
from gridrank.contingency.ac.rules import DEFAULT_VOLTAGE_RANGE_PU, Limits, Rules
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.limits import TOLERANCE
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.contingency.selection import Monitoring
from gridrank.powerflow.ac.units import Model
from gridrank.powerflow.islands import flagged
from gridrank.runtime.run import Run
from gridrank.runtime.sorting import highest_first

AcStatus = Literal["diverged", "islanding", "overload", "voltage", "worsens", "unchecked", "secure"]

# Nearly every outage moves everything a little, so a base violation must grow by this much.
_WORSENING = 0.01
_NUMBER_FIELDS = (
    "ac_max_loading",
    "ac_performance_index",
    "ac_min_voltage_pu",
    "ac_max_voltage_pu",
)


class AcRow(NamedTuple):
    """The AC check of one contingency. A case that was not solved has no numbers.

    Overloads and voltage violations are those that the base case does not have, worst first.
    `ac_reactive_violations` counts the buses whose generators are past their reactive limits.
    """

    ac_status: AcStatus
    ac_max_loading: float | None = None
    ac_worst_branch: str = ""
    ac_overloads: tuple[str, ...] = ()
    ac_performance_index: float | None = None
    ac_min_voltage_pu: float | None = None
    ac_min_voltage_bus: int | str | None = None
    ac_max_voltage_pu: float | None = None
    ac_max_voltage_bus: int | str | None = None
    ac_voltage_violations: tuple[int | str, ...] = ()
    ac_reactive_violations: int | None = None
    ac_reason: str = ""


@dataclass(frozen=True)
class AcBase:
    """The base case in AC. Its violations are listed here once, worst first."""

    max_loading: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    overloads: tuple[str, ...]
    voltage_violations: tuple[int | str, ...]
    reactive_limits: bool


@dataclass(frozen=True, eq=False)
class AcCheck:
    """A row for each contingency, in the order given."""

    rows: Sequence[AcRow]
    base: AcBase
    notes: tuple[str, ...]

    @property
    def columns(self) -> dict[str, Array]:
        """The rows as columns, with NaN for a number that is not known."""
        return {
            name: np.fromiter(
                (row[place] for row in self.rows), np.float64 if name in _NUMBER_FIELDS else object
            )
            for place, name in enumerate(AcRow._fields)
        }


def check_ac(
    grid: Grid,
    contingencies: Sequence[Contingency],
    run: Run,
    *,
    rating_mva: Floats,
    monitored: Flags | None = None,
    threshold: float = 1.0,
    reactive_limits: bool = False,
) -> AcCheck:
    """Solve each contingency. A base case without a solution is a `ComputationError`."""
    base = solve_base_case(grid, Model(False, reactive_limits, slack_limits=False), run)
    limits = Limits(base, Rules(threshold=threshold), _monitoring(grid, monitored), False)
    rating_mva = rating_mva * (monitored is None or monitored)
    judge = _Judge(base, limits, limits.alarms._replace(rating_mva=rating_mva))
    numbering = Numbering(grid)
    cases = Outages.groups(list(map(numbering.elements, contingencies)))
    findings, _ = Solver(base, judge.alarms).findings(cases, run)
    is_dark = cases.touching(numbering.is_live & (base.solution.island < 0)[numbering.bus])
    dark = AcRow("unchecked", ac_reason="it is in an island that has no generator")
    rows = [dark if is_dark[case] else row for case, row in enumerate(judge.rows(findings))]
    notes = (*(f"AC: {note}" for note in base.notes), *_notes(limits, judge.base, rows))
    return AcCheck(rows, judge.base, notes)


def _monitoring(grid: Grid, monitored: Flags | None) -> Monitoring:
    """The buses watched are those at the ends of the monitored branches."""
    everything = Monitoring.everything(grid)
    if monitored is None or monitored[grid.live_branches].all():
        return everything
    ends = np.append(grid.from_index[monitored], grid.to_index[monitored])
    return everything._replace(buses=flagged(len(grid.buses), ends))


class _Judge:
    """Its `alarms` pass what is a new violation, and what adds enough to one of the base case."""

    def __init__(self, base: BaseCase, limits: Limits, strict: Alarms) -> None:
        self._limits, self._bus_ids = limits, base.grid.buses.id
        self._labels = Numbering(base.grid).branch_labels
        self._loading = loadings(base.solution, strict.rating_mva, strict.in_amperes)
        self._voltage_pu = base.solution.voltage_pu
        self._excess_pu = self._outside_pu(np.arange(len(self._bus_ids)), self._voltage_pu)
        self._was_over = self._was_outside = np.zeros(len(self._labels) + len(self._bus_ids), bool)
        found, _ = read(base.solution, strict, 0, base.solution)
        row = self._row(found.summaries[0], found.loadings, found.voltages, is_split=False)
        extremes = (row.ac_max_loading, row.ac_min_voltage_pu, row.ac_max_voltage_pu)
        violations = (row.ac_overloads, row.ac_voltage_violations)
        self.base = AcBase(*extremes, *violations, base.model.reactive_limits)
        self._was_over, self._was_outside = (
            self._loading > strict.loading,
            self._excess_pu > TOLERANCE,
        )
        slack_pu = np.where(self._was_outside, self._excess_pu + _WORSENING, TOLERANCE)
        self.alarms = strict._replace(
            loading=np.where(self._was_over, self._loading + _WORSENING, strict.loading),
            low_pu=limits.min_voltage_pu - slack_pu,
            high_pu=limits.max_voltage_pu + slack_pu,
        )

    def rows(self, findings: Findings) -> Iterator[AcRow]:
        """A row for each case."""
        lists = (findings.loadings, findings.voltages, findings.cut_off)
        by_case = (
            np.split(each, np.searchsorted(each["case"], findings.cases))[1:] for each in lists
        )
        for summary, loading, voltage, cut_off in zip(findings.summaries, *by_case, strict=True):
            if summary["path"] == UNSOLVED:
                yield AcRow("diverged", ac_reason="no AC solution was found: voltages may collapse")
            else:
                yield self._row(summary, loading, voltage, len(cut_off) > 0)

    def _row(self, summary: Array, loading: Array, voltage: Array, is_split: bool) -> AcRow:
        was_over, was_outside = self._was_over[loading["row"]], self._was_outside[voltage["row"]]
        excess_pu = self._outside_pu(voltage["row"], voltage["value"])
        overloads = _worst_first(
            self._labels, loading["row"][~was_over], loading["value"][~was_over]
        )
        outside = _worst_first(self._bus_ids, voltage["row"][~was_outside], excess_pu[~was_outside])
        reason = " and ".join(self._worsened(loading[was_over], voltage[was_outside]))
        is_blind = summary["worst_branch"] < 0
        applying: list[tuple[Any, AcStatus]] = [
            (is_split, "islanding"),
            (overloads, "overload"),
            (outside, "voltage"),
            (reason, "worsens"),
            (is_blind, "unchecked"),
        ]
        status: AcStatus = next((status for applies, status in applying if applies), "secure")
        if status == "unchecked":
            reason = "no new voltage violation, but no watched branch is rated"
        max_loading, worst_branch = _extreme(summary, "max_loading", "worst_branch", self._labels)
        return AcRow(
            status,
            max_loading,
            worst_branch or "",
            overloads,
            None if is_blind else float(summary["performance_index"]),
            *_extreme(summary, "min_voltage_pu", "lowest_bus", self._bus_ids),
            *_extreme(summary, "max_voltage_pu", "highest_bus", self._bus_ids),
            outside,
            int(summary["past_reactive_limit"]),
            reason,
        )

    def _worsened(self, loading: Array, voltage: Array) -> Iterator[str]:
        """Name the base overload and the base voltage violation that have grown most."""
        if len(loading):
            _, row, after = loading[(loading["value"] - self._loading[loading["row"]]).argmax()]
            yield f"branch {self._labels[row]} goes from {self._loading[row]:.1%} to {after:.1%}"
        if len(voltage):
            excess_pu = self._outside_pu(voltage["row"], voltage["value"])
            _, row, after = voltage[(excess_pu - self._excess_pu[voltage["row"]]).argmax()]
            before = self._voltage_pu[row]
            yield f"bus {self._bus_ids[row]} goes from {before:.3f} to {after:.3f} pu"

    def _outside_pu(self, buses: Ints, voltage_pu: Floats) -> Floats:
        least_pu, most_pu = self._limits.min_voltage_pu[buses], self._limits.max_voltage_pu[buses]
        return np.maximum(least_pu - voltage_pu, voltage_pu - most_pu)


def _worst_first(names: Array, rows: Ints, badness: Floats) -> tuple[Any, ...]:
    return tuple(names[rows[highest_first(badness)] if len(rows) > 1 else rows].tolist())


def _extreme(summary: Array, value: str, row: str, names: Array) -> tuple[float | None, Any]:
    return (None, None) if summary[row] < 0 else (float(summary[value]), names.item(summary[row]))


def _notes(limits: Limits, base: AcBase, rows: Sequence[AcRow]) -> Iterator[str]:
    if count := limits.has_default_range.sum():
        least_pu, most_pu = DEFAULT_VOLTAGE_RANGE_PU
        yield (
            f"AC: buses without voltage limits of their own ({count}) were held to "
            f"{least_pu} to {most_pu} pu."
        )
    if count := limits.base.cut_off.sum():
        yield f"AC: buses in islands without a generator ({count}), or without load, were left out."
    if not limits.base.solution.grid.buses.load_mvar.any():
        yield "AC: the grid gives no reactive load, so its voltages may look too good."
    if base.overloads or base.voltage_violations:
        yield (
            f"AC: the base case already has overloads ({len(base.overloads)}) or voltage "
            f"violations ({len(base.voltage_violations)}). They count against an outage only if "
            "it worsens them."
        )
    if diverged := sum(row.ac_status == "diverged" for row in rows):
        yield f"AC: {diverged} of {len(rows)} cases diverged. They are not secure."
    strained = sum(bool(row.ac_reactive_violations) for row in rows)
    if strained and not base.reactive_limits:
        yield (
            f"AC: in {strained} of {len(rows)} cases generators pass their reactive limits, so "
            "voltages may look too good. reactive_limits (--reactive-limits) enforces them."
        )
