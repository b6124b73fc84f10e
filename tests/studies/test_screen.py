"""The options of `screen`, the shape of its result, and how it is run."""

import json
import pickle
import threading
from dataclasses import replace
from itertools import groupby, pairwise
from operator import attrgetter

import numpy as np
import pytest

import gridrank
from gridrank.contingency.outages import Contingency
from gridrank.powerflow.dc.flow import dc_flows_mw
from gridrank.runtime.run import Run
from gridrank.studies.screen import listing
from gridrank.studies.screen.options import ScreenOptions
from gridrank.studies.screen.study import screen_on, warm_up
from gridrank.studies.screen.trip import trip
from tests.contingency.grids import small_grid, with_ratings
from tests.support.cases import matpower_case


@pytest.fixture(scope="module")
def rts():
    return gridrank.read(matpower_case("case_RTS_GMLC"))


@pytest.fixture(scope="module")
def ieee118():
    return gridrank.read("ieee118")


def _findings(result):
    return [(row.outage, row.status, row.performance_index, row.overloads) for row in result]


def test_rows_come_worst_first(ieee118):
    result = gridrank.screen(ieee118)
    by_status = {status: list(rows) for status, rows in groupby(result, lambda row: row.status)}
    assert list(by_status) == ["overload", "islanding", "secure"]
    assert [row.rank for row in result] == list(range(1, 187))
    for status in ("overload", "secure"):
        assert np.diff([row.performance_index for row in by_status[status]]).max() < 1e-7
    splits = [
        (bool(row.overloads), 0 if row.overloads else row.load_lost_mw + row.generation_lost_mw)
        for row in by_status["islanding"]
    ]
    assert splits == sorted(splits, reverse=True)


@pytest.mark.parametrize("weight", ["hops", "flow"])
def test_each_row_carries_its_betweenness_rank(ieee118, weight):
    branches = gridrank.rank(ieee118, weight=weight)
    expected = {f"{row.from_bus}-{row.to_bus}:{row.circuit}": row.rank for row in branches}
    expected |= {f"bus {r.bus}": r.rank for r in gridrank.rank(ieee118, "buses", weight=weight)}
    singles = gridrank.screen(ieee118, outages=["branches", "buses"], weight=weight)
    assert {row.outage: row.betweenness_rank for row in singles} == expected
    for row in gridrank.screen(ieee118, 2, weight=weight, top=20):
        assert row.betweenness_rank == min(expected[label] for label in row.branches)
    unit = gridrank.screen(ieee118, outage_only="generator 10:1", weight=weight).items[0]
    assert unit.betweenness_rank == expected["bus 10"]


def test_the_limit_has_a_tolerance_of_a_millionth():
    def status(rating_mva):
        grid = small_grid([(1, 2, 0.1, 200), (1, 2, 0.1, rating_mva)], {2: 100})
        return gridrank.screen(grid, outage_only="1-2:1").items[0].status

    assert [status(100 / (1 + 0.9e-6)), status(100 / (1 + 1.1e-6))] == ["secure", "overload"]


def test_base_overloads_are_listed_once_and_worsened_in_a_column():
    grid = small_grid([(1, 2, 0.1, 40), (1, 2, 0.1, 200)], {2: 100})
    assert gridrank.screen(grid).items[0].overloads == ("1-2:1",)
    result = gridrank.screen(grid, worsening=np.inf)
    assert result.base_overloads == [pytest.approx(("1-2:1", 1, 50, 40, 1.25, 1.25))]
    worse, relieved = result.items
    assert (worse.status, worse.overloads, worse.worsens) == ("secure", (), "1-2:1")
    assert (worse.worsens_by, worse.max_loading) == pytest.approx((1.25, 2.5))
    assert (relieved.worsens, relieved.worsens_by) == ("", None)
    assert "before any outage" in result.notes[0]


@pytest.mark.parametrize("rating", ["b", "c"])
def test_another_rating(rts, rating):
    other_mva = 0.8 * rts.branches.rating_mva
    grid = replace(rts, branches=rts.branches.replace(**{f"rating_{rating}_mva": other_mva}))
    expected = gridrank.screen(with_ratings(rts, other_mva))
    assert _findings(gridrank.screen(grid, rating=rating)) == _findings(expected)
    assert gridrank.screen(rts, threshold=0.8).counts == expected.counts


def _at_an_end(grid, bus_flags):
    return bus_flags[grid.from_index] | bus_flags[grid.to_index]


@pytest.mark.parametrize(
    ("filters", "passing"),
    [
        ({"min_kv": 230}, lambda grid: _at_an_end(grid, grid.buses.base_kv == 230)),
        ({"max_kv": 138}, lambda grid: _at_an_end(grid, grid.buses.base_kv == 138)),
        ({"areas": [1, "3"]}, lambda grid: _at_an_end(grid, grid.buses.id // 100 != 2)),
        ({"only": ["102-101", "101-105:1"]}, lambda grid: np.isin(np.arange(120), [0, 2])),
    ],
)
def test_filters(rts, filters, passing):
    tripped = gridrank.screen(rts, **{f"outage_{name}": value for name, value in filters.items()})
    rows = sorted(contingency.branches[0] for contingency in tripped.contingencies())
    assert rows == np.flatnonzero(passing(rts)).tolist()

    watching = {f"monitor_{name}": value for name, value in filters.items()}
    for order in (1, 2):
        watched = gridrank.screen(rts, order, **watching)
        expected = gridrank.screen(with_ratings(rts, rts.branches.rating_mva * passing(rts)), order)
        assert _findings(watched) == _findings(expected)
        assert f"Only {passing(rts).sum()} of 120" in watched.notes[0]
        assert f"{(~passing(rts)).sum()} of 120 monitored branches have no" in expected.notes[0]


def test_a_bus_of_unknown_voltage_stays_watched():
    grid = small_grid([(1, 2, 0.1, 9), (2, 3, 0.1, 9), (3, 4, 0.1, 9)], {4: 1})
    grid = replace(grid, buses=grid.buses.replace(base_kv=[20, 20, 20, 0]))
    assert gridrank.screen(grid, monitor_min_kv=100).rated_branches == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "order is 0"),
        ({"order": None}, "order is"),
        ({"all_pairs": True}, "goes with order 2"),
        ({"method": "greedy"}, "order 3 and up"),
        ({"order": 4, "candidates": 3}, "at least 4 candidates"),
        ({"order": 8, "candidates": 100}, "fewer candidates"),
        ({"outages": "lines"}, "Choose from: branches"),
        ({"outages": []}, "Choose from: branches"),
        ({"rating": "d"}, "Choose from: a, b, c"),
        ({"threshold": 90}, "90% is 0.9"),
        ({"threshold": float("nan")}, "above 0"),
        ({"worsening": -0.1}, "of 0 or more"),
        ({"monitor_min_kv": -1}, "above 0"),
        ({"monitor_min_kv": 500}, "passes the monitor filters"),
        ({"outage_min_kv": 500}, "passes the outage filters"),
        ({"outage_areas": "7"}, "no area '7'. It has: 1, 2, 3"),
        ({"outage_only": ["101-325"]}, "outage_only: .*no branch between"),
        ({"monitor_only": ["bus 101"]}, "monitor_only: .*no branch"),
        ({"reactive_limits": True}, "add ac"),
        ({"contingencies": ["101-102:1"], "order": 2}, "as it stands"),
    ],
)
def test_a_wrong_option_is_named(rts, options, message):
    with pytest.raises(gridrank.OptionError, match=message):
        gridrank.screen(rts, **options)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "is empty"),
        (["101-102:1", "bus 7"], "contingency 2: .*no bus 7"),
        ([Contingency("far", (120,))], "'far' names row 120 of the branches"),
        ([Contingency("void")], "'void' names no element"),
    ],
)
def test_a_wrong_list_is_named(rts, given, message):
    with pytest.raises(gridrank.InputError, match=message):
        gridrank.screen(rts, contingencies=given)


def test_a_list_may_be_text_records_or_rows(rts):
    pairs = gridrank.screen(rts, 2, top=5)
    for given in (
        pairs,
        [row.outage for row in pairs],
        pairs.to_dict()["items"],
        pairs.contingencies(),
    ):
        assert _findings(gridrank.screen(rts, contingencies=given)) == _findings(pairs)


def test_outages_of_idle_elements_are_noted(rts):
    grid = rts.without([0])
    listed = gridrank.screen(grid, contingencies=["101-102:1"])
    assert listed.items[0].performance_index == pytest.approx(listed.base_performance_index)
    assert listed.items[0].betweenness_rank is None
    assert "trip nothing in service" in listed.notes[-1]
    assert "not screened: 1" in gridrank.screen(grid, outage_only=["101-102", "101-103"]).notes[-1]


def test_a_slack_that_makes_up_much_is_noted():
    grid = small_grid([(1, 2, 0.1, 500)], {2: 100}, {1: (20, 200)})
    assert "differ by 80.0 MW" in gridrank.screen(grid).notes[0]


def test_greedy_sets_follow_the_paths_that_a_removal_diverts():
    """Three routes of 2, 3 and 4 hops join two hubs. Only the shortest ranks high at first."""
    routes = [(1, 11, 2), (1, 21, 22, 2), (1, 31, 32, 33, 2)]
    lines = [(*ends, 0.1, 999) for route in routes for ends in pairwise(route)]
    lines += [(hub, 100 * hub + leaf, 0.1, 999) for hub in (1, 2) for leaf in range(9)]
    grid = small_grid(lines, {2: 10})
    greedy = gridrank.screen(grid, 3, method="greedy", candidates=3)
    assert greedy.counts.islanding > 0
    assert all(row.load_lost_mw == 10 for row in greedy)
    assert len(gridrank.screen(grid, 3, candidates=3)) == 0


class _PicklingWorkers:
    """What a cluster asks of a unit: its work, its data and its result all travel."""

    threads = 3

    def map(self, work, shared, unit_count, run):
        work, shared = pickle.loads(pickle.dumps((work, shared)))
        return (pickle.loads(pickle.dumps(work(shared, unit))) for unit in range(unit_count))


@pytest.mark.parametrize(
    "options", [{"order": 2}, {"order": 3}, {"outages": ("branches", "buses")}]
)
def test_the_same_bits_however_it_is_run(options):
    grid = gridrank.read(matpower_case("case1354pegase"))
    runs = [Run(1), Run(3), Run(workers=_PicklingWorkers())]
    first, *others = (screen_on(grid, ScreenOptions(top=2000, **options), run) for run in runs)
    assert first.coverage.solved > 512
    assert all(other.items == first.items and other.counts == first.counts for other in others)


def test_many_rows_go_to_disk_or_are_cut_to_the_top(ieee118, monkeypatch):
    whole = gridrank.screen(ieee118, 2, all_pairs=True)
    monkeypatch.setattr(listing, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(listing, "_CHUNK_ROWS", 100)
    assert gridrank.screen(ieee118, 2, all_pairs=True).items == whole.items
    top = gridrank.screen(ieee118, 2, all_pairs=True, top=150)
    assert top.items == whole.items[:150]
    assert (top.total, top.counts) == (len(whole), whole.counts)


def test_no_room_for_the_rows_is_a_clear_error(ieee118, monkeypatch, tmp_path):
    monkeypatch.setattr(listing, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(gridrank.LimitError, match="TMPDIR"):
        gridrank.screen(ieee118, 2)


def test_progress_and_cancellation(ieee118):
    seen, cancel = [], threading.Event()
    gridrank.screen(ieee118, 2, progress=lambda done, total: seen.append((done, total)))
    assert seen[0] == (0, 1)
    assert seen[-1][0] == seen[-1][1]
    with pytest.raises(gridrank.CancelledError):
        gridrank.screen(ieee118, 2, cancel=cancel, progress=lambda done, _: done and cancel.set())


def test_a_result_as_json_pandas_and_pickle(rts):
    result = gridrank.screen(rts, 2)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert plain["counts"]["overload"] == result.counts.overload
    assert plain["base_overloads"][0]["branch"] == "107-108:1"
    assert result.to_pandas()["outage"].tolist() == [row["outage"] for row in plain["items"]]
    assert pickle.loads(pickle.dumps(result)).items == result.items


def test_the_rows_kept_are_checked_in_ac(ieee118):
    result, in_dc = (gridrank.screen(ieee118, ac=ac, top=3) for ac in (True, False))
    assert list(map(attrgetter(*in_dc.items.fields), result)) == list(in_dc)
    assert {row.ac_status for row in result} == {"overload"}
    assert "only the 3 rows" in result.notes[-1]
    assert pickle.loads(pickle.dumps(result)).items == result.items


def test_one_trip_in_full(ieee118):
    warm_up()
    row = gridrank.screen(ieee118, outage_only="26-30:1").items[0]
    (contingency,) = gridrank.screen(ieee118, outage_only="26-30:1").contingencies()
    tripped = trip(ieee118, contingency)
    assert tripped.flow_mw == pytest.approx(dc_flows_mw(ieee118.without(contingency.branches)))
    assert tuple(overload.branch for overload in tripped.overloads) == row.overloads
    assert tripped.overloads[0].loading == pytest.approx(row.max_loading)
    (before,) = tripped.base_overloads
    assert before.loading - before.base_loading == pytest.approx(row.worsens_by)
    assert json.loads(json.dumps(tripped.to_dict()))["overloads"][0]["branch"] == row.worst_branch
