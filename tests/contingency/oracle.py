"""The rules of the manual, written out again with networkx and dense least squares."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from gridload.labels import branch_labels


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


def _injections_mw(grid, buses, generators):
    net_mw = {bus: -grid.buses.load_mw[bus] - grid.buses.shunt_mw[bus] for bus in buses}
    for row in generators:
        net_mw[grid.generator_bus_index[row]] += grid.generators.output_mw[row]
    for row in _rows(grid.hvdc_links.in_service):
        start, end = grid.hvdc_from_index[row], grid.hvdc_to_index[row]
        if {start, end} <= buses:
            net_mw[start] -= grid.hvdc_links.sent_mw[row]
            net_mw[end] += grid.hvdc_links.delivered_mw[row]
    return net_mw


def _base_islands(grid):
    """Each island with its slack, and the injections before the slacks balance them."""
    buses, generators = _rows(grid.buses.in_service), _rows(grid.live_generators)
    net_mw = _injections_mw(grid, buses, generators)
    marked = _rows(grid.buses.is_slack)
    generating = {grid.generator_bus_index[row] for row in generators}
    regulating = {
        grid.generator_bus_index[row] for row in generators if grid.generators.holds_voltage[row]
    }
    islands = []
    for island in nx.connected_components(_graph(grid, buses, _rows(grid.live_branches))):
        claimants = island & marked & generating or island & regulating or island & marked
        islands.append(
            (island, min(claimants) if claimants else max(sorted(island), key=net_mw.get))
        )
    return islands, net_mw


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
    islands, net_mw = _base_islands(grid)
    return _flows_mw(grid, _rows(grid.live_branches), net_mw, [slack for _, slack in islands])


class Oracle:
    """Removes a contingency's elements and solves directly."""

    def __init__(self, grid, threshold=1.0):
        self.grid = grid
        self.limit = threshold * (1 + 1e-6)
        self.labels = branch_labels(grid)
        self.islands, self.net_mw = _base_islands(grid)
        self.base_loading = self._loading(base_flows_mw(grid), _rows(grid.live_branches))

    def solve(self, contingency):
        grid = self.grid
        ends = {
            *grid.from_index[list(contingency.branches)],
            *grid.to_index[list(contingency.branches)],
        }
        stars = _rows(grid.buses.is_star)
        buses = _rows(grid.buses.in_service) - set(contingency.buses) - (ends & stars)
        branches = self._between(_rows(grid.live_branches) - set(contingency.branches), buses)
        generators = _rows(grid.live_generators) - set(contingency.generators)
        graph = _graph(grid, buses, branches)
        kept = [
            self._remains(graph.subgraph(island), slack, generators)
            for island, slack in self.islands
        ]
        remains = {bus for part, _ in kept for bus in part}
        generators = {row for row in generators if grid.generator_bus_index[row] in remains}
        branches = self._between(branches, remains)
        net_mw = _injections_mw(grid, remains, generators)
        loading = self._loading(_flows_mw(grid, branches, net_mw, [s for _, s in kept]), branches)
        was_over = {label for label in loading if self.base_loading[label] > self.limit}
        overloads = {label for label in loading.keys() - was_over if loading[label] > self.limit}
        rise = {label: loading[label] - self.base_loading[label] for label in was_over}
        cut_off = {int(grid.buses.id[bus]) for bus in buses - remains - stars}
        return Expected(
            "islanding" if cut_off else "overload" if overloads else "secure",
            loading,
            overloads,
            {label: value for label, value in rise.items() if value > 1e-6},
            cut_off,
            sum(grid.buses.load_mw[bus] for bus in _rows(grid.buses.in_service) - remains),
            self._generation_lost_mw(remains, generators),
        )

    def check(self, row, contingency, tolerance=1e-8):
        """Every field of a row must be what solving directly gives."""
        expected = self.solve(contingency)

        def close(value):
            return pytest.approx(value, rel=tolerance, abs=tolerance)

        loading = expected.loading
        assert (row.status, set(row.overloads)) == (expected.status, expected.overloads), row
        assert set(row.cut_off_buses) == expected.cut_off, row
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

    def _units_at(self, bus, generators):
        return sorted(row for row in generators if self.grid.generator_bus_index[row] == bus)

    def _remains(self, graph, slack, generators):
        """The part of an island that remains, and its slack."""
        units = self.grid.generators
        most_mw = np.where(np.isnan(units.max_mw), units.output_mw, units.max_mw)
        capacity_mw = {
            bus: sum(
                most_mw[row] for row in self._units_at(bus, generators) if units.holds_voltage[row]
            )
            for bus in graph
        }
        had_units = self._units_at(slack, _rows(self.grid.live_generators))
        slack = None if had_units and not self._units_at(slack, generators) else slack
        fed = [
            part
            for part in nx.connected_components(graph)
            if slack in part or any(capacity_mw[bus] > 0 for bus in part)
        ]
        if not fed:
            return set(), None
        part = max(fed, key=lambda part: (len(part), slack in part, -min(part)))
        return part, slack if slack in part else max(sorted(part), key=capacity_mw.get)

    def _generation_lost_mw(self, remains, generators):
        live = _rows(self.grid.live_generators)
        lost_mw = sum(self.grid.generators.output_mw[row] for row in live - generators)
        for island, slack in self.islands:
            units = self._units_at(slack, live)
            if units[0] not in generators if units else slack not in remains:
                lost_mw -= sum(self.net_mw[bus] for bus in island)
        return lost_mw
