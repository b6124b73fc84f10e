"""All that goes with each case: the branches opened, the nodes cut off and the units lost."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.n1.splitting import Search, begin_at, explore, new_search, search_of
from gridrank.contingency.outages import Numbering, Outages
from gridrank.powerflow.islands import flagged, sums_at
from gridrank.runtime.compiling import kernel
from gridrank.sparse.adjacency import Adjacency, adjacency


class Pairs(NamedTuple):
    """Items that belong to cases. To be searched, they must be `distinct`."""

    case: Ints
    item: Ints

    @classmethod
    def distinct(cls, *parts: "Pairs") -> "Pairs":
        """Each pair once, by case and then by item."""
        keys = np.unique(np.concatenate([part.keys for part in parts]))
        return cls(keys >> 32, keys & 0xFFFFFFFF)

    @property
    def keys(self) -> Ints:
        """One number for each pair."""
        return self.case << 32 | self.item

    def where(self, is_kept: Flags) -> "Pairs":
        """Some of the pairs."""
        return Pairs(self.case[is_kept], self.item[is_kept])

    def find(self, others: "Pairs") -> Ints:
        """The place among these of each of the others."""
        return np.searchsorted(self.keys, others.keys)

    def holds(self, others: "Pairs") -> Flags:
        """Which of the others are among these."""
        is_found: Flags = np.append(self.keys, -1)[self.find(others)] == others.keys
        return is_found

    def expanded(self, groups: Outages) -> "Pairs":
        """Each item replaced by the members of the group with its number."""
        place, member = members(groups, self.item)
        return Pairs(self.case[place], member)

    def sums(self, values: Floats, case_count: int) -> Floats:
        """For each case, the sum of its items' values."""
        return sums_at(self.case, values[self.item], case_count)


def members(groups: Outages, numbers: Ints) -> tuple[Ints, Ints]:
    """The members of some groups, each with its group's place among `numbers`."""
    counts = groups.start[numbers + 1] - groups.start[numbers]
    place = np.repeat(np.arange(len(numbers)), counts)
    shift = groups.start[numbers] - np.cumsum(counts) + counts
    return place, groups.element[np.arange(len(place)) + shift[place]]


def _grouped(group: Ints, items: Ints, count: int) -> Outages:
    order = np.argsort(group, kind="stable")
    return Outages(np.searchsorted(group[order], np.arange(count + 1)), items[order])


class Trips(NamedTuple):
    """Of some cases, numbered from 0.

    Attributes:
        is_plain: The case needs the plain way, and has no pairs here.
        branches: Those that open with a live node at one end or both.
        buses: The buses of the `dead` nodes, and `cut_off` those of them that did not trip.
    """

    is_plain: Flags
    branches: Pairs
    dead: Pairs
    units: Pairs
    buses: Pairs
    cut_off: Pairs
    units_by_node: Outages

    @property
    def case_count(self) -> int:
        """Plain ones included."""
        return len(self.is_plain)


class TripFinder:
    """Finds the `Trips` of any cases on one base case."""

    def __init__(self, base: BaseCase) -> None:
        equations, grid = base.equations, base.solution.grid
        network, count = equations.network, equations.network.node_count
        self._base, self._numbering = base, Numbering(grid)
        rows = np.flatnonzero(grid.live_branches & ~network.is_switch)
        links = adjacency(count, network.tail[rows], network.head[rows])
        self._links = links._replace(edge=rows[links.edge])
        self._branches_by_node = Outages(links.start, self._links.edge)
        live = np.flatnonzero(equations.units.is_live)
        self.units_by_node = _grouped(equations.unit_node[live], live, count)
        self.buses_by_node = _grouped(network.node, np.arange(len(network.node)), count)
        self._is_live, self._element_node = (
            self._numbering.is_live,
            network.node[self._numbering.bus],
        )
        self._is_plain = self._plain_elements()
        self._is_vital = self._vital_units()

    def first_nodes(self, elements: Pairs, case_count: int) -> Ints:
        """A node of each case, by which near cases can be put together. -1 if it trips nothing."""
        network = self._base.equations.network
        node = self._element_node.copy()
        node[: len(network.tail)] = np.minimum(network.tail, network.head)
        live = elements.where(self._is_live[elements.item])
        first = np.full(case_count, -1)
        first[live.case] = node[live.item]
        return first

    def trips(self, elements: Pairs, case_count: int, island: int) -> Trips:
        """`elements` are what the cases name. Those that reach past `island` are plain."""
        equations, numbering = self._base.equations, self._numbering
        elements = elements.where(self._is_live[elements.item])
        is_elsewhere = equations.island[self._element_node[elements.item]] != island
        is_plain = flagged(case_count, elements.case[self._is_plain[elements.item] | is_elsewhere])
        elements = elements.where(~is_plain[elements.case])
        firsts = (0, numbering.first_generator, numbering.first_bus, numbering.first_hvdc_link)
        kind = np.searchsorted(firsts, elements.item, "right") - 1
        branches, generators, buses, links = (
            Pairs(elements.case[kind == number], elements.item[kind == number] - first)
            for number, first in enumerate(firsts)
        )
        tripped = Pairs.distinct(Pairs(buses.case, equations.network.node[buses.item]))
        branches = Pairs.distinct(branches, tripped.expanded(self._branches_by_node))
        dead = Pairs.distinct(tripped, self._parts_cut_off(branches, tripped, case_count))
        converters = Pairs(links.case, links.item + len(self._base.grid.generators))
        units = self._with_other_ends(generators, converters, dead.expanded(self.units_by_node))
        is_plain |= self._changes_the_rules(dead, units, case_count, island)
        branches, dead, units = (
            each.where(~is_plain[each.case]) for each in (branches, dead, units)
        )
        gone = Pairs.distinct(dead.expanded(self.buses_by_node))
        is_tripped = Pairs.distinct(buses).holds(gone) | self._base.grid.buses.is_star[gone.item]
        cut_off = gone.where(~is_tripped)
        return Trips(is_plain, branches, dead, units, gone, cut_off, self.units_by_node)

    def _plain_elements(self) -> Flags:
        """Switches and their buses, which change the nodes, and loads and shunts."""
        network, numbering = self._base.equations.network, self._numbering
        is_plain = np.ones(numbering.count, np.bool_)
        branches, generators, buses, links, *_ = numbering.by_kind(is_plain)
        branches[:], generators[:], links[:] = network.is_switch, False, False
        buses[:] = flagged(network.node_count, network.tail[network.is_switch])[network.node]
        return is_plain

    def _vital_units(self) -> Flags:
        """The slacks' sources, and the converters of links between islands."""
        equations, grid = self._base.equations, self._base.solution.grid
        units, island = equations.units, self._base.solution.island
        is_vital = units.is_source & grid.buses.is_slack[units.bus]
        crosses = np.tile(island[grid.hvdc_from_index] != island[grid.hvdc_to_index], 2)
        is_vital[len(grid.generators) :][: len(crosses)] |= crosses
        return is_vital

    def _with_other_ends(self, *parts: Pairs) -> Pairs:
        units, grid = Pairs.distinct(*parts), self._base.grid
        first, count = len(grid.generators), len(grid.hvdc_links)
        ends = units.where((units.item >= first) & (units.item < first + 2 * count))
        others = np.where(ends.item < first + count, ends.item + count, ends.item - count)
        return Pairs.distinct(units, Pairs(ends.case, others))

    def _parts_cut_off(self, branches: Pairs, tripped: Pairs, case_count: int) -> Pairs:
        network = self._base.equations.network
        ends = Pairs.distinct(
            *(Pairs(branches.case, end[branches.item]) for end in (network.tail, network.head))
        )
        ends, numbers = ends.where(~tripped.holds(ends)), np.arange(case_count + 1)
        opened, starts = (
            Outages(np.searchsorted(each.case, numbers), each.item) for each in (branches, ends)
        )
        search = new_search(network.node_count, len(network.tail))
        keys = _finished_searches(self._links, search, opened, starts)
        return Pairs(keys >> 32, keys & 0xFFFFFFFF)

    def _changes_the_rules(self, dead: Pairs, units: Pairs, case_count: int, island: int) -> Flags:
        """The fast path takes the part that was searched last to remain, with its slack."""
        equations = self._base.equations
        bus_count = np.diff(self.buses_by_node.start).astype(np.float64)
        is_large = (
            2 * dead.sums(bus_count, case_count) >= bus_count[equations.island == island].sum()
        )
        loses_reference = flagged(case_count, dead.case[dead.item == equations.reference[island]])
        loses_vital = flagged(case_count, units.case[self._is_vital[units.item]])
        changes: Flags = is_large | loses_reference | loses_vital
        return changes


@kernel
def _finished_searches(links: Adjacency, search: Search, opened: Outages, starts: Outages) -> Ints:
    """The keys of the nodes that each case parts from the rest of their island."""
    keys, count = np.empty(len(search.queue), np.int64), 0
    for case in range(len(opened.start) - 1):
        branches = opened.element[opened.start[case] : opened.start[case + 1]]
        for branch in branches:
            search.is_open[branch] = True
        reached = 0
        for node in starts.element[starts.start[case] : starts.start[case + 1]]:
            reached = begin_at(search, node, reached)
        reached = explore(links, search, 0, reached)
        if count + reached > len(keys):
            keys, known = np.empty(2 * len(keys), np.int64), keys
            for place in range(count):
                keys[place] = known[place]
        for node in search.queue[:reached]:
            keys[count] = case << 32 | node
            count += search.waiting[search_of(search.leader, node)] == 0
        for node in search.queue[:reached]:
            search.leader[node] = -1
        for branch in branches:
            search.is_open[branch] = False
    return keys[:count]
