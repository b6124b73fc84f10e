"""Shortest paths as a sparse factorisation over (length, count) pairs.

"Plus" keeps the shorter pair and adds the counts on a tie. "Times" adds lengths and multiplies
counts. Every shortest path is then exactly one sequence of arcs, up the order and down again.

The *use* of a bundle of paths is the number of bus pairs that each one of them serves, a pair with
n tied paths counting 1/n. It is the derivative of Σ log(path count) by the bundle's count, so it
runs backwards through each step as in reverse-mode differentiation.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.runtime.compiling import Indices, bare_step, kernel, unsigned
from gridrank.sparse.elimination import Filled


class Factor(NamedTuple):
    """For each arc, the length and number of the shortest paths through earlier buses only.

    An arc is useful if no other path between its ends is shorter. The rest lie on no shortest path.
    """

    length: Floats
    paths: Floats
    is_useful: Flags


def factorise(filled: Filled, edge_arcs: Ints, edge_length: Floats) -> Factor:
    """Find the paths of every arc."""
    length, paths = np.full(len(filled.head), np.inf), np.zeros(len(filled.head))
    length[edge_arcs], paths[edge_arcs] = edge_length, 1.0
    arc_from_a = np.empty(len(filled.place), np.uint32)
    _fold(filled, length, paths, arc_from_a)
    distance = length.copy()
    _shorten(filled, distance, arc_from_a)
    return Factor(length, paths, length == distance)


def unpack(filled: Filled, factor: Factor, use: Floats) -> None:
    """Hand the use of every arc down to its parts."""
    _undo_folding(filled, factor, use, np.empty(len(filled.place), np.uint32))


# Each of the three kernels below visits the triangles v < a < b, for one place a after another.


@kernel
def _fold(filled: Filled, length: Floats, paths: Floats, arc_from_a: Indices) -> None:
    """Two arcs v→a and v→b make paths for a→b."""
    for a in range(len(filled.place)):
        for entry in _entries(filled, a, arc_from_a):
            to_a = filled.inward[entry]
            first, count = length[to_a], paths[to_a]
            for to_b in _arcs_after(filled, entry):
                across = arc_from_a[unsigned(filled.head[to_b])]
                known, offered = length[across], first + length[to_b]
                known_count, offered_count = paths[across], count * paths[to_b]
                kept = known_count if known <= offered else 0.0
                added = offered_count if offered <= known else 0.0
                length[across], paths[across] = min(known, offered), kept + added


@kernel
def _shorten(filled: Filled, distance: Floats, arc_from_a: Indices) -> None:
    """From the top down, let each arc from v take the way round by a later bus."""
    for a in range(len(filled.place) - 1, -1, -1):
        for entry in _entries(filled, a, arc_from_a):
            to_a = filled.inward[entry]
            first = best = distance[to_a]
            for to_b in _arcs_after(filled, entry):
                rest, other = distance[arc_from_a[unsigned(filled.head[to_b])]], distance[to_b]
                distance[to_b], best = min(other, first + rest), min(best, other + rest)
            distance[to_a] = best


@kernel
def _undo_folding(filled: Filled, factor: Factor, use: Floats, arc_from_a: Indices) -> None:
    length, paths, is_useful = factor
    for a in range(len(filled.place) - 1, -1, -1):
        for entry in _entries(filled, a, arc_from_a):
            to_a = filled.inward[entry]
            if is_useful[to_a]:
                for to_b in _arcs_after(filled, entry):
                    across = arc_from_a[unsigned(filled.head[to_b])]
                    if length[to_a] + length[to_b] == length[across] and use[across] != 0:
                        use[to_a] += use[across] * paths[to_b]
                        use[to_b] += use[across] * paths[to_a]


@bare_step
def _entries(filled: Filled, a: int, arc_from_a: Indices) -> range:
    """Index the arcs from a by their heads, and give the entries of the arcs to it."""
    for arc in range(unsigned(filled.start[a]), unsigned(filled.start[a + 1])):
        arc_from_a[unsigned(filled.head[arc])] = arc
    return range(unsigned(filled.inward_start[a]), unsigned(filled.inward_start[a + 1]))


@bare_step
def _arcs_after(filled: Filled, entry: int) -> range:
    """The arcs v→b that follow an inward arc v→a. Unsigned, so that numba need not wrap them."""
    end = filled.start[filled.inward_tail[entry] + 1]
    return range(unsigned(filled.inward[entry] + 1), unsigned(end))
