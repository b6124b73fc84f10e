"""`flow` beside PYPOWER's `runpf`, and where it starts from nothing or finds nothing."""

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import gridrank
from gridload import Branches, Buses, Generators, Grid
from tests.studies.grids import changed, double_line
from tests.support.cases import matpower_case
from tests.support.peers import matpower_tables

AS_MATPOWER = {"slack": "single", "reactive_limits": False}


def read(name):
    return gridrank.read(matpower_case(name))


def columns(grid, of, **options):
    return gridrank.flow(grid, of, **options).items.columns()


def solved_by_pypower(grid):
    case, succeeded = runpf(matpower_tables(grid), ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    assert succeeded
    return case


def without_voltages(grid):
    count = len(grid.buses)
    return changed(grid, "buses", voltage_pu=np.ones(count), angle_deg=np.zeros(count))


def assert_equal_states(grid, case, **options):
    buses, branches = (columns(grid, of, **AS_MATPOWER, **options) for of in ("buses", "branches"))
    np.testing.assert_allclose(buses["voltage_pu"], case["bus"][:, 7], atol=1e-7)
    np.testing.assert_allclose(buses["angle_deg"], case["bus"][:, 8], atol=1e-5)
    ours = np.c_[*(branches[name] for name in ("from_mw", "from_mvar", "to_mw", "to_mvar"))]
    np.testing.assert_allclose(ours, case["branch"][branches["row"] - 1, 13:17], atol=1e-4)


@pytest.mark.parametrize(
    "name", ["case9", "case24_ieee_rts", "case89pegase", "case118", "case300", "case1354pegase"]
)
def test_the_base_case_is_matpower_s(name):
    grid = read(name)
    case = solved_by_pypower(grid)
    assert_equal_states(grid, case)
    units = columns(grid, "generators", **AS_MATPOWER)
    theirs = case["gen"][units["row"] - 1]
    np.testing.assert_allclose(units["output_mw"], theirs[:, 1], atol=1e-4)
    np.testing.assert_allclose(units["output_mvar"], theirs[:, 2], atol=1e-4)


@pytest.mark.parametrize("name", ["case30", "case89pegase"])
def test_the_state_after_an_outage_is_matpower_s(name):
    grid = read(name)
    assessed = gridrank.assess(grid, outages="branches", **AS_MATPOWER)
    whole = [
        (row.outage, outage.branches)
        for row, outage in zip(assessed, assessed.contingencies(), strict=True)
        if not row.cut_off_buses
    ]
    assert len(whole) > 30
    for label, rows in whole[:10]:
        assert_equal_states(grid, solved_by_pypower(grid.without(branch_rows=rows)), after=label)


@pytest.mark.parametrize(
    "name", ["case145", "case300", "case1888rte", "case3012wp", "case6470rte", "case_ACTIVSg10k"]
)
def test_no_stored_voltages_are_needed(name):
    grid = read(name)
    stored, flat = (
        columns(each, "buses", **AS_MATPOWER) for each in (grid, without_voltages(grid))
    )
    np.testing.assert_allclose(flat["voltage_pu"], stored["voltage_pu"], atol=1e-6)


def test_a_load_past_the_nose_is_an_error_that_names_the_bus():
    with pytest.raises(gridrank.ComputationError, match="voltage gives way at bus 2"):
        gridrank.flow(double_line(650))


def test_an_error_tells_when_only_the_reactive_limits_are_in_the_way():
    grid = changed(double_line(200), "generators", max_mvar=[5.0], min_mvar=[-5.0])
    grid = changed(grid, "buses", load_mvar=[0, 80])
    with pytest.raises(gridrank.ComputationError, match=r"--no-reactive-limits.*bus 1 is furthest"):
        gridrank.flow(grid)
    assert "pass their reactive limits" in gridrank.flow(grid, reactive_limits=False).notes[-1]


def test_units_that_regulate_one_bus_share_by_their_ranges_until_an_outage():
    grid = Grid(
        Buses(
            id=[1, 2, 3], is_slack=[True, False, False], load_mw=[0, 0, 90], load_mvar=[0, 0, 30]
        ),
        Branches(from_bus=[1, 2, 2], to_bus=[3, 3, 3], x_pu=[0.1, 0.2, 0.2]),
        Generators(
            bus=[1, 2],
            output_mw=[45, 45],
            max_mw=[100, 100],
            min_mvar=[0, 0],
            max_mvar=[150, 50],
            voltage_pu=[1.01, 1.01],
            regulated_bus=[3, 3],
        ),
    )
    before, after = (columns(grid, "buses", after=each)["voltage_pu"] for each in (None, "2-3:1"))
    given_mvar = columns(grid, "generators")["output_mvar"]
    assert before[2] == pytest.approx(1.01)
    assert given_mvar[0] == pytest.approx(3 * given_mvar[1])
    assert after[:2] == pytest.approx(before[:2])
    assert after[2] < 1.009
