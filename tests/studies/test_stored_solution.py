"""A solved file checks its own reading."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gridrank
from gridload.grid import marked_as_read
from gridrank.service.store.codec import decode, encode, values_of
from gridrank.service.store.freshness import Freshness
from gridrank.studies.stored_solution import check_stored_solution
from tests.support import command
from tests.support.cases import matpower_case, shared_case


def solved_by_pypower(grid, case):
    from pypower import api

    solved, success = api.runpf(getattr(api, case)(), api.ppoption(VERBOSE=0, OUT_ALL=0))
    assert success
    return with_buses(grid, voltage_pu=solved["bus"][:, 7], angle_deg=solved["bus"][:, 8])


def with_buses(grid, **columns):
    return replace(grid, buses=grid.buses.replace(**columns))


def warnings(result):
    return [note for note in result.notes if "stored solution" in note]


@pytest.fixture(scope="module")
def solved():
    return gridrank.read(matpower_case("case_ACTIVSg200"))


@pytest.fixture(scope="module")
def misread(solved):
    """As if its reader had lost the largest shunt."""
    shunt_mvar = solved.buses.shunt_mvar
    return marked_as_read(
        with_buses(solved, shunt_mvar=shunt_mvar * (shunt_mvar < shunt_mvar.max()))
    )


def test_a_solution_is_reproduced(solved):
    check = check_stored_solution(solved)
    assert (check.reproduced_with, check.worst_buses) == ("", ())
    assert 0 < check.largest_difference_pu < 1e-4
    assert warnings(gridrank.flow(solved)) == []


def test_a_lost_shunt_shows_at_its_bus(solved, misread):
    row = int(solved.buses.shunt_mvar.argmax())
    check = check_stored_solution(misread)
    worst = check.worst_buses[0]
    assert (worst.bus, worst.stored_pu) == (solved.buses.id[row], solved.buses.voltage_pu[row])
    assert check.largest_difference_pu == worst.stored_pu - worst.solved_pu > 0.01
    assert check.reproduced_with is None
    for result in (gridrank.flow(misread), gridrank.assess(misread, contingencies=["2-1:1"])):
        [warning] = warnings(result)
        assert f"pu at bus {worst.bus}" in warning
        assert "misread" in warning


def test_a_wrong_phase_shift_shows_though_no_magnitude_moves(solved):
    row = int(np.flatnonzero(solved.branches.from_bus == 189)[0])  # a unit's step-up
    shift_deg = 2.0 * (np.arange(len(solved.branches)) == row)
    check = check_stored_solution(
        replace(solved, branches=solved.branches.replace(shift_deg=shift_deg))
    )
    assert (check.worst_buses, check.reproduced_with) == ((), None)
    assert f"(row {row + 1}) is 2.0 degrees off" in check.verdict


def test_no_warning_where_the_base_case_is_not_the_files(misread):
    assert not warnings(gridrank.flow(misread, without=["2-1:1"]))
    assert not warnings(gridrank.flow(misread, dc=True))
    assert not warnings(gridrank.flow(with_buses(misread, load_mw=misread.buses.load_mw * 1.01)))
    assert warnings(gridrank.flow(replace(misread, name="renamed")))


def test_another_model_is_blamed_before_the_reading(solved):
    [warning] = warnings(gridrank.flow(solved, reactive_limits=False))
    assert "The model's options may be why" in warning


def test_the_store_remembers_that_a_grid_is_as_read(misread):
    parts = {
        name: encode(name, each)
        for name, each in values_of(misread, Freshness.of_upload(misread)).items()
    }
    assert warnings(gridrank.flow(decode(parts)[0]))


def test_a_dark_bus_is_not_compared(solved):
    voltage_pu = np.where(solved.buses.id == 78, 0.9, solved.buses.voltage_pu)  # its unit is off
    stale = with_buses(solved, voltage_pu=voltage_pu)
    assert check_stored_solution(stale).worst_buses[0].bus == 78
    step_up = np.flatnonzero(solved.branches.from_bus == 78)
    assert check_stored_solution(stale.without(branch_rows=step_up)).reproduced_with == ""


def test_the_model_of_the_solution_is_named():
    grid = solved_by_pypower(gridrank.read(matpower_case("case14")), "case14")
    check = check_stored_solution(grid)  # its slack is past its reactive limit
    assert check.reproduced_with == "--no-reactive-limits"
    assert "With --no-reactive-limits it is, so" in check.verdict


def test_a_grid_that_has_no_solution_still_gets_a_verdict(solved):
    check = check_stored_solution(with_buses(solved, load_mw=solved.buses.load_mw * 30))
    assert (check.largest_difference_pu, check.reproduced_with) == (None, None)
    assert "diverges" in check.verdict


def test_a_flat_start_set_points_and_a_dc_solution_are_no_solution(solved):
    flat, set_points = np.ones(200), np.ones(200)
    set_points[solved.generator_bus_index] = solved.generators.voltage_pu
    set_points[solved.generator_bus_index[~solved.generators.holds_voltage]] = 1
    for voltage_pu, angle_deg in (
        (flat, 0 * flat),
        (1.02 * flat, 30 * flat),
        (flat, solved.buses.angle_deg),
        (set_points, solved.buses.angle_deg),
    ):
        grid = with_buses(solved, voltage_pu=voltage_pu, angle_deg=angle_deg)
        assert check_stored_solution(grid) is None
        assert not warnings(gridrank.flow(marked_as_read(grid)))


def test_info_gives_the_verdict_and_the_worst_buses():
    shown = command.gridrank("info", "ieee118").stdout
    assert "more than 0.001 pu off at 1 of 118 buses, by up to 0.0175 pu" in shown
    assert " 30  Sorenson V1     0.9680     0.9855" in shown
    summary = json.loads(command.gridrank("info", "ieee118", "--format", "json").stdout)
    assert summary["stored_solution"]["worst_buses"][0]["bus"] == 30


@pytest.mark.parametrize(
    "name",
    [
        "ACTIVSg200.aux",
        "case_ACTIVSg200.m",
        "IEEE_118_duplicate_ckt_v33.raw",
        "IEEE_30_bus_v32.raw",
        "ieee14_v34.raw",
        "mv_oberrhein.json",
    ],
)
def test_public_solved_files_are_reproduced(name):
    check = check_stored_solution(gridrank.read(shared_case(name)))
    assert (check.reproduced_with, check.largest_difference_pu < 1e-4) == ("", True)


def test_a_public_file_that_was_solved_with_twice_its_shunts():
    """With them, its VSC links, phase shifter and three-winding unit give PSS/E's solution."""
    grid = gridrank.read(shared_case("ieee14_vsc_3w_v35.raw"))
    assert check_stored_solution(grid).worst_buses[0].bus == 12
    doubled = with_buses(grid, shunt_mvar=grid.buses.shunt_mvar * (1 + (grid.buses.id == 12)))
    assert check_stored_solution(doubled).largest_difference_pu < 1e-4
