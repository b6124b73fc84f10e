"""What an AC solution is held against, and the verdict on one contingency."""

from dataclasses import dataclass
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints, Texts
from gridload.grid import Grid
from gridload.labels import branch_labels
from gridrank.powerflow.ac.flow import AcFlow
from gridrank.runtime.sorting import highest_first

AcStatus = Literal["diverged", "islanding", "overload", "voltage", "worsens", "unchecked", "secure"]

DEFAULT_VOLTAGE_RANGE_PU = (0.9, 1.1)
_TOLERANCE = 1e-6
# Nearly every outage moves everything a little, so a base violation must grow by this much.
_WORSENING = 0.01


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


class Limits(NamedTuple):
    """By branch and bus row. What is not watched has NaN."""

    rating_mva: Floats
    threshold: float
    min_voltage_pu: Floats
    max_voltage_pu: Floats
    branch_labels: Texts
    bus_ids: Array


class State(NamedTuple):
    """A solution against its limits. What is not watched, or not live, has NaN."""

    loading: Floats
    voltage_pu: Floats
    voltage_excess_pu: Floats  # outside its range if positive
    reactive_violations: int


def limits_of(grid: Grid, rating_mva: Floats, monitored: Flags | None, threshold: float) -> Limits:
    """Watch the rated branches among the monitored ones, and the real buses at their ends."""
    buses = grid.buses
    watched = ~buses.is_star
    rated = rating_mva > 0
    if monitored is not None and not monitored[grid.live_branches].all():
        ends = np.union1d(grid.from_index[monitored], grid.to_index[monitored])
        watched &= np.isin(np.arange(len(buses)), ends)
        rated &= monitored
    least_pu, most_pu = (
        np.where(watched, np.where(given_pu > 0, given_pu, default_pu), nan)
        for given_pu, default_pu in zip(
            (buses.min_voltage_pu, buses.max_voltage_pu), DEFAULT_VOLTAGE_RANGE_PU, strict=True
        )
    )
    rating_mva = np.where(rated, rating_mva, nan)
    return Limits(rating_mva, threshold, least_pu, most_pu, branch_labels(grid), buses.id)


def state_of(grid: Grid, flow: AcFlow, limits: Limits) -> State:
    """Measure the solution of `grid`."""
    watched = grid.buses.in_service & ~np.isnan(limits.min_voltage_pu)
    voltage_pu = np.where(watched, np.abs(flow.voltage_pu), nan)
    return State(
        np.where(grid.live_branches, flow.flow_mva / limits.rating_mva, nan),
        voltage_pu,
        np.maximum(limits.min_voltage_pu - voltage_pu, voltage_pu - limits.max_voltage_pu),
        int(flow.past_reactive_limit.sum()),
    )


def describe_base(base: State, limits: Limits, reactive_limits: bool) -> AcBase:
    """The base case's extremes and violations."""
    overloaded, outside = _violations(base, limits)
    return AcBase(
        _highest(base.loading, limits.branch_labels)[0],
        _lowest(base.voltage_pu, limits.bus_ids)[0],
        _highest(base.voltage_pu, limits.bus_ids)[0],
        _worst_first(overloaded, base.loading, limits.branch_labels),
        _worst_first(outside, base.voltage_excess_pu, limits.bus_ids),
        reactive_limits,
    )


def judge(state: State, base: State, limits: Limits, islanding: bool) -> AcRow:
    """The row of a contingency that was solved. Its status is the first that applies."""
    overloaded, outside = _violations(state, limits)
    was_overloaded, was_outside = _violations(base, limits)
    overloads = _worst_first(overloaded & ~was_overloaded, state.loading, limits.branch_labels)
    violations = _worst_first(outside & ~was_outside, state.voltage_excess_pu, limits.bus_ids)
    reason = _worsening(state, base, limits)
    max_loading, worst_branch = _highest(state.loading, limits.branch_labels)
    status: AcStatus
    if islanding:
        status = "islanding"
    elif overloads:
        status = "overload"
    elif violations:
        status = "voltage"
    elif reason:
        status = "worsens"
    elif max_loading is None:
        status, reason = "unchecked", "no new voltage violation, but no watched branch is rated"
    else:
        status = "secure"
    return AcRow(
        status,
        max_loading,
        worst_branch or "",
        overloads,
        None if max_loading is None else float(np.nansum(state.loading**2)),
        *_lowest(state.voltage_pu, limits.bus_ids),
        *_highest(state.voltage_pu, limits.bus_ids),
        violations,
        state.reactive_violations,
        reason,
    )


def _violations(state: State, limits: Limits) -> tuple[Flags, Flags]:
    return (
        state.loading > limits.threshold * (1 + _TOLERANCE),
        state.voltage_excess_pu > _TOLERANCE,
    )


def _worsening(state: State, base: State, limits: Limits) -> str:
    """Name the base overload and the base voltage violation that have grown most."""
    was_overloaded, was_outside = _violations(base, limits)
    growth = state.loading - base.loading
    growth_pu = state.voltage_excess_pu - base.voltage_excess_pu
    branches = _worst_rows(was_overloaded & (growth > _WORSENING), growth)[:1]
    buses = _worst_rows(was_outside & (growth_pu > _WORSENING), growth_pu)[:1]
    changes = [
        f"branch {limits.branch_labels[row]} goes from {base.loading[row]:.1%} "
        f"to {state.loading[row]:.1%}"
        for row in branches
    ] + [
        f"bus {limits.bus_ids[row]} goes from {base.voltage_pu[row]:.3f} "
        f"to {state.voltage_pu[row]:.3f} pu"
        for row in buses
    ]
    return " and ".join(changes)


def _worst_rows(flags: Flags, badness: Floats) -> Ints:
    rows = np.flatnonzero(flags)
    return rows[highest_first(badness[rows])] if len(rows) > 1 else rows


def _worst_first(flags: Flags, badness: Floats, names: Array) -> tuple[Any, ...]:
    return tuple(names[_worst_rows(flags, badness)].tolist())


def _highest(values: Floats, names: Array) -> tuple[float | None, Any]:
    if np.isnan(values).all():
        return None, None
    row = int(np.nanargmax(values))
    return float(values[row]), names.item(row)


def _lowest(values: Floats, names: Array) -> tuple[float | None, Any]:
    negated, name = _highest(-values, names)
    return None if negated is None else -negated, name
