"""The AC check: solve contingencies in AC, for voltages, MVA loading and divergence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats
from gridload.errors import ComputationError
from gridload.grid import Grid
from gridrank.contingency.ac.limits import (
    DEFAULT_VOLTAGE_RANGE_PU,
    AcBase,
    AcRow,
    Limits,
    State,
    describe_base,
    judge,
    limits_of,
    state_of,
)
from gridrank.contingency.outages import Contingency
from gridrank.contingency.topology import aftermath, grid_after
from gridrank.powerflow.ac import flow as acflow
from gridrank.powerflow.islands import find_islands, network_of
from gridrank.runtime.run import Run

__all__ = ["AcBase", "AcCheck", "AcRow", "check_ac", "require_ac"]

_BUSES_PER_UNIT = 20_000
_MOST_CASES_PER_UNIT = 32
# The equations have other roots, with some voltages near zero, at which no grid operates.
_LEAST_BASE_VOLTAGE_PU = 0.4
_NUMBER_FIELDS = (
    "ac_max_loading",
    "ac_performance_index",
    "ac_min_voltage_pu",
    "ac_max_voltage_pu",
)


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


class _Study(NamedTuple):
    """What every unit of work needs."""

    grid: Grid  # without its islands that have no source
    sourceless: Flags  # the buses of those islands
    contingencies: Sequence[Contingency]
    cases_per_unit: int
    reactive_limits: bool
    limits: Limits
    base_voltage_pu: acflow.Phasors
    base: State


def require_ac() -> None:
    """Raise `MissingExtraError` now, rather than after a long DC screen."""
    acflow.solvers()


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
    """Solve each contingency from the base case's voltages.

    What remains of a split island, and which bus balances it, are as in the DC screen. A base
    case without a solution is a `ComputationError`.
    """
    require_ac()
    sourceless = _sourceless_buses(grid)
    base_grid = grid_after(grid.without(bus_rows=np.flatnonzero(sourceless)), Contingency())
    limits = limits_of(base_grid, rating_mva, monitored, threshold)
    flow = _solve_base(base_grid, reactive_limits, run)
    base = state_of(base_grid, flow, limits)
    per_unit = min(max(_BUSES_PER_UNIT // len(grid.buses), 1), _MOST_CASES_PER_UNIT)
    study = _Study(
        base_grid,
        sourceless,
        tuple(contingencies),
        per_unit,
        reactive_limits,
        limits,
        flow.voltage_pu,
        base,
    )
    parts = run.map(_check_unit, study, -(-len(contingencies) // per_unit))
    rows = [row for part in parts for row in part]
    described = describe_base(base, limits, reactive_limits)
    return AcCheck(rows, described, _model_notes(study) + _result_notes(described, rows))


def _sourceless_buses(grid: Grid) -> Flags:
    """Live buses whose island has neither a generator in service nor a marked slack."""
    island = find_islands(network_of(grid))
    sources = np.union1d(
        grid.generator_bus_index[grid.live_generators], np.flatnonzero(grid.buses.is_slack)
    )
    return grid.buses.in_service & ~np.isin(island, island[sources])


def _solve_base(grid: Grid, reactive_limits: bool, run: Run) -> acflow.AcFlow:
    live = grid.buses.in_service
    if not live.any():
        raise ComputationError(
            f"the AC check needs a generator in service or a slack bus, but {grid.name} has none"
        )
    for start_pu in acflow.starts_pu(grid):
        run.check()
        flow = acflow.solve(grid, start_pu, reactive_limits)
        if flow is not None and np.abs(flow.voltage_pu[live]).min() > _LEAST_BASE_VOLTAGE_PU:
            return flow
    within = " within its generators' reactive limits" if reactive_limits else ""
    raise ComputationError(
        f"the AC power flow of {grid.name} diverges{within} before any outage, so no contingency "
        "can be checked in AC. Check its impedances, reactive loads and voltage set points"
    )


def _check_unit(study: _Study, unit: int) -> list[AcRow]:
    start = unit * study.cases_per_unit
    cases = study.contingencies[start : start + study.cases_per_unit]
    return [_check_one(study, contingency) for contingency in cases]


def _check_one(study: _Study, contingency: Contingency) -> AcRow:
    grid = study.grid
    touched = [*contingency.buses, *grid.from_index[list(contingency.branches)]]
    if study.sourceless[touched].any():
        return AcRow("unchecked", ac_reason="it is in an island that has no generator")
    after = aftermath(grid, contingency)
    flow = acflow.solve(after.grid, study.base_voltage_pu, study.reactive_limits)
    if flow is None:
        return AcRow("diverged", ac_reason="no AC solution was found: voltages may collapse")
    state = state_of(after.grid, flow, study.limits)
    return judge(state, study.base, study.limits, islanding=bool(after.cut_off.any()))


def _model_notes(study: _Study) -> tuple[str, ...]:
    buses, notes = study.grid.buses, []
    unbounded = ~np.isnan(study.base.voltage_pu)
    unbounded &= ~((buses.min_voltage_pu > 0) & (buses.max_voltage_pu > 0))
    if unbounded.any():
        least_pu, most_pu = DEFAULT_VOLTAGE_RANGE_PU
        notes.append(
            f"AC: buses without voltage limits of their own ({unbounded.sum()}) were held to "
            f"{least_pu} to {most_pu} pu."
        )
    if study.sourceless.any():
        notes.append(
            f"AC: buses in islands without a generator ({study.sourceless.sum()}) were left out."
        )
    if not buses.load_mvar.any():
        notes.append("AC: the grid gives no reactive load, so its voltages may look too good.")
    return tuple(notes)


def _result_notes(base: AcBase, rows: Sequence[AcRow]) -> tuple[str, ...]:
    notes = []
    if base.overloads or base.voltage_violations:
        notes.append(
            f"AC: the base case already has overloads ({len(base.overloads)}) or voltage "
            f"violations ({len(base.voltage_violations)}). They count against an outage only if "
            "it worsens them."
        )
    if diverged := sum(row.ac_status == "diverged" for row in rows):
        notes.append(f"AC: {diverged} of {len(rows)} cases diverged. They are not secure.")
    strained = sum(bool(row.ac_reactive_violations) for row in rows)
    if strained and not base.reactive_limits:
        notes.append(
            f"AC: in {strained} of {len(rows)} cases generators pass their reactive limits, so "
            "voltages may look too good. reactive_limits (--reactive-limits) enforces them."
        )
    return tuple(notes)
