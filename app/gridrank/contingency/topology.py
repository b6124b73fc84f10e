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
    Supply,
    balanced,
    converter_mw,
    find_islands,
    flagged,
    network_of,
    strongest_in_island,
    sums_at,
    supply_of,
)


class Aftermath(NamedTuple):
    """What a contingency leaves. `grid` has one marked slack in each island.

    That mark can change what counts as a source. So for one outage after another, join the two
    contingencies rather than apply the second to this grid.
    """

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


def aftermath(grid: Grid, contingency: Contingency, supply: Supply | None = None) -> Aftermath:
    """Of each island there remains the part with the most buses, among those with a source.

    Of equal parts the slack's remains, and otherwise the first. Where the slack is lost, or its
    last source, the remaining bus with the most capacity takes over. The sources of an island that
    HVDC alone fed are its converters, while their links' other ends are fed. An island that was
    dark before is taken out, and is neither cut off nor lost.

    Pass the grid's `supply` to save finding it for each contingency.
    """
    network, count = network_of(grid), len(grid.buses)
    supply = supply or supply_of(grid, network)
    stays = _survivors(grid, contingency, supply)
    part = find_islands(network._replace(susceptance_mw=network.susceptance_mw * stays.branches))
    was_slack = (supply.slack == np.arange(count)) & stays.buses

    unit_mw = supply.unit_capacity_mw * stays.generators
    capacity_mw = sums_at(grid.generator_bus_index, unit_mw, count)
    is_source = (capacity_mw > 0) | (supply.is_bare_slack & stays.buses)
    remains = _largest_fed_parts(supply.island, part, is_source, was_slack)
    while supply.is_hvdc_fed.any():
        is_waiting = supply.is_hvdc_fed & ~flagged(count, supply.island[remains])[supply.island]
        if not (added_mw := converter_mw(grid, stays.hvdc_links, remains) * is_waiting).any():
            break
        capacity_mw, is_source = capacity_mw + added_mw, is_source | (added_mw > 0)
        remains = _largest_fed_parts(supply.island, part, is_source, was_slack)
    claim = 1.0 * (remains & is_source) * (1 + was_slack)
    slack = strongest_in_island(supply.island, claim, capacity_mw)

    buses = grid.buses
    loads = {name: getattr(buses, name) * stays.loads for name in ("load_mw", "load_mvar")}
    shunts = {name: getattr(buses, name) * stays.shunts for name in ("shunt_mw", "shunt_mvar")}
    is_slack = remains & flagged(count, slack)
    after = replace(
        grid,
        buses=buses.replace(in_service=remains, is_slack=is_slack, **loads, **shunts),
        branches=grid.branches.replace(
            in_service=stays.branches, flow_mw=np.zeros(len(grid.branches))
        ),
        generators=grid.generators.replace(in_service=stays.generators),
        hvdc_links=grid.hvdc_links.replace(in_service=stays.hvdc_links),
    )
    was_fed = buses.in_service & ~supply.is_dark
    return Aftermath(
        after,
        slack,
        cut_off=stays.buses & ~remains & ~buses.is_star,
        load_lost_mw=float(buses.load_mw[was_fed & ~(remains & stays.loads)].sum()),
        generation_lost_mw=_generation_lost_mw(grid, after, supply),
    )


class _Survivors(NamedTuple):
    branches: Flags
    generators: Flags
    buses: Flags
    hvdc_links: Flags
    loads: Flags
    shunts: Flags


def _survivors(grid: Grid, contingency: Contingency, supply: Supply) -> _Survivors:
    """The elements that are live and fed, and do not trip. An idle load or shunt survives too."""
    numbering = Numbering(grid)
    trips = flagged(numbering.count, np.array(numbering.elements(contingency), np.int64))
    branches, generators, buses, links, loads, shunts = numbering.by_kind(~trips)
    buses = buses & grid.buses.in_service & ~supply.is_dark
    return _Survivors(
        grid.branches.in_service & branches & buses[grid.from_index] & buses[grid.to_index],
        grid.generators.in_service & generators & buses[grid.generator_bus_index],
        buses,
        grid.live_hvdc_links & links & buses[grid.hvdc_from_index] & buses[grid.hvdc_to_index],
        loads,
        shunts,
    )


def _largest_fed_parts(island: Ints, part: Ints, is_source: Flags, was_slack: Flags) -> Flags:
    is_fed = flagged(len(part), part[is_source])[part]
    size = np.bincount(part, minlength=len(part))[part]
    largest = strongest_in_island(
        island, 1.0 * size * is_fed, np.where(was_slack & is_source, 1.0, 0.0)
    )
    remains: Flags = is_fed & (part == part[largest])
    return remains


def _generation_lost_mw(grid: Grid, after: Grid, supply: Supply) -> float:
    """A slack's first source gives what balances the base case, as in MATPOWER."""
    was_live = grid.live_generators & ~supply.is_dark[grid.generator_bus_index]
    sources = np.flatnonzero(was_live & (supply.unit_capacity_mw > 0))
    generating, first = np.unique(grid.generator_bus_index[sources], return_index=True)
    is_lost = supply.is_bare_slack & ~after.buses.in_service
    is_lost[generating] = ~after.live_generators[sources[first]]
    surplus_mw = sums_at(supply.slack, grid.injection_mw, len(supply.slack))
    output_mw = grid.generators.output_mw[was_live & ~after.live_generators]
    return float(output_mw.sum() - surplus_mw[is_lost].sum())
