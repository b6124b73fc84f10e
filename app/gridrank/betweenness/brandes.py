"""Brandes's algorithm, one source at a time.

It is the plain twin of the sweep kernel, and takes over where that one's fill would be too large.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness.graph import Graph
from gridrank.runtime.compiling import Indices, bare_step, kernel, signed, unsigned
from gridrank.runtime.run import Run

_EDGE_VISITS_PER_UNIT = 2_000_000

# How buses wait for their turn. On a small graph so few wait that a list is quicker than a heap.
_IN_ORDER, _LIST, _HEAP = range(3)
_MOST_BUSES_FOR_A_LIST = 200


class _Links(NamedTuple):
    """Every edge in both directions. Those from bus b are `start[b]:start[b + 1]`."""

    start: Indices
    tail: Indices
    head: Indices
    length: Floats


class _Search(NamedTuple):
    """The shortest paths from one source.

    Attributes:
        use: The pairs that each path to a bus serves, a pair with n tied paths counting 1/n.
        way_back: The links that lead back towards the source, those from the nearest bus first.
        waiting: A list of buses, or a binary heap of them by `waiting_distance`.
    """

    distance: Floats
    path_count: Floats
    use: Floats
    way_back: Indices
    waiting: Indices
    waiting_distance: Floats


class _Work(NamedTuple):
    links: _Links
    edge: Ints
    sources: Ints
    sources_per_unit: int


class _Found(NamedTuple):
    scores: Floats
    most_paths: float


def edge_scores(graph: Graph, run: Run, sources: Ints | None = None) -> Floats:
    """Half of what the paths from `sources` add to each edge. From all buses, that is its score."""
    return _search_all(graph, run, sources).scores / 2


def most_paths(graph: Graph, run: Run) -> float:
    """The largest number of tied shortest paths between two buses."""
    return _search_all(graph, run, None).most_paths


def _search_all(graph: Graph, run: Run, sources: Ints | None) -> _Found:
    bus_count, tail, head, length = graph
    sources = np.arange(bus_count) if sources is None else sources
    per_unit = max(1, _EDGE_VISITS_PER_UNIT // (bus_count + len(tail)))
    ends = np.concatenate([tail, head, tail]).astype(np.uint32)
    order = ends[: 2 * len(tail)].argsort(kind="stable")
    tails, edge = ends[order], order % max(len(tail), 1)
    start = tails.searchsorted(np.arange(bus_count + 1)).astype(np.uint32)
    links = _Links(start, tails, ends[order + len(tail)], length[edge])
    work = _Work(links, edge, sources, per_unit)
    if len(sources) > per_unit:
        return run.reduce(_search_unit, work, -(-len(sources) // per_unit), _combined)
    (found,) = run.map(_search_unit, work, 1)
    return found


def _search_unit(work: _Work, unit: int) -> _Found:
    links, edge, sources, per_unit = work
    by_bus, by_link = np.zeros((3, len(links.start) - 1)), np.empty((2, len(edge) + 2), np.uint32)
    search = _Search._make([*by_bus, *by_link, np.empty(len(edge) + 2)])
    pairs, queue = np.zeros(len(edge)), _IN_ORDER
    if links.length.sum() > len(edge):  # not all are 1
        queue = _LIST if len(search.distance) <= _MOST_BUSES_FOR_A_LIST else _HEAP
    most = _search_from(links, sources[unit * per_unit :][:per_unit], search, queue, pairs)
    return _Found(np.bincount(edge, pairs, len(edge) // 2).astype(np.float64), most)


def _combined(one: _Found, other: _Found) -> _Found:
    return _Found(one.scores + other.scores, max(one.most_paths, other.most_paths))


@kernel
def _search_from(links: _Links, sources: Ints, search: _Search, queue: int, pairs: Floats) -> float:
    """Add the pairs from these sources to each link's, and give their largest path count."""
    most = 1.0
    for source in sources:
        for bus in range(len(search.distance)):
            search.distance[bus] = np.inf
        # From the furthest bus back, each hands its pairs to the links that lead to it.
        for place in range(_explore(links, source, search, queue) - 1, -1, -1):
            link = search.way_back[unsigned(place)]
            bus, before = links.tail[link], links.head[link]
            use = search.use[bus]
            pairs[link] += search.path_count[before] * use
            search.use[before] += use
            most = search.path_count[bus] if search.path_count[bus] > most else most
    return most


@bare_step
def _explore(links: _Links, source: int, search: _Search, queue: int) -> int:
    """Go breadth first, or by Dijkstra's algorithm. Give the number of links that lead back."""
    distance, path_count, use, way_back, waiting, waiting_distance = search
    waiting[0], waiting_distance[0], distance[source] = source, 0.0, 0.0
    first, end, found = unsigned(0), unsigned(1), unsigned(0)
    while first < end:
        if queue == _HEAP:
            bus, entered_at = waiting[0], waiting_distance[0]
            end -= unsigned(1)
            _sift_down(search, signed(end))
            if entered_at > distance[bus]:  # a shorter way was found after this entry was made
                continue
        else:
            place = _nearest(search, first, end) if queue == _LIST else first
            bus, waiting[place] = waiting[place], waiting[first]
            first += unsigned(1)
        here, count = distance[bus], 1.0 if bus == source else 0.0
        for link in range(links.start[bus], links.start[bus + 1]):
            other, length = links.head[link], links.length[link]
            known, known_count = distance[other], path_count[other]
            # These tests go either way at random, so they are counted, not branched on.
            leads_back = known + length == here
            way_back[found], waiting[end], distance[other] = link, other, min(known, here + length)
            found += unsigned(leads_back)
            count += known_count if leads_back else 0.0
            if queue != _HEAP:
                end += unsigned(known == np.inf)
            elif here + length < known:
                waiting_distance[end] = here + length
                _sift_up(search, signed(end), signed(end))
                end += unsigned(1)
        # Dividing by an overflowed count would give a believable 0.
        path_count[bus], use[bus] = count, 1 / count if count < np.inf else np.nan
    return signed(found)


@bare_step
def _nearest(search: _Search, first: int, end: int) -> int:
    """Where in the list the nearest bus waits. Positive floats compare as their bits do."""
    nearest, least = first, unsigned(-1)
    for place in range(first, end):
        bits = unsigned(np.float64(search.distance[search.waiting[place]]).view(np.uint64))
        nearest, least = (place, bits) if bits < least else (nearest, least)
    return nearest


@bare_step
def _sift_down(search: _Search, size: int) -> None:
    """Drop the heap's top: its gap sinks to the bottom, where the entry after the heap fills it."""
    gap, child = signed(0), 1
    while child < size:
        child += signed(search.waiting_distance[child + 1] < search.waiting_distance[child])
        search.waiting[gap] = search.waiting[child]
        search.waiting_distance[gap] = search.waiting_distance[child]
        gap, child = child, 2 * child + 1
    _sift_up(search, gap, size)


@bare_step
def _sift_up(search: _Search, gap: int, entry: int) -> None:
    """Put an entry in a gap of the heap, or as far above it as it belongs."""
    bus, distance = search.waiting[entry], search.waiting_distance[entry]
    while gap > 0 and distance < search.waiting_distance[(gap - 1) >> 1]:
        above = (gap - 1) >> 1
        search.waiting[gap] = search.waiting[above]
        search.waiting_distance[gap] = search.waiting_distance[above]
        gap = above
    search.waiting[gap], search.waiting_distance[gap] = bus, distance
