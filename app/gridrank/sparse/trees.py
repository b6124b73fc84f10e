"""Peels off the trees that hang on a graph. Their scores follow from counting buses."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.runtime.compiling import kernel, step

NO_STEM = -1


class Trees(NamedTuple):
    """What was peeled.

    Attributes:
        leaves: The peeled buses, in the order of their removal.
        stem: For each bus, the one that it hung on.
        size: How many buses each bus stands for: itself and all that hung on it.
        scores: The score of every peeled edge, and 0 for the others.
    """

    leaves: Ints
    stem: Ints
    size: Ints
    scores: Floats


class Core(NamedTuple):
    """The graph's buses and edges that are left. `tail` and `head` are places in `buses`."""

    buses: Ints
    edges: Ints
    tail: Ints
    head: Ints


@kernel
def peel(tail: Ints, head: Ints, island_size: Ints) -> tuple[Trees, Core]:
    """Remove leaves until none is left. An edge with r buses behind it scores r × the others."""
    bus_count = len(island_size)
    # Once a bus has one edge left, the exclusive or of its edges is that edge.
    degree, edge_xor = np.zeros(bus_count, np.int64), np.zeros(bus_count, np.int64)
    for edge in range(len(tail)):
        for bus in (tail[edge], head[edge]):
            degree[bus] += 1
            edge_xor[bus] ^= edge
    leaves, stems = np.empty(bus_count, np.int64), np.full(bus_count, NO_STEM)
    size, scores = np.ones(bus_count, np.int64), np.zeros(len(tail))
    peeled = 0
    for leaf in range(bus_count):
        while degree[leaf] == 1:
            edge = edge_xor[leaf]
            stem = tail[edge] + head[edge] - leaf
            leaves[peeled], stems[leaf] = leaf, stem
            peeled += 1
            scores[edge] = size[leaf] * (island_size[leaf] - size[leaf])
            size[stem] += size[leaf]
            edge_xor[stem] ^= edge
            degree[stem] -= 1
            degree[leaf] = 0
            leaf = stem
    return Trees(leaves[:peeled], stems, size, scores), _what_is_left(tail, head, degree, scores)


@step
def _what_is_left(tail: Ints, head: Ints, degree: Ints, tree_scores: Floats) -> Core:
    number, buses = np.empty(len(degree), np.int64), np.empty(len(degree), np.int64)
    bus_count = 0
    for bus in range(len(degree)):
        number[bus], buses[bus_count] = bus_count, bus
        bus_count += degree[bus] > 0
    edges = np.empty(len(tail), np.int64)
    core_tail, core_head = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
    kept = 0
    for edge in range(len(edges)):
        edges[kept], core_tail[kept], core_head[kept] = edge, number[tail[edge]], number[head[edge]]
        kept += tree_scores[edge] == 0
    return Core(buses[:bus_count], edges[:kept], core_tail[:kept], core_head[:kept])
