"""Small nets that 0.1.0 called secure or misread. The figures are pandapower's, or by hand."""

from copy import deepcopy

import pandapower as pp
import pandas as pd
import pytest

import gridrank
from tests.formats.known_faults.results import assessed, screened, unit_mvar, voltages
from tests.formats.test_pandapower_ac import add_line, empty_net, is_noted, triangle

pytestmark = pytest.mark.xdist_group("pandapower")


def feeder(*lines, load, held_pu=1.0, length_km=10, **more):
    """An external grid at bus 0, and a load at bus 1. A line is its two buses and its kA."""
    net = deepcopy(empty_net())
    pp.create_buses(net, 1 + max(end for _, end, _ in lines), 110)
    pp.create_ext_grid(net, 0, held_pu)
    pp.create_load(net, 1, *load)
    for line in lines:
        add_line(net, *line, length_km=length_km, c_nf_per_km=0, **more)
    return net


def test_a_fixed_infeed_does_not_stand_in_for_the_slack():
    net = feeder((0, 1, 0.8), (0, 1, 0.8), (1, 2, 0.3), load=(90, 20))
    pp.create_sgen(net, 0, 2)
    for alone in (study(gridrank.read(net), "generator 0:1") for study in (screened, assessed)):
        assert (alone.status, alone.load_lost_mw) == ("islanding", pytest.approx(90))
    pp.create_gen(net, 2, 10, max_p_mw=200)
    grid = gridrank.read(net)
    assert screened(grid, "generator 0:1").max_loading == pytest.approx(1.540, abs=5e-4)
    assert assessed(grid, "generator 0:1").status == "violation"


def test_the_second_external_grid_of_an_unsolved_net_takes_over():
    net = feeder((0, 1, 0.8), (1, 2, 0.8), (2, 3, 0.3), load=(40, 5))
    pp.create_load(net, 2, 30, 5)
    pp.create_ext_grid(net, 3)
    grid = gridrank.read(net)
    assert screened(grid, "generator 0:1").load_lost_mw == 0
    row = assessed(grid, "generator 0:1")
    assert (row.load_lost_mw, row.max_loading) == (0, pytest.approx(1.253, abs=5e-4))


def test_one_of_two_parallel_transformers_trips_alone():
    net = deepcopy(empty_net())
    pp.create_buses(net, 3, [220, 110, 220])
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 105, 5)
    add_line(net, 0, 2, 1, 200, 0)
    pp.create_transformer_from_parameters(net, 0, 1, 60, 220, 110, 0.3, 10, 0, 0, parallel=2)
    pp.create_transformer_from_parameters(net, 2, 1, 150, 220, 110, 0.3, 14, 0, 0)
    assert screened(gridrank.read(net), "0-1:1").max_loading == pytest.approx(1.064, abs=5e-4)


def test_a_rating_in_amperes_shrinks_with_the_voltage():
    net = feeder((0, 1, 0.4), (0, 1, 0.4), load=(72, 15), held_pu=0.95)
    row = assessed(gridrank.read(net), "0-1:1")
    assert (row.status, row.max_loading) == ("violation", pytest.approx(1.029, abs=5e-4))


def test_max_loading_percent_is_the_limit():
    grid = gridrank.read(feeder((0, 1, 0.42), (0, 1, 0.42), load=(70, 5), max_loading_percent=70))
    assert screened(grid, "0-1:1").max_loading == pytest.approx(70 / (3**0.5 * 110 * 0.42 * 0.7))
    assert assessed(grid, "0-1:1").worst_kind == "overload"


def test_a_capability_curve_limits_the_voltage_support():
    net = feeder((0, 1, 1), (0, 1, 1), load=(90, 55), length_km=60)
    curve = {"reactive_capability_curve": True, "id_q_capability_characteristic": 0}
    pp.create_gen(net, 1, 40, min_q_mvar=-30, max_q_mvar=70, **curve)
    points = {"p_mw": [0, 20, 40], "q_min_mvar": [-30, -20, -5], "q_max_mvar": [70, 40, 5]}
    net["q_capability_curve_table"] = pd.DataFrame(points | {"id_q_capability_curve": 0})
    row = assessed(gridrank.read(net), "0-1:1", slack="single")
    assert row.min_voltage_pu == pytest.approx(0.850, abs=5e-4)


@pytest.mark.parametrize(
    ("add", "bus", "expected_pu"),
    [
        (
            lambda net: pp.create_switch(net, 2, 1, "l", closed=False),
            1,
            pytest.approx(1.086, abs=5e-4),
        ),
        (
            lambda net: pp.create_xward(net, 1, 5, 2, 1, 1, 1, 10, 1.05),
            1,
            pytest.approx(1.0460, abs=5e-5),
        ),
        (
            lambda net: pp.create_impedance(
                net, 1, 2, 0.01, 0.1, 100, gf_pu=0.03, bf_pu=0.2, gt_pu=0, bt_pu=0
            ),
            2,
            pytest.approx(1.0463, abs=5e-5),
        ),
    ],
    ids=["open end", "extended ward", "impedance with shunts"],
)
def test_voltages(add, bus, expected_pu):
    add(net := triangle())
    assert voltages(gridrank.read(net))[bus] == expected_pu


def test_an_asymmetric_impedance_is_noted():
    pp.create_impedance(net := triangle(), 1, 2, 0.01, 0.1, 100, rtf_pu=0.05)
    assert is_noted(gridrank.read(net), "Asymmetric impedances")


def test_a_shunt_with_a_step_table():
    steps = {"step_dependency_table": True, "id_characteristic_table": 0}
    pp.create_shunt(net := triangle(), 1, -5, step=2, max_step=3, **steps)
    table = {"id_characteristic": 0, "step": [1, 2, 3], "q_mvar": [-5, -25, -40], "p_mw": 0}
    net["shunt_characteristic_table"] = pd.DataFrame(table)
    assert gridrank.read(net).buses.shunt_mvar[1] == 25


def test_a_scaled_generator():
    pp.create_gen(net := triangle(), 1, 40, 1.03, scaling=0.5)
    assert unit_mvar(gridrank.read(net))[1] == pytest.approx(-22.8, abs=0.05)


def test_converters_hold_their_voltages():
    pp.create_dcline(net := triangle(), 1, 2, 20, 1, 0.2, 1.02, 1.03)
    first, second, third = gridrank.flow(gridrank.read(net), "branches")
    given_mvar = (first.to_mvar + second.from_mvar, second.to_mvar + third.to_mvar + 20)
    assert given_mvar == pytest.approx((-33.8, 14.4), abs=0.05)


def test_a_load_that_varies_with_the_voltage():
    net = triangle()
    net.load[["const_z_p_percent", "const_z_q_percent"]] = 100
    assert gridrank.flow(gridrank.read(net)).totals.load_mw == pytest.approx(63.4, abs=0.05)


def test_the_conductance_of_lines():
    lossy, plain = (gridrank.flow(gridrank.read(triangle(g_us_per_km=g))) for g in (5, 0))
    assert lossy.totals.losses_mw - plain.totals.losses_mw == pytest.approx(7.8, abs=0.1)
