"""Brandes's algorithm, one source at a time.

It is the plain twin of the sweep kernel, and takes over where that one's fill would be too large.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness.graph import Graph
from gridrank.runtime.compiling import bare_step, kernel, step
from gridrank.runtime.run import Run
from gridrank.sparse.adjacency import Adjacency, adjacency

_EDGE_VISITS_PER_UNIT = 2_000_000


class _Search(NamedTuple):
    """The shortest paths from one source."""

    distance: Floats
    path_count: Floats
    nearest_first: Ints


class _Work(NamedTuple):
    links: Adjacency
    length: Floats
    sources: Ints
    sources_per_unit: int


def edge_scores(graph: Graph, run: Run, sources: Ints | None = None) -> Floats:
    """Half of what the paths from `sources` add to each edge. From all buses, that is its score."""
    scores = np.zeros(len(graph.tail))
    for part, _ in _search_all(graph, run, sources):
        scores += part
    return scores / 2


def most_paths(graph: Graph, run: Run) -> float:
    """The largest number of tied shortest paths between two buses."""
    return max(most for _, most in _search_all(graph, run, None))


def _search_all(graph: Graph, run: Run, sources: Ints | None) -> Iterator[tuple[Floats, float]]:
    sources = np.arange(graph.bus_count) if sources is None else sources
    per_unit = max(1, _EDGE_VISITS_PER_UNIT // (graph.bus_count + len(graph.tail)))
    links = adjacency(graph.bus_count, graph.tail, graph.head)
    work = _Work(links, graph.length, sources, per_unit)
    return run.map(_search_unit, work, -(-len(sources) // per_unit))


def _search_unit(work: _Work, unit: int) -> tuple[Floats, float]:
    first = unit * work.sources_per_unit
    sources = work.sources[first : first + work.sources_per_unit]
    return _search_from(work.links, work.length, sources)


@kernel
def _search_from(links: Adjacency, length: Floats, sources: Ints) -> tuple[Floats, float]:
    """What these sources add to each edge, and their largest path count."""
    bus_count = len(links.start) - 1
    search = _Search(np.empty(bus_count), np.empty(bus_count), np.empty(bus_count, np.int64))
    scores, most = np.zeros(len(length)), 1.0
    all_hops = (length == 1).all()
    for source in sources:
        search.distance.fill(np.inf)
        search.distance[source] = 0.0
        search.path_count[source] = 1.0
        if all_hops:
            reached = _breadth_first(links, source, search)
        else:
            reached = _dijkstra(links, length, source, search)
        _add_dependencies(links, length, search, reached, scores)
        for bus in search.nearest_first[:reached]:
            most = max(most, search.path_count[bus])
    return scores, most


@bare_step
def _relax(search: _Search, bus: int, other: int, length: float) -> bool:
    """Extend the paths to `bus` by an edge. Say whether that brings `other` nearer."""
    through = search.distance[bus] + length
    if through < search.distance[other]:
        search.distance[other] = through
        search.path_count[other] = search.path_count[bus]
        return True
    if through == search.distance[other]:
        search.path_count[other] += search.path_count[bus]
    return False


@step
def _breadth_first(links: Adjacency, source: int, search: _Search) -> int:
    queue = search.nearest_first
    queue[0], visited, reached = source, 0, 1
    while visited < reached:
        bus = queue[visited]
        visited += 1
        for link in range(links.start[bus], links.start[bus + 1]):
            if _relax(search, bus, links.neighbour[link], 1.0):
                queue[reached] = links.neighbour[link]
                reached += 1
    return reached


@step
def _dijkstra(links: Adjacency, length: Floats, source: int, search: _Search) -> int:
    heap = [(0.0, source)]
    reached = 0
    while heap:
        distance, bus = heapq.heappop(heap)
        if distance > search.distance[bus]:  # a shorter way was found after this entry was made
            continue
        search.nearest_first[reached] = bus
        reached += 1
        for link in range(links.start[bus], links.start[bus + 1]):
            other = links.neighbour[link]
            if _relax(search, bus, other, length[links.edge[link]]):
                heapq.heappush(heap, (search.distance[other], other))
    return reached


@step
def _add_dependencies(
    links: Adjacency, length: Floats, search: _Search, reached: int, scores: Floats
) -> None:
    """Walk back from the furthest bus, handing each one's pairs to the edges that lead to it."""
    dependency = np.zeros(len(search.distance))
    for place in range(reached - 1, 0, -1):
        bus = search.nearest_first[place]
        path_count = search.path_count[bus]
        # Dividing by an overflowed count would give a believable 0.
        per_path = (1 + dependency[bus]) / path_count if path_count < np.inf else np.nan
        for link in range(links.start[bus], links.start[bus + 1]):
            before, edge = links.neighbour[link], links.edge[link]
            if search.distance[before] + length[edge] == search.distance[bus]:
                pairs = search.path_count[before] * per_path
                scores[edge] += pairs
                dependency[before] += pairs
