"""The plain way to solve a contingency: take its elements out, and solve what remains.

This is the definition that the fast path must equal, and its fallback.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency, Numbering
from gridrank.powerflow.dc.flow import solve_flows_mw
from gridrank.powerflow.islands import (
    balanced,
    choose_slacks,
    find_islands,
    flagged,
    network_of,
    strongest_in_island,
    sums_at,
)


class Aftermath(NamedTuple):
    """What a contingency leaves. `grid` has one marked slack in each island."""

    grid: Grid
    slack: Ints
    cut_off: Flags
    load_lost_mw: float
    generation_lost_mw: float

    def flows_mw(self) -> Floats | None:
        """The DC flows in what remains, or None if its system is singular."""
        return solve_flows_mw(network_of(self.grid), balanced(self.grid.injection_mw, self.slack))


def grid_after(grid: Grid, contingency: Contingency) -> Grid:
    """The grid with all that is tripped or cut off out of service, and its slacks marked."""
    return aftermath(grid, contingency).grid


def aftermath(grid: Grid, contingency: Contingency) -> Aftermath:
    """Of each island there remains the part with the most buses, among those with a source.

    A source is the slack, unless it has lost its last generator, or a generator that holds its
    voltage and has capacity. Of equal parts the slack's remains, and otherwise the first. Where
    the slack is lost, the remaining bus with the most such capacity takes over.
    """
    network, count = network_of(grid), len(grid.buses)
    island = find_islands(network)
    slack = choose_slacks(grid, island, grid.injection_mw)
    branches, generators, buses = _survivors(grid, contingency)
    part = find_islands(network._replace(susceptance_mw=network.susceptance_mw * branches))

    at_bus = grid.generator_bus_index
    is_spent = flagged(count, at_bus[grid.live_generators]) & ~flagged(count, at_bus[generators])
    is_slack = (slack == np.arange(count)) & buses & ~is_spent
    capacity_mw = sums_at(at_bus, _capacity_mw(grid) * generators, count)
    is_fed = flagged(count, part[is_slack | (capacity_mw > 0)])[part]
    size = np.bincount(part, minlength=count)[part]
    largest = strongest_in_island(island, 1.0 * size * is_fed, 1.0 * is_slack)
    remains = is_fed & (part == part[largest])
    new_slack = strongest_in_island(island, 1.0 * remains + (remains & is_slack), capacity_mw)

    after = replace(
        grid,
        buses=grid.buses.replace(in_service=remains, is_slack=remains & flagged(count, new_slack)),
        branches=grid.branches.replace(in_service=branches, flow_mw=np.zeros(len(branches))),
        generators=grid.generators.replace(in_service=generators),
    )
    return Aftermath(
        after,
        new_slack,
        cut_off=buses & ~remains & ~grid.buses.is_star,
        load_lost_mw=float(grid.buses.load_mw[grid.buses.in_service & ~remains].sum()),
        generation_lost_mw=_generation_lost_mw(grid, after, slack),
    )


def _survivors(grid: Grid, contingency: Contingency) -> tuple[Flags, Flags, Flags]:
    """The live branches, generators and buses that do not trip."""
    numbering = Numbering(grid)
    elements = np.array(numbering.elements(contingency), np.int64)
    trips = flagged(numbering.first_bus + len(grid.buses), elements)
    branches, generators, buses = np.split(~trips, [numbering.first_generator, numbering.first_bus])
    return (
        grid.live_branches & branches & buses[grid.from_index] & buses[grid.to_index],
        grid.live_generators & generators & buses[grid.generator_bus_index],
        grid.buses.in_service & buses,
    )


def _capacity_mw(grid: Grid) -> Floats:
    """A generator's maximum, or its output if that is unknown. It is 0 if it cannot lead."""
    generators = grid.generators
    most_mw = np.where(np.isnan(generators.max_mw), generators.output_mw, generators.max_mw)
    return np.where(generators.holds_voltage & (most_mw > 0), most_mw, 0.0)


def _generation_lost_mw(grid: Grid, after: Grid, slack: Ints) -> float:
    """A slack's first generator gives what balances the base case, as in MATPOWER."""
    live = np.flatnonzero(grid.live_generators)
    generating, first = np.unique(grid.generator_bus_index[live], return_index=True)
    is_lost = ~after.buses.in_service
    is_lost[generating] = ~after.live_generators[live[first]]
    surplus_mw = sums_at(slack, grid.injection_mw, len(slack))
    output_mw = grid.generators.output_mw[grid.live_generators & ~after.live_generators]
    return float(output_mw.sum() - surplus_mw[is_lost].sum())
