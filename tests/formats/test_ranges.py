"""How far phase shifters, HVDC links and infeeds can be moved, in each format that says so."""

from copy import deepcopy

import numpy as np
import pandapower as pp
import pandas as pd
import pypowsybl
import pytest

import gridload
from tests.formats.raw_cases import raw_text
from tests.formats.support import edited, read_text, sample
from tests.formats.test_pandapower_ac import empty_net
from tests.formats.test_pypsa_ac import read as read_pypsa
from tests.formats.test_vendors_ac import updated
from tests.support.cases import matpower_case

NONE = [np.nan, np.nan]


def assert_shifts(grid, row, expected):
    found = [grid.branches.min_shift_deg[row], grid.branches.max_shift_deg[row]]
    np.testing.assert_allclose(found, expected, atol=1e-4)


def link_ranges(grid):
    return np.transpose([grid.hvdc_links.min_mw, grid.hvdc_links.max_mw]).tolist()


@pytest.mark.parametrize("revision", [30, 34, 35])
@pytest.mark.parametrize(
    ("code", "limits", "expected"),
    [(3, "30,-20", [-20, 30]), (-3, "30,-20", [-20, 30]), (3, "1.1,0.9", NONE), (1, "2,0", NONE)],
)
def test_psse_shifters(revision, code, limits, expected):
    node = "0," * (revision >= 35)
    text = edited(raw_text(revision), (f"0,0,{node}1.1,0.9,1.1", f"{code},0,{node}{limits},1.1"))
    assert_shifts(read_text(text), 4, expected)


def test_a_psse_vsc_link_reaches_its_smaller_rating():
    converters = ["1,1,1,300,1,0,0,0,250,0,1,90,-90", "3,2,1,40,1,0,0,0,200,0,1,90,-90"]
    assert link_ranges(read_text(raw_text(33, vsc=["'V',1,1", *converters]))) == [[-200, 200]]


@pytest.mark.parametrize(("kind", "expected"), [(4, [-20, 30]), (2, NONE)])
def test_epc_shifters(kind, expected):
    changes = (': 1 1 0 " "', f': 1 {kind} 0 " "'), ("0.0 1.1 0.9 1.0", "0.0 30 -20 1.0")
    assert_shifts(read_text(edited(sample("four.epc"), *changes)), 4, expected)


@pytest.mark.parametrize("fields", ["XFTapMin,XFTapMax", "XFTapMin:1,XFTapMax:1"])
@pytest.mark.parametrize(("kind", "expected"), [("Phase", [-20, 30]), ("LTC", NONE)])
def test_aux_shifters(fields, kind, expected):
    grid = updated("Branch", f"LineXFType,LinePhase,{fields}", f"3 4 1 {kind} 5 -20 30")
    assert_shifts(grid, 4, expected)


def test_cdf_shifters():
    old = "1 1   0.01000    0.07000   0.00000  100     0     0    0 0  1.0000    0.00   0.00   0.00"
    new = "1 4   0.01000    0.07000   0.00000  100     0     0    0 0  1.0000    3.00 -20.00  30.00"
    assert_shifts(read_text(edited(sample("four.cdf"), (old, new))), 5, [-20, 30])


@pytest.mark.parametrize("ratio_tap", [" " * 14, "  1.25 10   3 "])
@pytest.mark.parametrize("kind", ["90.00 10{:4}       SYMM", "60.00 10{:4}       ASYM"])
def test_ucte_shifters_reach_what_their_last_taps_give(ratio_tap, kind):
    def at_tap(tap):
        old = f"{' ' * 20}1.500 90.00 10   2       SYMM"
        return read_text(
            edited(sample("four.uct"), (old, f"{ratio_tap:20}1.500 {kind.format(tap)}"))
        )

    assert_shifts(at_tap(2), 5, sorted(at_tap(tap).branches.shift_deg[5] for tap in (-10, 10)))


@pytest.mark.xdist_group("pandapower")
@pytest.mark.parametrize(
    ("kind", "side"), [("Ideal", "hv"), ("Symmetrical", "lv"), ("Tabular", "lv")]
)
def test_pandapower_shifters_reach_what_their_last_taps_give(kind, side):
    net = deepcopy(empty_net())
    pp.create_buses(net, 2, [110, 20])
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=2)
    assert_shifts(gridload.read(net), 0, NONE)
    changer = {"tap_side": side, "tap_changer_type": kind, "tap_min": -4, "tap_step_degree": 2}
    net.trafo = net.trafo.assign(**changer, tap_step_percent=0 if kind == "Ideal" else 1.5)
    if kind == "Tabular":
        net.trafo = net.trafo.assign(tap_dependency_table=True, id_characteristic_table=0)
        steps = {"step": [-4, 2, 9], "angle_deg": [-5, 1, 12], "voltage_ratio": 1}
        net["trafo_characteristic_table"] = pd.DataFrame(steps | {"id_characteristic": 0})
    grid, ends = gridload.read(net), []
    for tap in (-4, 9):
        net.trafo["tap_pos"] = tap
        ends.append(gridload.read(net).branches.shift_deg[0])
    assert_shifts(grid, 0, sorted(ends))


@pytest.mark.xdist_group("pandapower")
def test_a_pandapower_link_keeps_its_direction():
    net = deepcopy(empty_net())
    pp.create_buses(net, 2, 110)
    for mw, most_mw in ((10, 50), (-10, 60), (10, np.nan)):
        pp.create_dcline(net, 0, 1, mw, 0, 0, 1, 1, max_p_mw=most_mw)
    np.testing.assert_array_equal(link_ranges(gridload.read(net)), [[0, 50], [-60, 0], NONE])


def test_pypsa_shifters_and_links():
    grid = read_pypsa(
        transformers="name,bus0,bus1,x,s_nom,phase_shift_min,phase_shift_max\nT,Alder,Birch,0.1,100,-20,30",
        transformers__phase_shift_opt=",T\n0,7",
        links="name,bus0,bus1,bus2,p_nom,p_min_pu\nL,Alder,Birch,,200,-0.5\n"
        "legs,Alder,Birch,Alder,200,0",
    )
    assert_shifts(grid, -1, [-20, 30])
    assert grid.branches.shift_deg[-1] == 7
    np.testing.assert_array_equal(link_ranges(grid), [[-100, 200], NONE, NONE])


@pytest.mark.xdist_group("powsybl")
def test_powsybl_shifters_and_links():
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    network.update_phase_tap_changer_steps(id="TWT", position=0, alpha=-50)
    allowed = {"opr_from_cs1_to_cs2": 120, "opr_from_cs2_to_cs1": 70}
    network.create_extensions("hvdcOperatorActivePowerRange", id="HVDC1", **allowed)
    network.update_hvdc_lines(id="HVDC1", converters_mode="SIDE_1_INVERTER_SIDE_2_RECTIFIER")
    grid = read_text(network.save_to_string())
    assert_shifts(grid, grid.branches.source_id.tolist().index("TWT"), [-42.8, 50])
    assert link_ranges(grid) == [[-120, 70], [-300, 300]]


def test_matpower_links():
    assert link_ranges(gridload.read(matpower_case("case_RTS_GMLC"))) == [[-100, 100]]


def test_what_holds_no_voltage_and_has_no_size_is_a_fixed_infeed():
    at_load_bus = ("90.00    30.00     0.00", "90.00    30.00    25.00")
    machines = ["1,'1',90", "3,'1',25"]
    for text in (edited(sample("four.cdf"), at_load_bus), raw_text(33, generator=machines)):
        units = read_text(text).generators
        assert (units.min_mw[-1], units.max_mw[-1], units.holds_voltage[-1]) == (25, 25, False)
        assert np.isnan(units.max_mw[0])
