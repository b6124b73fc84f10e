"""`assess` and `flow`, as a program calls them."""

import json
import pickle
import threading
from collections import Counter

import numpy as np
import pytest

import gridrank
from gridload import Branches, Buses, Generators, Grid
from tests.studies.grids import changed, double_line, substation
from tests.support.cases import expected_results, matpower_case

KINDS = ("overload", "low_voltage", "high_voltage", "voltage_drop", "reserve")


def read(name):
    return gridrank.read(matpower_case(name))


def by_outage(result):
    return {row.outage: row for row in result}


@pytest.mark.parametrize("name", ["case39", "case118", "case_ACTIVSg200"])
def test_the_counts_of_an_independent_newton(name):
    expected = expected_results("expected_security.json")[name]["assess"]
    result = gridrank.assess(read(name))
    assert result.base.buses_at_a_reactive_limit == expected["base_buses_at_a_reactive_limit"]
    assert result.base.generation_mw == pytest.approx(expected["base_generation_mw"], abs=1e-3)
    assert result.total == sum(result.counts) == expected["outages"]
    assert result.counts.violation == expected["with_a_violation"]
    assert result.counts.islanding == expected["islanding"]
    assert result.counts.unsolved == expected.get("no_solution_found", 0)
    found = Counter(row.kind for row in result.view("violations"))
    assert found == {kind: expected[kind] for kind in KINDS if kind in expected}


def test_rows_go_by_status_and_then_by_severity_or_mw_lost():
    rows = list(gridrank.assess(read("case39")))
    order = ["unsolved", "violation", "islanding", "unchecked", "secure"]
    keys = [
        (order.index(row.status), -round(row.severity or 0, 9) * (row.status == "violation"))
        for row in rows
    ]
    lost = [row.load_lost_mw + row.generation_lost_mw for row in rows if row.status == "islanding"]
    assert keys == sorted(keys)
    assert lost == sorted(lost, reverse=True)
    assert [row.rank for row in rows] == list(range(1, len(rows) + 1))


def test_elements_sum_up_the_violations():
    result = gridrank.assess(read("case39"), "violations")
    elements = list(result.view("elements"))
    assert len(elements) == len({row.element for row in result})
    for element in elements:
        own = [row for row in result if row.element == element.element]
        assert element.outages == len({row.outage for row in own})
        assert (element.worst_outage, element.severity) == (own[0].outage, own[0].severity)


def test_a_base_overload_hides_nothing():
    grid = read("case_ACTIVSg2000")
    ratings = {
        name: np.where(np.arange(len(grid.branches)) == 460, 34.3, getattr(grid.branches, name))
        for name in ("rating_mva", "rating_b_mva")
    }
    grid, only = changed(grid, "branches", **ratings), {"outage_only": ["6156-3104:1"]}
    result = gridrank.assess(grid, "violations", **only)
    assert result.base.status == "violation"
    assert result.items[0].element == result.base.violations[0].element
    assert 1 < result.items[0].base_loading < 1.1
    assert result.items[0].loading > 2.4
    hidden = gridrank.assess(grid, "violations", worsening=float("inf"), **only)
    assert result.items[0].element not in [row.element for row in hidden]


def test_the_dead_band_keeps_a_branch_at_its_limit_from_failing_every_outage():
    grid = read("case_ACTIVSg500")
    usual, strict = (gridrank.assess(grid, **each) for each in ({}, {"min_change": 0}))
    assert strict.counts.violation > 300 > 100 > usual.counts.violation
    assert usual.base.near_limits[0].loading == pytest.approx(1, abs=1e-3)


def test_flow_after_an_outage_is_the_state_that_was_judged():
    grid = read("case39")
    result = gridrank.assess(grid, "violations")
    assert {"overload", "low_voltage", "high_voltage"} == {row.kind for row in result}
    for row in result.items[::4]:
        if row.kind == "overload":
            state = {
                each.branch: each.loading
                for each in gridrank.flow(grid, "branches", after=row.outage)
            }
            assert state[row.element] == pytest.approx(row.loading, abs=1e-12)
        else:
            state = {
                f"bus {each.bus}": each.voltage_pu for each in gridrank.flow(grid, after=row.outage)
            }
            assert state[row.element] == pytest.approx(row.after, abs=1e-12)


def test_a_collapse_says_how_far_the_outage_went_and_where():
    grid = changed(double_line(300), "generators", max_mvar=[1e4], min_mvar=[-1e4])
    result = gridrank.assess(grid, outages="branches")
    assert result.counts.unsolved == 2
    # A lossless line of reactance x delivers 1 / 2x at most, so 80% of one circuit can go.
    assert "past 79% of the outage" in result.items[0].reason
    assert "gives way at bus 2" in result.items[0].reason
    assert result.items[0].max_loading is None
    with pytest.raises(gridrank.ComputationError, match="after 1-2:1: no solution"):
        gridrank.flow(grid, after="1-2:1")


def test_units_at_their_bounds_leave_a_reserve_violation():
    grid = Grid(
        Buses(id=[1, 2], is_slack=[True, False], load_mw=[0, 100]),
        Branches(from_bus=[1], to_bus=[2], x_pu=[0.05], rating_mva=[500]),
        Generators(bus=[1, 2], output_mw=[50, 50], max_mw=[70, 200]),
    )
    (row,) = gridrank.assess(grid, "violations", outages="generators")
    assert (row.outage, row.kind, row.unit) == ("generator 2:1", "reserve", "MW")
    assert (row.after, row.severity) == pytest.approx((30, 0.3))
    assert not gridrank.assess(grid, "violations", outages="generators", slack="single").total


def test_what_a_split_leaves_is_judged_and_a_transformer_trips_whole():
    rows = by_outage(gridrank.assess(substation(), outages=["branches", "buses"]))
    assert rows["4-5:BL"].status == "islanding"
    assert (rows["4-5:BL"].cut_off_buses, rows["4-5:BL"].load_lost_mw) == ((5,), 5)
    assert rows["4-5:BL"].max_loading > 0
    assert rows["transformer 9"].cut_off_buses == (4, 5)
    assert rows["bus 5"].load_lost_mw == 5


def test_without_ratings_nothing_is_secure():
    result = gridrank.assess(read("case14"))
    assert result.counts.secure == 0
    assert result.counts.unchecked > 0
    assert result.base.status != "secure"
    assert any("no outage can be called secure" in note for note in result.notes)


def test_without_gives_n_1_1():
    grid, single = read("case30"), {"slack": "single"}
    planned = by_outage(gridrank.assess(grid, without="1-2:1", **single))
    (pair,) = gridrank.assess(grid, contingencies=["1-2:1 + 6-8:1"], **single)
    assert "1-2:1" not in planned
    assert planned["6-8:1"].max_loading == pytest.approx(pair.max_loading, abs=1e-6)


def test_order_2_solves_what_dc_lists_at_90_percent_and_says_so():
    grid = read("case_RTS_GMLC")
    result = gridrank.assess(grid, order=2, outages="branches")
    screened = gridrank.screen(grid, order=2, threshold=0.9, rating="b")
    assert {row.outage for row in result} == {row.outage for row in screened}
    assert result.total > 20
    assert "selection, not a proof" in result.notes[0]


def test_dc_with_one_slack_agrees_with_the_screen():
    grid = read("case_RTS_GMLC")
    options = {"rating": "a", "outages": "branches"}
    assessed = by_outage(gridrank.assess(grid, dc=True, slack="single", min_change=0, **options))
    for row in gridrank.screen(grid, **options):
        assert assessed[row.outage].max_loading == pytest.approx(row.max_loading, abs=1e-6)
        assert (assessed[row.outage].status == "violation") == bool(row.overloads)


def test_the_same_bits_on_any_threads_and_for_an_outage_alone():
    grid = read("case1354pegase")
    one, three = (list(gridrank.assess(grid, threads=count)) for count in (1, 3))
    assert one == three
    for row in one[3:200:50]:
        (alone,) = gridrank.assess(grid, outage_only=[row.outage])
        assert alone._replace(rank=row.rank) == row


def test_a_result_is_json_and_can_be_pickled():
    result = gridrank.assess(read("case39"), top=3)
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (len(document["items"]), document["total"]) == (3, 56)
    assert document["base"]["status"] == result.base.status
    assert list(pickle.loads(pickle.dumps(result))) == list(result)


def test_progress_and_cancelling():
    grid, seen, cancel = read("case118"), [], threading.Event()
    gridrank.assess(grid, progress=lambda done, total: seen.append((done, total)))
    assert seen[-1][0] == seen[-1][1] > 0
    cancel.set()
    with pytest.raises(gridrank.CancelledError):
        gridrank.assess(grid, cancel=cancel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": "1-99:1"}, "without: .*99"),
        ({"min_voltage": 1.1, "max_voltage": 0.9}, "must be below max_voltage"),
        ({"slack": "many"}, "slack"),
        ({"min_change": -1}, "min_change"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(gridrank.OptionError, match=message):
        gridrank.assess(read("case9"), **options)
