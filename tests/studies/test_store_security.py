"""What is stored of an assessment, beside a power flow for each outage."""

import numpy as np
import pytest

import gridrank
from gridrank.runtime.run import Run
from gridrank.studies.store_security import store_security
from tests.support.cases import matpower_case


class Recorder:
    def store_security(self, problem, results, run):
        results.require_for(problem.grid)
        self.results = results


def stored(assessment):
    database = Recorder()
    store_security(assessment, database, Run())
    return database.results


@pytest.fixture(scope="module")
def grid():
    return gridrank.read(matpower_case("case30"))


def state(grid, outage):
    """Loadings and voltages by row. Ratings A and B are the same in this case."""
    loading, voltage_pu = np.full(len(grid.branches), np.nan), np.full(len(grid.buses), np.nan)
    after = {} if outage == "base case" else {"after": outage}
    for row in gridrank.flow(grid, "branches", **after):
        loading[row.row - 1] = row.loading
    for row in gridrank.flow(grid, "buses", **after):
        voltage_pu[row.bus - 1] = row.voltage_pu
    return loading, voltage_pu


def test_the_values_are_those_of_a_power_flow_for_each_outage(grid):
    assessment = gridrank.assess(grid)
    results = stored(assessment.view("elements", top=1))
    branches, buses = results.branches, results.buses
    cases = ["base case", *(row.outage for row in assessment if row.status != "unsolved")]
    loading, voltage_pu = map(np.array, zip(*(state(grid, case) for case in cases), strict=True))
    for given, expected in (
        (branches.loading, loading[0]),
        (branches.worst_loading, np.nanmax(loading, axis=0)),
        (
            branches.worst_loading,
            [loading[cases.index(case), row] for row, case in enumerate(branches.worst_outage)],
        ),
        (buses.voltage_pu, voltage_pu[0]),
        (buses.lowest_voltage_pu, np.nanmin(voltage_pu, axis=0)),
        (buses.highest_voltage_pu, np.nanmax(voltage_pu, axis=0)),
    ):
        np.testing.assert_allclose(given, expected, atol=1e-4)
    assert branches.overloaded.tolist() == (branches.worst_loading > 1).tolist()
    status = {row.outage: row.status for row in assessment}
    labels = [row.branch for row in gridrank.flow(grid, "branches")]
    assert branches.outage_status.tolist() == [status[label] for label in labels]
    assert results.summary.outages == len(assessment)
    assert results.summary.options == ""


def test_a_base_overload_counts_though_no_outage_worsens_it(grid):
    branches = stored(gridrank.assess(grid, outage_only=["29-30:1"])).branches
    assert np.flatnonzero(branches.overloaded).tolist() == [9]
    assert branches.loading[9] > 1
    assert np.flatnonzero(branches.outage_status != "").tolist() == [38]


def test_what_was_not_studied_is_not_known_and_the_summary_says_why(grid):
    pair = ["1-2:1 + 3-4:1"]
    results = stored(gridrank.assess(grid, dc=True, without="2-4:1", contingencies=pair))
    assert results.summary.model == "dc"
    assert set(results.summary.options.split("; ")) == {"contingencies given", "without=2-4:1"}
    assert np.isnan(list(vars(results.buses).values())).all()
    assert np.isnan([results.branches.loading[2], results.branches.worst_loading[2]]).all()
    assert results.branches.worst_outage[2] == ""
    assert set(results.branches.outage_status) == {""}
