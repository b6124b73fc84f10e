"""`validate`, against PYPOWER's power flows and a count by hand."""

import csv
import json
import threading
from copy import deepcopy

import numpy as np
import pytest
from pypower import api as pypower

import gridrank
from gridload import Branches, Buses, Generators, Grid
from gridload.labels import branch_labels
from gridrank import CancelledError, InputError, OptionError
from gridrank.studies.validate.study import validate
from tests.studies.grids import changed, double_line, grid_of_ppc, substation
from tests.support.cases import expected_results, matpower_case
from tests.support.command import gridrank as command

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:pypower")

METHODS = [
    *("hops", "flow", "reactance"),
    *("hops per capacity", "flow per capacity", "reactance per capacity"),
    *("base loading", "base MW", "chance"),
]


def pypower_loading(case, branch, ac):
    case = deepcopy(case)
    case["branch"][branch, 10] = 0
    solve = pypower.runpf if ac else pypower.rundcpf
    flows = solve(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"]
    mva = np.maximum(np.hypot(flows[:, 13], flows[:, 14]), np.hypot(flows[:, 15], flows[:, 16]))
    return mva / flows[:, 5]


@pytest.mark.parametrize("ac", [False, True], ids=["dc", "ac"])
def test_every_figure_equals_a_count_over_pypowers_flows(ac):
    case = pypower.case39()
    # Uneven ratings leave no ties among the methods counted here.
    case["branch"][:, 5] *= np.random.default_rng(1).uniform(0.95, 1.1, len(case["branch"]))
    grid = grid_of_ppc(case)
    result = validate(grid, ac=ac)
    labels = list(branch_labels(grid))
    index = {labels.index(row.outage): row for row in result.outages if row.status != "islanding"}
    rows = np.array(sorted(index))
    loading = np.array([pypower_loading(case, row, ac) for row in rows])
    severity = (loading**2).sum(axis=1)
    overloading = ((loading > 1) & (pypower_loading(case, [], ac) <= 1)).any(axis=1)
    assert [index[row].performance_index for row in rows] == pytest.approx(severity, rel=1e-6)
    assert (result.compared, result.islanding, result.overloading) == (35, 11, overloading.sum())

    per_capacity = gridrank.rank(grid, weight="reactance", per_capacity=True)
    by_row = {row.row - 1: row.score for row in per_capacity}
    for method, score in (
        ("base loading", pypower_loading(case, [], ac=False)[rows]),
        ("reactance per capacity", np.array([by_row[row] for row in rows])),
    ):
        order, worst = np.argsort(-score), np.argsort(-severity)
        found = result.items[METHODS.index(method)]
        recalls = [overloading[order[:count]].sum() / overloading.sum() for count in (2, 4, 7, 18)]
        hits = [len(set(order[:count]) & set(worst[:count])) / count for count in (4, 25)]
        assert found[1:7] == pytest.approx((*recalls, *hits))
        curve = result.curves[METHODS.index(method)]
        assert (curve.selected[3], curve.recall[3], curve.hit_rate[3]) == pytest.approx(
            (4 / 35, recalls[1], hits[0])
        )


def test_counts_and_chance_on_rts_gmlc():
    expected = expected_results("expected_security.json")["case_RTS_GMLC"]["screen"]
    result = validate(gridrank.read(matpower_case("case_RTS_GMLC")))
    assert result.overloading == expected["n1_overload"]
    assert result.islanding == expected["n1_islanding"]
    only_new = validate(gridrank.read(matpower_case("case_RTS_GMLC")), worsening=np.inf)
    assert only_new.overloading == expected_results()["case_RTS_GMLC"]["screen"]["n1_overload"]
    assert [row.method for row in result] == [curve.method for curve in result.curves] == METHODS
    chance = result.curves[-1]
    assert chance.hit_rate == pytest.approx(chance.selected)
    assert chance.recall == pytest.approx(chance.selected)
    indices = [row.performance_index for row in result.outages]
    assert len(indices) == 120
    assert np.diff(indices).max() < 1e-6


def test_ac_says_how_much_of_its_list_the_dc_screen_holds():
    grid = gridrank.read(matpower_case("case_RTS_GMLC"))
    assert validate(grid).dc_coverage is None
    result = validate(grid, ac=True)
    in_dc = {row.branches for row in validate(grid).outages if row.status != "secure"}
    overloading = {row.branches for row in result.outages if row.status == "overload"}
    listed = {row.branches for row in result.outages if row.status not in ("secure", "islanding")}
    assert 0 < len(overloading & in_dc) < len(overloading)
    expected = (len(overloading), len(overloading & in_dc), len(listed), len(listed & in_dc))
    assert result.dc_coverage == expected


def test_the_order_of_the_file_changes_no_figure():
    case = pypower.case24_ieee_rts()  # its double circuits tie under every method
    case["branch"][:, 5] *= 0.7
    forwards = validate(grid_of_ppc(case))
    case["branch"] = case["branch"][::-1]
    assert forwards.overloading
    for one, other in zip(forwards, validate(grid_of_ppc(case), threads=1), strict=True):
        assert one[1:] == pytest.approx(other[1:])


def test_a_diverged_outage_is_the_worst_and_must_be_found():
    grid = changed(double_line(260), "branches", x_pu=[0.1, 0.2])
    assert validate(grid).items[0].recall_50 is None
    result = validate(grid, ac=True)
    assert result.outages[0][1:4] == ("1-2:1", "diverged", None)
    assert (result.model, result.overloading, result.unsolved) == ("ac", 0, 1)
    assert result.items[METHODS.index("base MW")].recall_50 == 1
    assert any("without a solution" in note for note in result.notes)


def test_no_overload_gives_no_recall_and_says_so():
    result = validate(double_line(100))
    assert {row.recall_10 for row in result} == {curve.recall for curve in result.curves} == {None}
    assert any("no recall to measure" in note for note in result.notes)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["overloading"] == 0


def test_a_three_winding_transformer_is_one_outage():
    result = validate(changed(substation(), "branches", in_service=[True] * 8))
    assert (result.compared, result.islanding) == (5, 1)
    assert ("1-9:T", "3-9:T", "4-9:T") in [row.branches for row in result.outages]


def test_another_rating_and_top():
    grid = changed(double_line(100), "branches", rating_b_mva=[80, 80])
    result = validate(grid, rating="b", top=1)
    assert (result.overloading, len(result.outages), len(result)) == (2, 1, len(METHODS))
    assert result.outages[0].performance_index == pytest.approx((100 / 80) ** 2)


def radial():
    branches = Branches(from_bus=[1], to_bus=[2], x_pu=[0.1], rating_mva=[50])
    return Grid(Buses(id=[1, 2], load_mw=[0, 10]), branches, Generators(bus=[1], output_mw=[10]))


@pytest.mark.parametrize(
    ("grid", "options", "cause"),
    [
        (double_line(100, rating_mva=0), {}, "has a rating.*does not make the grid secure"),
        (double_line(100, rating_mva=0), {"rating": "c"}, "has a rating C"),
        (changed(double_line(0), "branches", flow_mw=[5, 5]), {}, "no load or generation"),
        (radial(), {}, "every branch outage splits"),
    ],
)
def test_a_grid_that_cannot_be_measured_is_told_so(grid, options, cause):
    with pytest.raises(InputError, match=cause):
        validate(grid, **options)


@pytest.mark.parametrize("options", [{"rating": "d"}, {"top": 0}, {"reactive_limits": True}])
def test_wrong_options(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        validate(double_line(100), **options)


def test_cancel():
    cancel = threading.Event()
    with pytest.raises(CancelledError):
        validate(double_line(100), cancel=cancel, progress=lambda *_: cancel.set())


def test_the_command(tmp_path):
    case = matpower_case("case_RTS_GMLC")
    table = command("validate", case, "--ac").stdout
    assert "against AC power flow" in table
    assert all(method in table for method in METHODS)
    expected = validate(gridrank.read(case))
    curves = command("validate", case, "--show", "curves", "--format", "csv").stdout
    points = [row for row in csv.DictReader(curves.splitlines()) if row["method"] == "flow"]
    assert tuple(float(row["hit_rate"]) for row in points) == expected.curves[1].hit_rate
    command("validate", case, "--show", "outages", "--top", 3, "-o", tmp_path / "worst.csv")
    listed = csv.DictReader((tmp_path / "worst.csv").read_text().splitlines())
    assert [row["outage"] for row in listed] == [row.outage for row in expected.outages[:3]]


def test_the_command_refuses_a_grid_without_ratings():
    done = command("validate", matpower_case("case118"), expect=1)
    assert "no branch of case118 has a rating" in done.stderr
    assert not done.stdout
