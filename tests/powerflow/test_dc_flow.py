"""The DC power flow, against PYPOWER, a dense oracle and its own pivoting twin."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pypower.api import ppoption, rundcpf

import gridrank
from gridload import Branches, HvdcLinks
from gridrank.powerflow.dc.flow import dc_flows_mw, factored_flows_mw
from gridrank.powerflow.dc.pivoting import pivoted_flows_mw
from gridrank.powerflow.islands import balanced, choose_slacks, find_islands, network_of
from tests.contingency.grids import random_grid, small_grid
from tests.contingency.oracle import base_flows_mw
from tests.support.cases import matpower_case, shared_case

FROM_END_MW = 13


def _pypower_flows_mw(path):
    """The file is read here, so that no part of gridrank stands behind the answer."""
    text = re.sub(r"%.*", "", path.read_text(encoding="latin-1"))
    case = {"version": "2", "baseMVA": float(re.search(r"baseMVA = ([\d.]+)", text)[1])}
    for name in ("bus", "gen", "branch"):
        body = re.search(rf"mpc\.{name} = \[(.*?)\];", text, re.DOTALL)[1]
        case[name] = np.loadtxt(body.replace(";", "").splitlines(), ndmin=2)
    solved, _ = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    return solved["branch"][:, FROM_END_MW]


def _both_ways(grid):
    network = network_of(grid)
    slack = choose_slacks(grid, find_islands(network), grid.injection_mw)
    injection_mw = balanced(grid.injection_mw, slack)
    return factored_flows_mw(network, injection_mw), pivoted_flows_mw(network, injection_mw)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "name",
    [
        "case14",  # its base voltages are 0 kV
        "case_RTS_GMLC",  # its buses are numbered from 101 to 325
        "case300",  # shunt conductance and a negative reactance
        "case2746wp",  # idle branches and generators
        "case13659pegase",  # phase shifters
        "pglib_opf_case500_goc.m",  # no generator is in service at its slack
    ],
)
def test_flows_equal_pypower(name):
    path = shared_case(name) if name.endswith(".m") else matpower_case(name)
    expected_mw = _pypower_flows_mw(path)
    for flow_mw in _both_ways(gridrank.read(path)):
        np.testing.assert_allclose(flow_mw, expected_mw, rtol=0, atol=1e-6)


@pytest.mark.parametrize("switches", [False, True])
def test_both_solvers_equal_the_dense_oracle(switches):
    for seed in range(60):
        grid = random_grid(seed, 16, switches)
        for flow_mw in _both_ways(grid):
            np.testing.assert_allclose(flow_mw, base_flows_mw(grid), rtol=0, atol=1e-7)


def test_a_file_with_a_zero_reactance():
    grid = gridrank.read(shared_case("ieee9zeroimpedancecdf.txt"))
    assert (grid.branches.x_pu == 0).any()
    np.testing.assert_allclose(dc_flows_mw(grid), base_flows_mw(grid), rtol=0, atol=1e-7)


@pytest.mark.parametrize("x_pu", [0.0, 1e-300, -1e-13, 1e-12, 1e-10, 1e-9])
def test_a_tiny_reactance_is_nearly_none(x_pu):
    grid = small_grid([(1, 2, 0.1, 0), (1, 3, 0.1, 0), (2, 3, x_pu, 0)], {3: 100})
    np.testing.assert_allclose(dc_flows_mw(grid), [50, 50, 50], rtol=0, atol=1e-6)


def test_a_loop_of_switches_shares_as_equal_reactances_would():
    lines = [(1, 2, 0.1, 0), (2, 3, np.nan, 0), (3, 4, 0, 0), (2, 4, 0, 0)]
    grid = small_grid(lines, {4: 90}, kind=["line", "switch", "switch", "switch"])
    for flow_mw in _both_ways(grid):
        np.testing.assert_allclose(flow_mw, [90, 30, 30, 60], atol=1e-9)


def test_a_phase_shifter_without_reactance():
    lines = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (3, 1, 0, 0)]
    circling_mw = -np.radians(10) / 0.2 * 100
    for flow_mw in _both_ways(small_grid(lines, {2: 20}, shift_deg=[0, 0, 10])):
        np.testing.assert_allclose(flow_mw, circling_mw + np.array([10, -10, -10]), atol=1e-9)


def test_reactances_that_cancel_in_series_go_to_the_pivoting_solver():
    lines = [(2, 1, 0.1, 0), (1, 3, -0.1, 0), (2, 4, 0.2, 0), (4, 3, 0.2, 0)]
    grid = small_grid(lines, {3: 60}, slack=2)
    assert _both_ways(grid)[0] is None
    np.testing.assert_allclose(dc_flows_mw(grid), [60, 60, 0, 0], atol=1e-9)


def test_hvdc_links_are_injections_in_each_island():
    grid = small_grid([(1, 2, 0.1, 0), (3, 4, 0.1, 0)], {4: 70}, {1: (0, 99), 3: (0, 99)})
    links = HvdcLinks(from_bus=[2], to_bus=[4], sent_mw=[50], delivered_mw=[48])
    np.testing.assert_allclose(dc_flows_mw(replace(grid, hvdc_links=links)), [50, 22])


@pytest.mark.parametrize(
    ("marked", "generators", "slack"),
    [([2, 3], [1, 2, 3], 2), ([2, 3], [1, 3], 3), ([1], [3, 2], 2), ([3], [], 3), ([], [], 2)],
)
def test_which_bus_is_the_slack(marked, generators, slack):
    loads = {1: 10, 2: -5, 3: 20}
    grid = small_grid([(1, 2, 1, 0), (2, 3, 1, 0)], loads, dict.fromkeys(generators, (0, 99)))
    grid = replace(grid, buses=grid.buses.replace(is_slack=np.isin([1, 2, 3], marked)))
    expected_mw = {2: [-10, 20], 3: [-10, -5]}[slack]
    np.testing.assert_allclose(dc_flows_mw(grid), expected_mw)


def test_a_grid_without_branches():
    grid = replace(small_grid([(1, 2, 0.1, 0)], {2: 5}), branches=Branches())
    assert dc_flows_mw(grid).shape == (0,)


def test_an_unknown_reactance_is_named_unless_its_branch_is_idle():
    lines = [(1, 2, 0.1, 0), (1, 2, np.nan, 0)]
    with pytest.raises(gridrank.InputError, match=r"reactance x.*branch 1-2:2 \(row 2\)"):
        dc_flows_mw(small_grid(lines, {2: 5}))
    assert dc_flows_mw(small_grid(lines, {2: 5}, in_service=[1, 0])) == pytest.approx([5, 0])


@pytest.mark.parametrize(
    ("x_pu", "shift_deg", "cause"),
    [
        ([0.1, 0.2, -0.3], 0, "negative reactances"),
        ([0.25, 0.25, -0.5], 0, "negative reactances"),
        ([0, 0, 0], 5, "phase shift"),
    ],
)
def test_a_singular_system_is_an_error(x_pu, shift_deg, cause):
    lines = [(bus, bus % 3 + 1, x, 0) for bus, x in enumerate(x_pu, start=1)]
    grid = small_grid(lines, {2: 5, 3: 1}, shift_deg=[0, 0, shift_deg])
    with pytest.raises(gridrank.ComputationError, match=rf"singular: .*{cause}.*3-1:1"):
        dc_flows_mw(grid)


def test_a_grid_in_which_every_bus_meets_every_other():
    """Its fill is too large for the betweenness kernel's ordering, which is otherwise reused."""
    grid = small_grid([(*ends, 0.1, 0) for ends in combinations(range(1, 151), 2)], {2: 150})
    flow_mw, _ = _both_ways(grid)
    assert flow_mw[:3] == pytest.approx([2, 1, 1])
