"""A grid's islands, with their sources and slacks, and its susceptances for the DC power flow."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.labels import describe_branch
from gridrank.runtime.compiling import kernel

# A reactance below the first counts as zero, and is solved as the second. That is too small to
# show in any flow, and it divides the flow round a loop of switches as if they were all alike.
ZERO_REACTANCE_PU = 1e-10
_SWITCH_REACTANCE_PU = 1e-14
_LEAST_CAPACITY_MW = 1e-6  # of a source whose size is not known


class Network(NamedTuple):
    """One entry for each of a grid's branch rows. One that is not live has no susceptance."""

    bus_count: int
    tail: Ints
    head: Ints
    susceptance_mw: Floats  # per radian
    shift_rad: Floats
    switch_susceptance_mw: float  # what a zero reactance is given


def network_of(grid: Grid) -> Network:
    """MATPOWER's DC model: a branch carries (angle difference − shift) / (x × tap)."""
    branches, live = grid.branches, grid.live_branches
    x_pu = branches.x_pu * branches.tap_ratio
    unknown = np.flatnonzero(np.isnan(x_pu) & live)
    missing = unknown[branches.kind[unknown] != "switch"]
    if len(missing):
        raise InputError(
            f"a DC power flow needs every branch's reactance x, but {len(missing)} in "
            f"{grid.name} have none, first {describe_branch(grid, int(missing[0]))}"
        )
    x_pu = np.where(np.abs(x_pu) >= ZERO_REACTANCE_PU, x_pu, _SWITCH_REACTANCE_PU)
    return Network(
        len(grid.buses),
        grid.from_index.copy(),  # writeable copies, so that each kernel is compiled only once
        grid.to_index.copy(),
        grid.base_mva * live / x_pu,
        np.radians(branches.shift_deg) * live,
        grid.base_mva / _SWITCH_REACTANCE_PU,
    )


@kernel
def find_islands(network: Network) -> Ints:
    """Name each bus's island by its first bus."""
    first = np.arange(network.bus_count)
    for branch in range(len(network.tail)):
        if network.susceptance_mw[branch] != 0:
            one, other = network.tail[branch], network.head[branch]
            while first[one] != first[other]:
                if first[one] < first[other]:
                    one, other = other, one
                first[one], one = first[other], first[one]
    for bus in range(network.bus_count):
        first[bus] = first[first[bus]]
    return first


def choose_slacks(grid: Grid, island: Ints, injection_mw: Floats) -> Ints:
    """The bus that balances each bus's island. Steps 1 and 2 are MATPOWER's rule.

    It is the island's first bus, in the file's order, that
    1. is marked as a slack and has a generator in service; failing that
    2. has a generator in service that holds its voltage; failing that
    3. is marked as a slack; failing that
    4. has the highest net injection.
    """
    live = grid.live_generators
    generating = flagged(len(island), grid.generator_bus_index[live])
    regulating = flagged(
        len(island), grid.generator_bus_index[live & grid.generators.holds_voltage]
    )
    marked = grid.buses.is_slack
    claim = np.where(marked & generating, 3.0, np.where(regulating, 2.0, 1.0 * marked))
    return strongest_in_island(island, claim, injection_mw * (claim == 0))


class Supply(NamedTuple):
    """What feeds a grid before any outage. All but `unit_capacity_mw` go by bus.

    Attributes:
        slack: The bus that balances each bus's island: a source, or else an HVDC converter.
        unit_capacity_mw: As `source_capacity_mw` gives it.
        is_bare_slack: A slack that is a source in itself, since the file gives it no generator.
        is_hvdc_fed: Its island has no source, but HVDC links join it to one that has.
        is_dark: It is in service, but nothing feeds its island, which so carries no flow.
    """

    island: Ints
    slack: Ints
    unit_capacity_mw: Floats
    is_bare_slack: Flags
    is_hvdc_fed: Flags
    is_dark: Flags


def source_capacity_mw(grid: Grid) -> Floats:
    """For each generator, in service or not, its maximum MW if it is a source, and otherwise 0.

    A source holds voltage and can change its MW: it is no condenser and no fixed infeed. Where a
    marked slack has no such unit, its voltage-holding units count whatever their limits, and
    failing those, any of its units. An unknown maximum is taken to be the output.
    """
    units, at_bus, count = grid.generators, grid.generator_bus_index, len(grid.buses)
    is_source, is_at_slack = _can_balance(grid), _marked_slacks(grid)[at_bus]
    for stands_in in (is_at_slack & units.holds_voltage, is_at_slack):
        is_source |= stands_in & ~flagged(count, at_bus[is_source])[at_bus]
    return np.where(is_source, np.maximum(_most_mw(grid), _LEAST_CAPACITY_MW), 0.0)


def _most_mw(grid: Grid) -> Floats:
    units = grid.generators
    return np.where(np.isnan(units.max_mw), units.output_mw, units.max_mw)


def _can_balance(grid: Grid) -> Flags:
    units = grid.generators
    return units.holds_voltage & (_most_mw(grid) > 0) & ~(units.min_mw >= units.max_mw)


def _marked_slacks(grid: Grid) -> Flags:
    """A grid that names no source at all, such as a table of injections, has its slacks chosen.

    If it has generators, an island without one gets none.
    """
    if grid.buses.is_slack.any() or _can_balance(grid).any():
        return grid.buses.is_slack
    slack = choose_slacks(grid, find_islands(network_of(grid)), grid.injection_mw)
    return flagged(len(slack), slack[grid.generator_bus_index] if len(grid.generators) else slack)


def supply_of(grid: Grid, network: Network) -> Supply:
    """Each island keeps the slack of `choose_slacks` if that is a source.

    Otherwise its bus with the most capacity is the slack, or its converter with the most MW.
    """
    island, count, at_bus = find_islands(network), len(grid.buses), grid.generator_bus_index
    links, start, end = grid.hvdc_links, grid.hvdc_from_index, grid.hvdc_to_index
    # A slack without a generator, where a link from another island delivers, is that converter.
    receiving = np.where(links.sent_mw < 0, start, end)[island[start] != island[end]]
    is_bare = _marked_slacks(grid) & grid.buses.in_service
    is_bare &= ~flagged(count, np.concatenate([at_bus, receiving]))
    unit_capacity_mw = source_capacity_mw(grid)
    capacity_mw = sums_at(at_bus, unit_capacity_mw * grid.live_generators, count)
    capacity_mw += _LEAST_CAPACITY_MW * is_bare
    is_fed = has_source = flagged(count, island[capacity_mw > 0])[island]
    while (added_mw := converter_mw(grid, grid.live_hvdc_links, is_fed) * ~is_fed).any():
        capacity_mw += added_mw
        is_fed = flagged(count, island[capacity_mw > 0])[island]
    is_chosen = flagged(count, choose_slacks(grid, island, grid.injection_mw)) & has_source
    slack = strongest_in_island(island, np.sign(capacity_mw) * is_chosen, capacity_mw)
    is_dark = grid.buses.in_service & ~is_fed
    return Supply(island, slack, unit_capacity_mw, is_bare, is_fed & ~has_source, is_dark)


def converter_mw(grid: Grid, links: Flags, is_fed: Flags) -> Floats:
    """At each bus, the MW of those of these HVDC links whose other end is fed: above 0 if any."""
    start, end, count = grid.hvdc_from_index, grid.hvdc_to_index, len(grid.buses)
    size_mw = np.maximum(np.abs(grid.hvdc_links.sent_mw), _LEAST_CAPACITY_MW) * links
    return sums_at(start, size_mw * is_fed[end], count) + sums_at(
        end, size_mw * is_fed[start], count
    )


def flagged(count: int, places: Ints) -> Flags:
    """`count` flags, set at these places."""
    flags = np.zeros(count, np.bool_)
    flags[places] = True
    return flags


@kernel
def strongest_in_island(island: Ints, claim: Floats, tie_break: Floats) -> Ints:
    """For each bus, the first bus of its island with the highest claim and then tie-break."""
    best = np.arange(len(island))
    for bus in range(len(island)):
        rival = best[island[bus]]
        if claim[bus] > claim[rival] or (
            claim[bus] == claim[rival] and tie_break[bus] > tie_break[rival]
        ):
            best[island[bus]] = bus
    for bus in range(len(island)):
        best[bus] = best[island[bus]]
    return best


def sums_at(places: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each of `count` places."""
    return np.bincount(places, values, count).astype(np.float64, copy=False)


def balanced(injection_mw: Floats, slack: Ints) -> Floats:
    """The injections once each slack has taken up its island's surplus."""
    return injection_mw - sums_at(slack, injection_mw, len(slack))


@kernel
def unmet_mw(network: Network, injection_mw: Floats, flow_mw: Floats) -> Floats:
    """What is injected at each bus and not carried away by these flows."""
    unmet = injection_mw.copy()
    for branch in range(len(flow_mw)):
        unmet[network.tail[branch]] -= flow_mw[branch]
        unmet[network.head[branch]] += flow_mw[branch]
    return unmet
