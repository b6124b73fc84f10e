"""The shared factor against Newton's method on each outage's own equations."""

import numpy as np
import pytest

import gridrank
from gridrank.contingency.ac.base_case import solve_base_case
from gridrank.contingency.ac.findings import SHARED_FACTOR, UNSOLVED
from gridrank.contingency.ac.plain import solve_plainly
from gridrank.contingency.ac.rules import Limits, Rules
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.choices import Filter
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.selection import Monitoring, outaged_elements
from gridrank.powerflow.ac.units import Model
from gridrank.runtime.run import Run
from tests.contingency.ac.grids import SOLVABLE_SEEDS, random_ac_grid
from tests.support.cases import matpower_case

MODELS = [Model(), Model(shared_slack=False), Model(False, False), Model(dc=True)]
NUMBERS = ("max_loading", "min_voltage_pu", "max_voltage_pu", "load_lost_mw", "generation_lost_mw")


def both_ways(grid, model, cases, tolerance):
    """Give the fast way's findings, once they are shown to equal the plain way's."""
    base = solve_base_case(grid, model, Run())
    limits = Limits(base, Rules(), Monitoring.everything(grid))
    (fast, fast_envelope), (plain, plain_envelope) = (
        Solver(base, limits.alarms, is_fast).findings(cases, Run()) for is_fast in (True, False)
    )
    assert SHARED_FACTOR not in plain.summaries["path"]
    assert list(fast.summaries["path"] == UNSOLVED) == list(plain.summaries["path"] == UNSOLVED)
    for name in NUMBERS:
        np.testing.assert_allclose(fast.summaries[name], plain.summaries[name], atol=tolerance)
    assert list(fast.summaries["past_reactive_limit"]) == list(
        plain.summaries["past_reactive_limit"]
    )
    assert fast.cut_off.tolist() == plain.cut_off.tolist()
    found, expected = (np.sort(limits.violations(each)) for each in (fast, plain))
    assert found[["case", "row", "kind"]].tolist() == expected[["case", "row", "kind"]].tolist()
    np.testing.assert_allclose(found["severity"], expected["severity"], atol=10 * tolerance)
    for name in ("loading", "lowest_pu", "highest_pu"):
        ours, theirs = getattr(fast_envelope, name), getattr(plain_envelope, name)
        # The kernels leave out what no case moves, which the base case then gives.
        is_moved = ~np.isnan(ours)
        np.testing.assert_allclose(ours[is_moved], theirs[is_moved], atol=tolerance)
    return fast


def singles(grid, kinds):
    return outaged_elements(Numbering(grid), kinds, Filter())


@pytest.mark.parametrize("seed", SOLVABLE_SEEDS)
def test_every_kind_of_outage_and_some_sets_on_random_grids(seed):
    grid, rng = random_ac_grid(seed), np.random.default_rng(seed)
    elements = singles(grid, ["branches", "generators", "buses", "hvdc"])
    sets = [rng.choice(elements, size, replace=False).tolist() for size in [2, 3] * 8]
    cases = Outages.groups([[element] for element in elements] + sets)
    found = both_ways(grid, MODELS[seed // 4 % 4], cases, 1e-5)
    assert (found.summaries["path"] == SHARED_FACTOR).mean() > 0.5


def test_every_outage_of_2000_buses():
    grid = gridrank.read(matpower_case("case_ACTIVSg2000"))
    found = both_ways(
        grid, Model(), Outages.singles(singles(grid, ["branches", "generators"])), 2e-5
    )
    is_fast = found.summaries["path"] == SHARED_FACTOR
    assert len(is_fast) == 3638
    assert is_fast.mean() > 0.995
    assert is_fast[found.cut_off["case"]].mean() > 0.99


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_block_factor_equals_a_library_s_with_pivoting(seed):
    grid = random_ac_grid(seed)
    base, numbering = solve_base_case(grid, Model(), Run()), Numbering(grid)
    for element in singles(grid, ["branches", "generators"])[::4]:
        contingency = numbering.contingency([element])
        ours, theirs = (solve_plainly(base, contingency, each).solution for each in (False, True))
        assert (ours is None) == (theirs is None)
        if ours is not None:
            np.testing.assert_allclose(ours.voltage_pu, theirs.voltage_pu, atol=1e-8)
