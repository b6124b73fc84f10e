"""Neighbour lists of an undirected graph."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Ints
from gridrank.runtime.compiling import bare_step, kernel


class Adjacency(NamedTuple):
    """Bus v's neighbours, and the edges to them, are at `start[v]:start[v + 1]`."""

    start: Ints
    neighbour: Ints
    edge: Ints


@bare_step
def accumulate(counts: Ints) -> None:
    """Turn counts into running totals."""
    for entry in range(1, len(counts)):
        counts[entry] += counts[entry - 1]


@kernel
def adjacency(bus_count: int, tail: Ints, head: Ints) -> Adjacency:
    """List every edge at both of its ends, in the order of the edges."""
    start = np.zeros(bus_count + 1, np.int64)
    for edge in range(len(tail)):
        start[tail[edge] + 1] += 1
        start[head[edge] + 1] += 1
    accumulate(start)
    free = start.copy()
    links = Adjacency(start, np.empty(2 * len(tail), np.int64), np.empty(2 * len(tail), np.int64))
    for edge in range(len(tail)):
        for bus, other in ((tail[edge], head[edge]), (head[edge], tail[edge])):
            links.neighbour[free[bus]] = other
            links.edge[free[bus]] = edge
            free[bus] += 1
    return links
