"""The AC check, against PYPOWER's AC power flow and against cases solved by hand."""

import pickle
import sys
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from pypower import api as pypower

from gridload import Branches, Buses, Generators, Grid, HvdcLinks
from gridload.labels import branch_labels
from gridrank import ComputationError
from gridrank.contingency.outages import Contingency
from gridrank.runtime.run import Run
from gridrank.studies.screen.ac_check import check_ac
from tests.studies.grids import changed, double_line, grid_of_ppc, substation

FIRST_BRANCH = Contingency(branches=(0,))


def check(grid, *contingencies, run=None, **options):
    rating_mva = grid.branches.rating_mva
    return check_ac(grid, contingencies, run or Run(), rating_mva=rating_mva, **options)


def verdict(grid, contingency=FIRST_BRANCH, **options):
    return check(grid, contingency, **options).rows[0]


def pypower_solution(case, branches=(), generators=(), buses=()):
    case = deepcopy(case)
    for table in ("bus", "gen", "branch"):
        case[table] = case[table].astype(float)
    case["branch"][list(branches), 10] = 0
    case["gen"][list(generators), 7] = 0
    case["bus"][list(buses), 1] = 4
    solved, converged = pypower.runpf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    return solved if converged else None


def measures(solved):
    """Loading by live branch, and voltage and its violation by live bus."""
    bus, branch = solved["bus"], solved["branch"]
    bus = bus[bus[:, 1] != 4]
    live = (branch[:, 10] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)
    mva = np.maximum(np.hypot(branch[:, 13], branch[:, 14]), np.hypot(branch[:, 15], branch[:, 16]))
    outside = (bus[:, 7] < bus[:, 12] - 1e-6) | (bus[:, 7] > bus[:, 11] + 1e-6)
    return np.where(live, mva / branch[:, 5], 0), bus[:, 7], set(bus[outside, 0].astype(int))


def assert_equals_pypower(row, grid, solved, base):
    loading, voltage_pu, outside = measures(solved)
    base_loading, _, base_outside = measures(base)
    assert row.ac_max_loading == pytest.approx(loading.max(), abs=1e-6)
    assert row.ac_performance_index == pytest.approx((loading**2).sum(), rel=1e-6)
    assert row.ac_min_voltage_pu == pytest.approx(voltage_pu.min(), abs=1e-7)
    assert row.ac_max_voltage_pu == pytest.approx(voltage_pu.max(), abs=1e-7)
    assert set(row.ac_overloads) == set(branch_labels(grid)[(loading > 1) & (base_loading <= 1)])
    assert set(row.ac_voltage_violations) == outside - base_outside
    if row.ac_overloads or row.ac_voltage_violations:
        assert row.ac_status != "secure"


@pytest.mark.parametrize(
    ("name", "step"), [("case24_ieee_rts", 1), ("case30", 1), ("case39", 1), ("case300", 25)]
)
def test_branch_outages_equal_pypower(name, step):
    case = getattr(pypower, name)()
    case["branch"][3, 9] = 2.0  # none of these cases has a phase shifter of its own
    grid, base = grid_of_ppc(case), pypower_solution(case)
    outages = range(0, len(grid.branches), step)
    rows = check(grid, *(Contingency(branches=(branch,)) for branch in outages)).rows
    whole = [pair for pair in zip(outages, rows, strict=True) if pair[1].ac_status != "islanding"]
    assert len(whole) > len(rows) / 2
    for branch, row in whole:
        solved = pypower_solution(case, [branch])
        assert (row.ac_status == "diverged") == (solved is None)
        if solved is not None:
            assert_equals_pypower(row, grid, solved, base)


@pytest.mark.parametrize(
    "elements",
    [
        {"generators": (2,)},
        {"buses": (15,)},
        {"buses": (22,)},
        {"branches": (5, 20), "generators": (4,), "buses": (13,)},
    ],
    ids=["generator", "load bus", "generator bus", "several"],
)
def test_other_outages_equal_pypower(elements):
    case = pypower.case30()
    grid = grid_of_ppc(case)
    row = verdict(grid, Contingency(**elements))
    assert row.ac_status != "islanding"
    assert_equals_pypower(row, grid, pypower_solution(case, **elements), pypower_solution(case))


def test_an_islanding_outage_solves_the_part_that_remains():
    case = pypower.case9()
    grid = grid_of_ppc(case)
    row = verdict(grid, Contingency(branches=(3,)))  # 3-6 is all that joins generator bus 3
    assert row.ac_status == "islanding"
    assert_equals_pypower(row, grid, pypower_solution(case, buses=[2]), pypower_solution(case))


@pytest.mark.parametrize("lost", [{"branches": (0,)}, {"buses": (0,)}], ids=["cut off", "tripped"])
def test_the_largest_generator_takes_over_from_a_lost_slack(lost):
    case = pypower.case9()
    grid, base = grid_of_ppc(case), pypower_solution(case)
    case["bus"][1, 1] = 3
    solved = pypower_solution(case, buses=[0])
    assert_equals_pypower(verdict(grid, Contingency(**lost)), grid, solved, base)


def test_reactive_limits_equal_pypower_with_the_buses_let_go():
    case = pypower.case14()
    case["branch"][:, 5] = 150
    case["bus"][2, 12] = 1.0  # its generator holds 1.01 pu, if it has the vars
    grid, outage = grid_of_ppc(case), Contingency(branches=(2,))

    def limited(branches):
        given = deepcopy(case)
        given["gen"] = given["gen"].astype(float)
        while True:
            solved = pypower_solution(given, branches)
            possible_mvar = solved["gen"][:, 2].clip(solved["gen"][:, 4], solved["gen"][:, 3])
            past = np.flatnonzero(~np.isclose(possible_mvar, solved["gen"][:, 2]))
            if not len(past := past[past != 0]):  # the slack never lets go
                return solved
            given["gen"][past, 2] = possible_mvar[past]
            given["bus"][given["gen"][past, 0].astype(int) - 1, 1] = 1

    free, held = check(grid, outage), check(grid, outage, reactive_limits=True)
    assert_equals_pypower(held.rows[0], grid, limited([2]), limited([]))
    assert (free.rows[0].ac_status, held.rows[0].ac_status) == ("secure", "voltage")
    assert free.rows[0].ac_reactive_violations > held.rows[0].ac_reactive_violations
    assert any("reactive limits" in note for note in free.notes)


def far_voltage_pu(load_pu, x_pu):
    """At the end of a lossless line, under a load of unity power factor."""
    return np.sqrt((1 + np.sqrt(1 - (2 * load_pu * x_pu) ** 2)) / 2)


@pytest.mark.parametrize(
    ("grid", "status"),
    [
        (double_line(100), "secure"),
        (double_line(100, rating_mva=101), "overload"),  # 100 MW would fit, but 102.2 MVA do not
        (double_line(220), "voltage"),
        (double_line(220, min_voltage_pu=0.99), "worsens"),
        (double_line(100, rating_mva=40), "worsens"),
        (double_line(100, rating_mva=0), "unchecked"),
    ],
)
def test_statuses_on_a_line_solved_by_hand(grid, status):
    row = verdict(grid)
    assert row.ac_status == status
    assert row.ac_min_voltage_bus == 2
    assert row.ac_min_voltage_pu == pytest.approx(far_voltage_pu(grid.buses.load_mw[1] / 100, 0.2))
    assert bool(row.ac_reason) == (status in ("worsens", "unchecked"))


def test_a_diverged_case_has_no_numbers_and_spoils_no_other():
    # One circuit can deliver 250 MW at most. lightsim2grid's own batches give such a case 0 volts.
    grid = double_line(260)
    checked = check(grid, FIRST_BRANCH, Contingency())
    diverged, intact = checked.rows
    assert diverged.ac_status == "diverged"
    assert diverged.ac_min_voltage_pu is diverged.ac_max_loading is None
    assert intact.ac_min_voltage_pu == pytest.approx(far_voltage_pu(2.6, 0.1))
    assert "1 of 2 cases diverged" in " ".join(checked.notes)
    assert list(np.isnan(checked.columns["ac_min_voltage_pu"])) == [True, False]


def test_a_base_case_without_a_solution_is_an_error():
    with pytest.raises(ComputationError, match="diverges before any outage"):
        check(double_line(600), FIRST_BRANCH)


def test_losing_the_only_generator_is_not_secure():
    row = verdict(double_line(100), Contingency(generators=(0,)))
    assert (row.ac_status, row.ac_min_voltage_pu) == ("islanding", None)


def test_threshold_and_monitored_branches():
    grid = double_line(100, rating_mva=120)
    assert verdict(grid).ac_status == "secure"
    assert verdict(grid, threshold=0.8).ac_overloads == ("1-2:2",)
    unwatched = verdict(grid, threshold=0.8, monitored=np.array([True, False]))
    assert unwatched.ac_status == "unchecked"


def test_base_violations_are_listed_once():
    checked = check(double_line(220, rating_mva=100, min_voltage_pu=0.99), FIRST_BRANCH)
    assert (checked.base.overloads, checked.base.voltage_violations) == (("1-2:1", "1-2:2"), (2,))
    row = checked.rows[0]
    assert (row.ac_overloads, row.ac_voltage_violations) == ((), ())
    assert "branch 1-2:2 goes from" in row.ac_reason
    assert "bus 2 goes from" in row.ac_reason


def test_buses_without_limits_get_the_default_range_and_a_note():
    grid = changed(double_line(220), "buses", min_voltage_pu=[np.nan] * 2)
    checked = check(grid, FIRST_BRANCH)
    assert checked.rows[0].ac_voltage_violations == (2,)
    assert "0.9 to 1.1 pu" in checked.notes[0]


def test_a_switch_between_two_set_points_acts_as_one_bus():
    grid = Grid(
        Buses(id=["a", "b", "c"], is_slack=[True, False, False], load_mw=[0, 0, 100]),
        Branches(
            from_bus=["a", "b", "a"],
            to_bus=["c", "c", "b"],
            x_pu=[0.2, 0.2, 0],
            kind=["line", "line", "switch"],
            rating_mva=[200] * 3,
        ),
        Generators(bus=["a", "b"], voltage_pu=[1.02, 1.0]),
    )
    row = verdict(grid)
    assert (row.ac_status, row.ac_min_voltage_bus) == ("secure", "c")
    assert row.ac_min_voltage_pu == pytest.approx(far_voltage_pu(1, 0.2), abs=1e-5)


def test_transformers_that_shift_by_150_degrees():
    grid = changed(double_line(100), "branches", shift_deg=[150, 150])
    assert verdict(grid).ac_min_voltage_pu == pytest.approx(far_voltage_pu(1, 0.2))


def test_an_hvdc_link_is_an_injection():
    link = HvdcLinks(from_bus=[1], to_bus=[2], sent_mw=[125], delivered_mw=[120], to_mvar=[30])
    grid = replace(changed(double_line(220), "buses", load_mvar=[0, 30]), hvdc_links=link)
    assert verdict(grid).ac_min_voltage_pu == pytest.approx(far_voltage_pu(1, 0.2))


def test_each_island_has_its_slack_and_one_without_a_source_is_unchecked():
    grid = Grid(
        Buses(id=[1, 2, 3, 4, 5, 6], load_mw=[0, 100, 0, 150, 0, 10]),
        Branches(
            from_bus=[1, 1, 3, 3, 5, 5],
            to_bus=[2, 2, 4, 4, 6, 6],
            x_pu=[0.2] * 6,
            rating_mva=[500] * 6,
        ),
        Generators(bus=[1, 3]),
    )
    checked = check(grid, Contingency(branches=(2,)), Contingency(branches=(4,)))
    assert checked.rows[0].ac_min_voltage_pu == pytest.approx(far_voltage_pu(1.5, 0.2))
    assert checked.rows[1].ac_status == "unchecked"
    assert any("without a generator (2)" in note for note in checked.notes)


def test_one_winding_trips_the_whole_transformer():
    one, whole = check(substation(), Contingency(branches=(4,)), Contingency(buses=(5,))).rows
    assert one == whole
    assert one.ac_status == "islanding"


class PickledWorkers:
    """Stands where a cluster does: all that goes out and comes back is pickled."""

    threads = 1

    def map(self, work, shared, unit_count, run):
        for unit in range(unit_count):
            sent_work, sent_shared = pickle.loads(pickle.dumps((work, shared)))
            yield pickle.loads(pickle.dumps(sent_work(sent_shared, unit)))


def test_the_same_bits_on_threads_through_pickles_and_in_any_order():
    grid = grid_of_ppc(pypower.case57())
    outages = [Contingency(branches=(branch,)) for branch in range(len(grid.branches))]
    steps = []
    alone = check(grid, *outages, run=Run(1, lambda *step: steps.append(step))).rows
    assert steps[-1][0] == steps[-1][1] >= 1
    assert check(grid, *outages, run=Run(3)).rows == alone
    assert check(grid, *outages[::-1], run=Run(workers=PickledWorkers())).rows == alone[::-1]


def test_it_needs_no_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightsim2grid.lightsim2grid_cpp", None)
    assert verdict(double_line(100)).ac_status == "secure"
