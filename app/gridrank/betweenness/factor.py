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


class Bundles(NamedTuple):
    """For each arc of the filled graph, the length and number of some paths between its ends."""

    length: Floats
    paths: Floats


class Factor(NamedTuple):
    """`lower` are the shortest paths through earlier buses only, and `true` the shortest of all.

    An arc whose lower length is above its true one lies on no shortest path.
    """

    lower: Bundles
    true: Bundles


class _Uses(NamedTuple):
    """The use of each arc's two bundles. `any_true` marks places with a true bundle in use."""

    lower: Floats
    true: Floats
    any_true: Flags


@kernel
def factorise(filled: Filled, edge_arcs: Ints, edge_length: Floats) -> Factor:
    """Find both bundles of every arc."""
    arc_count = len(filled.head)
    lower = Bundles(np.full(arc_count, np.inf), np.zeros(arc_count))
    for edge in range(len(edge_arcs)):
        lower.length[edge_arcs[edge]], lower.paths[edge_arcs[edge]] = edge_length[edge], 1.0
    arc_from_a = np.empty(len(filled.place), np.uint32)
    for a in range(len(filled.place)):
        _fold_into(filled, lower, a, arc_from_a)
    factor = Factor(lower, Bundles(lower.length.copy(), lower.paths.copy()))
    for a in range(len(filled.place) - 1, -1, -1):
        _complete_below(filled, factor, a, arc_from_a)
    return factor


@kernel
def unpack(filled: Filled, factor: Factor, lower_use: Floats, true_use: Floats) -> None:
    """Hand the use of every bundle down to its parts, until `lower_use` holds all of it."""
    uses = _Uses(lower_use, true_use, np.zeros(len(filled.place), np.bool_))
    arc_from_a = np.empty(len(filled.place), np.uint32)
    for a in range(len(filled.place)):
        _undo_completion(filled, factor, a, arc_from_a, uses)
    for a in range(len(filled.place) - 1, -1, -1):
        _undo_folding(filled, factor, a, arc_from_a, lower_use)


# Each of the four steps below visits the triangles v < a < b of one place a.


@bare_step
def _index_arcs(filled: Filled, a: int, arc_from_a: Indices) -> None:
    for arc in range(filled.start[a], filled.start[a + 1]):
        arc_from_a[filled.head[arc]] = arc


@bare_step
def _arcs_after(filled: Filled, entry: int) -> range:
    """The arcs v→b that follow an inward arc v→a. Unsigned, so that numba need not wrap them."""
    end = filled.start[filled.inward_tail[entry] + 1]
    return range(unsigned(filled.inward[entry] + 1), unsigned(end))


@bare_step
def _plus(length: float, count: float, other: float, other_count: float) -> tuple[float, float]:
    kept = count if length <= other else 0.0
    added = other_count if other <= length else 0.0
    return min(length, other), kept + added


@bare_step
def _offer(bundles: Bundles, arc: int, length: float, count: float) -> None:
    best = _plus(bundles.length[arc], bundles.paths[arc], length, count)
    bundles.length[arc], bundles.paths[arc] = best


@bare_step
def _fold_into(filled: Filled, lower: Bundles, a: int, arc_from_a: Indices) -> None:
    """Two arcs v→a and v→b make lower paths for a→b."""
    _index_arcs(filled, a, arc_from_a)
    for entry in range(filled.inward_start[a], filled.inward_start[a + 1]):
        to_a = filled.inward[entry]
        length, count = lower.length[to_a], lower.paths[to_a]
        for to_b in _arcs_after(filled, entry):
            across = arc_from_a[unsigned(filled.head[to_b])]
            _offer(lower, across, length + lower.length[to_b], count * lower.paths[to_b])


@bare_step
def _complete_below(filled: Filled, factor: Factor, a: int, arc_from_a: Indices) -> None:
    """A true path from v reaches its first later bus by a lower path, and goes on by a true one."""
    lower, true = factor
    _index_arcs(filled, a, arc_from_a)
    for entry in range(filled.inward_start[a], filled.inward_start[a + 1]):
        to_a = filled.inward[entry]
        length, count = lower.length[to_a], lower.paths[to_a]
        best = true.length[to_a], true.paths[to_a]
        for to_b in _arcs_after(filled, entry):
            across = arc_from_a[unsigned(filled.head[to_b])]
            rest, rest_count = true.length[across], true.paths[across]
            _offer(true, to_b, length + rest, count * rest_count)
            best = _plus(*best, lower.length[to_b] + rest, lower.paths[to_b] * rest_count)
        true.length[to_a], true.paths[to_a] = best


@bare_step
def _undo_completion(
    filled: Filled, factor: Factor, a: int, arc_from_a: Indices, uses: _Uses
) -> None:
    _index_arcs(filled, a, arc_from_a)
    for entry in range(filled.inward_start[a], filled.inward_start[a + 1]):
        if uses.any_true[filled.inward_tail[entry]]:
            to_a = unsigned(filled.inward[entry])
            for to_b in _arcs_after(filled, entry):
                across = arc_from_a[unsigned(filled.head[to_b])]
                _undo_extension(factor, to_a, across, to_b, uses)
                _undo_extension(factor, to_b, across, to_a, uses)
    for arc in range(filled.start[a], filled.start[a + 1]):
        uses.any_true[a] |= uses.true[arc] != 0
        uses.lower[arc] += uses.true[arc] if is_useful(factor, arc) else 0.0


@bare_step
def _undo_extension(factor: Factor, first: int, rest: int, whole: int, uses: _Uses) -> None:
    lower, true = factor
    if lower.length[first] + true.length[rest] == true.length[whole]:
        uses.lower[first] += uses.true[whole] * true.paths[rest]
        uses.true[rest] += uses.true[whole] * lower.paths[first]


@bare_step
def _undo_folding(filled: Filled, factor: Factor, a: int, arc_from_a: Indices, use: Floats) -> None:
    lower, true = factor
    _index_arcs(filled, a, arc_from_a)
    for entry in range(filled.inward_start[a], filled.inward_start[a + 1]):
        to_a = filled.inward[entry]
        if is_useful(factor, to_a):
            for to_b in _arcs_after(filled, entry):
                across = arc_from_a[unsigned(filled.head[to_b])]
                if lower.length[to_a] + lower.length[to_b] == true.length[across]:
                    use[to_a] += use[across] * lower.paths[to_b]
                    use[to_b] += use[across] * lower.paths[to_a]


@bare_step
def is_useful(factor: Factor, arc: int) -> bool:
    """Whether an arc's lower paths are shortest paths."""
    return bool(factor.lower.length[arc] == factor.true.length[arc])
