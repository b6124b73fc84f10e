"""Solves a grid of which no solution is known, from the file's voltages or from none."""

from collections.abc import Iterator

import numpy as np

from gridload.grid import Grid
from gridrank.powerflow.ac.equations import Equations, State, branch_entries_pu
from gridrank.powerflow.ac.factor import solve
from gridrank.powerflow.ac.network import DC_ANGLE_SCALE, Phasors, phasor_sums
from gridrank.powerflow.ac.newton import Attempt, Effort, continuation, newton
from gridrank.powerflow.ac.sharing import sharing_of
from gridrank.runtime.run import Run

_EFFORT = Effort(steps=40, setbacks=6)
_UNBOUNDED_PU = 1e6


def solve_from_scratch(grid: Grid, equations: Equations, run: Run) -> Attempt:
    """A solution, or else the attempt that came furthest."""
    attempts = []
    for attempt in _attempts(grid, equations):
        if attempt.is_solved:
            return attempt
        run.check()
        attempts.append(attempt)
    return max(attempts, key=lambda attempt: attempt.share or 0)


def _attempts(grid: Grid, equations: Equations) -> Iterator[Attempt]:
    if grid.buses.angle_deg.any() and not equations.network.is_dc:
        yield newton(equations, _stored(grid, equations), _EFFORT)
    eased = _eased(equations)
    start = _estimate(grid, eased)
    first = newton(eased, start, _EFFORT)
    if not first.is_solved:
        first = continuation(eased, start, eased.admittance_pu)
    if first.is_solved:
        voltage_pu = first.state.voltage_pu
        state = _at(equations, voltage_pu)._replace(imbalance_pu=first.state.imbalance_pu)
        yield newton(equations, state, _EFFORT)
        yield continuation(equations, state, equations.admittance_pu)
    else:
        yield first
        yield newton(equations, _at(equations, start.voltage_pu), _EFFORT._replace(pivoting=True))


def _at(equations: Equations, voltage_pu: Phasors) -> State:
    holding = np.zeros(len(equations.controls.target), np.int64)
    return State(voltage_pu * equations.is_live, np.zeros(len(equations.slack)), holding)


def _stored(grid: Grid, equations: Equations) -> State:
    buses, voltage_pu = grid.buses, np.ones(len(equations.island), np.complex128)
    magnitude_pu = np.where(buses.voltage_pu > 0, buses.voltage_pu, 1.0)
    voltage_pu[equations.network.node] = magnitude_pu * np.exp(1j * np.radians(buses.angle_deg))
    return _at(equations, voltage_pu)


def _eased(equations: Equations) -> Equations:
    """Without limits, and with the imbalance spread. The first steps misjudge the losses, by more
    than one slack's branches can carry."""
    units, controls, sharing = equations.units, equations.controls, equations.sharing
    unsized = units._replace(max_pu=np.full(len(units.bus), np.nan))
    takes_part = units.is_live & units.is_source
    return equations._replace(
        sharing=sharing_of(unsized, sharing.island, takes_part, len(sharing.curves), _UNBOUNDED_PU),
        controls=controls._replace(is_limited=np.zeros_like(controls.is_limited)),
    )


def _estimate(grid: Grid, equations: Equations) -> State:
    """Angles as in DC, and the magnitudes that drive the least current through the branches.

    Both follow each transformer's ratio, without which one of low impedance, or one that shifts
    by 150°, defeats Newton's method.
    """
    network, branches, count = equations.network, grid.branches, len(equations.island)
    weight_pu = np.abs(network.admittance_pu[:, 1]) * grid.live_branches
    step = np.radians(branches.shift_deg) + 1j * np.log(branches.tap_ratio)
    if network.is_dc:
        step = (step.real / DC_ANGLE_SCALE).astype(complex)
    signed_pu = (weight_pu[:, None] * np.array([1, -1, -1, 1], np.complex128)).ravel()
    laplacian = phasor_sums(network.entry.ravel(), signed_pu, len(equations.admittance_pu))
    flat = _at(equations, np.ones(count, np.complex128))
    jacobian = equations.bordered(laplacian.copy(), 1j * laplacian, flat)
    controls, (nodes, _, tie_pu) = equations.controls, jacobian.ties
    right_pu = phasor_sums(network.tail, weight_pu * step, count)
    right_pu -= phasor_sums(network.head, weight_pu * step, count)
    shunt_pu = equations.admittance_pu - branch_entries_pu(network, grid.live_branches)
    demand_pu = equations.demand_pu + equations.current_demand_pu
    right_pu.real -= (demand_pu + shunt_pu[network.entries.diagonal]).real
    right_pu.imag[nodes] += tie_pu * np.log(controls.set_point_pu[controls.control])
    found = np.nan_to_num(solve(jacobian._replace(ties=(nodes, nodes, tie_pu)), right_pu))
    found.real[equations.reference] = 0
    return _at(equations, np.exp(found.imag.clip(-1, 1) + 1j * found.real))
