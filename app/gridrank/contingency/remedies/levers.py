"""All that can be moved after an outage, with its range and its price."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.ac.rules import DEFAULT_VOLTAGE_RANGE_PU, Limits
from gridrank.contingency.remedies.actions import (
    LOAD,
    OUTPUT,
    SET_POINT,
    SHIFT,
    TRANSFER,
    Means,
    Move,
)
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.solution import Solution
from gridrank.powerflow.islands import flagged

# In MW moved, for a MW, a degree or a pu. A MW takes two generators to move it. Shifters and set
# points move no MW, but at no price all of them would be used for the least gain.
_PRICES = {OUTPUT: 0.5, TRANSFER: 1.0, SHIFT: 0.5, SET_POINT: 500.0}
_LEAST_OUTPUT_MW = 1e-6  # a generator at 0 would take no part in an imbalance
_LEAST_CHANGE = 1e-6

LEVER = np.dtype(
    [
        ("kind", "i8"),
        ("row", "i8"),
        ("least", "f8"),  # the bounds of its change
        ("most", "f8"),
        ("schedule_mw", "f8"),  # as in `Move`, for no change
        ("stored_mw", "f8"),
        ("price", "f8"),
    ]
)


class Levers(NamedTuple):
    """An array of `LEVER`, by kind, and what each adds to each island's MW when it moves by 1."""

    table: Array
    balance: Floats

    def span(self, kind: int) -> slice:
        """The places of one kind."""
        return slice(*np.searchsorted(self.table["kind"], [kind, kind + 1]).tolist())

    def moves(self, changes: Floats) -> tuple[Move, ...]:
        """The moves that make these changes."""
        moved = np.flatnonzero(np.abs(changes) > _LEAST_CHANGE)
        return tuple(
            Move(
                kind,
                row,
                change,
                schedule_mw + change,
                _running(stored_mw + change, schedule_mw + change),
            )
            for (kind, row, _, _, schedule_mw, stored_mw, _), change in zip(
                self.table[moved].tolist(), changes[moved].tolist(), strict=True
            )
        )


def _running(stored_mw: float, schedule_mw: float) -> float:
    return max(stored_mw, _LEAST_OUTPUT_MW) if schedule_mw > _LEAST_CHANGE else stored_mw


def levers_of(solution: Solution, limits: Limits, means: Means) -> Levers:
    """`solution` is the state from which they move."""
    parts = [_loads(solution)] if means.shedding else [np.zeros(0, LEVER)]
    if means.redispatch:
        parts += [_outputs(solution, limits, means.ramp_mw), _transfers(solution, limits)]
        parts += [_shifts(solution), _set_points(solution, limits)]
    table = np.concatenate(parts)
    for kind, price in (_PRICES | {LOAD: means.shed_price}).items():
        table["price"][table["kind"] == kind] = price
    levers = Levers(table, np.zeros((len(solution.slack_buses), len(table))))
    grid, places = solution.grid, np.arange(len(table))
    for kind, bus, sign in (
        (LOAD, np.arange(len(grid.buses)), -1),
        (OUTPUT, grid.generator_bus_index, 1),
        (TRANSFER, grid.hvdc_from_index, -1),
        (TRANSFER, grid.hvdc_to_index, 1),
    ):
        own = levers.span(kind)
        levers.balance[solution.island[bus[table["row"][own]]], places[own]] += sign
    return levers


def _levers(kind: int, rows: Ints, least: Floats, most: Floats) -> Array:
    """The bounds go by all rows, and are widened to hold 0."""
    made = np.zeros(len(rows), LEVER)
    made["kind"], made["row"] = kind, rows
    made["least"], made["most"] = np.fmin(least[rows], 0), np.fmax(most[rows], 0)
    movable: Array = made[made["most"] - made["least"] > _LEAST_CHANGE]
    return movable


def _loads(solution: Solution) -> Array:
    buses = solution.grid.buses
    return _levers(LOAD, np.flatnonzero(buses.in_service), -buses.load_mw, 0 * buses.load_mw)


def _outputs(solution: Solution, limits: Limits, ramp_mw: float) -> Array:
    """A generator stays within its limits as stored, in the base case, and after the outage.

    One of unknown size can only come down, unless it is at the slack. None is started.
    """
    grid, units = solution.grid, solution.grid.generators
    output_mw = solution.unit_power_pu.real[: len(units)] * grid.base_mva
    schedule_mw = output_mw - _shares_mw(solution) * limits.after_outage
    stored_mw = schedule_mw - _shares_mw(limits.base.solution)
    is_unbounded = np.isnan(units.max_mw) & grid.buses.is_slack[grid.generator_bus_index]
    min_mw = np.where(np.isnan(units.min_mw), np.where(is_unbounded, -np.inf, 0), units.min_mw)
    max_mw = np.where(is_unbounded, np.inf, units.max_mw)
    stages_mw = np.stack([output_mw, schedule_mw, stored_mw])
    least_mw = np.fmax(min_mw - stages_mw.min(axis=0), -ramp_mw)
    most_mw = np.minimum(max_mw - stages_mw.max(axis=0), ramp_mw)
    is_stopped = (units.output_mw == 0) & (output_mw == 0) & (min_mw > 0)
    rows = np.flatnonzero(grid.live_generators & ~is_stopped & ~(min_mw >= max_mw))
    made = _levers(OUTPUT, rows, least_mw, most_mw)
    made["stored_mw"] = stored_mw[made["row"]]
    made["schedule_mw"] = (schedule_mw if limits.after_outage else stored_mw)[made["row"]]
    return made


def _shares_mw(solution: Solution) -> Floats:
    """Each generator's part in its island's imbalance, were it clear of its bounds."""
    sharing, units, grid = solution.equations.sharing, solution.equations.units, solution.grid
    levels = [
        np.interp(imbalance_pu, curve.total_pu, curve.level)
        for curve, imbalance_pu in zip(sharing.curves, solution.state.imbalance_pu, strict=True)
    ]
    size_pu = np.where(units.output_pu == 0, np.nan_to_num(units.max_pu), sharing.weight_pu)
    shares_mw: Floats = np.append(levels, 0)[sharing.island] * size_pu * grid.base_mva
    return shares_mw[: len(grid.generators)]


def _transfers(solution: Solution, limits: Limits) -> Array:
    """A link that alone feeds an island gives what that island needs, and so is not moved."""
    grid, links, is_fed = solution.grid, solution.grid.hvdc_links, limits.base.supply.is_hvdc_fed
    is_free = grid.live_hvdc_links & ~is_fed[grid.hvdc_from_index] & ~is_fed[grid.hvdc_to_index]
    bounds_mw = (links.min_mw - links.sent_mw, links.max_mw - links.sent_mw)
    return _levers(TRANSFER, np.flatnonzero(is_free), *bounds_mw)


def _shifts(solution: Solution) -> Array:
    grid, branches = solution.grid, solution.grid.branches
    rows = np.flatnonzero(grid.live_branches & ~solution.equations.network.is_switch)
    bounds_deg = (branches.min_shift_deg, branches.max_shift_deg)
    return _levers(SHIFT, rows, *(bound - branches.shift_deg for bound in bounds_deg))


def _set_points(solution: Solution, limits: Limits) -> Array:
    """One for each voltage that generators alone hold, within its bus's normal limits.

    The row is that of the generator that decides the set point.
    """
    equations, grid, rules = solution.equations, solution.grid, limits.rules
    if equations.network.is_dc:
        return np.zeros(0, LEVER)
    units, controls, count = equations.units, equations.controls, len(grid.generators)
    holders = np.flatnonzero(units.is_live & units.holds_voltage)
    control = controls.control[np.searchsorted(controls.node, equations.unit_node[holders])]
    last = np.zeros(len(controls.target), np.int64)
    np.maximum.at(last, control, holders)
    is_free = (solution.state.mode == HOLDING) & ~flagged(len(last), control[holders >= count])
    is_free &= equations.network.node[units.regulated_bus[last]] == controls.target
    least_pu, most_pu = (
        np.where(own_pu > 0, own_pu, default_pu) if given_pu is None else 0 * own_pu + given_pu
        for own_pu, given_pu, default_pu in zip(
            np.nan_to_num([grid.buses.min_voltage_pu, grid.buses.max_voltage_pu]),
            (rules.min_voltage, rules.max_voltage),
            DEFAULT_VOLTAGE_RANGE_PU,
            strict=True,
        )
    )
    bounds_pu = (each[units.regulated_bus] - units.set_point_pu for each in (least_pu, most_pu))
    return _levers(SET_POINT, last[is_free], *bounds_pu)
