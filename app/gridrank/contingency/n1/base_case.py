"""The solved base case, and the arrays from which kernels work out how outages change it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.limits import TOLERANCE, is_past, limits_after
from gridrank.contingency.outages import Numbering, Outages
from gridrank.powerflow.dc.factor import factorise
from gridrank.powerflow.dc.flow import singular_error, solve_flows_mw
from gridrank.powerflow.dc.sensitivity import Tree, tree_of
from gridrank.powerflow.islands import (
    Network,
    Supply,
    balanced,
    flagged,
    network_of,
    sums_at,
    supply_of,
)
from gridrank.sparse.adjacency import Adjacency, adjacency

_SWITCH_STIFFNESS = 1e8


class Watched(NamedTuple):
    """The monitored branches that have a rating. A loading is a flow over its rating, with sign.

    Above `limit` a branch is overloaded. `alarm` is the same, but lower for one that `was_over`
    before any outage: above it, that one is worse off.
    """

    row: Ints
    rating_mva: Floats
    base_loading: Floats
    limit: Floats
    alarm: Floats
    was_over: Flags


class Lines(NamedTuple):
    """Every branch row, between places of the factor. `slot` is its place in `Watched`, or -1."""

    tail: Ints
    head: Ints
    susceptance_mw: Floats
    flow_mw: Floats
    slot: Ints


class PlacedBuses(NamedTuple):
    """Every bus, by its place in the factor. An anchor is a slack or an HVDC terminal."""

    row: Ints
    slack: Ints
    island_size: Ints
    is_anchor: Flags
    is_star: Flags
    injection_mw: Floats
    load_mw: Floats
    generation_mw: Floats


class LoadingFactors(NamedTuple):
    """A watched branch's loading changes by `gain` times the angle from `tail` to `head`."""

    tail: Ints
    head: Ints
    gain: Floats


class Model(NamedTuple):
    """All that the kernels need. `place` and `output_mw` go by the elements of `Outages`."""

    tree: Tree
    links: Adjacency
    lines: Lines
    buses: PlacedBuses
    factors: LoadingFactors
    place: Ints  # of its bus; -1 for any element that is not live and fed
    output_mw: Floats


@dataclass(frozen=True, eq=False)
class BaseCase:
    """`model` is None where the factor needs pivoting: every case is then solved directly."""

    grid: Grid
    supply: Supply
    flow_mw: Floats
    carries_power: bool
    watched: Watched
    model: Model | None

    @property
    def is_blind(self) -> bool:
        """True if no overload could show, for want of ratings or of any power to carry."""
        return len(self.watched.row) == 0 or not self.carries_power

    def in_dark_islands(self, outages: Outages) -> Flags:
        """Which outages trip something in an island without a source. None of them is secure."""
        if not self.supply.is_dark.any():
            return np.zeros(len(outages.start) - 1, np.bool_)
        numbering = Numbering(self.grid)
        return outages.touching(numbering.is_live & self.supply.is_dark[numbering.bus])


def solve_base_case(grid: Grid, rating_mva: Floats, threshold: float, worsening: float) -> BaseCase:
    """Solve a grid. A branch is watched if it is live, is fed, and has a rating here."""
    network = network_of(grid)
    supply, fed = supply_of(grid, network), grid
    if supply.is_dark.any():
        fed = grid.without(bus_rows=np.flatnonzero(supply.is_dark))
        network = network_of(fed)
    injection_mw = fed.injection_mw
    flow_mw = solve_flows_mw(network, balanced(injection_mw, supply.slack))
    if flow_mw is None:
        raise singular_error(grid, network)
    rows = np.flatnonzero(fed.live_branches & (rating_mva > 0))
    loading = flow_mw[rows] / rating_mva[rows]
    limit = limits_after(np.abs(loading), threshold, worsening) * (1 + TOLERANCE)
    was_over = is_past(np.abs(loading), threshold)
    alarm = np.where(was_over, np.minimum(np.abs(loading) + TOLERANCE, limit), limit)
    watched = Watched(rows, rating_mva[rows], loading, limit, alarm, was_over)
    carries_power = bool(flow_mw.any() or injection_mw.any() or grid.buses.load_mw.any())
    model = _model(fed, network, supply.slack, flow_mw, watched)
    return BaseCase(grid, supply, flow_mw, carries_power, watched, model)


def _model(
    grid: Grid, network: Network, slack: Ints, flow_mw: Floats, watched: Watched
) -> Model | None:
    susceptance_mw = _with_softer_switches(network)
    factor = factorise(network._replace(susceptance_mw=susceptance_mw))
    if factor is None:
        return None
    place, live = factor.place, grid.live_branches
    tail, head = place[network.tail], place[network.head]
    slot = np.full(len(tail), -1)
    slot[watched.row] = np.arange(len(watched.row))
    links = adjacency(len(place), tail[live], head[live])
    gain = susceptance_mw[watched.row] / watched.rating_mva
    numbering = Numbering(grid)
    return Model(
        tree_of(factor),
        links._replace(edge=np.flatnonzero(live)[links.edge]),
        Lines(tail, head, susceptance_mw, flow_mw, slot),
        _placed_buses(grid, place, slack),
        LoadingFactors(tail[watched.row], head[watched.row], gain),
        np.where(numbering.is_live, place[numbering.bus], -1),
        np.concatenate([np.zeros(len(tail)), grid.generators.output_mw]),
    )


def _with_softer_switches(network: Network) -> Floats:
    """The susceptances for changes of flow, which are found without refinement.

    A switch is so much stiffer than a typical branch that its effect on the changes, and the
    rounding of its own change, are both about 1e-8 of them.
    """
    susceptance_mw = network.susceptance_mw
    is_switch = susceptance_mw >= network.switch_susceptance_mw
    if not is_switch.any():
        return susceptance_mw
    others_mw = np.abs(susceptance_mw[~is_switch & (susceptance_mw != 0)])
    typical_mw = np.median(others_mw) if len(others_mw) else 1.0
    return np.where(is_switch, _SWITCH_STIFFNESS * typical_mw, susceptance_mw)


def _placed_buses(grid: Grid, place: Ints, slack: Ints) -> PlacedBuses:
    count, links = len(place), grid.live_hvdc_links
    row = np.empty(count, np.int64)
    row[place] = np.arange(count)
    anchors = np.concatenate([slack, grid.hvdc_from_index[links], grid.hvdc_to_index[links]])
    output_mw = grid.generators.output_mw * grid.live_generators
    return PlacedBuses(
        row,
        place[slack[row]],
        np.bincount(slack, minlength=count)[slack[row]],
        flagged(count, anchors)[row],
        grid.buses.is_star[row],
        grid.injection_mw[row],
        grid.buses.load_mw[row],
        sums_at(grid.generator_bus_index, output_mw, count)[row],
    )
