"""MATPOWER's AC power flow, solved by lightsim2grid's Newton-Raphson method.

Every grid here marks exactly one slack in each island, as `afresh.grid_after` leaves it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from gridload.arrays import Flags, Floats, Ints
from gridload.extras import import_extra
from gridload.grid import Grid
from gridrank.powerflow.islands import find_islands, network_of

Phasors: TypeAlias = NDArray[np.complex128]

# A switch is solved with this reactance. A smaller one would drown the tolerance in rounding.
_LEAST_IMPEDANCE_PU = 1e-6
_TOLERANCE_PU = 1e-8
_REACTIVE_TOLERANCE_PU = 1e-6
_ITERATIONS = 10
_DAMPED_ITERATIONS = 40
_DAMPED_STEP_PU, _DAMPED_STEP_RAD = 0.1, 0.4


class AcFlow(NamedTuple):
    """A solution, by bus and branch row. What is not live has 0."""

    voltage_pu: Phasors
    flow_mva: Floats  # at whichever end carries more
    past_reactive_limit: Flags  # buses whose generators give or take more than they can


class _Admittances(NamedTuple):
    """The currents into each live branch are from_from × V_from + from_to × V_to, and so on."""

    rows: Ints
    from_from: Phasors
    from_to: Phasors
    to_from: Phasors
    to_to: Phasors


def solvers() -> Any:
    """lightsim2grid's solvers, or an error that names the extra."""
    return import_extra("lightsim2grid.lightsim2grid_cpp", "ac", "The AC check")


def solve(grid: Grid, start_pu: Phasors, reactive_limits: bool) -> AcFlow | None:
    """Solve from these voltages, or give None if Newton's method finds no solution.

    With `reactive_limits`, each bus whose generators pass their limits is fixed at that limit
    and lets go of its voltage, and the case is solved again until none does. Slacks never let go.
    """
    branches = _branch_admittances(grid)
    admittance = _bus_admittances(grid, branches)
    power_pu = _scheduled_power_pu(grid)
    scheduled_var_pu = power_pu.imag.copy()
    set_point_pu = _set_points_pu(grid)
    holding = ~np.isnan(set_point_pu)
    least_pu, most_pu = _reactive_range_pu(grid)
    voltage_pu = np.where(holding, set_point_pu * np.exp(1j * np.angle(start_pu)), start_pu)
    while True:
        solved_pu = _newton(grid, admittance, power_pu, holding, voltage_pu)
        if solved_pu is None:
            return None
        voltage_pu = solved_pu
        given_pu = (voltage_pu * np.conj(admittance @ voltage_pu)).imag - scheduled_var_pu
        possible_pu = given_pu.clip(least_pu, most_pu)
        past_limit = holding & (np.abs(given_pu - possible_pu) > _REACTIVE_TOLERANCE_PU)
        letting_go = past_limit & ~grid.buses.is_slack
        if not (reactive_limits and letting_go.any()):
            return AcFlow(voltage_pu, _flows_mva(grid, branches, voltage_pu), past_limit)
        power_pu = power_pu + 1j * np.where(letting_go, possible_pu, 0.0)
        holding = holding & ~letting_go


def starts_pu(grid: Grid) -> Iterator[Phasors]:
    """Voltages to start a base case from, the most promising first."""
    buses = grid.buses
    magnitude_pu = np.where(buses.voltage_pu > 0, buses.voltage_pu, 1.0)
    if buses.angle_deg.any():
        yield magnitude_pu * np.exp(1j * np.radians(buses.angle_deg))
    flat_pu = np.where(buses.is_slack, magnitude_pu, 1.0).astype(np.complex128)
    yield flat_pu * np.exp(1j * _rough_angles_rad(grid))
    yield flat_pu


def _newton(
    grid: Grid, admittance: Any, power_pu: Phasors, holding: Flags, start_pu: Phasors
) -> Phasors | None:
    live = grid.buses.in_service
    slack = grid.buses.is_slack & live
    if (slack == live).all():
        return start_pu * live
    # The solver wants every bus to have a kind, so those that are out count as slacks.
    fixed = slack | ~live
    fixed_rows, holding_rows, free_rows = (
        np.flatnonzero(flags).astype(np.int32)
        for flags in (fixed, holding & ~fixed, ~holding & ~fixed)
    )
    start_pu = np.where(live, start_pu, 1.0)
    case = (admittance, start_pu, power_pu, fixed_rows, fixed * 1.0, holding_rows, free_rows)
    for damped in (False, True):
        solver = _new_solver(damped)
        if solver.solve(*case, _DAMPED_ITERATIONS if damped else _ITERATIONS, _TOLERANCE_PU):
            voltage_pu: Phasors = solver.get_V() * live
            return voltage_pu
    return None


def _new_solver(damped: bool) -> Any:
    """A used solver keeps its pivots, which would make a case depend on the ones before it."""
    library = solvers()
    solver = library.NRSing_KLU() if library.klu_solver_available else library.NRSing_SparseLU()
    if damped:
        solver.set_scaling_policy(library.ScalingPolicyType.MaxVoltageChange)
        solver.set_max_dVm(_DAMPED_STEP_PU)
        solver.set_max_dVa(_DAMPED_STEP_RAD)
    return solver


def _impedances_pu(grid: Grid) -> tuple[Phasors, Flags]:
    """Every branch's series impedance, and which ones have as good as none."""
    impedance_pu = grid.branches.r_pu + 1j * np.nan_to_num(grid.branches.x_pu)
    solid = np.abs(impedance_pu) < _LEAST_IMPEDANCE_PU
    return np.where(solid, 1j * _LEAST_IMPEDANCE_PU, impedance_pu), solid


def _branch_admittances(grid: Grid) -> _Admittances:
    branches, rows = grid.branches, np.flatnonzero(grid.live_branches)
    series = 1 / _impedances_pu(grid)[0][rows]
    end = np.asarray(series + 0.5j * branches.b_pu[rows], np.complex128)
    ratio = branches.tap_ratio[rows]
    tap = ratio * np.exp(1j * np.radians(branches.shift_deg[rows]))
    return _Admittances(rows, end / ratio**2, -series / np.conj(tap), -series / tap, end)


def _bus_admittances(grid: Grid, branches: _Admittances) -> Any:
    tail, head = grid.from_index[branches.rows], grid.to_index[branches.rows]
    every = np.arange(len(grid.buses))
    shunt = (grid.buses.shunt_mw + 1j * grid.buses.shunt_mvar) / grid.base_mva
    values = [branches.from_from, branches.from_to, branches.to_from, branches.to_to, shunt]
    places = (
        np.concatenate([tail, tail, head, head, every]),
        np.concatenate([tail, head, tail, head, every]),
    )
    return sparse.csc_matrix((np.concatenate(values), places), shape=(len(every), len(every)))


def _flows_mva(grid: Grid, branches: _Admittances, voltage_pu: Phasors) -> Floats:
    at_from = voltage_pu[grid.from_index[branches.rows]]
    at_to = voltage_pu[grid.to_index[branches.rows]]
    flow_mva = np.zeros(len(grid.branches))
    flow_mva[branches.rows] = grid.base_mva * np.maximum(
        np.abs(at_from * (branches.from_from * at_from + branches.from_to * at_to)),
        np.abs(at_to * (branches.to_from * at_from + branches.to_to * at_to)),
    )
    return flow_mva


def _scheduled_power_pu(grid: Grid) -> Phasors:
    """What each bus injects, but for its shunts and the vars that hold its voltage."""
    buses, generators, links = grid.buses, grid.generators, grid.hvdc_links
    fixed = grid.live_generators & ~generators.holds_voltage
    net_mvar = -buses.load_mvar
    for bus, power_mvar in (
        (grid.generator_bus_index, generators.output_mvar * fixed),
        (grid.hvdc_from_index, links.from_mvar * grid.live_hvdc_links),
        (grid.hvdc_to_index, links.to_mvar * grid.live_hvdc_links),
    ):
        net_mvar = net_mvar + np.bincount(bus, power_mvar, len(buses))
    power_mva = grid.injection_mw + buses.shunt_mw + 1j * net_mvar
    return np.asarray(power_mva / grid.base_mva, np.complex128)


def _holders(grid: Grid) -> Ints:
    return np.flatnonzero(grid.live_generators & grid.generators.holds_voltage)


def _set_points_pu(grid: Grid) -> Floats:
    """NaN where no generator holds the voltage. Of several at one point, the last one decides."""
    holders = _holders(grid)
    buses = grid.generator_bus_index[holders]
    # Two set points across a switch would drive vars through it without bound.
    point = np.arange(len(grid.buses))
    if (solid := _impedances_pu(grid)[1] & grid.live_branches).any():
        point = find_islands(network_of(grid)._replace(susceptance_mw=solid.astype(np.float64)))
    deciding = np.zeros(len(point), np.int64)
    np.maximum.at(deciding, point[buses], holders)
    set_point_pu = np.full(len(point), np.nan)
    set_point_pu[buses] = grid.generators.voltage_pu[deciding[point[buses]]]
    return set_point_pu


def _reactive_range_pu(grid: Grid) -> tuple[Floats, Floats]:
    """The least and the most that each bus's voltage-holding generators can inject together."""
    holders, generators = _holders(grid), grid.generators

    def total_pu(limit_mvar: Floats, unknown: float) -> Floats:
        known_pu = np.where(np.isnan(limit_mvar), unknown, limit_mvar / grid.base_mva)[holders]
        sums = np.bincount(grid.generator_bus_index[holders], known_pu, len(grid.buses))
        return np.asarray(sums, np.float64)

    return total_pu(generators.min_mvar, -np.inf), total_pu(generators.max_mvar, np.inf)


def _rough_angles_rad(grid: Grid) -> Floats:
    """A DC estimate, without which a transformer that shifts by 150° defeats Newton's method."""
    live = np.flatnonzero(grid.live_branches)
    free = np.flatnonzero(grid.buses.in_service & ~grid.buses.is_slack)
    angle_rad = np.zeros(len(grid.buses))
    if not len(free):
        return angle_rad
    buses = sparse.eye_array(len(angle_rad), format="csr")[:, free]
    incidence = buses[grid.from_index[live]] - buses[grid.to_index[live]]
    weighted = incidence.T @ sparse.diags_array(1 / np.abs(_impedances_pu(grid)[0][live]))
    power_pu = grid.injection_mw[free] / grid.base_mva
    known = power_pu + weighted @ np.radians(grid.branches.shift_deg[live])
    angle_rad[free] = splu((weighted @ incidence).tocsc()).solve(known)
    return angle_rad
