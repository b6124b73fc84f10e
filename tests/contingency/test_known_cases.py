"""Public grids against independent counts, and the faults that other tools have had."""

from dataclasses import replace

import numpy as np
import pytest

import gridrank
from benchmarks import brute_force
from gridload import Branches, Buses
from gridrank.contingency.outages import Contingency
from gridrank.powerflow.dc.flow import dc_flows_mw
from gridrank.studies.screen.trip import trip
from tests.contingency.grids import small_grid, with_ratings
from tests.contingency.oracle import Oracle
from tests.support.cases import expected_results, matpower_case, shared_case


def _case(name):
    return gridrank.read(matpower_case(name))


def _checked(grid, *, tolerance=1e-8, **options):
    """A screen's rows by outage, once the oracle agrees with each."""
    oracle, result = Oracle(grid), gridrank.screen(grid, **options)
    for row, contingency in zip(result, result.contingencies(), strict=True):
        oracle.check(row, contingency, tolerance)
    return {row.outage: row for row in result}


@pytest.mark.parametrize("name", ["case_RTS_GMLC", "case_ACTIVSg2000", "case2746wp"])
@pytest.mark.parametrize(
    ("worsening", "file"), [(0.05, "expected_security.json"), (np.inf, "expected.json")]
)
def test_counts_equal_those_of_independent_tools(name, worsening, file):
    expected, grid = expected_results(file)[name]["screen"], _case(name)
    singles, pairs = (gridrank.screen(grid, order, worsening=worsening) for order in (1, 2))
    assert expected == {
        "base_overloads": len(singles.base_overloads),
        "n1_islanding": singles.counts.islanding,
        "n1_overload": singles.counts.overload,
        "n2_islanding": pairs.counts.islanding,
        "n2_overload": pairs.counts.overload,
    }
    assert len(singles) == grid.live_branches.sum()
    assert pairs.counts.unsolved == singles.counts.unsolved == 0
    assert pairs.coverage.solved < 1.1 * len(pairs)


@pytest.mark.parametrize("spare", [1.0, 1.05, 1.5])
def test_pairs_equal_brute_force_on_a_stressed_grid(spare):
    """Many branches sit at their rating, or just above their worst single outage."""
    grid, rng = _case("case300"), np.random.default_rng(1)
    flow_mw = np.abs(dc_flows_mw(grid))
    is_tight = rng.random(len(flow_mw)) < 0.01
    grid = with_ratings(grid, np.where(is_tight, spare * flow_mw + 1, 2 * flow_mw + 100))
    factors = brute_force.outage_factors(grid)
    expected = brute_force.failing_pairs(factors, np.arange(len(factors.row)), 1)
    result = gridrank.screen(grid, 2)
    assert {contingency.branches for contingency in result.contingencies()} == expected
    assert min(result.counts.overload, result.counts.islanding, result.coverage.proved_secure) > 20


def test_a_branch_without_flow_matters_once_another_is_out():
    bridge = [(1, 2, 1, 0), (1, 3, 1, 0), (2, 3, 0.01, 0), (1, 2, 1, 0), (1, 3, 1, 0)]
    grid = small_grid([*bridge, (2, 4, 1, 0), (3, 4, 1, 55)], {4: 100})
    assert dc_flows_mw(grid)[2] == pytest.approx(0)
    assert _checked(grid)["2-3:1"].status == "secure"
    assert _checked(grid, order=2)["1-2:1 + 2-3:1"].overloads == ("3-4:1",)


def test_a_pair_can_be_secure_though_one_of_it_is_not():
    lines = [(1, 2, 0.1, 0), (1, 2, 1, 0), (1, 3, 0.1, 40), (3, 2, 0.1, 0)]
    grid = small_grid(lines, {2: 100})
    assert _checked(grid)["1-2:1"].status == "overload"
    pairs = _checked(grid, order=2, all_pairs=True)
    assert pairs["1-2:1 + 1-2:2"].status == "overload"
    assert "1-2:1 + 3-2:1" not in pairs


def test_bridges_are_found_from_the_graph():
    rows = _checked(_case("case9"))
    cut_off = {name: row.cut_off_buses for name, row in rows.items() if row.status == "islanding"}
    assert cut_off == {"1-4:1": (1,), "3-6:1": (3,), "8-2:1": (2,)}
    assert rows["8-2:1"].generation_lost_mw == pytest.approx(163)


def test_a_very_weak_second_path_is_no_split():
    grid = small_grid([(1, 2, 1e-6, 200), (1, 2, 1e6, 50)], {2: 100})
    row = gridrank.screen(grid).items[0]
    assert (row.outage, row.status, row.max_loading) == ("1-2:1", "overload", pytest.approx(2))


def test_a_phase_shift_goes_with_its_branch():
    lines = [(1, 2, 0.1, 100), (2, 3, 0.1, 100), (1, 3, 0.1, 100)]
    rows = _checked(small_grid(lines, {3: 60}, shift_deg=[0, 0, 10]))
    assert rows["1-3:1"].performance_index == pytest.approx(2 * 0.6**2)


def test_the_largest_generator_takes_over_from_a_lost_slack():
    grid = _case("case9")
    rows = _checked(grid, outage_only=["bus 1", "1-4:1", "generator 1:1"])
    assert [rows[name].status for name in sorted(rows)] == ["islanding", "secure", "secure"]
    assert [row.generation_lost_mw for row in rows.values()] == pytest.approx([67] * 3)
    assert trip(grid, Contingency(buses=(0,))).flow_mw[6] == pytest.approx(-(163 + 67))


def test_a_feeder_without_a_source_is_cut_off_however_large():
    lines = [(bus, bus + 1, 0.1, 100) for bus in range(1, 6)]
    rows = _checked(small_grid(lines, {3: 5, 6: 7}), outages=["branches", "generators"])
    assert (rows["1-2:1"].cut_off_buses, rows["1-2:1"].load_lost_mw) == ((2, 3, 4, 5, 6), 12)
    assert (rows["generator 1:1"].status, rows["generator 1:1"].load_lost_mw) == ("islanding", 12)


def test_a_singular_case_is_unsolved_and_has_no_numbers():
    lines = [(1, 2, 0.1, 500), (1, 2, -0.1, 500), (1, 2, 0.2, 500)]
    result = gridrank.screen(small_grid(lines, {2: 10}))
    row = result.items[0]
    assert result.counts == (0, 0, 1, 2)
    assert (row.outage, row.status) == ("1-2:3", "unsolved")
    assert "singular" in row.reason
    assert (row.performance_index, row.max_loading, row.worst_branch) == (None, None, "")


def test_a_singular_pair_is_not_proved_secure():
    lines = [(1, 2, 0.1, 5e3), (1, 2, -0.1, 5e3), (1, 2, 0.2, 5e3), (1, 2, 0.3, 5e3)]
    result = gridrank.screen(small_grid(lines, {2: 10}), 2)
    assert [(row.outage, row.status) for row in result] == [("1-2:3 + 1-2:4", "unsolved")]


def test_a_grid_that_needs_pivoting_is_solved_directly():
    lines = [(2, 1, 0.1, 70), (1, 3, -0.1, 70), (2, 4, 0.2, 40), (4, 3, 0.2, 40), (2, 3, 0.1, 50)]
    grid = small_grid(lines, {3: 60}, slack=2)
    assert len(_checked(grid)) == 5
    assert _checked(grid, order=2)["2-1:1 + 2-3:1"].status == "overload"
    assert any("factorised anew" in note for note in gridrank.screen(grid).notes)


def test_a_closed_switch_to_an_added_bus():
    grid = _case("case30")
    switch = Branches(from_bus=[30], to_bus=[31], kind=["switch"], x_pu=[0.0], rating_mva=[9.0])

    def extended(table, more):
        columns = table.columns().items()
        return type(table)(**{name: np.append(old, getattr(more, name)) for name, old in columns})

    buses, branches = (
        extended(grid.buses, Buses(id=[31], load_mw=[4])),
        extended(grid.branches, switch),
    )
    rows = _checked(replace(grid, buses=buses, branches=branches), tolerance=1e-6)
    assert (len(rows), rows["30-31:1"].cut_off_buses, rows["30-31:1"].load_lost_mw) == (
        42,
        (31,),
        4,
    )


def test_a_file_with_a_zero_reactance():
    grid = gridrank.read(shared_case("ieee9zeroimpedancecdf.txt"))
    grid = with_ratings(grid, np.full(len(grid.branches), 150.0))
    assert len(_checked(grid, tolerance=1e-6)) == len(grid.branches)
    assert _checked(grid, tolerance=1e-6, order=2, all_pairs=True)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_grid_without_ratings_never_looks_secure(order):
    grid = _case("case118")
    result = gridrank.screen(grid, order, **({"candidates": 40} if order == 3 else {}))
    rated = gridrank.screen(
        with_ratings(grid, np.full(186, 1e6)), order, **({"candidates": 40} if order == 3 else {})
    )
    assert result.counts.secure == result.coverage.proved_secure == result.rated_branches == 0
    assert result.counts.islanding == rated.counts.islanding > 0
    assert {row.status for row in result} <= {"islanding", "unsolved"}
    assert all("rating" in row.reason and row.max_loading is None for row in result)
    assert "No contingency can be called secure" in result.notes[0]


def test_a_grid_without_load_never_looks_secure():
    result = gridrank.screen(small_grid([(1, 2, 0.1, 9), (1, 2, 0.1, 9)], {}))
    assert result.counts == (0, 0, 2, 0)
    assert "no load" in result.items[0].reason


def test_a_three_winding_transformer_trips_whole():
    lines = [(1, 9, 0.1, 99), (2, 9, -0.01, 99), (3, 9, 0.1, 99), (1, 2, 0.2, 50), (2, 3, 0.2, 99)]
    grid = small_grid(lines, {2: 30, 3: 30}, kind=["winding"] * 3 + ["line"] * 2)
    grid = replace(grid, buses=grid.buses.replace(is_star=[0, 0, 0, 1]))
    rows = _checked(grid)
    assert sorted(rows) == ["1-2:1", "2-3:1", "transformer 9"]
    unit = rows["transformer 9"]
    assert (unit.status, unit.branches) == ("overload", ("1-9:1", "2-9:1", "3-9:1"))
    assert list(_checked(grid, contingencies=["3-9:1"])) == ["transformer 9"]
