"""The pattern of the susceptance matrix's factor.

It extends the betweenness kernel's, which is cached, so that a ranking by DC flows orders the
grid only once. That kernel leaves out the trees, which cause no fill: each goes in just before the
bus that it hangs on.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Ints
from gridrank.runtime.cache import cached_by_value
from gridrank.runtime.compiling import kernel, step
from gridrank.sparse.adjacency import accumulate, adjacency
from gridrank.sparse.corridors import find_corridors
from gridrank.sparse.elimination import fill
from gridrank.sparse.topology import analyse
from gridrank.sparse.trees import NO_STEM, Trees

_NO_WORK_LIMIT = 2**62


class Pattern(NamedTuple):
    """Each bus's place, and the arcs from each place, as in `Filled`."""

    place: Ints
    start: Ints
    head: Ints


@cached_by_value
def pattern_of(bus_count: int, tail: Ints, head: Ints, is_live: Flags) -> Pattern | None:
    """The pattern for the live branches."""
    corridors = find_corridors(tail, head, is_live)
    topology = analyse(bus_count, corridors.tail, corridors.head)
    if topology is None:  # too much fill for betweenness, which has another kernel to turn to
        whole = fill(adjacency(bus_count, corridors.tail, corridors.head), _NO_WORK_LIMIT)
        return None if whole is None else Pattern(whole.place, whole.start, whole.head)
    core = Pattern(topology.filled.place, topology.filled.start, topology.filled.head)
    return _with_trees(core, topology.core.buses, topology.trees)


@kernel
def _with_trees(core: Pattern, core_buses: Ints, trees: Trees) -> Pattern:
    # A core bus and its trees fill the places from `bound[v]` to `bound[v + 1]`, itself last.
    bus_count, core_count = len(trees.size), len(core_buses)
    bound, core_bus = np.zeros(core_count + 1, np.int64), np.empty(core_count, np.int64)
    for number, bus in enumerate(core_buses):
        core_bus[core.place[number]], bound[core.place[number] + 1] = bus, trees.size[bus]
    accumulate(bound)
    place = _places(trees, core_bus, bound)
    start = np.zeros(bus_count + 1, np.int64)
    for leaf in trees.leaves:
        start[place[leaf] + 1] = 1
    for v in range(core_count):
        start[bound[v + 1]] = core.start[v + 1] - core.start[v]
    accumulate(start)
    heads = np.empty(start[bus_count], np.int64)
    for leaf in trees.leaves:
        heads[start[place[leaf]]] = place[trees.stem[leaf]]
    for v in range(core_count):
        shift = start[bound[v + 1] - 1] - core.start[v]
        for arc in range(core.start[v], core.start[v + 1]):
            heads[arc + shift] = bound[core.head[arc] + 1] - 1
    return Pattern(place, start, heads)


@step
def _places(trees: Trees, core_bus: Ints, bound: Ints) -> Ints:
    """Give each root a span of places, and each subtree a span within its stem's."""
    leaves, stem, size, _ = trees
    free, used = np.empty(len(size), np.int64), bound[len(core_bus)]
    place = np.full(len(size), -1)
    for v in range(len(core_bus)):
        free[core_bus[v]], place[core_bus[v]] = bound[v], bound[v + 1] - 1
    for bus in range(len(size)):
        if stem[bus] == NO_STEM and place[bus] < 0:  # the root of an island that is a tree
            free[bus], place[bus] = used, used + size[bus] - 1
            used += size[bus]
    for turn in range(len(leaves) - 1, -1, -1):
        leaf = leaves[turn]
        free[leaf], place[leaf] = free[stem[leaf]], free[stem[leaf]] + size[leaf] - 1
        free[stem[leaf]] += size[leaf]
    return place
