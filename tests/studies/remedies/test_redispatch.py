"""Redispatch and shedding against a dense linear programme, and every patch assessed again."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import gridrank
from gridload import Branches, Buses, Generators, Grid, HvdcLinks
from gridload.labels import branch_labels
from tests.contingency.ac.grids import random_ac_grid
from tests.support.cases import matpower_case
from tests.support.remedies import (
    PLAIN_DC,
    dense_ptdf,
    left_after,
    meshed_grid,
    patched,
    toggled,
    with_ranges,
)


def dense_optimum(grid, outage, ramp_mw=np.inf, sheds=False):
    """The least MW moved, or else the least shed, with every branch's limit. None if neither."""
    ptdf, units = dense_ptdf(grid, toggled(grid, outage)), grid.generators
    at_units, count = ptdf[:, grid.generator_bus_index], len(units)
    slopes, flow_mw = np.hstack([at_units, -at_units, ptdf]), ptdf @ grid.injection_mw
    room_mw = np.append(units.max_mw - units.output_mw, units.output_mw - units.min_mw)
    is_load = np.arange(slopes.shape[1]) >= 2 * count
    found = linprog(
        1.0 * is_load if sheds else 0.5 * ~is_load,
        np.vstack([slopes, -slopes]),
        np.tile(grid.branches.rating_mva, 2) - np.append(flow_mw, -flow_mw),
        [np.repeat([1, -1, 1], [count, count, len(grid.buses)])],
        [0],
        [(0, most) for most in np.append(room_mw.clip(max=ramp_mw), grid.buses.load_mw * sheds)],
    )
    return found.fun if found.success else None


@pytest.mark.parametrize(("seed", "ramp"), [(0, None), (1, None), (2, None), (3, 8.0), (4, 30.0)])
def test_the_mw_moved_and_shed_are_the_least_in_dc(seed, ramp):
    grid = meshed_grid(seed)
    labels, actions = branch_labels(grid).tolist(), ["redispatch", "shedding"]
    result = gridrank.remedies(grid, actions=actions, ramp=ramp, outages="branches", **PLAIN_DC)
    best = [row for row in result if row.rank == 1]
    assert best
    for row in best:
        outage = labels.index(row.outage)
        if (least_mw := dense_optimum(grid, outage, ramp or np.inf)) is not None:
            assert (row.shed_mw, row.moved_mw) == (0, pytest.approx(least_mw, rel=1e-3, abs=0.01))
        else:
            least_mw = dense_optimum(grid, outage, ramp or np.inf, sheds=True)
            assert row.shed_mw == pytest.approx(least_mw, rel=1e-3, abs=0.01)
            assert row.instruction.startswith("Shed ")
        assert row.result == "cured"
        assert left_after(grid, row, **PLAIN_DC) == []
        units = patched(grid, row.patch).generators
        assert (units.output_mw <= units.max_mw + 1e-6).all()
        assert (units.output_mw >= units.min_mw - 1e-6).all()
        assert np.abs(units.output_mw - grid.generators.output_mw).max() <= (ramp or 1e9) + 1e-6


@pytest.fixture(scope="module")
def case39():
    grid = gridrank.read(matpower_case("case39"))
    return grid, gridrank.remedies(grid)


def test_every_cure_holds_when_its_patch_is_stored_and_assessed(case39):
    grid, result = case39
    cures = [row for row in result if row.result == "cured"]
    assert {row.outage for row in result} - {""} == {
        row.outage for row in gridrank.assess(grid) if row.status in ("violation", "unsolved")
    }
    assert result.counts.cured + result.counts.cured_by_shedding >= 30
    assert any(row.severity_before is None for row in cures)
    for row in cures:
        left = [each.severity for each in left_after(grid, row)]
        assert max(left, default=0) <= 1e-3 * bool(row.shed_mw and row.rank > 1), row


def test_remedies_come_in_order_of_merit_with_shedding_last(case39):
    _, result = case39
    for outage in {row.outage for row in result}:
        rows = [row for row in result if row.outage == outage]
        merit = [
            (row.result != "cured", round(row.shed_mw, 1), len(row.actions), round(row.moved_mw, 6))
            for row in rows
        ]
        assert merit == sorted(merit)
        assert [row.rank for row in rows] == [1, 2, 3][: len(rows)]
        if rows[0].result == "cured" and not rows[0].shed_mw:
            assert not any(row.shed_mw for row in rows)


def test_the_preview_is_the_state_that_the_patch_gives(case39):
    grid, result = case39
    for row in [each for each in result if each.rank == 1][:8]:
        preview = result.flow(row.outage, of="branches")
        stored = gridrank.flow(patched(grid, row.patch), "branches", after=row.outage or None)
        assert [each.branch for each in preview] == [each.branch for each in stored]
        loading = [each.loading for each in stored]
        assert [each.loading for each in preview] == pytest.approx(loading, abs=0.01), row
    with pytest.raises(gridrank.OptionError, match="no remedy of rank 4 for 'base case'"):
        result.flow("base", 4)


def test_a_voltage_is_mended_by_set_points_alone(case39):
    _, result = case39
    row = result.items[0]
    assert (row.outage, row.name, row.moved_mw, row.buses) == ("", "base case", 0, (36,))
    assert row.instruction == (
        "Lower the voltage of generator 36:1 from 1.064 to 1.059 pu; "
        "bus 36 falls from 1.064 pu to 1.059 pu"
    )


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_patches_on_grids_with_every_part_of_the_model(seed):
    grid = with_ranges(random_ac_grid(seed))
    rules = {"min_voltage": 0.85, "max_voltage": 1.1, "max_drop": 0.5}
    rules["threshold"] = 1.1 * max(row.loading or 0 for row in gridrank.flow(grid, "branches"))
    troubled = [row.outage for row in gridrank.assess(grid, **rules) if row.status == "violation"]
    actions = ["redispatch", "shedding"]
    result = gridrank.remedies(grid, actions=actions, contingencies=troubled[-4:], **rules)
    cures = [row for row in result if row.result == "cured"]
    assert cures
    for row in cures:
        assert max((each.severity for each in left_after(grid, row, **rules)), default=0) < 0.01


def corridor(**tables):
    """Three equal lines carry 150 MW to bus 2. Without the first, the second passes its 65 MVA."""
    branches = Branches(
        from_bus=[1, 1, 1], to_bus=[2, 2, 2], x_pu=[0.1] * 3, rating_mva=[200.0, 65.0, 200.0]
    )
    buses = Buses(id=[1, 2], is_slack=[True, False], load_mw=[0.0, 150.0], load_mvar=[0.0, 15.0])
    units = Generators(bus=[1], output_mw=[150.0], min_mw=[0.0], max_mw=[400.0])
    return replace(Grid(buses, branches, units), **tables)


@pytest.mark.parametrize("dc", [True, False])
def test_a_phase_shifter_takes_part_where_it_has_a_range(dc):
    ranges = {"min_shift_deg": [np.nan, np.nan, -9.0], "max_shift_deg": [np.nan, np.nan, 9.0]}
    grid = corridor(branches=corridor().branches.replace(**ranges))
    (row,) = gridrank.remedies(grid, "1-2:1", actions="redispatch", dc=dc)
    (entry,) = row.patch["branches"]
    assert entry["shift_deg"] == pytest.approx(-np.degrees(0.02), rel=1e-3 if dc else 0.15)
    assert (row.result, row.moved_mw, left_after(grid, row, dc=dc)) == ("cured", 0, [])
    fixed = gridrank.remedies(corridor(), "1-2:1", actions="redispatch", dc=dc)
    assert fixed.items[0].result != "cured"


def test_an_hvdc_link_takes_part_and_keeps_its_losses():
    sizes = {"sent_mw": [1.0], "delivered_mw": [0.0], "min_mw": [-50.0], "max_mw": [50.0]}
    grid = corridor(hvdc_links=HvdcLinks(from_bus=[1], to_bus=[2], **sizes))
    (row,) = gridrank.remedies(grid, "1-2:1", actions="redispatch", dc=True)
    assert (
        row.instruction == "Raise hvdc 1-2:1 by 20.0 MW to 21.0 MW; 1-2:2 falls from 115% to 100%"
    )
    moved = {"row": 1, "sent_mw": 21, "delivered_mw": 20}
    assert row.patch["hvdc_links"] == [pytest.approx(moved, abs=0.01)]


@pytest.mark.parametrize("actions", [["shedding"], ["redispatch", "shedding"]])
def test_shedding_keeps_the_power_factor_and_is_shown_as_such(actions):
    result = gridrank.remedies(corridor(), "1-2:1", actions=actions, dc=True)
    (row,) = result
    assert row.actions[0] == "Shed 20.0 MW of 150.0 MW at bus 2"
    assert row.patch["buses"] == [pytest.approx({"row": 2, "load_mw": 130, "load_mvar": 13}, 1e-4)]
    assert result.counts == (0, 1, 0, 0)
    assert any("shed load: 1" in note for note in result.notes)


def test_a_lack_of_reserve_is_shed():
    units = Generators(bus=[1, 1], output_mw=[80.0, 70.0], min_mw=[0.0] * 2, max_mw=[100.0] * 2)
    grid = corridor(generators=units)
    row = gridrank.remedies(grid, "generator 1:2").items[0]
    assert (row.result, row.shed_mw) == ("cured", pytest.approx(50, abs=0.5))
    assert left_after(grid, row) == []


def test_a_redispatch_that_cannot_cure_relieves():
    units = Generators(bus=[1, 2], output_mw=[145.0, 5.0], min_mw=[0.0] * 2, max_mw=[400.0, 15.0])
    (row,) = gridrank.remedies(corridor(generators=units), "1-2:1", actions="redispatch", dc=True)
    assert (row.result, row.moved_mw) == ("relieved", pytest.approx(10))
    assert row.effect == "1-2:2 falls from 112% to 104%, which is still a violation"
