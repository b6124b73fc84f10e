"""Exact betweenness of a graph's edges and buses."""

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness import brandes
from gridrank.betweenness.graph import Graph
from gridrank.betweenness.limits import refuse_overflow
from gridrank.runtime.run import Run
from gridrank.sparse.islands import island_sizes

# Up to here plain Brandes takes about a millisecond: less than loading the fast kernel does.
_PLAIN_BUSES = 200
_ROUNDING_NOISE = 1e-13


def edge_scores(graph: Graph, run: Run, plain: bool = False) -> Floats:
    """Each edge's betweenness, over unordered pairs. `plain` asks for plain Brandes at any size."""
    scores = None if plain or graph.bus_count <= _PLAIN_BUSES else _fast_edge_scores(graph, run)
    if scores is None:
        scores = brandes.edge_scores(graph, run)
    refuse_overflow(scores)
    return scores


def _fast_edge_scores(graph: Graph, run: Run) -> Floats | None:
    from gridrank.betweenness.fast import solver
    from gridrank.sparse.topology import analyse

    topology = analyse(graph.bus_count, graph.tail, graph.head)
    return None if topology is None else solver.edge_scores(topology, graph.length, run)


def bus_scores(graph: Graph, run: Run) -> Floats:
    """Each bus's betweenness."""
    return bus_scores_from(graph, edge_scores(graph, run))


def bus_scores_from(graph: Graph, edges: Floats) -> Floats:
    """From the edges' scores: a path through a bus uses two of its edges, and one to it one."""
    bus_count, tail, head, _ = graph
    around = np.bincount(tail, edges, bus_count) + np.bincount(head, edges, bus_count)
    ending_here = island_sizes(bus_count, tail, head) - 1
    scores = (around - ending_here) / 2
    # Where no path passes, the subtraction leaves noise that would reorder the tied zeros.
    return np.where(scores > _ROUNDING_NOISE * ending_here, scores, 0.0)


def warm_up() -> None:
    """Compile both kernels, or load them from the cache."""
    for bus_count in (3, _PLAIN_BUSES + 1):
        ring = np.arange(bus_count)
        bus_scores(Graph(bus_count, ring, np.roll(ring, 1), np.ones(bus_count)), Run())
