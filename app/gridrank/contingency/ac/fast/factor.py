"""The base case's factor in float32. That is enough for a step, as the mismatch is exact."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats
from gridrank.powerflow.ac.factor import Factor
from gridrank.runtime.compiling import Indices, bare_step, signed
from gridrank.runtime.lanes import Lanes, load, times_plus

Pair = tuple[Lanes, Lanes]


class Triangles(NamedTuple):
    """A `Factor`, and its elimination tree, in which a root is its own parent.

    Attributes:
        inward, inward_tail: L again, by the heads of its arcs.
        pivot: The inverse of D, and then the spike.
    """

    start: Indices
    head: Indices
    upper: Array
    lower: Array
    inward_tail: Indices
    inward: Array
    pivot: Array
    exact_pivot: Floats
    parent: Indices
    root: Indices
    depth: Indices


def triangles_of(factor: Factor) -> Triangles:
    """Lay a factor out for the kernels."""
    count = len(factor.spike)
    pivot, arcs = factor.blocks[:count], factor.blocks[count:].astype(np.float32)
    by_head = np.argsort(factor.arc_head, kind="stable")
    nodes, degree = np.arange(count, dtype=np.uint32), np.diff(factor.arc_start)
    parent = nodes.copy()
    parent[degree > 0] = factor.arc_head[factor.arc_start[:-1][degree > 0]]
    root, depth = parent, (degree > 0).astype(np.uint32)
    while (further := depth[root]).any():  # each round doubles the steps taken
        root, depth = root[root], depth + further
    return Triangles(
        factor.arc_start.astype(np.uint32),
        factor.arc_head.astype(np.uint32),
        arcs[::2].copy(),
        arcs[1::2].copy(),
        np.repeat(nodes, degree)[by_head],
        arcs[1::2][by_head],
        np.hstack([pivot, factor.spike]).astype(np.float32),
        pivot.copy(),
        parent,
        root,
        depth,
    )


@bare_step
def pair(rows: Array, node: int) -> Pair:
    """A node's two rows."""
    return load(rows, 2 * signed(node)), load(rows, 2 * signed(node) + 1)


@bare_step
def add_block(blocks: Array, place: int, both: Pair, first: Lanes, second: Lanes) -> Pair:
    """Add a 2 × 2 block times a pair."""
    return (
        times_plus(blocks[place, 1], both[1], times_plus(blocks[place, 0], both[0], first)),
        times_plus(blocks[place, 3], both[1], times_plus(blocks[place, 2], both[0], second)),
    )
