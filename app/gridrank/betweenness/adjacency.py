"""Neighbour lists of an undirected graph."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Ints
from gridrank.compiled import kernel


class Adjacency(NamedTuple):
    """Bus v's neighbours, and the edges to them, are at `start[v]:start[v + 1]`."""

    start: Ints
    neighbour: Ints
    edge: Ints


@kernel
def adjacency(bus_count: int, tail: Ints, head: Ints) -> Adjacency:
    """List every edge at both of its ends, in the order of the edges."""
    start = np.zeros(bus_count + 1, np.int64)
    for edge in range(len(tail)):
        start[tail[edge] + 1] += 1
        start[head[edge] + 1] += 1
    for bus in range(bus_count):
        start[bus + 1] += start[bus]
    free = start.copy()
    links = Adjacency(start, np.empty(2 * len(tail), np.int64), np.empty(2 * len(tail), np.int64))
    for edge in range(len(tail)):
        for bus, other in ((tail[edge], head[edge]), (head[edge], tail[edge])):
            links.neighbour[free[bus]] = other
            links.edge[free[bus]] = edge
            free[bus] += 1
    return links


@kernel
def island_sizes(links: Adjacency) -> Ints:
    """The number of buses in each bus's island."""
    bus_count = len(links.start) - 1
    size = np.zeros(bus_count, np.int64)
    found = np.empty(bus_count, np.int64)
    for root in range(bus_count):
        if size[root]:
            continue
        found[0], size[root], visited, found_count = root, 1, 0, 1
        while visited < found_count:
            bus = found[visited]
            visited += 1
            for other in links.neighbour[links.start[bus] : links.start[bus + 1]]:
                if not size[other]:
                    found[found_count], size[other] = other, 1
                    found_count += 1
        for bus in found[:found_count]:
            size[bus] = found_count
    return size
