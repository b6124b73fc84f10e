"""What a RAW file means in AC: each field that moves a flow or a voltage."""

import json

import numpy as np
import pytest

from tests.formats.raw_cases import raw_text
from tests.formats.support import assert_same_grid, edited, read_text, refusal, row_of

V33 = raw_text(33)
SLACK = "1,'1',50,0,200,-200,1.02"


def with_machine(revision=33, vs=1.04, ireg=0, limits="9999,-9999", xt=0, wind=""):
    node, base_load = ("0,", "0,") if revision >= 35 else ("", "")
    machine = f"2,'1',40,5,{limits},{vs},{ireg},{node}100,0,0.2,0,{xt},1,1,100,9999,-9999,"
    return read_text(
        raw_text(revision, generator=[SLACK, f"{machine}{base_load}{'1,1,' * 4}{wind}"])
    )


def drawn_mva(grid, row, voltage_pu):
    buses = grid.buses

    def part(unit, shunt):
        current, impedance = (
            getattr(buses, f"load_{unit}_{k}_share") for k in ("current", "impedance")
        )
        factor = 1 + current * (voltage_pu - 1) + impedance * (voltage_pu**2 - 1)
        return (getattr(buses, f"load_{unit}") * factor + shunt * voltage_pu**2)[row]

    return complex(part("mw", buses.shunt_mw), part("mvar", -buses.shunt_mvar))


def test_loads_keep_their_current_and_admittance_parts():
    grid = read_text(raw_text(33, load=["5,'1',1,1,1,10,2,60,4,0,0", "5,'2',1,1,1,0,0,0,0,30,-8"]))
    assert (grid.buses.load_mw[4], grid.buses.load_mvar[4], grid.notes) == (100, 14, ())
    assert drawn_mva(grid, 4, 0.9) == pytest.approx(10 + 2j + (60 + 4j) * 0.9 + (30 + 8j) * 0.81)


def test_parts_of_a_load_that_cancel_still_vary():
    grid = read_text(raw_text(33, load=["5,'1',1,1,1,50,20,-50,0,0,20"]))
    assert drawn_mva(grid, 4, 0.98) == pytest.approx(1 + 20j * (1 - 0.98**2), abs=0.011)


def test_line_shunts_go_with_their_line():
    grid = read_text(raw_text(33, branch=["1,2,'1',0.01,0.1,1.2,200,0,0,0.01,-0.5,0.02,-0.4,0"]))
    line = grid.branches
    assert [line.from_g_pu[0], line.from_b_pu[0], line.to_g_pu[0], line.to_b_pu[0]] == [
        0.01,
        -0.5,
        0.02,
        -0.4,
    ]
    assert not grid.buses.shunt_mvar[:2].any()


@pytest.mark.parametrize(
    ("codes", "nominal_kv", "expected_pu"),
    [
        ("1,0.02,-0.03", 253, 0.02 - 0.03j),
        ("2,6e6,0.05", 0, 0.06 - 0.08j),
        ("2,0,0.05", 253, -0.08264j),
    ],
)
def test_magnetising_in_every_mode(codes, nominal_kv, expected_pu):
    text = edited(
        V33, ("1,2,1,0.0,0.0", f"1,2,{codes}"), ("1.02,0.0,3.0", f"1.02,{nominal_kv},3.0")
    )
    unit = read_text(text).branches
    assert complex(unit.from_g_pu[4], unit.from_b_pu[4]) == pytest.approx(expected_pu, abs=1e-5)


def test_only_the_first_of_three_windings_magnetises():
    units = read_text(edited(V33, ("'T ',1,1,1,0.0,0.0", "'T ',1,1,1,0.0,-0.02"))).branches
    assert units.from_b_pu[5:].tolist() == [-0.02, 0, 0]


def test_a_star_bus_has_its_stored_voltage_or_else_the_one_that_balances_it():
    stored = read_text(edited(V33, ("100.0,1.0,0.0\n", "100.0,0.97,-4.0\n"))).buses
    assert (stored.voltage_pu[5], stored.angle_deg[5]) == (0.97, -4)
    grid = read_text(V33)
    inner_pu = 1.04 / grid.branches.tap_ratio[5:]
    assert ((inner_pu - grid.buses.voltage_pu[5]) / grid.branches.x_pu[5:]).sum() == pytest.approx(
        0
    )
    assert grid.buses.angle_deg[5] == pytest.approx(-2)


def test_corrections_may_act_between_buses():
    text = edited(
        raw_text(35, correction=["4,0.9,2,0,1.1,2,0,0,0,0"]),
        (",33,0,", ",33,-0,"),
        (",33,0,", ",33,4,"),
    )
    assert read_text(text).branches.x_pu[5:] == pytest.approx([0.14, 0.03, 0.17])
    text = edited(text, ("'BANK',1,1,1.0", f"'BANK',1,{'1,1,' * 4}'',1"))
    assert read_text(text).branches.x_pu[5:] == pytest.approx([0.12, 0.08, 0.12])


@pytest.mark.parametrize(
    ("flags", "expected"), [("0, 1", [1] * 4 + [0] * 4), ("1, 0", [0] * 4 + [1] * 4)]
)
def test_ratings_in_amperes(flags, expected):
    grid = read_text(raw_text(33, heading=f"0, 100, 33, {flags}, 50"))
    assert grid.branches.rated_in_amperes.tolist() == expected


def test_emergency_voltage_limits():
    buses = read_text(edited(V33, ("1.1,0.9,1.1,0.9\n", "1.05,0.95,1.08,0.92\n"))).buses
    assert (buses.min_voltage_pu[0], buses.emergency_min_voltage_pu[0]) == (0.95, 0.92)
    assert (buses.max_voltage_pu[0], buses.emergency_max_voltage_pu[0]) == (1.05, 1.08)


@pytest.mark.parametrize(
    ("far_bus", "row", "is_noted"), [(3, 2, 0), (2, 1, 0), (1, 1, 1), (77, 1, 1)]
)
def test_a_generator_regulates_a_far_bus_unless_that_is_a_slack_or_absent(far_bus, row, is_noted):
    grid = with_machine(ireg=far_bus)
    assert (grid.regulated_bus_index[1], grid.generators.voltage_pu[1]) == (row, 1.04)
    assert len(grid.notes) == is_noted


@pytest.mark.parametrize("revision", [33, 35])
@pytest.mark.parametrize(
    ("wind", "expected"),
    [
        ("1,0.95", (True, -9999, 9999, 5)),
        ("2,0.95", (True, -13.15, 13.15, 5)),
        ("3,0.95", (False, 13.15, 13.15, 13.15)),
        ("3,-0.95", (False, -13.15, -13.15, -13.15)),
    ],
)
def test_wind_control_modes(revision, wind, expected):
    units = with_machine(revision, wind=wind).generators
    found = (units.holds_voltage[1], units.min_mvar[1], units.max_mvar[1], units.output_mvar[1])
    assert np.array(found) == pytest.approx(np.array(expected), abs=0.005)


def test_equal_limits_fix_a_units_mvar_but_not_a_slacks():
    units = read_text(raw_text(33, generator=["1,'1',5,3,0,0", "2,'1',5,3,7,7"])).generators
    assert (units.holds_voltage.tolist(), units.output_mvar.tolist()) == ([True, False], [3, 7])
    assert np.isnan(units.max_mvar[0])


def test_the_default_of_9999_mw_is_no_size():
    assert np.isnan(with_machine().generators.max_mw[1])


def test_units_that_disagree_take_one_set_point():
    grid = read_text(raw_text(33, generator=["1,'1',5,0,9,-9,1.02", "1,'2',5,0,9,-9,1.05"]))
    assert grid.generators.voltage_pu.tolist() == [1.02, 1.02]
    assert grid.notes == ("Of different set points the first one holds, at bus: 1.",)


@pytest.mark.parametrize(
    ("revision", "record"),
    [
        (30, "4,2,1.05,1.05,3,100,'',7,2,-10,1,30"),
        (33, "4,2,0,1,1.05,1.05,3,100,'',7,2,-10,1,30"),
        (35, "4,'1',2,0,1,1.05,1.05,3,0,100,'',7,1,2,-10,0,1,500,1,1,30"),
    ],
)
def test_a_continuous_switched_shunt_is_a_compensator(revision, record):
    grid = read_text(raw_text(revision, switched_shunt=[record]))
    svc = row_of(grid.generators, -1)
    assert (svc["bus"], svc["regulated_bus"], svc["voltage_pu"], svc["max_mw"]) == (4, "3", 1.05, 0)
    at_1_pu = [svc[name] / 1.04**2 for name in ("min_mvar", "output_mvar", "max_mvar")]
    assert at_1_pu == pytest.approx([-20, 7, 30])
    assert grid.buses.shunt_mvar[3] == 0


def test_facts_devices():
    def device(name, end, mode, shunt_mva=0):
        return f"'{name}',3,{end},{mode},35,4,1.01,{shunt_mva},9999,.9,1.1,1,0,.05,100,1,0.01,-0.02"

    devices = [device("STATCOM", 0, 1, 50), device("IDLE", 0, 0, 50), device("UPFC", 1, 1)]
    devices += [device("BYPASS", 2, 2), device("TCSC", 4, 3), device("SSSC", 5, 4)]
    grid = read_text(raw_text(33, facts=devices))
    units, links, branches = grid.generators, grid.hvdc_links, grid.branches
    assert (units.id[3:].tolist(), units.voltage_pu[3], units.max_mvar[3]) == (
        ["STATCOM"],
        1.01,
        52,
    )
    assert (links.name[0], links.delivered_mw[0], links.to_mvar[0]) == ("UPFC", 35, 4)
    assert links.from_mvar[0] == pytest.approx(-4)
    assert (branches.kind[8:].tolist(), branches.x_pu[8:].tolist()) == (
        ["switch", "line"],
        [0, -0.02],
    )
    assert grid.notes[-1].endswith("left out of the grid: SSSC.")


def vsc(first, second, heading="'V',1,0"):
    return read_text(raw_text(33, vsc=[heading, first, second]))


@pytest.mark.parametrize(("fed_mw", "mvar"), [(60, 29.06), (-60, -29.06)])
def test_a_converter_at_a_power_factor(fed_mw, mvar):
    links = vsc("1,1,2,300,1", f"3,2,2,{fed_mw},0.9").hvdc_links
    assert (links.to_mvar[0], links.to_holds_voltage[0]) == (pytest.approx(mvar, abs=0.005), False)


def test_a_converter_holds_voltage_within_its_rating():
    links = vsc(
        "4,1,1,300,1.01,0,0,0,0,0,1,30,-20", "3,2,1,60,1.03,0,0,0,100,0,1,90,-50", "'V'"
    ).hvdc_links
    assert [links.in_service[0], links.from_holds_voltage[0], links.to_holds_voltage[0]] == [
        True
    ] * 3
    assert (links.from_voltage_pu[0], links.from_min_mvar[0], links.from_max_mvar[0]) == (
        1.01,
        -20,
        30,
    )
    assert (links.to_voltage_pu[0], links.to_min_mvar[0], links.to_max_mvar[0]) == (1.03, -50, 80)


def test_a_converter_whose_partner_is_out_is_a_compensator():
    grid = vsc("4,1,1,300,1.01,0,0,0,0,0,1,30,-20", "3,0,1,60,1.03")
    assert (grid.generators.bus[3:].tolist(), grid.generators.max_mvar[3]) == ([4], 30)
    assert not grid.hvdc_links.in_service[0]


def test_line_commutated_converters_draw_the_mvar_of_the_stored_state():
    """The right value integrates the bridge's current over a cycle."""
    from scipy.optimize import brentq

    converter = "1,60,5,0,12,230,1,1"
    links = read_text(
        raw_text(33, two_terminal=["'L',2,0,1000,290", f"1,{converter}", f"4,{converter}"])
    ).hvdc_links
    peak_kv, drop = 2**0.5 * 230 * 1.04, 2 * 12 / (2**0.5 * 230 * 1.04)
    firing = brentq(lambda a: 3 / np.pi * peak_kv * (np.cos(a) - drop / 2) - 290, 0, 1)
    angle = np.linspace(0, np.pi, 200_000, endpoint=False)

    def rising(start):
        return np.where(
            angle < start, 0, (np.cos(firing) - np.cos(angle - start + firing)) / drop
        ).clip(0, 1)

    # A phase takes over 60° before its voltage peaks, and hands over 120° later.
    current = rising(0) - rising(2 * np.pi / 3)
    current[(angle > 1.5) & (angle < 2 * np.pi / 3)] = 1
    fundamental = (current * np.exp(1j * (angle + firing - np.pi / 3))).sum()
    assert -links.from_mvar[0] == pytest.approx(290 * fundamental.imag / fundamental.real, rel=1e-4)


def test_multi_terminal_hvdc_loses_what_its_lines_take():
    converter = "{},1,20,10,0,10,230,1,1,1.1,0.9,0.01,{},1,0,1".format
    lines = ["'M',3,4,3,2,2,0,0", converter(2, 500), converter(3, 1000), converter(5, -400)]
    lines += ["1,2", "2,3", "3,5", "4,0", "1,4,'1',1,10", "2,4,'1',1,5", "3,4,'1',1,20"]
    grid = read_text(raw_text(33, multi_terminal=lines))
    added_mw = grid.injection_mw - read_text(V33).injection_mw
    assert added_mw == pytest.approx([0, 500 * 0.6, -511, 0, 498 * 0.4, 0])
    assert (grid.hvdc_links.from_mvar < -30).all()
    assert (grid.hvdc_links.name.tolist(), grid.notes) == (["M", "M"], ())


def test_induction_machines():
    def drawn(code, power_mw, circuit=""):
        machine = f'2,"1",1,1,2,1,1,1,1,2,10,230,{code},{power_mw},1,1,1,1,1{circuit}'
        grid = read_text(raw_text(33, induction=[machine]))
        return complex(grid.buses.load_mw[1], grid.buses.load_mvar[1]), grid.notes[0]

    circuit = ",0.01,0.1,3,0.02,0.08,999,999,0"
    for slip in (0.015, -0.01):
        air_gap = 1 / (1 / 3j + 1 / (0.02 / slip + 0.08j))
        current = 1.04 / (0.01 + 0.1j + air_gap)
        expected = 10 * 1.04 * current.conjugate()
        shaft_mw = 10 * abs(current) ** 2 * air_gap.real * (1 - slip)
        assert drawn(2, expected.real, circuit)[0] == pytest.approx(expected, rel=1e-5)
        assert drawn(1, shaft_mw, circuit)[0] == pytest.approx(expected, rel=1e-5)
    for found, note in (drawn(2, -500), drawn(2, -500, circuit)):
        assert (found, "power factor of 0.87" in note) == (pytest.approx(-500 + 280j), True)


@pytest.mark.parametrize(("revision", "record"), [(29, "2,1,'&1',3"), (33, "2,1,'&1',1,3")])
def test_the_sections_of_a_line_are_named(revision, record):
    lines = ["1,3,'1',0,0.1", "1,2,'1',0,0.1", "2,3,'A',0,0.1"]
    grid = read_text(raw_text(revision, branch=lines, multi_section=[record]))
    assert grid.branches.multi_section_line[:4].tolist() == ["2-1:&1", "", "2-1:&1", ""]
    unclear = read_text(raw_text(revision, multi_section=[record]))
    assert (any(unclear.branches.multi_section_line), unclear.notes[0][-7:]) == (False, "2-1:&1.")


def test_what_is_not_modelled_is_noted():
    assert "Step-up transformers" in with_machine(xt=0.1).notes[0]
    text = raw_text(33, switched_shunt=["4,1,0,1,1.05,0.95,0,100,'',7,1,7"])
    assert read_text(edited(text, ("140.0,0,0,1.1", "140.0,1,0,1.1"))).notes == (
        "Automatic controls stay where the file has them: 1 transformer, 1 switched shunt.",
    )


def test_rawx_droop_control_is_noted():
    bus = {"fields": ["ibus", "ide"], "data": [[1, 3]]}
    units = {"fields": ["ibus", "machid", "droopname"], "data": [[1, "1", "D"], [1, "2", None]]}
    grid = read_text(json.dumps({"network": {"bus": bus, "generator": units}}))
    assert grid.notes == ("Voltage droop control was not applied, at bus: 1.",)


def test_an_apostrophe_before_a_blank_stays_in_the_name():
    assert read_text(edited(V33, ("'WEST'", "'MILLERS' END'"))).buses.name[1] == "MILLERS' END"


@pytest.mark.parametrize("titles", ["A title\n", ""])
def test_missing_title_lines_lose_no_bus(titles):
    grid = read_text(edited(V33, ("A title\n\n", titles)))
    assert_same_grid(grid, read_text(V33))
    assert grid.notes[0].startswith("A title line is missing")


def test_revision_23_is_refused_by_name():
    text = "0 100.0\n\n\n1,3,0,0,0,0,1,1.06,0,'BUS 1',100,2\n0\n"
    assert "line 4: the buses are laid out as in RAW revision 23" in refusal(text, "a.raw")
