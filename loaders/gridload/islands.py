"""Which buses hang together."""

import numpy as np

from gridload.arrays import Ints
from gridload.grid import Grid


def components(count: int, one_end: Ints, other_end: Ints) -> Ints:
    """Number the connected parts of a graph from 0, and give each vertex its part."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(one_end)), (one_end, other_end)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def island_of_buses(grid: Grid) -> Ints:
    """Each bus's island. A bus that is out of service is one of its own."""
    live = grid.live_branches
    return components(len(grid.buses), grid.from_index[live], grid.to_index[live])
