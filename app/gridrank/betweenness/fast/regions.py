"""Cuts the elimination tree into regions, each small enough to be swept in cache.

A region *owns* a connected part of the tree. Its *border* is the later buses that its whole
subtree has useful arcs to: every path into or out of that subtree passes one of them. A region
numbers its buses as *slots*, from the top down: its border first, and then its own.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.betweenness.fast.factor import Factor
from gridrank.runtime.compiling import Indices, bare_step, kernel, signed
from gridrank.sparse.elimination import Filled

# A region is closed once sweeping it costs enough to pay for merging lanes at its border. The
# figures are the best found on real grids.
_LEAST_ARCS = 36
_ARCS_PER_BORDER_BUS = 5.5
_ARCS_PER_BORDER_PAIR = 0.05

NO_PARENT = -1


class Tree(NamedTuple):
    """Regions in postorder: region r's subtree is the regions `first[r]` to r.

    Its slots are `start[r]:start[r + 1]`, and the first `border[r]` of them are its border.
    """

    parent: Ints
    first: Ints
    start: Ints
    border: Ints


class Links(NamedTuple):
    """An own slot's useful arcs, `start[s]:start[s + 1]`. A `head` is a slot of the same region."""

    start: Indices
    head: Indices
    length: Floats
    paths: Floats


class Regions(NamedTuple):
    """All that the sweeps need.

    Attributes:
        in_parent: For a border slot, the same bus's slot in the parent.
        reach: For an own slot, how many buses it stands for. For a border slot, 0.
    """

    tree: Tree
    links: Links
    in_parent: Indices
    reach: Floats


class _Places(NamedTuple):
    """Region r's own places are `own[start[r]:start[r + 1]]`, from the top down.

    Attributes:
        latest_user: For each place, the latest region so far that has a useful arc to it.
        slot: Each place's slot in the region at hand.
    """

    own: Ints
    start: Ints
    reach: Floats
    latest_user: Ints
    slot: Ints


def cut_regions(filled: Filled, factor: Factor, reach: Floats) -> tuple[Regions, Indices]:
    """Cut the tree and lay out each region. Give each link's arc too. `reach` is by place."""
    open_arcs, closed_before, region_of = np.zeros((3, len(reach) + 1), np.int64)
    _cut(filled, factor.is_useful, open_arcs, closed_before, region_of)
    count, region_of = closed_before[-1], region_of[:-1]
    # numpy sorts short integers in linear time.
    own = np.argsort((count - region_of).astype(np.min_scalar_type(count)), kind="stable")[::-1]
    own_start = np.concatenate([[0], np.bincount(region_of).cumsum()])
    places = _Places(own.copy(), own_start, reach, *np.full((2, len(reach)), -1))

    top = own[own_start[:-1]]
    degree = filled.start[top + 1] - filled.start[top]
    above = filled.head[np.minimum(filled.start[top], len(filled.head) - 1)]
    parent = np.where(degree > 0, region_of[above], NO_PARENT)
    first = closed_before[filled.first[top]]
    tree = Tree(parent, first, np.zeros(count + 1, np.int64), np.empty(count, np.int64))

    most_slots, link_count = len(reach) + degree.sum(), np.count_nonzero(factor.is_useful)
    start, in_parent = np.zeros((2, most_slots + 1), np.uint32)
    head, arcs = np.empty((2, link_count), np.uint32)
    links = Links(start, head, *np.empty((2, link_count)))
    regions = Regions(tree, links, in_parent, np.zeros(most_slots))
    _lay_out(filled, factor, places, regions, arcs)
    return regions, arcs


@kernel
def _cut(
    filled: Filled, is_useful: Flags, open_arcs: Ints, closed_before: Ints, region_of: Ints
) -> None:
    """Close regions from the bottom up. Each then takes the open places below it."""
    start, head = filled.start, filled.head
    for v in range(len(start) - 1):
        for arc in range(start[v], start[v + 1]):
            open_arcs[v] += is_useful[arc]
        degree = start[v + 1] - start[v]
        enough = _LEAST_ARCS + (_ARCS_PER_BORDER_BUS + _ARCS_PER_BORDER_PAIR * degree) * degree
        closes = degree == 0 or open_arcs[v] >= enough
        closed_before[v + 1] = closed_before[v] + closes
        if not closes:
            open_arcs[head[start[v]]] += open_arcs[v]
    for v in range(len(start) - 2, -1, -1):
        closes = closed_before[v + 1] > closed_before[v]
        region_of[v] = closed_before[v] if closes else region_of[head[start[v]]]


@kernel
def _lay_out(
    filled: Filled, factor: Factor, places: _Places, regions: Regions, arcs: Indices
) -> None:
    """Children come first, so `in_parent` holds places until their parent has its slots."""
    tree, in_parent = regions.tree, regions.in_parent
    for region in range(len(tree.parent)):
        own = places.own[places.start[region] : places.start[region + 1]]
        _lay_border(filled, factor.is_useful, places, regions, region)
        first = tree.start[region] + tree.border[region]
        tree.start[region + 1] = first + len(own)
        for number, v in enumerate(own):
            places.slot[v] = tree.border[region] + number
            regions.reach[first + number] = places.reach[v]
            link = signed(regions.links.start[first + number])
            for arc in range(filled.start[v], filled.start[v + 1]):
                if factor.is_useful[arc]:
                    _, head, length, paths = regions.links
                    head[link], arcs[link] = places.slot[filled.head[arc]], arc
                    length[link], paths[link] = factor.length[arc], factor.paths[arc]
                    link += 1
            regions.links.start[first + number + 1] = link
        child = region - 1
        while child >= tree.first[region]:
            for slot in range(tree.start[child], tree.start[child] + tree.border[child]):
                in_parent[slot] = places.slot[in_parent[slot]]
            child = tree.first[child] - 1


@bare_step
def _lay_border(
    filled: Filled, is_useful: Flags, places: _Places, regions: Regions, region: int
) -> None:
    """The border is among the heads of the top place's arcs."""
    tree, link_start = regions.tree, regions.links.start
    for v in places.own[places.start[region] : places.start[region + 1]]:
        for arc in range(filled.start[v], filled.start[v + 1]):
            if is_useful[arc]:
                places.latest_user[filled.head[arc]] = region
    top, first, size = places.own[places.start[region]], tree.start[region], 0
    for arc in range(filled.start[top + 1] - 1, filled.start[top] - 1, -1):
        v = filled.head[arc]
        if places.latest_user[v] >= tree.first[region]:
            regions.in_parent[first + size], places.slot[v] = v, size
            size += 1
            link_start[first + size] = link_start[first]
    tree.border[region] = size
