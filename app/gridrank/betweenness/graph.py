"""The graph that kernels see."""

from typing import NamedTuple

from gridload.arrays import Floats, Ints


class Graph(NamedTuple):
    """An undirected graph without self-loops or parallel edges.

    Edge i joins buses `tail[i]` and `head[i]`. Lengths are whole numbers of at least 1.
    """

    bus_count: int
    tail: Ints
    head: Ints
    length: Floats
