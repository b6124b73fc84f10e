"""Snapshots against single calls, and the same bits however they are run, stopped or resumed."""

import gc
import sqlite3
import threading
from collections import defaultdict
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import gridload
import gridrank
from gridrank.studies.snapshots import plan, study
from tests.support.cases import matpower_case

VIEWS = ("hours", "elements", "contingencies", "violations")
SCALES = [0.6, 0.9, 1.0, 1.15, 9.0, 1.3, np.nan, 1.0, 1.5, 0.8]
SOLVED = [1, 2, 3, 4, 6, 8, 9, 10]


@pytest.fixture(scope="module")
def grid():
    return gridrank.read(matpower_case("case30"))


@pytest.fixture(scope="module")
def series():
    """Half-hours, with a collapse, a missing value, and a unit and a line that are out a while."""
    status = {"generator 13:1 status": [1, 1, 0] * 3 + [1], "2-6:1 status": [1] * 7 + [0] * 3}
    index = pd.date_range("2024-05-13", periods=len(SCALES), freq="30min")
    return pd.DataFrame({"scale": SCALES} | status, index)


@pytest.fixture(scope="module", autouse=True)
def _short_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_SNAPSHOTS_PER_BLOCK", (3, 3))
        yield


@pytest.fixture(scope="module")
def result(grid, series):
    return gridrank.assess(grid, snapshots=series, threads=1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDRANK_DATA_DIR", str(tmp_path))
    return tmp_path / "snapshots"


def by_hand(grid, row):
    scale, buses = row["scale"], grid.buses
    running = (grid.generators.bus != 13) | (row["generator 13:1 status"] == 1)
    is_line = (grid.branches.from_bus == 2) & (grid.branches.to_bus == 6)
    return replace(
        grid,
        buses=buses.replace(load_mw=buses.load_mw * scale, load_mvar=buses.load_mvar * scale),
        generators=grid.generators.replace(in_service=running),
        branches=grid.branches.replace(in_service=~is_line | (row["2-6:1 status"] == 1)),
    )


def all_violations(single):
    base = [row._replace(outage="base case") for row in single.base.violations]
    return sorted([*base, *single.view("violations")], key=lambda row: -round(row.severity, 7))


def tables(result):
    return [list(result.view(of)) for of in VIEWS]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dc": True, "threshold": 0.8, "without": "1-3:1"},
        {"slack": "single", "contingencies": ["6-8:1 + generator 2:1", "bus 28"]},
    ],
)
def test_every_table_is_that_of_single_calls(grid, series, options):
    result = gridrank.assess(grid, snapshots=series, **options)
    rows, by_element, by_outage = list(result), defaultdict(list), defaultdict(list)
    for hour, (_, given) in enumerate(series.iterrows(), start=1):
        row = rows[hour - 1]
        if np.isnan(given["scale"]):
            continue
        if row.base_status == "unsolved":
            with pytest.raises(gridrank.ComputationError):
                gridrank.assess(by_hand(grid, given), **options)
            continue
        single = gridrank.assess(by_hand(grid, given), **options)
        found = all_violations(single)
        assert tuple(getattr(row, status) for status in single.counts._fields) == single.counts
        assert row.base_status == single.base.status
        assert row.load_mw == approx(single.base.load_mw)
        assert (row.severity, row.worst_element, row.worst_outage) == next(
            ((approx(each.severity), each.element, each.outage) for each in found), (0, "", "")
        )
        assert row.elements == len({each.element for each in found})
        for each in found:
            by_element[each.element].append((hour, each))
        for each in single:
            by_outage[each.outage].append(each.status)

    assert {row.element for row in result.view("elements")} == set(by_element)
    for row in result.view("elements"):
        own = by_element[row.element]
        assert row.hours == len({hour for hour, _ in own}) / 2 == row.snapshots / 2
        assert row.base_hours == len({at for at, each in own if each.outage == "base case"}) / 2
        assert row.severity == approx(max(each.severity for _, each in own))
        named = (row.worst_hour, row.worst_outage, row.kind)
        (worst,) = (each for at, each in own if (at, each.outage, each.kind) == named)
        for name in (
            "severity",
            "before",
            "after",
            "limit",
            "unit",
            "loading",
            "name",
            "outage_name",
        ):
            assert getattr(row, name) == approx(getattr(worst, name))
    failing = {
        outage: (statuses.count("unsolved") / 2, statuses.count("violation") / 2)
        for outage, statuses in by_outage.items()
        if {"unsolved", "violation"} & set(statuses)
    }
    assert {row.outage: row[2:4] for row in result.view("contingencies")} == failing
    assert {(row.element, row.hour): row.outages for row in result.view("violations")} == {
        (element, hour): len({each.outage for at, each in own if at == hour} - {"base case"})
        for element, own in by_element.items()
        for hour, _ in own
    }


def test_hours_without_a_solution_or_a_value_are_reported_and_never_secure(result):
    collapsed, lacking = result.items[4], result.items[6]
    assert (collapsed.status, collapsed.rank, collapsed.severity) == ("unsolved", 1, None)
    assert "diverges before any outage" in collapsed.reason
    assert (lacking.status, lacking.max_loading) == ("unchecked", None)
    assert lacking.reason == "the series has no value for scale at 2024-05-13 03:00"
    assert (result.without_base_solution, result.not_assessed, result.hours) == (1, 1, 5)
    assert "without a base solution: 1 of 10 (2024-05-13 02:00)" in " ".join(result.notes)


def test_the_top_rows_are_the_worst(result):
    assert [row.rank for row in result.view("hours", 3)] == [1, 2, 3]
    severities = sorted((row.severity for row in result.view("violations")), reverse=True)
    assert [row.severity for row in result.view("violations", 5)] == approx(severities[:5])
    assert result.view("violations").items[::-7] == list(result.view("violations"))[::-7]


def test_the_history_has_every_hour(result):
    history = result.history(["bus 8", "6-8:1"])
    assert np.flatnonzero(~np.isnan(history.severity[0])).tolist() == [at - 1 for at in SOLVED]
    own = {row.hour: row.severity for row in result.view("violations") if row.element == "6-8:1"}
    assert [history.severity[1, at - 1] for at in SOLVED] == [own.get(at, 0) for at in SOLVED]
    grid = result.grid_at(1)
    outages = [None, *(row.outage for row in gridrank.assess(grid))]
    buses = [row for after in outages for row in gridrank.flow(grid, after=after) if row.bus == 8]
    assert history.min_voltage_pu[0, 0] == approx(min(row.voltage_pu for row in buses), abs=3e-4)
    assert history.max_voltage_pu[0, 0] == approx(max(row.voltage_pu for row in buses), abs=3e-4)
    labels = gridrank.flow(grid, "branches").items.columns()["branch"]
    highest = np.fmax.reduce(result.history(labels).loading)
    assert highest == approx(result.items.columns()["max_loading"], abs=3e-4, nan_ok=True)


def test_each_hour_but_a_blocks_first_starts_from_the_last(grid, monkeypatch):
    from gridrank.contingency.ac import base_case

    starts, solve = [], base_case.solve_from_scratch
    monkeypatch.setattr(base_case, "solve_from_scratch", lambda *a: starts.append(1) or solve(*a))
    scales = pd.DataFrame({"scale": np.linspace(0.8, 1, 6)})
    gridrank.assess(grid, snapshots=scales, outage_only="1-2:1", threads=1)
    assert len(starts) == 2


@pytest.mark.parametrize(
    "settings",
    [
        {"_LARGE_BUS_READINGS": 0},
        {"_MOSTLY_KERNELS_BUS_READINGS": 0},
        {"_LEAST_WORK_OF_A_PROCESS_S": 1e-6},
    ],
    ids=["outages on threads", "blocks on threads", "blocks in processes"],
)
def test_the_bits_do_not_depend_on_how_it_is_run(grid, series, result, monkeypatch, settings):
    for name, value in settings.items():
        monkeypatch.setattr(study, name, value)
    snapshots = gridload.read_snapshots(grid, series)
    counts, start = [], study.Processes
    monkeypatch.setattr(study, "Processes", lambda count: counts.append(count) or start(count))
    assert tables(gridrank.assess(grid, snapshots=snapshots, threads=2)) == tables(result)
    assert counts == [2] * ("_LEAST_WORK_OF_A_PROCESS_S" in settings)


def stop_after(done, grid, series, **options):
    cancel = threading.Event()
    with pytest.raises(gridrank.CancelledError):
        gridrank.assess(
            grid,
            snapshots=series,
            cancel=cancel,
            progress=lambda now, _: now >= done and cancel.set(),
            **options,
        )


def test_a_stopped_run_goes_on_and_leaves_nothing_behind(grid, series, result, folder):
    stop_after(6, grid, series)
    other_rules = gridrank.assess(grid, snapshots=series[:4], threshold=0.9)
    steps = []
    resumed = gridrank.assess(
        grid, "elements", snapshots=series, progress=lambda *at: steps.append(at)
    )
    assert (resumed.resumed, other_rules.resumed) == (6, 0)
    assert steps == [(6, 10), (9, 10), (10, 10)]
    assert tables(resumed) == tables(result)
    del resumed, other_rules
    gc.collect()
    assert list(folder.iterdir()) == []


def test_a_named_checkpoint_stays_and_fits_only_its_own_run(grid, series, tmp_path):
    path, few = tmp_path / "year.sqlite3", series[:2]
    first = gridrank.assess(grid, snapshots=few, checkpoint=path)
    again = gridrank.assess(grid, snapshots=few, checkpoint=path, top=1)
    assert (first.resumed, again.resumed) == (0, 2)
    assert tables(again) == tables(first)
    derated = replace(grid, branches=grid.branches.replace(rating_mva=grid.branches.rating_mva / 2))
    for changed in (
        {"grid": derated},
        {"snapshots": few.assign(scale=[0.6, 0.9000001])},
        {"max_drop": 0.07},
        {"contingencies": ["1-2:1"]},
    ):
        with pytest.raises(gridrank.InputError, match="checkpoint is of another grid, series"):
            gridrank.assess(**{"grid": grid, "snapshots": few, "checkpoint": path} | changed)


def test_no_other_file_is_written_over(grid, series, tmp_path):
    (text := tmp_path / "notes.txt").write_text("Do not lose these notes. " * 40)
    with closing(sqlite3.connect(database := tmp_path / "other.db")) as db:
        db.execute("CREATE TABLE mine (x)")
    for path in (text, database):
        before = path.read_bytes()
        with pytest.raises(gridrank.InputError, match="cannot keep a checkpoint here"):
            gridrank.assess(grid, snapshots=series, checkpoint=path)
        assert path.read_bytes() == before


def test_a_data_folder_that_cannot_be_used_costs_only_the_resuming(grid, series, result, folder):
    folder.write_text("in the way")
    assert list(gridrank.assess(grid, snapshots=series[:3]))[2][4:] == result.items[2][4:]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snapshots": None, "of": "hours"}, "needs snapshots"),
        ({"snapshots": None, "checkpoint": "x"}, "needs snapshots"),
        ({"order": 2}, "single outages or a list"),
        ({"outage_areas": "9"}, "has no area"),
    ],
)
def test_options_that_cannot_work_are_refused(grid, series, options, message):
    with pytest.raises(gridrank.OptionError, match=message):
        gridrank.assess(grid, **{"snapshots": series} | options)
