"""Finds from the graph what a case cuts off, at a cost that does not grow with the grid.

A search starts at each end of the opened branches. Searches that meet are joined. One that runs
out of buses has found a whole part, and the last one still going is the rest of the island.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Ints
from gridrank.runtime.compiling import kernel, step
from gridrank.sparse.adjacency import Adjacency


class Search(NamedTuple):
    """Room to search. A search is named by the bus that it started from.

    `queue` holds the buses reached, and `leader` leads from each to its search (-1 if not
    reached). `waiting` and `size` count a search's buses yet to be visited, and all of them.
    """

    is_open: Flags  # by branch row
    queue: Ints
    leader: Ints
    waiting: Ints
    size: Ints


def new_search(bus_count: int, branch_count: int) -> Search:
    """Room for a grid of this size."""
    queue, waiting, size = np.zeros((3, bus_count), np.int64)
    return Search(np.zeros(branch_count, np.bool_), queue, np.full(bus_count, -1), waiting, size)


@step
def begin_at(search: Search, bus: int, reached: int) -> int:
    """Start a search at a bus, unless it has one. Give the new length of the queue."""
    if search.leader[bus] >= 0:
        return reached
    search.queue[reached] = search.leader[bus] = bus
    search.waiting[bus] = search.size[bus] = 1
    return reached + 1


@step
def search_of(leader: Ints, bus: int) -> int:
    """The search that a reached bus belongs to."""
    found: int = leader[bus]
    while leader[found] != found:
        leader[found] = leader[leader[found]]
        found = leader[found]
    return found


@step
def explore(links: Adjacency, search: Search, visited: int, reached: int) -> int:
    """Run the searches `queue[visited:reached]`, all in one island, until one is left going.

    Give the new length of the queue. A search with nothing `waiting` is a part that is cut off
    from the last one.
    """
    is_open, queue, leader, waiting, size = search
    going = reached - visited
    while going > 1:
        bus = queue[visited]
        visited += 1
        own = search_of(leader, bus)
        for link in range(links.start[bus], links.start[bus + 1]):
            other = links.neighbour[link]
            if is_open[links.edge[link]]:
                continue
            if leader[other] < 0:
                queue[reached], leader[other] = other, own
                reached += 1
                waiting[own] += 1
                size[own] += 1
                continue
            met = search_of(leader, other)
            if met != own:
                leader[met] = own
                waiting[own] += waiting[met]
                size[own] += size[met]
                going -= 1
        if going > 1:
            waiting[own] -= 1
            going -= waiting[own] == 0
    return reached


@kernel
def cycle_marks(links: Adjacency, marks: Ints) -> None:
    """Turn random marks on the branches into ones that show cuts.

    Each branch off a spanning tree keeps its mark, and adds it (by exclusive or) all round the
    cycle that it closes. A cycle crosses a cut an even number of times. So a bridge always ends
    with 0, and two branches that split an island together always end with equal marks.
    """
    bus_count = len(links.start) - 1
    order, tree_branch = np.empty(bus_count, np.int64), np.empty(bus_count, np.int64)
    is_reached = np.zeros(bus_count, np.bool_)
    visited = reached = 0
    for root in range(bus_count):
        if not is_reached[root]:
            order[reached], tree_branch[root], is_reached[root] = root, -1, True
            reached += 1
        while visited < reached:
            bus = order[visited]
            visited += 1
            for link in range(links.start[bus], links.start[bus + 1]):
                other = links.neighbour[link]
                if not is_reached[other]:
                    order[reached], is_reached[other] = other, True
                    tree_branch[other] = links.edge[link]
                    reached += 1
    for turn in range(bus_count - 1, -1, -1):
        bus, total = order[turn], 0
        for link in range(links.start[bus], links.start[bus + 1]):
            if links.edge[link] != tree_branch[bus]:
                total ^= marks[links.edge[link]]
        if tree_branch[bus] >= 0:
            marks[tree_branch[bus]] = total
