"""PSLF, PowerWorld, UCTE-DEF and IEEE CDF."""

import numpy as np
import pytest

import gridload
from gridload.labels import branch_labels
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.support import (
    assert_powsybl_agrees,
    assert_same_grid,
    edited,
    powerio_flows_mw,
    powsybl_network,
    read_text,
    refusal,
    sample,
)

EPC, AUX, UCTE, CDF = (sample(f"four.{ending}") for ending in ("epc", "aux", "uct", "cdf"))


@pytest.mark.parametrize(("text", "form"), [(EPC, "pslf"), (AUX, "powerworld")], ids=["epc", "aux"])
def test_epc_and_aux_keep_what_matters_and_give_pypowers_flows(text, form):
    grid = read_text(text)
    assert grid.notes == ()
    assert " ".join(branch_labels(grid)) == "1-2:A 1-3:1 2-3:1 2-3:2 3-4:1 2-4:1"
    assert grid.branches.in_service.tolist() == [True, True, True, False, True, True]
    assert grid.branches.rating_mva.tolist() == [120, 150, 90, 90, 100, 100]
    assert grid.buses.name[0] in ("North / A", 'North "A" // }')
    assert (grid.buses.latitude_deg[0], grid.buses.longitude_deg[0]) == (45.5, -122.6)
    assert np.isnan(grid.buses.latitude_deg[2])
    assert (grid.generators.id.tolist(), grid.generators.voltage_pu[0]) == (["G1", "W"], 1.03)
    # powerio hands PYPOWER the loads that are switched off, too.
    expected = powerio_flows_mw(text.replace('"Open" 500', '"Open" 0'), form)
    np.testing.assert_allclose(dc_flows_mw(grid), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [(EPC, "100.0 0.0 0.05", "200.0 0.0 0.1"), (AUX, "100 0 0.05", "200 0 0.1")],
    ids=["epc", "aux"],
)
def test_transformers_leave_their_own_base(text, old, new):
    assert_same_grid(read_text(edited(text, (old, new))), read_text(text))


def test_epc_taps_and_winding_voltages():
    text = edited(
        EPC, ("230.0 115.0 0.0 0.0", "253.0 115.0 0.0 5.0"), ("0.98 1.0 1.0", "0.98 1.03 1.05")
    )
    grid = read_text(text)
    branches = grid.branches
    assert grid.notes == ()
    assert branches.tap_ratio[4] == pytest.approx(1.01 * 1.1 / 1.05)
    assert (branches.x_pu[4], branches.shift_deg[4]) == pytest.approx((0.05 * 1.05**2, 5))


def test_epc_warns_of_a_phase_shift_in_the_place_of_the_loss_factor():
    [note] = read_text(edited(EPC, ("0.0 1.1 0.9 1.0 0.99", "-12 1.1 0.9 1.0 0.99"))).notes
    assert note.endswith("phase shifts there): line 21.")


def test_epc_sections_are_in_series_not_in_parallel():
    grid = read_text(
        edited(EPC, ('"2 " 1 " " : 0 0.02 0.12 0.00 90.0', '"1 " 2 " " : 1 0.0 -0.05 0.00 70.0'))
    )
    assert len(grid.branches) == 5
    assert (grid.branches.x_pu[2], grid.branches.rating_mva[2]) == pytest.approx((0.07, 70))
    assert grid.notes == ("Lines whose sections were joined in series: 2-3:1.",)


def test_epc_three_windings_and_hvdc():
    dc = (
        'dc line data [1]\n91 "R" 500.0 92 "I" 500.0 "1" : 1\ndc converter data [2]\n'
        '4 "Town" 115.0 92 "I" 500.0 "1" : 1 /\n 0 0 -29.0 12.0\n'
        '1 "North" 230.0 91 "R" 500.0 "1" : 1 /\n 0 0 30.0 13.0\nend\n'
    )
    third = (
        '0 " " 0.0 1 1 100.0 0.0 0.05 0.0 0.0 0.0 0.0',
        '1 " " 0.0 1 1 100.0 0.0 0.1 0.0 0.24 0.0 0.2',
    )
    grid = read_text(edited(EPC, third, ("\nend\n", f"\n{dc}")))
    assert branch_labels(grid)[4:7].tolist() == ["3-11:1", "4-11:1", "1-11:1"]
    assert grid.branches.x_pu[4:7] == pytest.approx([0.07, 0.03, 0.17])
    assert grid.injection_mw.tolist() == [40, 80, -90, -31, 0]
    [note] = grid.notes
    assert note.endswith("three-winding units: 3-4:1.")


def epc_with_converters(*converters):
    """One DC line from DC bus 91 to 92. A converter is its bus, DC bus, type and MW."""
    records = "".join('{} "" 1 {} "" 1 "1" "" : 1 {} /\n 0 0 {} 0\n'.format(*c) for c in converters)
    dc = f'dc line data\n91 "" 1 92 "" 1 "1" : 1\ndc converter data\n{records}'
    return read_text(edited(EPC, ("\nend\n", f"\n{dc}end\n")))


def test_epc_converter_types_give_the_direction():
    grid = epc_with_converters((4, 91, 2, 30), (1, 92, 1, 30))
    assert (grid.injection_mw.tolist(), grid.notes) == ([40, 80, -90, -30], ())


@pytest.mark.parametrize(
    ("converters", "ending"),
    [
        ([(1, 91, 1, 30), (4, 92, 1, 20)], "and so was their power: 91-92."),
        ([(1, 91, 1, 0), (4, 92, 2, 0)], "no solved power: 91-92."),
        ([(1, 91, 1, 0.0), (4, 92, 2, 0), (2, 93, 1, 9)], "at DC bus: 93."),
    ],
)
def test_epc_names_dc_power_that_is_missing(converters, ending):
    grid = epc_with_converters(*converters)
    assert grid.injection_mw.tolist() == [70, 80, -90, -60]
    assert grid.notes[-1].endswith(ending)


def test_epc_names_lines_with_taps():
    grid = read_text(edited(EPC, (" 1 1 0.0 0.0 1.0 400101", " 1 1 0.0 1.05 1.0 400101")))
    assert grid.notes == ("Taps in the records of lines were ignored: 1-2:A.",)


def test_aux_keeps_solved_flows_and_reads_concise_blocks_as_updates():
    update = (
        'Branch (BusNumFrom, BusNumTo, Circuit, Status, LimitMVAA)\n{\n2 3 "2" "Closed" 95\n}\n'
    )
    breaker = 'Branch (BusNumFrom,BusNumTo,Circuit,BranchDeviceType,X) { 1 4 "B" "Breaker" 1e-5 }\n'
    grid = read_text(f"{AUX}{update}{breaker}SCRIPT {{ Delete(Bus); }}")
    assert grid.branches.flow_mw[:2].tolist() == [9.5, 60.5]
    assert (grid.branches.in_service[3], grid.branches.rating_mva[3]) == (True, 95)
    assert grid.branches.kind[4:].tolist() == ["transformer", "transformer", "switch"]
    assert grid.notes == ("SCRIPT sections were not run.",)


def test_aux_three_winding_units_need_their_windings():
    unit = '3WXFormer (BusNumPri, BusNumSec, BusNumTer, Circuit) { 1 3 4 "1" }\n'
    windings = "".join(f'{bus} 9 "1" "TransformerWinding" 0.1\n' for bus in (1, 3, 4))
    heading = "Branch (BusNumFrom,BusNumTo,Circuit,BranchDeviceType,X)"
    star = f"Bus (Number) {{ 9 }}\n{heading}\n{{\n{windings}}}\n"
    grid = read_text(AUX + star + unit)
    assert grid.buses.id[grid.buses.is_star].tolist() == [9]
    assert grid.branches.kind[6:].tolist() == ["winding"] * 3
    assert grid.notes[-1].endswith("3WXFormer block: 1-3-4.")
    older = "DATA (3WXFormer, [BusNum3W:3,BusNum3W,BusNum3W:1,BusNum3W:2]) { 9 1 3 4 }"
    assert_same_grid(read_text(AUX + star + older), grid)
    assert "windings of this three-winding transformer" in refusal(AUX + unit)


def test_aux_hvdc_is_read_or_named():
    links = (
        "DCTransmissionLine (BusNumRect,BusNumInv,Mode,SetpointMag) { 1 4 Power 30\n2 4 Current 9 }"
    )
    grid = read_text(AUX + links)
    assert grid.injection_mw.tolist() == [40, 80, -90, -30]
    assert "HVDC, and its power, was skipped: 2-4." in grid.notes


def test_aux_hvdc_under_older_names_follows_its_status_and_updates():
    keys = "DATA (DCTransmissionLine, [BusNum,BusNum:1,DCLID,"
    link = f"{keys}DCLMode,DCLSetPointMag]) {{ 1 4 1 Power 30 }}\n"
    assert read_text(AUX + link).injection_mw.tolist() == [40, 80, -90, -30]
    opened = read_text(f"{AUX}{link}{keys}LineStatus]) {{ 1 4 1 Open }}")
    assert opened.hvdc_links.in_service.tolist() == [False]


@pytest.mark.xdist_group("powsybl")
def test_ucte_combines_ratio_and_angle_taps_and_says_so(tmp_path):
    import pypowsybl

    path = tmp_path / "both.uct"
    path.write_text(edited(UCTE, (f"FOUEST11 1{' ' * 20}", "FOUEST11 1 1.250 10   4       ")))
    grid = gridload.read(path)
    [note] = grid.notes
    assert note.endswith("not every tool does: FVILLE21 FOUEST11 1.")
    assert read_text(UCTE).notes == ()
    combined = {"ucte.import.combine-phase-angle-regulation": "true"}
    assert_powsybl_agrees(grid, pypowsybl.network.load(str(path), combined))


def test_ucte_keeps_what_matters():
    grid = read_text(UCTE)
    assert (grid.buses.id[0], grid.buses.name[0], grid.buses.area[0]) == ("FNORDE11", "Nord", "FR")
    assert branch_labels(grid)[[3, 4, 6]].tolist() == [
        "FOUEST11-FCENTR12:B",
        "FVILLE21-FCENTR11:1",
        "FCENTR11-FCENTR12:1",
    ]
    assert grid.branches.in_service.tolist() == [True] * 3 + [False] + [True] * 3
    assert (grid.branches.kind[6], grid.branches.name[0]) == ("switch", "Coast")
    assert grid.branches.rating_mva[0] == pytest.approx(3**0.5 * 380)


def test_cdf_keeps_what_matters():
    grid = read_text(CDF)
    assert " ".join(branch_labels(grid)) == "1-2:1 1-3:1 2-3:1 2-3:2 3-4:1 2-4:1"
    assert grid.branches.rating_mva.tolist() == [120, 150, 90, 90, 100, 100]
    assert (grid.buses.name[2], grid.buses.shunt_mvar[2], grid.notes) == ("Centre", 15, ())


@pytest.mark.xdist_group("powsybl")
@pytest.mark.parametrize(("name", "as_name"), [("four.uct", "four.uct"), ("four.cdf", "four.txt")])
def test_ucte_and_cdf_give_powsybls_flows(name, as_name, tmp_path):
    path = tmp_path / as_name
    path.write_text(sample(name).replace("1 1  2 0", "1 1  1 0"))  # two circuits with one number
    assert_powsybl_agrees(gridload.read(path), powsybl_network(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EPC[: EPC.index("generator data")], "line 24: the file is cut off"),
        (edited(EPC, ('230.0 3 "Centre"', '230.0 8 "Centre"')), "line 17: unknown bus 8"),
        (edited(EPC, ("0.02 0.10", "0.02 nan")), "line 17: react is 'nan'"),
        (AUX[:-30], "line 40: the file is cut off"),
        (edited(AUX, ('1 3 "1"', '1 8 "1"')), "line 35: unknown bus 8"),
        (edited(AUX, ("0.02 0.10", "0.02 NaN")), "line 35: X is 'NaN'"),
        (edited(AUX, ("0.02 0.10", "0.02")), "line 36: the branch block's values do not fill"),
        (UCTE[: UCTE.index("15.000")], "line 12: the file is cut off"),
        (edited(UCTE, ("15.000", "1x.000")), "line 12: "),
        (CDF[: CDF.index("   3    4")], "line 12: the file is cut off"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_the_file_the_line_and_the_cause(text, message):
    assert refusal(text, "case").startswith(f"case, {message}")
