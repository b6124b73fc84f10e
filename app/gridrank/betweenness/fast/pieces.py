"""Cuts the pairs of buses into work units.

The regions are grouped into connected *pieces*, numbered from the top of the tree down. A pair is
counted where the bus in the later piece is the target, so each piece meets all its sources at once,
and they merge as well as they can.
"""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Ints
from gridrank.betweenness.fast.regions import NO_PARENT, Regions, Tree

# A piece pays for probing its sources, in step with its border. So it is closed once it has this
# many buses for each bus of its border and of the margin, times the root of the buses before it.
# The first pieces are then small, and fill the threads' last gaps.
_PIECE_SIZE = 0.18
_BORDER_MARGIN = 32
# A smaller piece would cost more to set up than to sweep.
_LEAST_BUSES = 150
# This bounds a unit's memory, and its time.
_MOST_SOURCES = 24_000


class Task(NamedTuple):
    """The pairs between the buses of one piece and those of some earlier ones, or its own."""

    piece: int
    sources: range


class Plan(NamedTuple):
    """The work of a ranking. It depends on the regions alone, not on the threads.

    Attributes:
        piece_of: Each region's piece. The tops of all islands are piece 0.
        tour: A walk round the tree. Region r is entered at the step r, and left at the step ~r.
    """

    regions: Regions
    piece_of: Ints
    tour: Ints
    tasks: list[Task]


def plan_of(regions: Regions) -> Plan:
    """Cut the pieces, and list the tasks."""
    tree = regions.tree
    number, own_buses = np.arange(len(tree.parent)), np.diff(tree.start) - tree.border
    # A region is entered just before its subtree's first, and left after its children.
    steps = np.concatenate([number[::-1], ~number])
    tour = steps[np.argsort(np.concatenate([tree.first[::-1], number]), kind="stable")]
    piece_of = _cut_pieces(tree, own_buses, tour[tour >= 0])
    return Plan(regions, piece_of, tour, _tasks(np.bincount(piece_of, own_buses).astype(np.int64)))


def _cut_pieces(tree: Tree, own_buses: Ints, top_down: Ints) -> Ints:
    parents, open_buses = tree.parent.tolist(), own_buses.tolist()
    sizes = _PIECE_SIZE * np.sqrt(own_buses.cumsum()) * (tree.border + _BORDER_MARGIN)
    enough = np.maximum(sizes, _LEAST_BUSES).tolist()
    closes = [False] * len(parents)
    for region, parent in enumerate(parents):
        if parent != NO_PARENT:
            closes[region] = open_buses[region] >= enough[region]
            open_buses[parent] += 0 if closes[region] else open_buses[region]
    piece_of, count = {NO_PARENT: 0}, 0
    for region in top_down.tolist():
        count += closes[region]
        piece_of[region] = count if closes[region] else piece_of[parents[region]]
    return np.array([piece_of[region] for region in range(len(parents))])


def _tasks(piece_buses: Ints) -> list[Task]:
    """Those with the most pairs come first, so that threads end together."""
    before, pairs = [0, *piece_buses.cumsum().tolist()], {}
    for piece, buses in enumerate(piece_buses.tolist()):
        sources = before[piece + 1]
        parts = -(-sources // _MOST_SOURCES)
        ends = {bisect_left(before, sources * part // parts) for part in range(parts + 1)}
        for first, end in pairwise(sorted(ends)):
            pairs[Task(piece, range(first, end))] = buses * (before[end] - before[first])
    return sorted(pairs, key=lambda task: -pairs[task])


def tours_of(plan: Plan, task: Task) -> tuple[Flags, Ints, Ints]:
    """The source regions, a tour of the piece, and one of its island to reach the other sources."""
    tree, piece_of, tour = plan.regions.tree, plan.piece_of, plan.tour
    is_target = piece_of == task.piece
    is_source = (task.sources.start <= piece_of) & (piece_of < task.sources.stop)
    wanted_before = np.concatenate([[0], np.cumsum(is_source | is_target)])
    is_passed = (wanted_before[1:] > wanted_before[tree.first]) & ~is_target
    island = np.cumsum(tree.parent[::-1] == NO_PARENT)[::-1]
    is_passed &= island == island[is_target.argmax()]
    region = np.maximum(tour, ~tour)
    return is_source, tour[is_target[region]], tour[is_passed[region]]
