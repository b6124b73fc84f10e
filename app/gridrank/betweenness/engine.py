"""Exact betweenness of a graph's edges and buses."""

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness import brandes
from gridrank.betweenness.adjacency import adjacency, island_sizes
from gridrank.betweenness.graph import Graph
from gridrank.betweenness.limits import refuse_overflow
from gridrank.running import Run


def edge_scores(graph: Graph, run: Run) -> Floats:
    """Each edge's betweenness, over unordered pairs."""
    scores = brandes.edge_scores(graph, run)
    refuse_overflow(scores)
    return scores


def bus_scores(graph: Graph, run: Run) -> Floats:
    """Each bus's betweenness: a path through it uses two of its edges, and one to it uses one."""
    edges = edge_scores(graph, run)
    count = graph.bus_count
    around = np.bincount(graph.tail, edges, count) + np.bincount(graph.head, edges, count)
    ending_here = island_sizes(adjacency(count, graph.tail, graph.head)) - 1
    return np.maximum((around - ending_here) / 2, 0.0)
