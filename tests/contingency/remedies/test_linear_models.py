"""The outage factors, the sensitivities and the programme, each against the plain way."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gridrank.contingency.ac.alarms import loadings
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.outages import Contingency
from gridrank.contingency.remedies.actions import LOAD, SET_POINT, Actions, Means
from gridrank.contingency.remedies.factors import factors_of
from gridrank.contingency.remedies.levers import LEVER, Levers, levers_of
from gridrank.contingency.remedies.programme import Constraint, Ranges, cheapest
from gridrank.contingency.remedies.search import Adviser
from gridrank.contingency.remedies.sensitivities import Sensitivities
from gridrank.runtime.run import Run
from gridrank.studies.assess.study import limits_of
from gridrank.studies.flow.model import solved_base_case
from gridrank.studies.remedies.options import RemedyOptions
from tests.contingency.ac.grids import random_ac_grid
from tests.support.remedies import dense_ptdf, meshed_grid, toggled, with_ranges

EVERYTHING = Means(None, 0, redispatch=True, shedding=True, ramp_mw=np.inf)


@pytest.mark.parametrize("seed", range(4))
def test_factors_follow_openings_and_closings(seed):
    grid = meshed_grid(seed)
    idle, chord = len(grid.branches) - 1, len(grid.buses) + 1
    factors = factors_of(grid).switched(idle).switched(chord)
    ptdf, is_closed = dense_ptdf(grid, toggled(grid, idle, chord)), toggled(grid, idle, chord)
    for branch in range(len(grid.branches)):
        expected = ptdf[:, grid.from_index[branch]] - ptdf[:, grid.to_index[branch]]
        angles = factors.angles(branch)
        assert angles * factors.susceptance_pu * is_closed == pytest.approx(expected, abs=1e-9)
        assert factors.reactance_pu[branch] == pytest.approx(angles[branch])


@pytest.mark.parametrize(
    ("seed", "dc", "outage"),
    [(0, False, (4,)), (1, False, (6,)), (2, False, None), (0, True, (4,))],
)
def test_sensitivities_equal_small_moves_solved_in_full(seed, dc, outage):
    """Seed 2 regulates another bus in the base case, which takes the pivoted factor.

    Seed 1 has two islands, and the sharing of an imbalance of 0 has no one derivative.
    """
    grid, options = (
        with_ranges(random_ac_grid(seed)),
        RemedyOptions(dc=dc, slack="single" if seed == 1 else "shared"),
    )
    limits = limits_of(solved_base_case(grid, options, Run()), options)
    adviser = Adviser(limits, Solver(limits.base, limits.alarms), EVERYTHING)
    incident = adviser.incident(outage and Contingency("", outage))
    start, limits = incident.untreated, incident.limits
    levers = levers_of(start.solution, limits, EVERYTHING)
    linear, nothing = Sensitivities(start.solution, limits, levers), np.zeros(len(levers.table))
    powers = linear.end_loadings(linear.step(nothing), nothing)
    branches = np.flatnonzero(np.abs(powers).min(axis=0) > 0.1)
    buses = np.flatnonzero(start.solution.grid.buses.in_service)
    lines = [linear.loading(each, powers[:, each]) for each in branches]
    lines += map(linear.voltage, buses)

    def readings(solution):
        loading = loadings(solution, limits.rating_mva, limits.in_amperes)
        return np.append(loading[branches], solution.voltage_pu[buses])

    assert [line.value for line in lines] == pytest.approx(readings(start.solution), abs=1e-6)
    assert len(set(levers.table["kind"])) >= 4 - dc
    # A generator at a bound would begin to share the imbalance as soon as it moves.
    is_clear = (levers.table["most"] > 0.01) | (levers.table["kind"] == LOAD)
    for lever in np.flatnonzero(is_clear & (levers.table["least"] < -0.01)):
        kind, changes = levers.table["kind"][lever], nothing.copy()
        changes[lever] = -2e-5 if kind == SET_POINT else -1e-2
        moved = incident.solved(Actions(moves=levers.moves(changes)), start).solution
        actual = readings(moved) - readings(start.solution)
        error = 0.1 * np.abs(actual).max() + 1e-7
        np.testing.assert_allclose([line.slopes @ changes for line in lines], actual, atol=error)
        step = linear.step(changes)
        loading = np.abs(linear.end_loadings(step, changes)).max(axis=0)
        foreseen = np.append(loading[branches], linear.voltages_pu(step)[buses])
        np.testing.assert_allclose(foreseen - [line.value for line in lines], actual, atol=error)


@pytest.mark.parametrize("seed", range(8))
def test_a_few_columns_at_a_time_reach_the_optimum_of_all(seed):
    rng, count = np.random.default_rng(seed), 300
    table = np.zeros(count, LEVER)
    table["kind"] = np.sort(rng.choice(3, count))
    table["price"] = prices = np.array([1e3, 0.5, 1])[table["kind"]]
    least, most = -rng.uniform(0, 2, count), rng.uniform(0, 2, count)
    slopes, bounds = rng.normal(size=(7, count)), rng.uniform(-25 * (1 + seed), 5, 7)
    levers, ranges = Levers(table, np.ones((1, count))), Ranges(least, most, *np.zeros((2, 1)))
    found = cheapest(levers, ranges, list(map(Constraint, slopes, bounds)), 0 * least)
    dense = linprog(
        np.tile(prices, 2),
        np.hstack([slopes, -slopes]),
        bounds,
        [np.repeat([1, -1], count)],
        [0],
        [(0, each) for each in np.append(most, -least)],
    )
    assert (found is not None) == dense.success
    if found:
        assert prices @ np.abs(found.changes) == pytest.approx(dense.fun, rel=1e-7)
        assert (slopes @ found.changes <= bounds + 1e-6).all()
