"""Graphs for the kernel tests, and igraph's scores for them."""

import igraph
import networkx as nx
import numpy as np

from gridrank.betweenness import brandes
from gridrank.betweenness.fast import solver
from gridrank.betweenness.graph import Graph
from gridrank.betweenness.limits import refuse_overflow
from gridrank.runtime.run import Run
from gridrank.sparse.topology import analyse


def graph_of(edges, length=None, bus_count=None):
    ends = np.array(list(edges), dtype=np.int64).reshape(-1, 2)
    length = np.ones(len(ends)) if length is None else np.array(length, dtype=np.float64)
    return Graph(bus_count or int(ends.max()) + 1, ends[:, 0].copy(), ends[:, 1].copy(), length)


def numbered(graph):
    return graph_of(nx.convert_node_labels_to_integers(graph).edges)


def lattice(side):
    return numbered(nx.grid_2d_graph(side, side))


def grid_like(rng, bus_count, longest):
    """Buses joined to near ones, with islands, trees and, for a small `longest`, many ties."""
    points = rng.random((bus_count, 2))
    nearest = np.argsort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1:7]
    chosen = rng.random(nearest.shape) < rng.uniform(0.15, 0.4)
    pairs = {tuple(sorted((bus, nearest[bus, k]))) for bus, k in np.argwhere(chosen)}
    edges = rng.permutation(sorted(pairs))
    return graph_of(edges, rng.integers(1, longest + 1, len(edges)), bus_count)


def fast(graph, run=None):
    topology = analyse(graph.bus_count, graph.tail, graph.head)
    assert topology is not None, "this graph would go to the plain kernel"
    scores = solver.edge_scores(topology, graph.length, run or Run())
    refuse_overflow(scores)
    return scores


def plain(graph, run=None):
    scores = brandes.edge_scores(graph, run or Run())
    refuse_overflow(scores)
    return scores


def oracle(graph, of="edges"):
    peer = igraph.Graph(graph.bus_count, np.c_[graph.tail, graph.head].tolist())
    score = peer.edge_betweenness if of == "edges" else peer.betweenness
    return np.array(score(directed=False, weights=graph.length.tolist() or None))


def assert_same(scores, expected):
    np.testing.assert_allclose(scores, expected, rtol=1e-9, atol=1e-9)
