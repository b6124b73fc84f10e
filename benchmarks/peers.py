"""Other libraries' edge betweenness. Only the computation is timed, not building their graphs."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.support import timed
from gridload.arrays import Floats, Ints
from gridrank.betweenness.graph import Graph
from tests.support.neo4j import free_port
from tools.neo4j.server import Server, missing_tool

THREADS = 2

# Debian builds graph-tool for its own Python, so it runs in a process of that one.
_SYSTEM_PYTHON = "/usr/bin/python3"
_GRAPH_TOOL = """
import json, sys, time
import graph_tool as gt, graph_tool.centrality
job = json.load(sys.stdin)
gt.openmp_set_num_threads(job["threads"])
graph = gt.Graph(directed=False)
graph.add_vertex(job["bus_count"])
graph.add_edge_list(job["edges"])
weight = graph.new_edge_property("double") if job["length"] else None
if job["length"]:
    weight.a = job["length"]
started = time.perf_counter()
_, scores = gt.centrality.betweenness(graph, pivots=job["sources"], weight=weight, norm=False)
json.dump([time.perf_counter() - started, scores.a.tolist()], sys.stdout)
"""

_GDS_PROJECT = """
UNWIND $edges AS edge
RETURN gds.graph.project('peer', edge[0], edge[1], {relationshipProperties: {length: edge[2]}},
                         {undirectedRelationshipTypes: ['*']}).nodeCount
"""
_GDS_SCORE = """
CALL gds.betweenness.mutate('peer', $options) YIELD computeMillis
"""
_GDS_READ = "CALL gds.graph.nodeProperty.stream('peer', 'score') YIELD nodeId, propertyValue"


class Peer(NamedTuple):
    """`run(graph, sources)` gives seconds and scores. `sources` is None for all of them."""

    name: str
    threads: int
    run: Callable[[Graph, Ints | None], tuple[float, Floats]]
    takes_lengths: bool = True
    takes_sources: bool = True
    scores_buses: bool = False


def _edges(graph: Graph) -> list[tuple[int, int]]:
    return list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))


def _lengths(graph: Graph) -> list[float] | None:
    return None if (graph.length == 1).all() else graph.length.tolist()


def _igraph(graph: Graph, sources: Ints | None) -> tuple[float, Floats]:
    import igraph

    peer, weights = igraph.Graph(graph.bus_count, _edges(graph)), _lengths(graph)
    subset = {} if sources is None else {"sources": sources.tolist()}
    time_s, scores = timed(lambda: peer.edge_betweenness(False, weights=weights, **subset))
    return time_s, np.array(scores)


def _networkx(graph: Graph, sources: Ints | None) -> tuple[float, Floats]:
    import networkx as nx

    peer, edges = nx.empty_graph(graph.bus_count), _edges(graph)
    peer.add_weighted_edges_from(
        (*ends, length) for ends, length in zip(edges, graph.length.tolist(), strict=True)
    )
    options = {"normalized": False, "weight": _lengths(graph) and "weight"}
    if sources is None:
        time_s, scores = timed(lambda: nx.edge_betweenness_centrality(peer, **options))
    else:
        score = nx.edge_betweenness_centrality_subset
        time_s, scores = timed(lambda: score(peer, sources.tolist(), peer, **options))
    return time_s, np.array([scores[min(ends), max(ends)] for ends in edges])


def _networkit(graph: Graph, _: Ints | None) -> tuple[float, Floats]:
    import networkit as nk

    nk.setNumberOfThreads(THREADS)
    peer, edges = nk.Graph(graph.bus_count, weighted=bool(_lengths(graph))), _edges(graph)
    for ends, length in zip(edges, graph.length.tolist(), strict=True):
        peer.addEdge(*ends, length)
    peer.indexEdges()
    algorithm = nk.centrality.Betweenness(peer, computeEdgeCentrality=True)
    time_s, _ = timed(algorithm.run)
    # It counts ordered pairs.
    return time_s, np.array(algorithm.edgeScores())[[peer.edgeId(*ends) for ends in edges]] / 2


def _rustworkx(graph: Graph, _: Ints | None) -> tuple[float, Floats]:
    import rustworkx as rx

    peer = rx.PyGraph()
    peer.add_nodes_from(range(graph.bus_count))
    indices = peer.add_edges_from_no_data(_edges(graph))
    time_s, scores = timed(lambda: rx.edge_betweenness_centrality(peer, normalized=False))
    return time_s, np.array([scores[edge] for edge in indices])


def _graph_tool(graph: Graph, sources: Ints | None) -> tuple[float, Floats]:
    job = {
        "threads": THREADS,
        "bus_count": graph.bus_count,
        "edges": _edges(graph),
        "length": _lengths(graph),
        "sources": None if sources is None else sources.tolist(),
    }
    command = [_SYSTEM_PYTHON, "-W", "ignore", "-c", _GRAPH_TOOL]
    time_s, scores = json.loads(subprocess.check_output(command, input=json.dumps(job), text=True))
    return time_s, np.array(scores)


def _gds(driver: Any, graph: Graph, sources: Ints | None) -> tuple[float, Floats]:
    """GDS scores buses only. Of `sources` it takes just the number, and picks its own."""
    triples = [
        [*ends, length] for ends, length in zip(_edges(graph), graph.length.tolist(), strict=True)
    ]
    driver.execute_query(_GDS_PROJECT, edges=triples)
    options: dict[str, object] = {"concurrency": THREADS, "mutateProperty": "score"}
    if _lengths(graph):
        options["relationshipWeightProperty"] = "length"
    if sources is not None:
        options["samplingSize"] = len(sources)
    ((time_ms,),) = driver.execute_query(_GDS_SCORE, options=options).records
    scores = np.zeros(graph.bus_count)
    for bus, score in driver.execute_query(_GDS_READ).records:
        scores[bus] = score
    driver.execute_query("CALL gds.graph.drop('peer') YIELD graphName")
    return time_ms / 1e3, scores


IGRAPH = Peer("igraph", 1, _igraph)


@contextmanager
def installed_peers() -> Iterator[list[Peer]]:
    """The libraries of the `bench` extra, and graph-tool and Neo4j where they can run."""
    peers = [
        IGRAPH,
        Peer("NetworKit", THREADS, _networkit, takes_sources=False),
        Peer("rustworkx", THREADS, _rustworkx, takes_lengths=False, takes_sources=False),
        Peer("networkx", 1, _networkx),
    ]
    probe = [_SYSTEM_PYTHON, "-c", "import graph_tool"]
    if shutil.which(probe[0]) and subprocess.run(probe, capture_output=True).returncode == 0:
        peers.append(Peer("graph-tool", THREADS, _graph_tool))
    if missing_tool():
        yield peers
        return

    import neo4j

    with (
        tempfile.TemporaryDirectory() as home,
        Server(Path(home), free_port(), "for-a-benchmark") as server,
        neo4j.GraphDatabase.driver(
            server.uri, auth=("neo4j", server.password), telemetry_disabled=True
        ) as driver,
    ):
        yield [*peers, Peer("Neo4j GDS", THREADS, partial(_gds, driver), scores_buses=True)]
