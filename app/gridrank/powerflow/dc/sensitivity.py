"""The angles that a few injections cause, from the base case's factor.

The forward half of a solve touches only the path from an injection up to the root of the
elimination tree, so it is done for one injection at a time, in a row indexed by depth. The
backward half touches every bus, so it is done for a lane of cases at once.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.powerflow.dc.factor import Factor
from gridrank.runtime.compiling import inner_loop, kernel, step
from gridrank.runtime.lanes import lane_rows, load, store


class Tree(NamedTuple):
    """A `Factor`, with the depth of each place and of each arc's head in the elimination tree."""

    start: Ints
    head: Ints
    share: Floats
    inverse_pivot: Floats
    depth: Ints
    head_depth: Ints


class Probes(NamedTuple):
    """Forward solves, one a row. At depth d, `passed[p, d]` MW reach the bus `place[p, d]`."""

    passed: Floats
    place: Ints
    depth: Ints


class Angles(NamedTuple):
    """A row for each bus and a lane for each case. A row that `is_fed` holds forward solves."""

    value: Floats
    is_fed: Flags


def tree_of(factor: Factor) -> Tree:
    """Add the depths to a factor."""
    depth = _depths(factor.start, factor.head)
    return Tree(
        factor.start, factor.head, factor.share, factor.inverse_pivot, depth, depth[factor.head]
    )


@kernel
def _depths(start: Ints, head: Ints) -> Ints:
    depth = np.zeros(len(start) - 1, np.int64)
    for v in range(len(depth) - 1, -1, -1):
        if start[v] < start[v + 1]:
            depth[v] = depth[head[start[v]]] + 1
    return depth


def new_probes(tree: Tree, count: int) -> Probes:
    """Room for `count` forward solves."""
    shape = (count, int(tree.depth.max()) + 1)
    return Probes(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(count, np.int64))


def new_angles(tree: Tree) -> Angles:
    """Room for a lane of cases."""
    return Angles(lane_rows(len(tree.depth)), np.zeros(len(tree.depth), np.bool_))


@inner_loop
def send(tree: Tree, probes: Probes, probe: int, source: int, sink: int) -> None:
    """Solve forward for 1 MW from `source` to `sink`: its neighbour, or -1 for the root."""
    v = source if sink < 0 else min(source, sink)
    probes.depth[probe] = tree.depth[v]
    passed = probes.passed
    for depth in range(tree.depth[v] + 1):
        passed[probe, depth] = 0.0
    passed[probe, tree.depth[source]] += 1.0
    if sink >= 0:  # of two neighbours, the later is an ancestor of the earlier
        passed[probe, tree.depth[sink]] -= 1.0
    for depth in range(tree.depth[v], 0, -1):
        probes.place[probe, depth] = v
        here = passed[probe, depth]
        for arc in range(np.uint64(tree.start[v]), np.uint64(tree.start[v + 1])):
            passed[probe, np.uint64(tree.head_depth[arc])] += tree.share[arc] * here
        v = tree.head[tree.start[v]]


@step
def mutual_angle(tree: Tree, probes: Probes, one: int, other: int) -> float:
    """The angle that either probe causes across the other."""
    total = 0.0
    for depth in range(1, min(probes.depth[one], probes.depth[other]) + 1):
        v = probes.place[one, depth]
        if v != probes.place[other, depth]:
            break
        total += probes.passed[one, depth] * tree.inverse_pivot[v] * probes.passed[other, depth]
    return total


@inner_loop
def feed(
    tree: Tree, probes: Probes, probe: int, power_mw: float, angles: Angles, lane: int
) -> None:
    """Add a multiple of a probe to one lane."""
    for depth in range(1, probes.depth[probe] + 1):
        v = probes.place[probe, depth]
        if not angles.is_fed[v]:
            angles.is_fed[v] = True
            store(angles.value, v, 0.0)
        angles.value[v, lane] += power_mw * probes.passed[probe, depth] * tree.inverse_pivot[v]


@inner_loop
def settle(tree: Tree, angles: Angles) -> None:
    """Solve backward, which turns what was fed into angles."""
    start, head, share = tree.start, tree.head, tree.share
    value, is_fed = angles
    for v in range(len(is_fed) - 1, -1, -1):
        if not is_fed[v]:
            store(value, v, 0.0)
        total, is_fed[v] = load(value, v), False
        for arc in range(np.uint64(start[v]), np.uint64(start[v + 1])):
            total = total + share[arc] * load(value, head[arc])
        store(value, v, total)
