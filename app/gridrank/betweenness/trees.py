"""Peels off the trees that hang on a graph. Their scores follow from counting buses."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.compiled import kernel, step


class Core(NamedTuple):
    """What is left, with its buses renumbered from 0 in their old order.

    Attributes:
        edges: The graph's edges that remain. `tail` and `head` are their ends in the core.
        reach: How many buses each core bus stands for: itself and its trees.
        tree_scores: The score of every peeled edge, and 0 for the others.
    """

    edges: Ints
    tail: Ints
    head: Ints
    reach: Floats
    tree_scores: Floats


@kernel
def peel(tail: Ints, head: Ints, island_size: Ints) -> Core:
    """Remove leaves until none is left. An edge with r buses behind it scores r × the others."""
    bus_count = len(island_size)
    # Once a bus has one edge left, the exclusive or of its edges is that edge.
    degree, edge_xor = np.zeros(bus_count, np.int64), np.zeros(bus_count, np.int64)
    for edge in range(len(tail)):
        for bus in (tail[edge], head[edge]):
            degree[bus] += 1
            edge_xor[bus] ^= edge
    reach, scores = np.ones(bus_count), np.zeros(len(tail))
    for leaf in range(bus_count):
        while degree[leaf] == 1:
            edge = edge_xor[leaf]
            stem = tail[edge] + head[edge] - leaf
            scores[edge] = reach[leaf] * (island_size[leaf] - reach[leaf])
            reach[stem] += reach[leaf]
            edge_xor[stem] ^= edge
            degree[stem] -= 1
            degree[leaf] = 0
            leaf = stem
    return _renumber(Core(edge_xor, tail, head, reach, scores), degree)


@step
def _renumber(whole: Core, degree: Ints) -> Core:
    number, reach = np.empty(len(degree), np.int64), np.empty(len(degree))
    bus_count = 0
    for bus in range(len(degree)):
        number[bus], reach[bus_count] = bus_count, whole.reach[bus]
        bus_count += degree[bus] > 0
    edges = np.empty(len(whole.tail), np.int64)
    tail, head = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
    kept = 0
    for edge in range(len(edges)):
        edges[kept] = edge
        tail[kept], head[kept] = number[whole.tail[edge]], number[whole.head[edge]]
        kept += whole.tree_scores[edge] == 0
    return Core(edges[:kept], tail[:kept], head[:kept], reach[:bus_count], whole.tree_scores)
