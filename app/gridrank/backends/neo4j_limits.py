"""Refuses the graphs on which GDS would give a wrong score without a word."""

import numpy as np

from gridload.arrays import Floats
from gridload.errors import ComputationError
from gridrank.backends.protocol import Scored
from gridrank.betweenness.adjacency import Adjacency, adjacency
from gridrank.betweenness.brandes import _breadth_first, _dijkstra, _Search
from gridrank.betweenness.graph import Graph
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.compiled import kernel
from gridrank.running import Run

# GDS counts in int64. The margin is for the rounding of our own float64 count.
_MAX_PATHS = 2.0**63 * (1 - 1e-9)
# A path between two midpoints may leave by either bus and arrive by either.
_MIDPOINT_FACTOR = 4
_SOURCES_PER_UNIT = 128


def refuse_inexact(graph: Graph, of: Scored, run: Run) -> None:
    """Raise unless GDS can count the graph's paths, and add their lengths, exactly."""
    limit = _MAX_PATHS if of == "buses" else _MAX_PATHS / _MIDPOINT_FACTOR
    if not (count := most_paths(graph, run)) < limit:
        raise ComputationError(
            f"two buses are joined by {count:.3g} tied shortest paths. Neo4j's GDS counts in 64 "
            f"bits, so its scores of {of} are exact only below {limit:.3g}. Use the embedded back "
            "end, or a weight with fewer ties"
        )
    if of == "corridors":
        try:
            refuse_long_paths(graph._replace(length=2 * graph.length + 1))
        except ComputationError:
            raise ComputationError(
                "a shortest path could be longer than 2^51. Scoring corridors in Neo4j doubles "
                "lengths, which would then not tie exactly. Use the embedded back end"
            ) from None


def most_paths(graph: Graph, run: Run) -> float:
    """The largest number of shortest paths between two buses."""
    shared = (adjacency(graph.bus_count, graph.tail, graph.head), graph.length)
    return max(run.map(_count_unit, shared, -(-graph.bus_count // _SOURCES_PER_UNIT)))


def _count_unit(shared: tuple[Adjacency, Floats], unit: int) -> float:
    return _most_paths_from(*shared, unit * _SOURCES_PER_UNIT)


@kernel
def _most_paths_from(links: Adjacency, length: Floats, first: int) -> float:
    bus_count = len(links.start) - 1
    search = _Search(np.empty(bus_count), np.empty(bus_count), np.empty(bus_count, np.int64))
    all_hops = (length == 1).all()
    most = 1.0
    for source in range(first, min(first + _SOURCES_PER_UNIT, bus_count)):
        search.distance.fill(np.inf)
        search.distance[source] = 0.0
        search.path_count[source] = 1.0
        if all_hops:
            reached = _breadth_first(links, source, search)
        else:
            reached = _dijkstra(links, length, source, search)
        for bus in search.nearest_first[:reached]:
            most = max(most, search.path_count[bus])
    return most
