"""The fast kernel from end to end: reduce, order, factor, sweep and unpack."""

import math

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness.factor import factorise, unpack
from gridrank.betweenness.pairs import link_uses
from gridrank.betweenness.regions import Regions, cut_regions
from gridrank.betweenness.tables import FIELDS, Arena, ArenaFullError, borrowed_arena
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run
from gridrank.sparse.topology import Topology

_ARENA_FLOATS = 128 * 2**20 // 8


def edge_scores(topology: Topology, length: Floats, run: Run) -> Floats:
    """Each edge's betweenness, over unordered pairs."""
    trees, core, filled, edge_arcs, reach = topology
    core_length = length[core.edges]
    factor = factorise(filled, edge_arcs, core_length)
    regions = cut_regions(filled, factor, reach)
    arc_count = len(filled.head)
    use = np.zeros(2 * arc_count + 1)
    np.add.at(use, regions.links.origin, _sweep_all(regions, run))
    unpack(filled, factor, use[:arc_count], use[arc_count:])
    scores = trees.scores.copy()
    scores[core.edges] = np.where(core_length == factor.true.length[edge_arcs], use[edge_arcs], 0)
    return scores


def _sweep_all(regions: Regions, run: Run) -> Floats:
    link_use = np.zeros(len(regions.links.head))
    for part in run.map(_sweep_unit, regions, _unit_count(regions)):
        link_use += part
    return link_use


def _unit_count(regions: Regions) -> int:
    # Every unit passes each later region at least once, so more units spread better but cost more.
    return max(1, math.isqrt(len(regions.slots.place)) // 8)


def _sweep_unit(regions: Regions, unit: int) -> Floats:
    slot_count = len(regions.slots.place)
    first, end = (slot_count * edge // _unit_count(regions) for edge in (unit, unit + 1))
    # One source always fits: it has at most three tables of one block for any region.
    with borrowed_arena(max(_ARENA_FLOATS, 3 * slot_count * FIELDS * LANES)) as arena:
        return _sweep_sources(regions, first, end, arena)


def _sweep_sources(regions: Regions, first: int, end: int, arena: Arena) -> Floats:
    """Sweep these sources together, or in halves where too few of them merge to fit."""
    try:
        return link_uses(regions, first, end, arena)
    except ArenaFullError:
        middle = (first + end) // 2
    earlier = _sweep_sources(regions, first, middle, arena)
    return earlier + _sweep_sources(regions, middle, end, arena)
