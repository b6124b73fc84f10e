"""The base case in AC, and the equations from which each outage starts."""

from dataclasses import dataclass, replace

import numpy as np

from gridload.arrays import Flags, Ints
from gridload.errors import ComputationError
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency
from gridrank.contingency.topology import aftermath
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.equations import Equations, State, equations_of
from gridrank.powerflow.ac.network import build_network
from gridrank.powerflow.ac.newton import Attempt, Effort, newton
from gridrank.powerflow.ac.solution import Solution
from gridrank.powerflow.ac.starts import solve_from_scratch
from gridrank.powerflow.ac.units import Model, Units, units_of
from gridrank.powerflow.islands import Supply, flagged, network_of, sums_at, supply_of
from gridrank.runtime.run import Run


class NoBaseSolutionError(ComputationError):
    """The power flow has no solution before any outage."""


@dataclass(frozen=True, eq=False)
class BaseCase:
    """A solved grid.

    Attributes:
        grid: The grid that outages apply to. Its islands without a source are still in service.
        cut_off: The buses that are in service in the file, and not energised or taken out.
        lost_mw: The load and the generation of those.
        units: With the outputs and set points from which an outage starts.
        equations, state: The base case under those units.
    """

    grid: Grid
    model: Model
    supply: Supply
    solution: Solution
    cut_off: Flags
    lost_mw: tuple[float, float]
    units: Units
    equations: Equations
    state: State
    notes: tuple[str, ...] = ()


def solve_base_case(
    given: Grid,
    model: Model,
    run: Run,
    without: Contingency | None = None,
    previous: BaseCase | None = None,
) -> BaseCase:
    """Take out `without` and what it cuts off, and solve. It may raise `NoBaseSolutionError`.

    `previous` is the same grid and model at another time. If the same branches are in service, it
    lends its network, and its solution is the first start.
    """
    grid, supply = _base_grid(given, without)
    fed = aftermath(grid, Contingency(), supply)
    if not fed.grid.buses.in_service.any():
        raise NoBaseSolutionError(
            f"a power flow needs a source, but {grid.name} has no generator in service that can "
            "give MW. A slack bus is a source by itself only if the file has no generator there"
        )
    earlier = (
        previous.solution if previous and _is_alike(previous.solution.grid, fed.grid) else None
    )
    network = earlier.equations.network if earlier else build_network(fed.grid, model.dc)
    units, notes = units_of(grid, supply, model), []
    equations = equations_of(fed.grid, network, units, fed.slack, model)
    attempt = _from(earlier, equations) or solve_from_scratch(fed.grid, equations, run)
    if not attempt.is_solved and (equations.controls.node != _targets(equations)).any():
        units = units._replace(regulated_bus=units.bus)
        local = equations_of(fed.grid, network, units, fed.slack, model)
        if (retry := solve_from_scratch(fed.grid, local, run)).is_solved:
            notes.append(
                "No solution was found with units regulating other buses "
                f"(see bus {bus_at(fed.grid, equations, attempt.node)}), so each holds its own bus "
                "at that set point. Voltages near them may be wrong."
            )
            equations, attempt = local, retry
    if not attempt.is_solved:
        raise NoBaseSolutionError(_why_unsolved(fed.grid, equations, attempt, run))
    solution = Solution(fed.grid, equations, attempt.state)
    units = _as_left_by(solution, units)
    start = equations_of(fed.grid, network, units, fed.slack, model)
    balanced_pu = np.zeros(len(start.slack))
    state = start.carried(attempt.state, equations)._replace(imbalance_pu=balanced_pu)
    cut_off = given.buses.in_service & ~fed.grid.buses.in_service & ~given.buses.is_star
    cut_off[list(without.buses if without else ())] = False
    is_lost = given.live_generators & cut_off[given.generator_bus_index]
    lost_mw = (
        float(given.buses.load_mw[cut_off].sum()),
        float(given.generators.output_mw[is_lost].sum()),
    )
    return BaseCase(
        grid, model, supply, solution, cut_off, lost_mw, units, start, state, tuple(notes)
    )


def _is_alike(earlier: Grid, grid: Grid) -> bool:
    """Whether the two have one network. Tables share the columns that have not changed."""
    known, columns = earlier.branches.columns(), grid.branches.columns()
    return np.array_equal(earlier.buses.in_service, grid.buses.in_service) and all(
        known[name] is column or np.array_equal(known[name], column)
        for name, column in columns.items()
        if not name.startswith("rating")
    )


def _from(earlier: Solution | None, equations: Equations) -> Attempt | None:
    """A solution near an earlier one, if there is any."""
    if earlier is None:
        return None
    state, live = equations.carried(earlier.state, earlier.equations), equations.is_live
    lacking_pu = np.bincount(equations.island[live], equations.unmet_pu(state).real[live])
    start = state._replace(imbalance_pu=state.imbalance_pu + lacking_pu)
    attempt = newton(equations, start, Effort())
    return attempt if attempt.is_solved else None


def _base_grid(grid: Grid, without: Contingency | None) -> tuple[Grid, Supply]:
    supply = supply_of(grid, network_of(grid))
    if (stranded := _stranded_plant(grid, supply)).any():
        grid = grid.without(bus_rows=np.flatnonzero(stranded))
        supply = supply_of(grid, network_of(grid))
    if without is not None and any(without[1:]):
        after = aftermath(grid, without, supply).grid
        marks = after.buses.is_slack | grid.buses.is_slack
        grid = replace(after, buses=after.buses.replace(is_slack=marks))
        supply = supply_of(grid, network_of(grid))
    return grid, supply


def _stranded_plant(grid: Grid, supply: Supply) -> Flags:
    """Islands whose units are to produce, but have nothing to feed. They count as cut off."""
    buses, island, count = grid.buses, supply.island, len(grid.buses)
    links = grid.live_hvdc_links
    draws = buses.in_service & ((buses.load_mw != 0) | (buses.shunt_mw != 0))
    draws |= flagged(count, np.append(grid.hvdc_from_index[links], grid.hvdc_to_index[links]))
    output_mw = grid.generators.output_mw * grid.live_generators
    draws |= flagged(count, grid.generator_bus_index[output_mw < 0])
    produces = sums_at(island[grid.generator_bus_index], output_mw, count) > 0
    stranded: Flags = (produces & ~flagged(count, island[draws]))[island] & draws.any()
    return stranded


def _targets(equations: Equations) -> Ints:
    return equations.controls.target[equations.controls.control]


def _as_left_by(solution: Solution, units: Units) -> Units:
    """Outputs as solved. A unit that regulated another bus now holds its own where it stands."""
    equations, controls = solution.equations, solution.equations.controls
    node, target = equations.unit_node, _targets(equations)
    held_pu = np.abs(solution.state.voltage_pu)
    is_own = controls.node == target
    held_pu[controls.node[is_own]] = controls.set_point_pu[controls.control[is_own]]
    is_shared = np.bincount(controls.control)[controls.control] > 1
    is_remote = flagged(len(held_pu), controls.node[is_shared | ~is_own])[node]
    is_remote |= equations.network.node[units.regulated_bus] != node
    return units._replace(
        output_pu=solution.unit_power_pu.real.copy(),
        regulated_bus=units.bus,
        set_point_pu=np.where(is_remote, held_pu[node], units.set_point_pu),
    )


def bus_at(grid: Grid, equations: Equations, node: int) -> str:
    """Name a node in a message, by its first bus."""
    row = int((equations.network.node == node).argmax())
    name = grid.buses.name[row].strip()
    return f"{grid.buses.id[row]} ({name})" if name else str(grid.buses.id[row])


def _why_unsolved(grid: Grid, equations: Equations, attempt: Attempt, run: Run) -> str:
    kind = "DC" if equations.network.is_dc else "AC"
    opening = f"the {kind} power flow of {grid.name} diverges before any outage"
    controls = equations.controls
    free = equations._replace(controls=controls._replace(is_limited=controls.is_limited & False))
    if controls.is_limited.any() and (unlimited := solve_from_scratch(grid, free, run)).is_solved:
        excess_pu = controls.excess_pu(free.mismatch_pu(unlimited.state)[1]) * controls.is_limited
        worst = int(np.abs(excess_pu).argmax())
        node = controls.node[(controls.control == worst).argmax()]
        return (
            f"{opening}: no solution keeps its units within their reactive limits. Without those "
            f"(--no-reactive-limits) there is one, in which bus {bus_at(grid, free, node)} is "
            f"furthest past them, by {abs(excess_pu[worst]) * grid.base_mva:,.1f} Mvar"
        )
    bus = bus_at(grid, equations, attempt.node)
    if attempt.share:
        voltage_pu = abs(attempt.state.voltage_pu[attempt.node])
        place = (
            f"on the way to a solution, the voltage gives way at bus {bus}, "
            f"then at {voltage_pu:.2f} pu"
        )
    else:
        place = f"the mismatch is largest at bus {bus}"
    is_held = (attempt.state.mode == HOLDING).any()
    advice = "" if is_held else ". No unit is free to hold a voltage (see --no-reactive-limits)"
    return f"{opening}: {place}. Check the impedances, loads and voltage set points there{advice}"
