"""A grid as the DC power flow sees it: susceptances, injections and a slack for each island."""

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
