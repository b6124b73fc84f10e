"""What pandapower's fields mean in AC. `own_tools` compares whole results."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import gridload
from gridload.errors import InputError, LimitError
from gridload.formats.limits import Limits
from gridload.formats.reading import read_limited
from gridload.formats.sources import bytes_source
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.support import read_text, row_of

pytestmark = pytest.mark.xdist_group("pandapower")


@cache
def empty_net():
    return pp.create_empty_network(sn_mva=100)


def add_line(net, start, end, max_i_ka=0.6, length_km=40, c_nf_per_km=200, **more):
    pp.create_line_from_parameters(
        net, start, end, length_km, 0.1, 0.4, c_nf_per_km, max_i_ka, **more
    )


def triangle(**line):
    """An external grid at bus 0, and a load at bus 2."""
    net = deepcopy(empty_net())
    pp.create_buses(net, 3, 110)
    pp.create_ext_grid(net, 0, 1.02)
    for start, end in ((0, 1), (1, 2), (0, 2)):
        add_line(net, start, end, **line)
    pp.create_load(net, 2, 60, 20)
    return net


def is_noted(grid, words):
    return any(words in note for note in grid.notes)


def test_parallel_circuits_are_branches_of_their_own_after_the_rest():
    net = triangle()
    net.line.loc[0, "parallel"], net.line.loc[1, "parallel"] = 3, 50
    grid = gridload.read(net)
    branches = grid.branches
    assert branches.source_id.tolist() == ["line 0", "line 1", "line 2", "line 0/2", "line 0/3"]
    assert branches.circuit.tolist() == ["1", "1", "1", "2", "3"]
    for column in (branches.x_pu, branches.b_pu, branches.rating_mva):
        assert column[[0, 3, 4]] == pytest.approx(column[2])
    assert is_noted(grid, "trip as one branch: line 1.")
    with pytest.raises(LimitError, match="4 branches"):
        read_limited(bytes_source("a", pp.to_json(net).encode()), Limits(branches=4))


def test_a_line_hangs_from_one_bus_if_the_other_is_out_of_service():
    net = triangle()
    net.bus.loc[1, "in_service"] = False
    grid = gridload.read(net)
    pp.runpp(net, numba=False)
    drawn = net.res_line.loc[0, ["p_from_mw", "q_from_mvar"]] / 1.02**2
    assert [grid.buses.shunt_mw[0], -grid.buses.shunt_mvar[0]] == pytest.approx(drawn.tolist())
    assert is_noted(grid, "open at one end")


@pytest.mark.parametrize("is_solved", [False, True])
def test_several_slacks_share_the_load_by_their_angles(is_solved):
    net = triangle()
    pp.create_ext_grid(net, 1, va_degree=-1)
    pp.create_gen(net, pp.create_bus(net, 20), 99, slack=True)
    pp.create_transformer(net, 2, 3, "40 MVA 110/20 kV")
    net.trafo[["shift_degree", "pfe_kw", "i0_percent"]] = 2.0, 0.0, 0.0
    solved = deepcopy(net)
    pp.rundcpp(solved)
    grid = gridload.read(solved if is_solved else net)
    expected_mw = [*solved.res_ext_grid.p_mw, *solved.res_gen.p_mw]
    assert grid.generators.output_mw == pytest.approx(expected_mw)
    assert dc_flows_mw(grid)[:3] == pytest.approx(solved.res_line.p_from_mw.to_numpy())
    assert is_noted(grid, "saved results" if is_solved else "DC power flow")


def test_a_lone_slack_takes_the_load_and_a_fixed_infeed_stays_fixed():
    net = triangle()
    pp.create_sgen(net, 1, 8, scaling=0.5, max_p_mw=50)
    units = gridload.read(net).generators
    assert units.output_mw.tolist() == [56, 4]
    assert (units.min_mw[1], units.max_mw[1]) == (4, 4)


def test_saved_mvar_are_not_scaled_again():
    net = triangle()
    pp.create_gen(net, 1, 40, 1.03, scaling=0.5)
    pp.create_dcline(net, 1, 2, 20, 1, 0.2, 1.03, 1.01, min_q_to_mvar=-7)
    pp.runpp(net, numba=False)
    grid = read_text(pp.to_json(net))
    assert grid.generators.output_mw[1] == 20
    assert grid.generators.output_mvar[1] == pytest.approx(net.res_gen.q_mvar[0])
    link = row_of(grid.hvdc_links, 0)
    assert link["to_mvar"] == pytest.approx(-net.res_dcline.q_to_mvar[0])
    assert (link["to_holds_voltage"], link["to_voltage_pu"], link["to_min_mvar"]) == (
        True,
        1.01,
        -7,
    )


def test_loads_of_older_nets_have_one_share_for_mw_and_mvar():
    net = triangle()
    net.load = net.load.filter(regex="^(?!const)").assign(const_z_percent=30, const_i_percent=20)
    bus = row_of(gridload.read(net).buses, 2)
    shares = [
        bus[f"load_{of}_{kind}_share"] for of in ("mw", "mvar") for kind in ("current", "impedance")
    ]
    assert shares == pytest.approx([0.2, 0.3, 0.2, 0.3])


def test_a_step_or_a_curve_that_is_not_in_its_table_is_named():
    net = triangle()
    pp.create_shunt(net, 1, -5, step=2, max_step=3, step_dependency_table=True)
    net.shunt["id_characteristic_table"] = 0
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-5, -25], "p_mw": 0}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)
    assert gridload.read(net).buses.shunt_mvar[1] == 25
    net.shunt["step"] = 3
    with pytest.raises(InputError, match="shunt 0: step is '3', but must be a step of its"):
        gridload.read(net)
    net = triangle()
    pp.create_gen(net, 1, 40, reactive_capability_curve=True, id_q_capability_characteristic=4)
    with pytest.raises(InputError, match="gen 0: id_q_capability_characteristic is '4'"):
        gridload.read(net)


def add_converter(net):
    pp.create_vsc(net, 1, pp.create_bus_dc(net, 150), 0.1, 5, 0.1)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda net: pp.create_impedance(net, 1, 2, 0.01, 0.1, 100, rtf_pu=0.05), "Asymmetric"),
        (lambda net: pp.create_impedance(net, 1, 2, 0.01, 0.1, 100, xtf_pu=0.2), "Asymmetric"),
        (lambda net: pp.create_switch(net, 0, 0, "l", in_ka=0.2), "no rating of their own"),
        (lambda net: pp.create_ssc(net, 1, 0, 5, controllable=False), "without control"),
        (lambda net: pp.create_tcsc(net, 1, 2, 10, -100, 5, 100), "not their MW"),
        (lambda net: pp.set_user_pf_options(net, distributed_slack=True), "distributed_slack"),
        (add_converter, "DC grids are not solved"),
    ],
)
def test_what_is_not_modelled_is_noted(change, note):
    net = triangle()
    assert gridload.read(net).notes == ()
    change(net)
    assert is_noted(read_text(pp.to_json(net)), note)


def test_a_converter_of_a_dc_grid_draws_its_saved_power():
    net = triangle()
    add_converter(net)
    net.res_vsc.loc[0, ["p_mw", "q_mvar"]] = 12.0, -3.0
    buses = gridload.read(net).buses
    np.testing.assert_array_equal([buses.load_mw[1], buses.load_mvar[1]], [12, -3])
