"""What PSLF, PowerWorld, UCTE-DEF and IEEE CDF files mean in AC."""

import numpy as np
import pytest

from tests.formats.support import edited, read_text, row_of, sample

EPC, AUX, UCTE, CDF = (sample(f"four.{ending}") for ending in ("epc", "aux", "uct", "cdf"))


def end_shunts(grid, row):
    branch = row_of(grid.branches, row)
    return [complex(branch[f"{end}_g_pu"], branch[f"{end}_b_pu"]) for end in ("from", "to")]


def epc_shunts(*shunts):
    """Each is its bus, id, far bus, circuit, section, status and susceptance."""
    records = ('{} "" 1 "{}" {} "" 1 "{}" {} "" : {} 1 1 0 {}\n'.format(*each) for each in shunts)
    return edited(EPC, ("shunt data [0]\n", f"shunt data\n{''.join(records)}"))


def test_epc_line_shunts_go_with_their_line():
    grid = read_text(
        epc_shunts(
            (2, "f", 3, 2, 1, 1, -0.5),
            (3, "f", 1, 1, 1, 1, -0.2),
            (1, "t", 3, 1, 1, 0, -9),
            (3, "t", 4, 1, 1, 1, -0.1),
            (4, "b", 0, "", 0, 1, 0.3),
            (1, "t", 2, "Z", 1, 1, 0.07),
        )
    )
    found = [end_shunts(grid, row) for row in (3, 1, 4)]
    np.testing.assert_allclose(found, [[-0.5j, 0], [0, -0.2j], [0, -0.1j]], atol=1e-15)
    assert grid.buses.shunt_mvar == pytest.approx([0, 7, 15, 30])
    assert grid.notes == ("Shunts of branches that are absent stay at their bus: 1-2:Z.",)


def test_epc_sections_act_as_the_chain_that_they_are():
    text = epc_shunts((2, "t", 3, 1, 1, 1, -0.3))
    second = ('"2 " 1 " " : 0 0.02 0.12 0.00', '"1 " 2 " " : 1 0.01 0.05 0.20')
    grid = read_text(edited(text, ("1 0.02 0.12 0.00", "1 0.02 0.12 0.80"), second))
    y1, y2 = 1 / (0.02 + 0.12j), 1 / (0.01 + 0.05j)
    joint = y1 + y2 + 0.4j - 0.3j + 0.1j
    expected = np.diag([y1 + 0.4j, y2 + 0.1j]) - np.outer([y1, y2], [y1, y2]) / joint
    line = row_of(grid.branches, 2)
    series = np.array([[1, -1], [-1, 1]]) / complex(line["r_pu"], line["x_pu"])
    np.testing.assert_allclose(
        series + np.diag(np.add(end_shunts(grid, 2), 0.5j * line["b_pu"])), expected
    )


def test_epc_conductance_and_magnetising():
    iron = (
        ("100.0 0.0 0.05", "200.0 0.0 0.05"),
        ("115.0 0.0 0.0 0.0 0.0", "115.0 0.0 0.0 0.01 -0.02"),
    )
    grid = read_text(edited(EPC, (" 1 1 0.0 0.0 1.0 4", " 1 1 0.04 0.0 1.0 4"), *iron))
    np.testing.assert_allclose(
        [end_shunts(grid, 0), end_shunts(grid, 4)], [[0.02, 0.02], [0.02 - 0.04j, 0]]
    )


def test_epc_loads_limits_and_regulated_buses():
    grid = read_text(
        edited(
            EPC,
            ("90.0 30.0 0.0 0.0 0.0 0.0", "10.0 0.0 20.0 5.0 20.0 15.0"),
            ("45.1 -123.0", "45.1 -123.0 0 0 1.12 0.88"),
            ('"W " " " : 1 2', '"W " " " : 1 3'),
            (": 1 1.0 0.99", ": 1 1.025 0.99"),
        )
    )
    load = row_of(grid.buses, 2)
    assert [value for name, value in load.items() if name.startswith("load")] == [
        50,
        20,
        0.4,
        0.4,
        0.25,
        0.75,
    ]
    assert (grid.buses.emergency_min_voltage_pu[1], grid.buses.emergency_max_voltage_pu[1]) == (
        0.88,
        1.12,
    )
    assert (grid.regulated_bus_index.tolist(), grid.generators.voltage_pu[1]) == ([0, 2], 1.025)


def test_epc_bus_type_minus_2_has_no_reactive_limits():
    units = read_text(edited(EPC, (": 2 1.01", ": -2 1.01"))).generators
    assert (units.holds_voltage[1], np.isnan(units.max_mvar[1])) == (True, True)


def test_epc_continuous_svd_is_a_compensator():
    grid = read_text(
        edited(EPC, (": 1 0 3", ": 1 2 3"), ("0.0 0.15", "0.0 0.15 0 0 0.005 -0.1 0.4"))
    )
    svc = row_of(grid.generators, 2)
    assert (svc["max_mw"], svc["voltage_pu"], grid.buses.shunt_mvar[2]) == (0, 0.995, 0)
    assert (svc["min_mvar"], svc["max_mvar"]) == pytest.approx((-10 * 0.99**2, 40 * 0.99**2))


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        (
            ": 1 0 3",
            ": 1 4 3",
            "Automatic controls stay where the file has them: 1 switched shunt.",
        ),
        (
            ': 1 1 0 " " 0.0 0',
            ': 1 1 0 " " 0.0 7',
            "Impedance correction tables were not applied to: 3-4:1.",
        ),
        ("\nend", "\nqtable data\n2 : 1\narea data\n1\nend", "Sections that were skipped: qtable."),
        ("50.0 -50.0 100.0", f"50.0 -50.0 {'0 ' * 16}0.1", "Step-up transformers"),
        ("0.0 0.0 2 1\n", f"0.0 0.0 {'0 ' * 24} 5.5\n", "The last fields of loads"),
    ],
)
def test_epc_notes_what_it_does_not_model(old, new, note):
    [found] = read_text(edited(EPC, (old, new))).notes
    assert found.startswith(note)


def updated(kind, fields, *rows, before=""):
    keys = {"Branch": "BusNum,BusNum:1,LineCircuit", "Gen": "BusNum,GenID", "Load": "BusNum,LoadID"}
    heading = f"DATA ({kind}, [{keys.get(kind, 'BusNum')},{fields}])"
    return read_text("\n".join([AUX, before, heading, "{", *rows, "}"]))


def test_aux_conductance_and_magnetising():
    assert end_shunts(updated("Branch", "LineG", "1 3 1 0.03"), 1) == [0.015, 0.015]
    unit = updated(
        "Branch", "XFMVABase,XfrmerMagnetizingG:1,XfrmerMagnetizingB:1", "3 4 1 200 0.01 -0.02"
    )
    assert end_shunts(unit, 4) == [0.02 - 0.04j, 0]


def test_aux_keeps_a_tap_that_is_only_on_the_transformers_base():
    assert updated("Branch", "LineX", "3 4 1 0.05").branches.tap_ratio[4] == 0.98


def test_aux_line_shunts_go_with_their_line():
    fields = "BusNum:1,LineCircuit,BusNum:2,LineShuntID,LineShuntStatus,LineShuntMVR:3"
    grid = updated(
        "LineShunt", fields, "1 3 1 3 A Closed -40", "3 1 1 1 A Closed -5", "1 3 1 3 B Open -9"
    )
    assert (end_shunts(grid, 1), grid.notes) == ([-0.05j, -0.4j], ())
    assert end_shunts(updated("Branch", "LineShuntMVR:1", "1 3 1 -40"), 1) == [0, -0.4j]


def test_aux_impedance_correction():
    fields = "XFCorTableNum,XFCorTap,XFCorFactor,XFCorTap:1,XFCorFactor:1"
    table = f"DATA (XFCorrection, [{fields}]) {{ 2 0 1 20 3 }}"
    grid = updated("Branch", "LinePhase,XFTableNum", "3 4 1 5 2", before=table)
    assert (grid.branches.shift_deg[4], grid.branches.x_pu[4]) == pytest.approx((5, 0.075))


def test_aux_loads_and_regulated_buses():
    load = row_of(updated("Load", "LoadSMW,LoadIMW,LoadZMW", "3 1 10 20 20").buses, 2)
    assert [load[f"load_mw{part}"] for part in ("", "_current_share", "_impedance_share")] == [
        50,
        0.4,
        0.4,
    ]
    grid = updated("Gen", "GenVoltSet,GenRegNum", "2 W 1.04 3")
    assert (grid.regulated_bus_index[1], grid.generators.voltage_pu[1]) == (2, 1.04)


@pytest.mark.parametrize(
    ("fields", "values", "expected"),
    [
        ("GenWindControlMode,GenWindPowerFactor", '"Boundary Power Factor" 0.8', (1, -60, 60)),
        ("GenWindControlMode,GenWindPowerFactor", '"Constant Power Factor" -0.8', (0, -60, -60)),
        ("GenUseCapCurve,GenMVRMax,GenMVRMin", "YES 99 -99", (1, -24, 32)),
        ("GenUseCapCurve,GenMVRMax,GenMVRMin", "NO 99 -99", (1, -99, 99)),
    ],
)
def test_aux_reactive_limits(fields, values, expected):
    curve = "ReactiveCapability (BusNum,ID,MW,MvarMax,MvarMin) { 2 W 100 20 -20\n2 W 0 80 -40 }"
    unit = row_of(updated("Gen", fields, f"2 W {values}", before=curve).generators, 1)
    assert (int(unit["holds_voltage"]), unit["min_mvar"], unit["max_mvar"]) == pytest.approx(
        expected
    )


def test_aux_continuous_shunt_is_a_compensator():
    fields = "ShuntID,SSCMode,SSNMVR,SSVLow,SSVHigh,SSBlockNumSteps,SSBlockMVarPerStep"
    grid = updated("Shunt", fields, "3 1 Continuous 5 1.0 1.02 2 20", "4 1 Discrete 6 1 1 2 6")
    svc = row_of(grid.generators, 2)
    assert (svc["voltage_pu"], svc["max_mvar"]) == pytest.approx((1, 40 * 0.99**2))
    assert grid.buses.shunt_mvar.tolist() == [0, 0, 0, 6]
    assert grid.notes[0].endswith("1 switched shunt.")


def test_aux_base_among_the_older_solution_options():
    older = "DATA (Sim_Solution_Options, [MaxItr,MVABase])\n{\n50 200\n}\n"
    assert read_text(edited(AUX, ('"MVABase"', '"Other"')) + older).base_mva == 200


def test_aux_limit_groups():
    fields = "LSName,LSAmpMVA,LSLinePercent,LSPULow,LSCtgPULow"
    group = f"DATA (LimitSet, [{fields}]) {{ Default Amps 90 0.95 0.92 }}"
    grid = updated("Bus", "BusVoltLim,BusVoltLimLow:1", "1 YES 0.97", "2 NO 0.5", before=group)
    assert grid.buses.min_voltage_pu.tolist() == [0.97, 0.95, 0.95, 0.95]
    assert grid.buses.emergency_min_voltage_pu[1] == 0.92
    assert grid.branches.rated_in_amperes.tolist() == [True] * 4 + [False] * 2
    assert "Default (90% of A" in grid.notes[0]


def test_aux_hvdc_has_losses_and_draws_mvar():
    fields = "BusNum:1,DCLMode,DCLSetPointMag,DCLSetVolt,DCLR,DCLAlpha,DCLGamma"
    link = row_of(
        updated("DCTransmissionLine", fields, "1 4 Current 200 500 5 45 45").hvdc_links, 0
    )
    powers = [link[name] for name in ("sent_mw", "delivered_mw", "from_mvar", "to_mvar")]
    assert powers == pytest.approx([100.2, 100, -100.2, -100])


@pytest.mark.parametrize(
    ("kind", "fields", "row", "note"),
    [
        ("Gen", "GenUseLDCRCC", "2 W YES", "Line drop compensation"),
        ("Gen", "GenUseCapCurve", "2 W YES", "Units without a ReactiveCapability"),
        ("Gen", "GenStepX", "2 W 0.1", "Step-up transformers"),
        ("Branch", "XFTableNum", "3 4 1 2", "Impedance correction tables"),
        ("Branch", "XFAuto,LineXFType", "3 4 1 YES LTC", "Automatic controls"),
        ("LineShunt", "BusNum:1,MvarNom", "1 3 -40", "Line shunts without an end"),
        ("VSCDCLine", "BusNum:1", "1 3", "Objects that were skipped"),
        ("MultiSectionLine", "BusNum:1", "1 3", "The sections of multi-section lines"),
    ],
)
def test_aux_notes_what_it_does_not_model(kind, fields, row, note):
    [found] = updated(kind, fields, row).notes
    assert found.startswith(note)


def test_ucte_ratings_are_currents_and_transformers_magnetise():
    grid = read_text(edited(UCTE, ("9.0000 0.000000 0.0000", "9.0000 -20.0000 3.0000")))
    assert grid.branches.rated_in_amperes.all()
    # The microsiemens are at the 225 kV winding, and stand here at the 400 kV one's 380 kV bus.
    siemens = (3e-6 - 20e-6j) * (225 / 400) ** 2
    assert (grid.branches.b_pu[4], *end_shunts(grid, 4)) == pytest.approx(
        (0, 0, siemens * 380**2 / 100)
    )


def test_ucte_units_without_limits_have_no_size():
    units = read_text(
        edited(UCTE, ("0.00000 0.00000 -999.00 999.000 -999.00", "0.00000"))
    ).generators
    assert np.isnan([units.max_mw[0], units.max_mvar[0]]).all()


def test_cdf_regulated_buses_and_limits():
    far = (
        "1.010    99.0   -99.0  0.0000  0.0000    0",
        "1.010    99.0   -99.0  0.0000  0.0000    3",
    )
    blank = ("1.030    99.0   -99.0", "1.030     0.0     0.0")
    band = (
        ("Town          1  1  0", "Town          1  1  1"),
        ("115.0  1.000    99.0   -99.0", "115.0  1.000    1.05    0.95"),
    )
    grid = read_text(edited(CDF, far, blank, *band))
    assert grid.regulated_bus_index[:2].tolist() == [0, 2]
    assert np.isnan([grid.generators.max_mvar[0], grid.buses.max_voltage_pu[0]]).all()
    assert (grid.buses.min_voltage_pu[3], grid.buses.max_voltage_pu[3]) == (0.95, 1.05)
