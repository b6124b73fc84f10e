"""The fast kernel from end to end: factor, cut, sweep and unpack."""

import operator

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness.fast.arena import ArenaFullError, borrowed_arena
from gridrank.betweenness.fast.factor import factorise, unpack
from gridrank.betweenness.fast.pairs import count_pairs
from gridrank.betweenness.fast.pieces import Plan, Task, plan_of, tours_of
from gridrank.betweenness.fast.regions import cut_regions
from gridrank.betweenness.fast.unit import new_unit
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run
from gridrank.sparse.topology import Topology

_ARENA_VECTORS = 128 * 2**20 // (8 * LANES)


def edge_scores(topology: Topology, length: Floats, run: Run) -> Floats:
    """Each edge's betweenness, over unordered pairs."""
    trees, core, filled, edge_arcs, reach = topology
    scores = trees.scores.copy()
    if not len(reach):
        return scores
    core_length = length[core.edges]
    factor = factorise(filled, edge_arcs, core_length)
    regions, link_arcs = cut_regions(filled, factor, reach)
    use = np.zeros(len(filled.head))
    use[link_arcs] = _sweep_all(plan_of(regions), run)
    unpack(filled, factor, use)
    scores[core.edges] = np.where(core_length == factor.length[edge_arcs], use[edge_arcs], 0)
    return scores


def _sweep_all(plan: Plan, run: Run) -> Floats:
    return run.reduce(_sweep_unit, plan, len(plan.tasks), operator.iadd)


def _sweep_unit(plan: Plan, unit: int) -> Floats:
    return _sweep(plan, plan.tasks[unit], _ARENA_VECTORS)


def _sweep(plan: Plan, task: Task, arena_vectors: int) -> Floats:
    """Where too few sources merge to fit, sweep them in halves, or else with more memory."""
    is_source, tour, outer_tour = tours_of(plan, task)
    try:
        with borrowed_arena(arena_vectors) as arena:
            unit = new_unit(plan.regions, arena, is_source)
            count_pairs(unit, tour, outer_tour)
            return unit.link_use
    except ArenaFullError:
        half = len(task.sources) // 2
    if not half:
        return _sweep(plan, task, 2 * arena_vectors)
    earlier, later = Task(task.piece, task.sources[:half]), Task(task.piece, task.sources[half:])
    return _sweep(plan, earlier, arena_vectors) + _sweep(plan, later, arena_vectors)
