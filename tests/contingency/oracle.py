"""The rules of the manual, written out again with networkx and dense least squares."""

from collections import Counter
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from gridload.labels import branch_labels
from gridrank.contingency.outages import Contingency

NOTHING = Contingency()


class Expected(NamedTuple):
    status: str
    loading: dict
    overloads: set
    rise: dict
    cut_off: set
    load_lost_mw: float
    generation_lost_mw: float


def _graph(grid, buses, branches):
    graph = nx.MultiGraph()
    graph.add_nodes_from(buses)
    graph.add_edges_from((int(grid.from_index[row]), int(grid.to_index[row])) for row in branches)
    return graph


def _rows(flags):
    return set(np.flatnonzero(flags).tolist())


def _links(grid, buses, tripped=()):
    """The HVDC links between these buses, as (row, from, to)."""
    ends = zip(grid.hvdc_from_index.tolist(), grid.hvdc_to_index.tolist(), strict=True)
    return [
        (row, start, end)
        for row, (start, end) in enumerate(ends)
        if grid.hvdc_links.in_service[row] and {start, end} <= buses and row not in tripped
    ]


def _injections_mw(grid, buses, generators, tripped=NOTHING):
    load_mw, shunt_mw = grid.buses.load_mw.copy(), grid.buses.shunt_mw.copy()
    load_mw[list(tripped.loads)] = shunt_mw[list(tripped.shunts)] = 0
    net_mw = {bus: -load_mw[bus] - shunt_mw[bus] for bus in buses}
    for row in generators:
        net_mw[grid.generator_bus_index[row]] += grid.generators.output_mw[row]
    for row, start, end in _links(grid, buses, tripped.hvdc_links):
        net_mw[start] -= grid.hvdc_links.sent_mw[row]
        net_mw[end] += grid.hvdc_links.delivered_mw[row]
    return net_mw


class _Base:
    """The islands that are fed, each with its slack and whether HVDC alone feeds it."""

    def __init__(self, grid):
        self.grid = grid
        buses, live = _rows(grid.buses.in_service), _rows(grid.live_generators)
        islands = list(nx.connected_components(_graph(grid, buses, _rows(grid.live_branches))))
        chosen = [self.chosen(island, _injections_mw(grid, buses, live)) for island in islands]
        self._find_sources(islands, chosen)
        self.islands = []
        for island, slack in zip(islands, chosen, strict=True):
            if capacity_mw := self.capacity_mw(island, live):
                slack = slack if slack in capacity_mw else _strongest(capacity_mw)
                self.islands.append((island, slack, False))
        while True:
            self.buses = {bus for island, *_ in self.islands for bus in island}
            fed = [(each, self.converters_mw(each - self.buses, self.buses)) for each in islands]
            if not (more := [(each, _strongest(mw), True) for each, mw in fed if mw]):
                break
            self.islands += more
        self.dark = buses - self.buses
        self.generators = {row for row in live if grid.generator_bus_index[row] in self.buses}
        self.branches = {r for r in _rows(grid.live_branches) if grid.to_index[r] in self.buses}
        self.net_mw = _injections_mw(grid, self.buses, self.generators)

    def chosen(self, island, net_mw):
        grid, live = self.grid, _rows(self.grid.live_generators)
        marked = _rows(grid.buses.is_slack)
        generating = {grid.generator_bus_index[row] for row in live}
        regulating = {grid.generator_bus_index[r] for r in live if grid.generators.holds_voltage[r]}
        claimants = island & marked & generating or island & regulating or island & marked
        return min(claimants) if claimants else max(sorted(island), key=net_mw.get)

    def _find_sources(self, islands, chosen):
        grid, units = self.grid, self.grid.generators
        self.most_mw = np.where(np.isnan(units.max_mw), units.output_mw, units.max_mw)
        holding = _rows(units.holds_voltage)
        able = holding & _rows(self.most_mw > 0) - _rows(units.min_mw >= units.max_mw)
        marked = _rows(grid.buses.is_slack) or (set() if able else set(chosen))
        self.sources, self.bare = set(able), set()
        for bus in marked:
            here = _rows(grid.generator_bus_index == bus)
            self.sources |= here & able or here & holding or here
            self.bare |= set() if here else {bus}
        for start, end in zip(grid.hvdc_from_index, grid.hvdc_to_index, strict=True):
            if not any({start, end} <= island for island in islands):
                self.bare.discard(end)

    def units_at(self, bus, generators):
        return sorted(
            r for r in generators & self.sources if self.grid.generator_bus_index[r] == bus
        )

    def capacity_mw(self, buses, generators):
        """Of those of the buses that have a source."""
        units = {bus: self.units_at(bus, generators) for bus in buses}
        return {
            bus: sum(self.most_mw[rows]) for bus, rows in units.items() if rows or bus in self.bare
        }

    def converters_mw(self, buses, fed, tripped=()):
        size_mw = Counter()
        for row, start, end in _links(self.grid, buses | fed, tripped):
            for own, other in ((start, end), (end, start)):
                if own in buses and other in fed:
                    size_mw[own] += abs(self.grid.hvdc_links.sent_mw[row])
        return size_mw


def _strongest(capacity_mw):
    return max(sorted(capacity_mw), key=capacity_mw.get)


def _flows_mw(grid, branches, net_mw, slacks):
    """Flows are unknowns, and the least-norm solution shares a loop of switches equally."""
    rows, buses = sorted(branches), sorted(set(net_mw) - set(slacks))
    incidence = np.zeros((len(rows), len(grid.buses)))
    np.add.at(incidence, (range(len(rows)), grid.from_index[rows]), 1)
    np.add.at(incidence, (range(len(rows)), grid.to_index[rows]), -1)
    incidence = incidence[:, buses]
    x_pu = (grid.branches.x_pu * grid.branches.tap_ratio)[rows]
    system = np.block([[-np.diag(x_pu), incidence], [incidence.T, np.zeros((len(buses),) * 2)]])
    shifts = np.radians(grid.branches.shift_deg[rows]) * grid.base_mva
    known = np.concatenate([shifts, [net_mw[bus] for bus in buses]])
    flow_mw = np.zeros(len(grid.branches))
    if len(known) > 100 and x_pu.all():  # BLAS would start threads, which crawl on a busy machine
        flow_mw[rows] = spsolve(csc_array(system), known)[: len(rows)]
    else:
        flow_mw[rows] = np.linalg.lstsq(system, known, rcond=1e-13)[0][: len(rows)]
    return flow_mw


def base_flows_mw(grid):
    """With a slack in every island, fed or not, as the ranking has them."""
    base, buses = _Base(grid), _rows(grid.buses.in_service)
    branches, net_mw = (
        _rows(grid.live_branches),
        _injections_mw(grid, buses, _rows(grid.live_generators)),
    )
    islands = nx.connected_components(_graph(grid, buses, branches))
    return _flows_mw(grid, branches, net_mw, [base.chosen(each, net_mw) for each in islands])


class Oracle:
    """Removes a contingency's elements and solves what remains."""

    def __init__(self, grid, threshold=1.0, worsening=0.05):
        self.grid, self.base = grid, (base := _Base(grid))
        self.labels = branch_labels(grid)
        flow_mw = _flows_mw(grid, base.branches, base.net_mw, [s for _, s, _ in base.islands])
        self.base_loading = self._loading(flow_mw, base.branches)
        self.was_over = {
            label for label, value in self.base_loading.items() if value > threshold * (1 + 1e-6)
        }
        self.limit = {
            label: (value + worsening if label in self.was_over else threshold) * (1 + 1e-6)
            for label, value in self.base_loading.items()
        }

    def solve(self, contingency):
        grid, base = self.grid, self.base
        ends = {
            *grid.from_index[list(contingency.branches)],
            *grid.to_index[list(contingency.branches)],
        }
        stars = _rows(grid.buses.is_star)
        buses = base.buses - set(contingency.buses) - (ends & stars)
        branches = self._between(base.branches - set(contingency.branches), buses)
        generators = base.generators - set(contingency.generators)
        graph, remains, slacks = _graph(grid, buses, branches), set(), []
        for island, slack, is_hvdc_fed in base.islands:
            capacity_mw = base.capacity_mw(island & buses, generators)
            if is_hvdc_fed:
                capacity_mw = base.converters_mw(island & buses, remains, contingency.hvdc_links)
            part, slack = _remains(graph.subgraph(island), slack, capacity_mw)
            remains, slacks = remains | part, [*slacks, slack]
        generators = {row for row in generators if grid.generator_bus_index[row] in remains}
        branches = self._between(branches, remains)
        net_mw = _injections_mw(grid, remains, generators, contingency)
        loading = self._loading(_flows_mw(grid, branches, net_mw, slacks), branches)
        overloads = {label for label in loading if loading[label] > self.limit[label]}
        rise = {
            each: loading[each] - self.base_loading[each] for each in self.was_over & {*loading}
        }
        cut_off = {int(grid.buses.id[bus]) for bus in buses - remains - stars}
        quiet = "unsolved" if self._is_in_the_dark(contingency) else "secure"
        return Expected(
            "islanding" if cut_off else "overload" if overloads else quiet,
            loading,
            overloads,
            {label: value for label, value in rise.items() if value > 1e-6},
            cut_off,
            sum(grid.buses.load_mw[bus] for bus in base.buses - (remains - {*contingency.loads})),
            self._generation_lost_mw(remains, generators),
        )

    def _is_in_the_dark(self, contingency):
        grid = self.grid
        ends = [
            *grid.from_index[list(contingency.branches)],
            *grid.to_index[list(contingency.branches)],
        ]
        touched = [
            *(bus for bus in ends if grid.buses.is_star[bus]),
            *(grid.from_index[row] for row in contingency.branches if grid.live_branches[row]),
            *(
                grid.generator_bus_index[r]
                for r in contingency.generators
                if grid.live_generators[r]
            ),
            *contingency.buses,
            *(grid.hvdc_from_index[r] for r in contingency.hvdc_links if grid.live_hvdc_links[r]),
            *(bus for bus in contingency.loads if grid.buses.load_mw[bus]),
            *(bus for bus in contingency.shunts if grid.buses.shunt_mw[bus]),
        ]
        return bool(self.base.dark & set(touched))

    def check(self, row, contingency, tolerance=1e-8):
        """Every field of a row must be what solving directly gives."""
        expected = self.solve(contingency)

        def close(value):
            return pytest.approx(value, rel=tolerance, abs=tolerance)

        loading = expected.loading
        assert (row.status, set(row.overloads)) == (expected.status, expected.overloads), row
        assert set(row.cut_off_buses) == expected.cut_off, row
        if expected.status == "unsolved":
            assert (row.max_loading, "no source" in row.reason) == (None, True), row
            return
        assert row.performance_index == close(sum(value**2 for value in loading.values())), row
        assert row.max_loading == close(max(loading.values(), default=0)), row
        assert loading.get(row.worst_branch, 0) == close(row.max_loading), row
        listed = [loading[label] for label in row.overloads]
        assert listed == close(sorted(listed, reverse=True)), row
        assert (row.worsens_by or 0) == close(max(expected.rise.values(), default=0)), row
        assert expected.rise.get(row.worsens, 0) == close(row.worsens_by or 0), row
        assert row.load_lost_mw == close(expected.load_lost_mw), row
        assert row.generation_lost_mw == close(expected.generation_lost_mw), row

    def _between(self, branches, buses):
        grid = self.grid
        return {row for row in branches if {grid.from_index[row], grid.to_index[row]} <= buses}

    def _loading(self, flow_mw, branches):
        rating_mva = self.grid.branches.rating_mva
        return {self.labels[r]: abs(flow_mw[r]) / rating_mva[r] for r in branches if rating_mva[r]}

    def _generation_lost_mw(self, remains, generators):
        base = self.base
        lost_mw = sum(self.grid.generators.output_mw[row] for row in base.generators - generators)
        for island, slack, is_hvdc_fed in base.islands:
            units = base.units_at(slack, base.generators)
            if not is_hvdc_fed and (units[0] not in generators if units else slack not in remains):
                lost_mw -= sum(base.net_mw[bus] for bus in island)
        return lost_mw


def _remains(graph, slack, capacity_mw):
    """The part of an island that remains, and its slack."""
    slack = slack if slack in capacity_mw else None
    fed = [part for part in nx.connected_components(graph) if part & capacity_mw.keys()]
    if not fed:
        return set(), None
    part = max(fed, key=lambda part: (len(part), slack in part, -min(part)))
    if slack in part:
        return part, slack
    return part, _strongest({bus: mw for bus, mw in capacity_mw.items() if bus in part})
