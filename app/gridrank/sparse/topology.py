"""Peels, orders and fills a graph: the work that lengths and impedances do not touch."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.runtime.cache import cached_by_value
from gridrank.sparse.adjacency import adjacency
from gridrank.sparse.elimination import Filled, fill, find_arcs
from gridrank.sparse.islands import island_sizes
from gridrank.sparse.trees import Core, Trees, peel

# Past either limit on the filled graph's triangles, plain Brandes is the better choice.
_MOST_TRIANGLES = 2_000_000_000
_MOST_TRIANGLES_PER_BRANDES_STEP = 0.25
_FEW_TRIANGLES = 10_000


class Topology(NamedTuple):
    """A graph's trees, and the filled graph of its core.

    Attributes:
        edge_arcs: The arc of each of the core's edges.
        reach: How many buses each place stands for.
    """

    trees: Trees
    core: Core
    filled: Filled
    edge_arcs: Ints
    reach: Floats


@cached_by_value
def analyse(bus_count: int, tail: Ints, head: Ints) -> Topology | None:
    """Peel and order a graph. None if its fill would be too large."""
    trees, core = peel(tail, head, island_sizes(bus_count, tail, head))
    worthwhile = _FEW_TRIANGLES + int(_MOST_TRIANGLES_PER_BRANDES_STEP * bus_count * len(tail))
    links = adjacency(len(core.buses), core.tail, core.head)
    filled = fill(links, min(worthwhile, _MOST_TRIANGLES))
    if filled is None:
        return None
    reach = np.empty(len(core.buses))
    reach[filled.place] = trees.size[core.buses]
    return Topology(trees, core, filled, find_arcs(filled, core.tail, core.head), reach)
