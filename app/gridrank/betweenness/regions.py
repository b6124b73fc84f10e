"""Cuts the elimination tree into regions, each small enough to be swept in cache.

A region *owns* a connected piece of the tree. Its *border* is the later buses that its whole
subtree has useful arcs to: every path into or out of that subtree passes one of them. A region
numbers its buses as *slots*, its own first and in order, then its border.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness.factor import Factor, is_useful
from gridrank.runtime.compiling import Indices, bare_step, kernel, signed, step
from gridrank.sparse.adjacency import accumulate
from gridrank.sparse.elimination import Filled, arc_to

# A region is closed once sweeping it costs enough to pay for merging lanes at its border, and for
# the links between all pairs of border buses. The figures are the best found on real grids.
_LEAST_ARCS = 60
_ARCS_PER_BORDER_BUS = 9
_ARCS_PER_BORDER_PAIR = 0.05

NO_PARENT = -1


class Tree(NamedTuple):
    """Regions in postorder: region r's subtree is the regions `first[r]` to r."""

    parent: Ints
    first: Ints


class Slots(NamedTuple):
    """Region r's slots are `start[r]:start[r + 1]`, and its border begins at `border[r]`.

    Attributes:
        place: Each slot's bus.
        in_parent: For a border slot, the same bus's slot in the parent, counted from its first.
        reach: For an own slot, how many buses it stands for.
    """

    start: Ints
    border: Ints
    place: Ints
    in_parent: Indices
    reach: Floats


class Links(NamedTuple):
    """Slot s's links are `start[s]:start[s + 1]`. A `head` counts from its region's first slot.

    An own slot has a link for each useful arc, with its lower paths. A border slot has one to every
    border slot, with the true paths. `origin` is the arc, plus the number of arcs for true paths.
    """

    start: Indices
    head: Indices
    length: Floats
    paths: Floats
    origin: Ints


class Regions(NamedTuple):
    """All that the sweeps need."""

    tree: Tree
    slots: Slots
    links: Links


class Span(NamedTuple):
    """A region's slots: its own from `first`, and its border from `border` to `end`."""

    first: int
    border: int
    end: int


@bare_step
def span_of(slots: Slots, region: int) -> Span:
    """Where a region's slots are."""
    return Span(slots.start[region], slots.border[region], slots.start[region + 1])


@kernel
def cut_regions(filled: Filled, factor: Factor, reach: Floats) -> Regions:
    """Cut the tree and lay out each region. `reach` is by place."""
    region_of, tree = _cut(filled, factor)
    slots = _lay_slots(filled, factor, region_of, tree)
    for slot, place in enumerate(slots.place):
        slots.reach[slot] = reach[place]
    return Regions(tree, slots, _lay_links(filled, factor, tree, slots))


@step
def _cut(filled: Filled, factor: Factor) -> tuple[Ints, Tree]:
    start, head = filled.start, filled.head
    place_count = len(start) - 1
    open_arcs = np.zeros(place_count, np.int64)
    closed_before = np.zeros(place_count + 1, np.int64)
    for v in range(place_count):
        for arc in range(start[v], start[v + 1]):
            open_arcs[v] += is_useful(factor, arc)
        degree = start[v + 1] - start[v]
        enough = _LEAST_ARCS + (_ARCS_PER_BORDER_BUS + _ARCS_PER_BORDER_PAIR * degree) * degree
        closes = degree == 0 or open_arcs[v] >= enough
        closed_before[v + 1] = closed_before[v] + closes
        if not closes:
            open_arcs[head[start[v]]] += open_arcs[v]
    region_of = np.empty(place_count, np.int64)
    region_count = closed_before[place_count]
    tree = Tree(np.empty(region_count, np.int64), np.empty(region_count, np.int64))
    for v in range(place_count - 1, -1, -1):
        region_of[v] = above = region_of[head[start[v]]] if start[v + 1] > start[v] else NO_PARENT
        if closed_before[v + 1] > closed_before[v]:
            region_of[v] = region = closed_before[v]
            tree.parent[region], tree.first[region] = above, closed_before[filled.first[v]]
    return region_of, tree


@step
def _group_by_region(region_of: Ints, region_count: int) -> tuple[Ints, Ints]:
    """Region r's own places are `own[start[r]:start[r + 1]]`, in order."""
    start = np.zeros(region_count + 2, np.int64)
    for region in region_of:
        start[region + 2] += 1
    accumulate(start)
    own = np.empty(len(region_of), np.int64)
    for v, region in enumerate(region_of):
        own[start[region + 1]] = v
        start[region + 1] += 1
    return start, own


@step
def _lay_slots(filled: Filled, factor: Factor, region_of: Ints, tree: Tree) -> Slots:
    region_count = len(tree.parent)
    own_start, own = _group_by_region(region_of, region_count)
    start, border = np.zeros(region_count + 1, np.int64), np.empty(region_count, np.int64)
    place = np.empty(len(region_of) + len(filled.head), np.int64)
    latest_user = np.full(len(region_of), -1)
    end = 0
    for region in range(region_count):
        for v in own[own_start[region] : own_start[region + 1]]:
            place[end] = v
            end += 1
            for arc in range(filled.start[v], filled.start[v + 1]):
                if is_useful(factor, arc):
                    latest_user[filled.head[arc]] = region
        border[region], top = end, place[end - 1]
        for arc in range(filled.start[top], filled.start[top + 1]):
            if latest_user[filled.head[arc]] >= tree.first[region]:
                place[end] = filled.head[arc]
                end += 1
        start[region + 1] = end
    return Slots(start, border, place[:end], np.zeros(end, np.uint32), np.empty(end))


@step
def _lay_links(filled: Filled, factor: Factor, tree: Tree, slots: Slots) -> Links:
    """Make the links, and fill in `slots.in_parent` while each region's numbering is at hand."""
    most = len(filled.head)
    for region in range(len(tree.parent)):
        most += (slots.start[region + 1] - slots.border[region]) ** 2
    start, head = np.zeros(len(slots.place) + 1, np.uint32), np.empty(most, np.uint32)
    links = Links(start, head, np.empty(most), np.empty(most), np.empty(most, np.int64))
    slot_of = np.empty(len(filled.place), np.int64)
    for region in range(len(tree.parent)):
        span = span_of(slots, region)
        for slot in range(span.first, span.end):
            slot_of[slots.place[slot]] = slot - span.first
        child = region - 1
        while child >= tree.first[region]:
            for slot in range(slots.border[child], slots.start[child + 1]):
                slots.in_parent[slot] = slot_of[slots.place[slot]]
            child = tree.first[child] - 1
        for slot in range(span.first, span.border):
            start[slot + 1] = _link_own(filled, factor, slots.place[slot], links, start[slot])
            for link in range(start[slot], start[slot + 1]):
                head[link] = slot_of[head[link]]
        _link_border(filled, factor, slots.place, span, links)
    end = start[len(slots.place)]
    return Links(start, head[:end], links.length[:end], links.paths[:end], links.origin[:end])


@bare_step
def _link_own(filled: Filled, factor: Factor, v: int, links: Links, first_link: int) -> int:
    link = signed(first_link)
    for arc in range(filled.start[v], filled.start[v + 1]):
        links.head[link], links.origin[link] = filled.head[arc], arc
        links.length[link], links.paths[link] = factor.lower.length[arc], factor.lower.paths[arc]
        link += is_useful(factor, arc)
    return link


@bare_step
def _link_border(filled: Filled, factor: Factor, place: Ints, span: Span, links: Links) -> None:
    """The links make a symmetric matrix, whose diagonal is the path that goes nowhere."""
    size, corner = span.end - span.border, signed(links.start[span.border])
    for one in range(size):
        links.start[span.border + one + 1] = corner + (one + 1) * size
        arc = filled.start[place[span.border + one]]
        length, count, origin = 0.0, 1.0, 2 * len(filled.head)
        for other in range(one, size):
            if other > one:
                arc = arc_to(filled.head, arc, place[span.border + other])
                length, count = factor.true.length[arc], factor.true.paths[arc]
                origin = len(filled.head) + arc
            for tail, head in ((one, other), (other, one)):
                link = corner + tail * size + head
                links.head[link], links.origin[link] = span.border - span.first + head, origin
                links.length[link], links.paths[link] = length, count
