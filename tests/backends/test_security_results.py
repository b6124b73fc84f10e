"""Which grid an assessment's stored results hold for."""

from dataclasses import replace

import numpy as np
import pytest

from gridload.databases.security import case_digest
from gridload.demos import demo_grid
from gridload.errors import InputError
from tests.backends import grids


def changed(grid, table, **columns):
    return replace(grid, **{table: getattr(grid, table).replace(**columns)})


@pytest.mark.parametrize(
    ("table", "column"),
    [("buses", "load_mvar"), ("branches", "rating_b_mva"), ("generators", "voltage_pu")],
)
def test_a_value_that_no_database_holds_still_changes_the_case(table, column):
    grid = demo_grid("ieee118")
    values = getattr(getattr(grid, table), column).copy()
    values[3] += 1e-6
    assert case_digest(changed(grid, table, **{column: values})) != case_digest(grid)


def test_the_name_the_given_flows_and_the_sign_of_zero_do_not():
    grid = demo_grid("ieee118")
    count = len(grid.branches)
    same = changed(grid, "branches", flow_mw=np.ones(count), to_g_pu=-np.zeros(count))
    assert case_digest(replace(same, name="other")) == case_digest(grid)


def test_results_fit_only_their_own_grid():
    grid = grids.awkward()
    results = grids.security_results(grid)
    results.require_for(grid)
    with pytest.raises(InputError, match="not for this version"):
        results.require_for(replace(grid, base_mva=50))
    with pytest.raises(InputError, match="needs a name"):
        results.require_for(replace(grid, name=""))
    with pytest.raises(InputError, match="voltage_pu has 1 values"):
        replace(results, buses=replace(results.buses, voltage_pu=np.ones(1))).require_for(grid)
