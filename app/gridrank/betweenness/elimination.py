"""Minimum-degree elimination, and the filled graph that it leaves. It depends on topology alone."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Ints
from gridrank.betweenness.adjacency import Adjacency
from gridrank.compiled import kernel, step


class Filled(NamedTuple):
    """The pattern of a Cholesky factor, over buses renumbered by their place in the order.

    An arc leads from a place to a later one. Place v's arcs are `start[v]:start[v + 1]`, sorted by
    `head`; the first leads to v's parent in the elimination tree. The order is a postorder of that
    tree, so v's subtree is the places `first[v]` to v.
    """

    place: Ints
    start: Ints
    head: Ints
    first: Ints


class _Eliminated(NamedTuple):
    """Buses in the order taken. `pool[begin[b]:][:degree[b]]` were b's neighbours at its turn."""

    order: Ints
    begin: Ints
    degree: Ints
    pool: Ints


class _Queues(NamedTuple):
    """A ring of buses for each degree. Entry `bus_count + degree` is that ring's anchor."""

    after: Ints
    before: Ints


def fill(links: Adjacency, work_limit: int) -> Filled | None:
    """Eliminate every bus, or give None once that has taken `work_limit` steps."""
    eliminated = _eliminate(links, work_limit)
    return _renumber(eliminated) if len(eliminated.order) == len(eliminated.degree) else None


@kernel
def _eliminate(links: Adjacency, work_limit: int) -> _Eliminated:
    """Take the bus with the fewest neighbours, join those to each other, and repeat."""
    bus_count = len(links.start) - 1
    begin, degree, room, pool = _roomy_lists(links)
    used = room.sum()
    queues = _Queues(np.arange(2 * bus_count + 1), np.arange(2 * bus_count + 1))
    for bus in range(bus_count):
        _enqueue(queues, bus, bus_count + degree[bus])
    order = np.empty(bus_count, np.int64)
    seen_at = np.zeros(bus_count, np.int64)
    visit = fewest = work = 0
    for turn in range(bus_count):
        while queues.after[bus_count + fewest] == bus_count + fewest:
            fewest += 1
        bus = order[turn] = queues.after[bus_count + fewest]
        _dequeue(queues, bus)
        for link in range(begin[bus], begin[bus] + degree[bus]):
            other = pool[link]
            needed = degree[other] + degree[bus]
            if needed > room[other]:
                room[other] = 2 * needed
                if used + room[other] > len(pool):
                    pool = _grown(pool, 2 * (used + room[other]))
                for offset in range(degree[other]):
                    pool[used + offset] = pool[begin[other] + offset]
                begin[other], used = used, used + room[other]
            visit += 1
            _bypass(_Eliminated(order, begin, degree, pool), bus, other, seen_at, visit)
            _dequeue(queues, other)
            _enqueue(queues, other, bus_count + degree[other])
            work += needed
        if work > work_limit:
            return _Eliminated(order[:0], begin, degree, pool)
        fewest = max(fewest - 1, 0)
    return _Eliminated(order, begin, degree, pool)


@step
def _roomy_lists(links: Adjacency) -> tuple[Ints, Ints, Ints, Ints]:
    """Copy the neighbour lists, with room for most of them to grow in place."""
    bus_count = len(links.start) - 1
    begin, degree = np.empty(bus_count, np.int64), np.empty(bus_count, np.int64)
    room = np.empty(bus_count, np.int64)
    pool = np.empty(4 * len(links.neighbour) + 4 * bus_count, np.int64)
    for bus in range(bus_count):
        begin[bus] = links.start[bus] + 3 * bus
        degree[bus] = links.start[bus + 1] - links.start[bus]
        room[bus] = degree[bus] + 3
        for offset in range(degree[bus]):
            pool[begin[bus] + offset] = links.neighbour[links.start[bus] + offset]
    return begin, degree, room, pool


@step
def _grown(pool: Ints, size: int) -> Ints:
    larger = np.empty(size, np.int64)
    for entry in range(len(pool)):
        larger[entry] = pool[entry]
    return larger


@step
def _bypass(lists: _Eliminated, bus: int, other: int, seen_at: Ints, visit: int) -> None:
    """In the list of `other`, replace `bus` by those of its neighbours that are not yet there."""
    pool = lists.pool
    end = lists.begin[other]
    for link in range(end, end + lists.degree[other]):
        neighbour = pool[end] = pool[link]
        seen_at[neighbour] = visit
        end += neighbour != bus
    seen_at[other] = visit
    for link in range(lists.begin[bus], lists.begin[bus] + lists.degree[bus]):
        neighbour = pool[end] = pool[link]
        end += seen_at[neighbour] != visit
    lists.degree[other] = end - lists.begin[other]


@step
def _enqueue(queues: _Queues, bus: int, anchor: int) -> None:
    # First in, first out: eliminations then spread over the grid, and the tree stays low.
    last = queues.before[anchor]
    queues.after[last], queues.before[bus] = bus, last
    queues.after[bus], queues.before[anchor] = anchor, bus


@step
def _dequeue(queues: _Queues, bus: int) -> None:
    queues.after[queues.before[bus]] = queues.after[bus]
    queues.before[queues.after[bus]] = queues.before[bus]


@kernel
def _renumber(eliminated: _Eliminated) -> Filled:
    _, begin, degree, pool = eliminated
    bus_count = len(degree)
    place, size = _postorder(eliminated)
    start, first = np.zeros(bus_count + 1, np.int64), np.empty(bus_count, np.int64)
    for bus in range(bus_count):
        start[place[bus] + 1] = degree[bus]
        first[place[bus]] = place[bus] + 1 - size[bus]
    for v in range(bus_count):
        start[v + 1] += start[v]
    head = np.empty(start[bus_count], np.int64)
    for bus in range(bus_count):
        lowest = start[place[bus]]
        for offset in range(degree[bus]):
            _insert_sorted(head, lowest, lowest + offset, place[pool[begin[bus] + offset]])
    return Filled(place, start, head, first)


@step
def _postorder(eliminated: _Eliminated) -> tuple[Ints, Ints]:
    """Each bus's place in a postorder of the elimination tree, and the size of its subtree."""
    order, begin, degree, pool = eliminated
    bus_count = len(order)
    turn_of = np.empty(bus_count, np.int64)
    for turn in range(bus_count):
        turn_of[order[turn]] = turn
    # Entry `bus_count` is a parent for the roots.
    parent, size = np.empty(bus_count, np.int64), np.ones(bus_count + 1, np.int64)
    for bus in order:
        soonest = bus_count
        for link in range(begin[bus], begin[bus] + degree[bus]):
            soonest = min(soonest, turn_of[pool[link]])
        parent[bus] = order[soonest] if degree[bus] else bus_count
        size[parent[bus]] += size[bus]
    place, free = np.empty(bus_count, np.int64), np.zeros(bus_count + 1, np.int64)
    for bus in order[::-1]:
        free[bus] = free[parent[bus]]
        free[parent[bus]] += size[bus]
        place[bus] = free[bus] + size[bus] - 1
    return place, size


@step
def _insert_sorted(values: Ints, lowest: int, end: int, value: int) -> None:
    while end > lowest and values[end - 1] > value:
        values[end] = values[end - 1]
        end -= 1
    values[end] = value


@kernel
def find_arcs(filled: Filled, tail: Ints, head: Ints) -> Ints:
    """The arc of each of the graph's edges, which are given by their buses."""
    arcs = np.empty(len(tail), np.int64)
    for edge in range(len(tail)):
        one, other = filled.place[tail[edge]], filled.place[head[edge]]
        arcs[edge] = arc_to(filled.head, filled.start[min(one, other)], max(one, other))
    return arcs


@step
def arc_to(heads: Ints, arc: int, head: int) -> int:
    """The first arc from `arc` on that leads to `head`. There must be one."""
    while heads[arc] != head:
        arc += 1
    return arc
