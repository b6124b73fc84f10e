"""Where float64 stops being exact, and a ranking is refused."""

import numpy as np

from gridload.arrays import Floats
from gridload.errors import ComputationError
from gridrank.betweenness.graph import Graph

# Two such lengths still add exactly in float64.
MAX_PATH_LENGTH = 2.0**52


def refuse_long_paths(graph: Graph) -> None:
    """Refuse a graph whose shortest paths could be too long for their ties to be exact."""
    if graph.length.sum() <= MAX_PATH_LENGTH:
        return
    bound = _distance_bound(graph)
    if bound > MAX_PATH_LENGTH:
        raise ComputationError(
            f"a shortest path could be {bound:.3g} long or more, past the 2^52 up to which "
            "lengths add and tie exactly. A long chain of branches without flow, or a huge "
            "reactance, does this: check their units, or use weight=hops"
        )


def _distance_bound(graph: Graph) -> float:
    """No two buses are further apart than the two furthest from any one bus of their island."""
    from scipy.sparse import coo_array, csgraph

    matrix = coo_array(
        (graph.length, (graph.tail, graph.head)), shape=(graph.bus_count,) * 2
    ).tocsr()
    _, island = csgraph.connected_components(matrix, directed=False)
    _, roots = np.unique(island, return_index=True)
    distance = csgraph.dijkstra(matrix, directed=False, indices=roots, min_only=True)
    return float(np.sort(distance)[-2:].sum())


def refuse_overflow(scores: Floats) -> None:
    """Refuse scores that an overflowing path count has spoilt."""
    if not np.isfinite(scores).all():
        raise ComputationError(
            "two buses are joined by more shortest paths than float64 can count (about 1e308), "
            "so no exact score can be given. A weight with fewer ties, such as reactance, avoids it"
        )
