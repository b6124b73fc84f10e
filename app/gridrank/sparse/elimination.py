"""Minimum-degree elimination, and the filled graph that it leaves. It depends on topology alone."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Ints
from gridrank.runtime.compiling import Indices, bare_step, inner_loop, kernel, signed, step
from gridrank.sparse.adjacency import Adjacency, accumulate

_SPARE_ROOM = 3
_POOL_GROWTH = 4
_POOL_FULL = -1


class Filled(NamedTuple):
    """The pattern of a Cholesky factor, over buses renumbered by their place in the order.

    An arc leads from a place to a later one. Place v's arcs are `start[v]:start[v + 1]`, sorted by
    `head`; the first leads to v's parent in the elimination tree. The order is a postorder of that
    tree, so v's subtree is the places `first[v]` to v. The arcs that lead to v, and their tails,
    are listed in `inward` and `inward_tail` at `inward_start[v]:inward_start[v + 1]`.
    """

    place: Ints
    start: Ints
    head: Ints
    first: Ints
    inward_start: Ints
    inward: Indices
    inward_tail: Indices


class _Lists(NamedTuple):
    """Bus b's neighbours are the `degree[b]` entries of `pool` from `begin[b]`.

    They stay as they were at its turn. Until then, the list may grow to `room[b]` in place.
    """

    begin: Indices
    degree: Indices
    room: Indices
    pool: Indices


class _Queues(NamedTuple):
    """A ring of buses for each degree. Entry `bus_count + degree` is that ring's anchor."""

    after: Indices
    before: Indices


def fill(links: Adjacency, work_limit: int) -> Filled | None:
    """Eliminate every bus, or give None once that makes more than `work_limit` triangles."""
    pool_size, turns = len(links.neighbour) + _SPARE_ROOM * len(links.start), _POOL_FULL
    # A pool that grew within the kernel would cost it a count of references at every step.
    while turns == _POOL_FULL:
        pool_size *= _POOL_GROWTH
        turns, order, lists = _eliminate(links, work_limit, pool_size)
    return _renumber(order, lists) if turns == len(order) else None


@kernel
def _eliminate(links: Adjacency, work_limit: int, pool_size: int) -> tuple[int, Indices, _Lists]:
    bus_count = len(links.start) - 1
    lists = _roomy_lists(links, pool_size)
    order, met_by = np.empty(bus_count, np.uint32), np.full(bus_count, bus_count, np.uint32)
    turns = _take_turns(lists, _fresh_queues(lists.degree), order, met_by, work_limit)
    return turns, order, lists


@inner_loop
def _take_turns(
    lists: _Lists, queues: _Queues, order: Indices, met_by: Indices, work_limit: int
) -> int:
    """Take the bus with the fewest neighbours, join those to each other, and repeat.

    Give the number of buses that were taken, or `_POOL_FULL`.
    """
    bus_count = len(order)
    used = signed(lists.begin[-1] + lists.room[-1]) if bus_count else 0
    turn = fewest = work = 0
    while turn < bus_count and work <= work_limit:
        while queues.after[bus_count + fewest] == bus_count + fewest:
            fewest += 1
        bus = signed(queues.after[bus_count + fewest])
        taken = _take_with_twins(lists, bus, met_by, order[turn:])
        for gone in order[turn : turn + taken]:
            _dequeue(queues, gone)
            work += signed(lists.degree[gone]) ** 2 // 2
        turn += taken
        clique = signed(order[turn - 1])
        fewest = signed(lists.degree[clique])
        for link in range(fewest):
            other = signed(lists.pool[lists.begin[clique] + link])
            needed = lists.degree[other] + fewest
            if needed > lists.room[other]:
                if used + 2 * needed > len(lists.pool):
                    return _POOL_FULL
                used = _move(lists, other, used, 2 * needed)
            _join(lists, other, clique, met_by, bus)
            _dequeue(queues, other)
            _enqueue(queues, other, bus_count + lists.degree[other])
        fewest = max(fewest - 1, 0)
    return turn


@step
def _roomy_lists(links: Adjacency, pool_size: int) -> _Lists:
    bus_count = len(links.start) - 1
    lists = _Lists(
        np.empty(bus_count, np.uint32),
        np.empty(bus_count, np.uint32),
        np.empty(bus_count, np.uint32),
        np.empty(pool_size, np.uint32),
    )
    for bus in range(bus_count):
        begin, degree = (
            links.start[bus] + _SPARE_ROOM * bus,
            links.start[bus + 1] - links.start[bus],
        )
        lists.begin[bus], lists.degree[bus], lists.room[bus] = begin, degree, degree + _SPARE_ROOM
        for link in range(degree):
            lists.pool[begin + link] = links.neighbour[links.start[bus] + link]
    return lists


@bare_step
def _move(lists: _Lists, bus: int, begin: int, room: int) -> int:
    """Move a list to the free end of the pool, and give the new end."""
    for link in range(signed(lists.degree[bus])):
        lists.pool[begin + link] = lists.pool[lists.begin[bus] + link]
    lists.begin[bus], lists.room[bus] = begin, room
    return begin + room


@bare_step
def _take_with_twins(lists: _Lists, bus: int, met_by: Indices, taken: Indices) -> int:
    """Take a bus, and with it the neighbours that have just the same neighbours.

    They would come next anyway, and would each repeat the same joins. They move to the front of
    its list, so that each one's own list is the rest of it.
    """
    pool, begin, degree = lists.pool, signed(lists.begin[bus]), signed(lists.degree[bus])
    met_by[bus] = taken[0] = bus
    for link in range(begin, begin + degree):
        met_by[pool[link]] = bus
    twins = 0
    for link in range(begin, begin + degree):
        other = pool[link]
        if lists.degree[other] == degree and _all_met(lists, other, met_by, bus):
            pool[link], pool[begin + twins] = pool[begin + twins], other
            twins += 1
            taken[twins] = other
            lists.begin[other], lists.degree[other] = begin + twins, degree - twins
    return twins + 1


@bare_step
def _all_met(lists: _Lists, other: int, met_by: Indices, bus: int) -> bool:
    met = True
    for link in range(signed(lists.degree[other])):
        met &= met_by[lists.pool[lists.begin[other] + link]] == bus
    return met


@bare_step
def _join(lists: _Lists, other: int, clique: int, met_by: Indices, bus: int) -> None:
    """Drop all that `bus` met from the list of `other`, and add the list of `clique`."""
    pool = lists.pool
    begin = end = signed(lists.begin[other])
    for link in range(begin, begin + lists.degree[other]):
        neighbour = pool[end] = pool[link]
        end += met_by[neighbour] != bus
    for link in range(signed(lists.degree[clique])):
        neighbour = pool[end] = pool[lists.begin[clique] + link]
        end += neighbour != other
    lists.degree[other] = end - begin


@step
def _fresh_queues(degree: Indices) -> _Queues:
    size = 2 * len(degree) + 1
    queues = _Queues(np.empty(size, np.uint32), np.empty(size, np.uint32))
    for anchor in range(len(degree), size):
        queues.after[anchor] = queues.before[anchor] = anchor
    for bus in range(len(degree)):
        _enqueue(queues, bus, len(degree) + degree[bus])
    return queues


@bare_step
def _enqueue(queues: _Queues, bus: int, anchor: int) -> None:
    # First in, first out: eliminations then spread over the grid, and the tree stays low.
    last = queues.before[anchor]
    queues.after[last], queues.before[bus] = bus, last
    queues.after[bus], queues.before[anchor] = anchor, bus


@bare_step
def _dequeue(queues: _Queues, bus: int) -> None:
    queues.after[queues.before[bus]] = queues.after[bus]
    queues.before[queues.after[bus]] = queues.before[bus]


@kernel
def _renumber(order: Indices, lists: _Lists) -> Filled:
    """Listing the arcs by head, and then by tail again, sorts them."""
    bus_count = len(order)
    place, size = _postorder(order, lists)
    start, first = np.zeros(bus_count + 2, np.int64), np.empty(bus_count, np.int64)
    for bus in range(bus_count):
        start[place[bus] + 2] = lists.degree[bus]
        first[place[bus]] = place[bus] + 1 - size[bus]
    accumulate(start)
    inward_start, inward_tail = _tails_by_head(lists, place)
    head, inward = np.empty(len(inward_tail), np.int64), np.empty(len(inward_tail), np.uint32)
    for v in range(bus_count):
        for entry in range(inward_start[v], inward_start[v + 1]):
            arc = inward[entry] = start[inward_tail[entry] + 1]
            start[inward_tail[entry] + 1] += 1
            head[arc] = v
    return Filled(place, start[:-1], head, first, inward_start, inward, inward_tail)


@step
def _tails_by_head(lists: _Lists, place: Ints) -> tuple[Ints, Indices]:
    start = np.zeros(len(place) + 2, np.int64)
    for bus in range(len(place)):
        for link in range(signed(lists.degree[bus])):
            start[place[lists.pool[lists.begin[bus] + link]] + 2] += 1
    accumulate(start)
    tails = np.empty(start[-1], np.uint32)
    for bus in range(len(place)):
        for link in range(signed(lists.degree[bus])):
            head = place[lists.pool[lists.begin[bus] + link]]
            tails[start[head + 1]] = place[bus]
            start[head + 1] += 1
    return start[:-1], tails


@step
def _postorder(order: Indices, lists: _Lists) -> tuple[Ints, Ints]:
    """Each bus's place in a postorder of the elimination tree, and the size of its subtree."""
    bus_count = len(order)
    turn_of = np.empty(bus_count, np.int64)
    for turn in range(bus_count):
        turn_of[order[turn]] = turn
    # Entry `bus_count` is a parent for the roots.
    parent, size = np.empty(bus_count, np.uint32), np.zeros(bus_count + 1, np.int64)
    for bus in order:
        soonest = bus_count
        for link in range(signed(lists.degree[bus])):
            soonest = min(soonest, turn_of[lists.pool[lists.begin[bus] + link]])
        parent[bus] = order[soonest] if lists.degree[bus] else bus_count
        size[bus] += 1
        size[parent[bus]] += size[bus]
    place, free = np.empty(bus_count, np.int64), np.zeros(bus_count + 1, np.int64)
    for turn in range(bus_count - 1, -1, -1):
        bus = order[turn]
        free[bus] = free[parent[bus]]
        free[parent[bus]] += size[bus]
        place[bus] = free[bus] + size[bus] - 1
    return place, size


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
