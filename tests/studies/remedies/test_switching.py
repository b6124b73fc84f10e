"""Switching against brute force."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import gridrank
from gridload import Branches, Buses, Generators, Grid
from gridload.labels import branch_labels
from tests.support.cases import expected_results, matpower_case
from tests.support.remedies import PLAIN_DC, is_secure, meshed_grid

SWITCHING = {"actions": "switching", "outages": "branches"}


def cures_by_outage(result):
    cures = {row.outage: [] for row in result}
    for row in result:
        if row.result == "cured":
            cures[row.outage].append({each["row"] - 1 for each in row.patch["branches"]})
    return cures


@pytest.mark.parametrize("seed", range(5))
def test_single_switchings_and_pairs_equal_brute_force_in_dc(seed):
    grid = meshed_grid(seed)
    labels, rows = branch_labels(grid).tolist(), range(len(grid.branches))
    found = cures_by_outage(gridrank.remedies(grid, **SWITCHING, **PLAIN_DC))
    live = np.flatnonzero(grid.branches.in_service)
    assert set(found) == {labels[row] for row in live if not is_secure(grid, row)} != set()
    for label, cures in found.items():
        outage = labels.index(label)
        others = [row for row in rows if row != outage]
        expected = [{row} for row in others if is_secure(grid, outage, row)] or [
            set(pair) for pair in combinations(others, 2) if is_secure(grid, outage, *pair)
        ]
        assert len(cures) == min(len(expected), 3), label
        assert all(cure in expected for cure in cures), label


@pytest.mark.parametrize("case", ["case_RTS_GMLC", "case_ACTIVSg2000", "case2746wp"])
def test_the_counts_of_cures_by_one_opening_on_public_grids(case):
    expected = expected_results("expected_security.json")[case]["remedies"]
    grid = gridrank.read(matpower_case(case))
    options = {"dc": True, "slack": "single", "rating": "a"}
    assessed = gridrank.assess(grid, outages="branches", **options)
    outages = [row.outage for row in assessed if row.violations and not row.cut_off_buses]
    result = gridrank.remedies(
        grid,
        actions="switching",
        switchable=branch_labels(grid)[grid.live_branches],
        max_actions=1,
        contingencies=outages,
        **options,
    )
    cured = {row.outage for row in result if row.result == "cured" and row.outage}
    assert {"outages": len(outages), "cured_by_one_opening": len(cured)} == expected


def test_single_openings_against_brute_force_in_ac():
    grid = gridrank.read(matpower_case("case39"))
    result = gridrank.remedies(grid, actions="switching", max_actions=1)
    before = {row.outage: row for row in gridrank.assess(grid) if row.status == "violation"}
    before = dict(list(before.items())[-14:])  # the mildest, as the others collapse slowly
    pairs = {f"{a} {b}": (a, b) for a in before for b in branch_labels(grid) if b != a}
    tried = [{"contingency": name, "outage": " + ".join(pair)} for name, pair in pairs.items()]
    curing = {
        pairs[row.outage]
        for row in gridrank.assess(grid, contingencies=tried)
        if row.status in ("secure", "islanding")
        and row.cut_off_buses == before[pairs[row.outage][0]].cut_off_buses
    }
    found = {(row.outage, row.opened) for row in result if row.result == "cured"}
    found = {pair for pair in found if pair[0] in before}
    assert found <= curing
    assert {outage for outage, _ in found} == {outage for outage, _ in curing} != set()


def test_a_relief_makes_nothing_new_or_worse_and_cuts_nothing_off():
    grid = gridrank.read(matpower_case("case39"))
    rows = [row for row in gridrank.remedies(grid, actions="switching") if row.result == "relieved"]
    rows = [row for row in rows if row.outage and row.severity_before]
    assert rows
    for row in rows:
        before, after = (
            gridrank.assess(grid, contingencies=[outage])
            for outage in (row.outage, f"{row.outage} + {row.opened}")
        )
        assert after.items[0].cut_off_buses == before.items[0].cut_off_buses
        assert after.items[0].severity == pytest.approx(row.severity_after, abs=1e-5)
        assert row.severity_after < row.severity_before
        was = {each[1:3]: each.severity for each in before.view("violations")}
        assert all(each.severity <= was[each[1:3]] + 1e-5 for each in after.view("violations"))


def two_feeders(**columns):
    """Bus 2 draws 100 MW over two lines of 60 MVA. Bus 3 is a stub with a tie to it."""
    branches = Branches(
        from_bus=[1, 1, 1, 3],
        to_bus=[2, 2, 3, 2],
        x_pu=[0.1, 0.1, 0.1, 0.0],
        kind=["line", "line", "line", "switch"],
        in_service=[True, True, True, False],
        rating_mva=[60.0, 60.0, 200.0, 0.0],
    )
    buses = Buses(id=[1, 2, 3], is_slack=[True, False, False], load_mw=[0.0, 100.0, 5.0])
    units = Generators(bus=[1], output_mw=[105.0], min_mw=[0.0], max_mw=[300.0])
    return Grid(buses, branches.replace(**columns), units)


@pytest.mark.parametrize("dc", [True, False])
def test_an_open_switch_is_closed_and_a_closed_one_is_opened(dc):
    (row,) = gridrank.remedies(two_feeders(), "1-2:1", actions="switching", dc=dc)
    assert (row.result, row.closed, row.opened) == ("cured", "3-2:1", "")
    assert row.instruction.startswith("Close 3-2:1; 1-2:2 falls from 16")
    assert row.patch == {"branches": [{"row": 4, "in_service": True}]}
    grid = two_feeders(in_service=[True] * 4, rating_mva=[150.0, 150.0, 40.0, 0.0])
    result = gridrank.remedies(grid, "1-2:1", switchable="3-2:1", actions="switching", dc=dc)
    assert [row.actions for row in result] == [("Open 3-2:1",)]


def test_what_is_out_for_planned_work_is_not_closed():
    grid = two_feeders(in_service=[True] * 4)
    result = gridrank.remedies(grid, "1-2:1", without="3-2:1", actions="switching")
    assert [row.result for row in result] == ["none"]


def test_load_is_transferred_by_closing_before_opening():
    grid = two_feeders(rating_mva=[55.0, 30.0, 200.0, 0.0])
    (row,) = gridrank.remedies(grid, "1-2:1", actions="switching")
    assert (row.result, row.actions) == ("cured", ("Close 3-2:1", "Open 1-2:2"))
    limited = gridrank.remedies(grid, "1-2:1", actions="switching", max_actions=1)
    assert [(row.result, row.actions) for row in limited] == [("relieved", ("Close 3-2:1",))]


def test_only_the_switchable_are_switched():
    grid = two_feeders()
    for allowed, expected in ((["3-2:1"], ("Close 3-2:1",)), (["1-3:1", "1-2:2"], ())):
        result = gridrank.remedies(grid, "1-2:1", actions="switching", switchable=allowed)
        assert [row.actions for row in result] == [expected]


def test_a_closing_that_overloads_its_own_branch_is_not_offered():
    grid = two_feeders(x_pu=[0.1] * 4, kind=["line"] * 4, rating_mva=[80.0, 80.0, 200.0, 20.0])
    assert gridrank.remedies(grid, "1-2:1", actions="switching").counts.none == 1


def test_the_overloaded_branch_is_not_opened_if_that_cuts_off_its_load():
    grid = two_feeders()
    grid = replace(grid, branches=grid.branches.replace(x_pu=[0.1, 0.1, 0.1, 0.1]))
    (row,) = gridrank.remedies(grid, "1-2:1", actions="switching", switchable="1-2:2")
    assert (row.result, row.actions, row.patch) == ("none", (), {})
    assert row.instruction.startswith("No remedy was found; one violation remains: 1-2:2 at 16")
