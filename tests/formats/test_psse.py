import json

import numpy as np
import pytest

import gridload
from gridload.formats import read_bytes
from gridload.labels import branch_labels
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.raw_cases import raw_text
from tests.formats.support import (
    assert_powsybl_agrees,
    assert_same_grid,
    edited,
    powsybl_network,
    read_text,
    refusal,
    sample,
)

V33 = raw_text(33)
NOT_IN_EVERY_REVISION = (
    "name",
    "min_voltage_pu",
    "max_voltage_pu",
    "emergency_min_voltage_pu",
    "emergency_max_voltage_pu",
)


def line_commutated(mode=1, demand=100.0):
    converter = "1,20.0,15.0,0.0,10.0,230.0,1.0,1.0,1.5,0.5,0.01,0,0,0,'1',0.0"
    return [
        f"'LINK',{mode},5.0,{demand},500.0,0.0,0.0,0.1,'I',0.0,20,1.0",
        f"1,{converter}",
        f"4,{converter}",
    ]


def test_what_matters_survives():
    grid = read_text(V33)
    assert (grid.source_format, grid.notes) == ("raw", ())
    assert grid.buses.name.tolist() == ["NORTH, A/1", "WEST", "CENTRE", "TOWN", "MILL", "BANK"]
    assert grid.buses.id[grid.buses.is_star].tolist() == [11]
    assert grid.buses.load_mw.tolist() == [0, 0, 90, 60, 20, 0]
    assert grid.buses.shunt_mvar.tolist() == [0, 0, 15, 7, 0, 0]
    assert " ".join(branch_labels(grid)) == "1-2:A 1-3:1 2-3:1 2-3:2 2-4:1 3-11:T 4-11:T 5-11:T"
    assert grid.branches.in_service.tolist() == [True] * 3 + [False] + [True] * 4
    assert grid.branches.source_id[[0, 4, 7]].tolist() == ["L-1-2-A ", "T-2-4-1 ", "T-3-4-5-T "]
    assert set(grid.branches.rating_b_mva) == {130}
    assert grid.branches.x_pu[5:] == pytest.approx([0.07, 0.03, 0.17])
    assert grid.generators.id.tolist() == ["G1", "W", "X"]
    assert grid.generators.source_id[1] == "B2-GW "


@pytest.mark.parametrize("revision", [29, 30, 31, 32, 34, 35])
def test_every_revision_gives_the_same_grid(revision):
    """Revision 34, with its twelve ratings, is PowerModels issue 921."""
    grid = read_text(raw_text(revision))
    assert grid.notes == ()
    assert_same_grid(grid, read_text(V33), NOT_IN_EVERY_REVISION)


@pytest.mark.parametrize("revision", [29, 30, 32, 33])
def test_a_missing_revision_is_told_from_the_layout(revision):
    """MATPOWER issue 126, with its odd title and its trailing comments."""
    text = raw_text(revision, heading="0 100 /").replace("A title", "Été 2015")
    text = text.replace("-2.0,1\n", "-2.0,1 /* [BUS, 'A' ] */\n")
    grid = read_bytes(text.encode("cp1252"))
    assert (grid.buses.voltage_pu[0], grid.buses.angle_deg[0]) == (1.04, -2)
    assert "states no revision" in grid.notes[1]
    assert_same_grid(grid, read_text(V33), NOT_IN_EVERY_REVISION)


@pytest.mark.xdist_group("powsybl")
@pytest.mark.parametrize(
    "text",
    [
        raw_text(32),
        raw_text(33, three_winding_status=2),
        raw_text(35, three_winding_status=4),
        edited(
            V33,
            ("'1 ',1,2,1", "'1 ',2,3,1"),
            ("0,0.14,", "400000,0.14,"),
            ("1.02,0.0,3.0", "241.5,0.0,3.0"),
            ("0.99,0.0", "112.0,0.0"),
        ),
        edited(
            V33,
            ("'1 ',1,2,1", "'1 ',3,1,1"),
            ("1.02,0.0,3.0", "1.02,220.0,3.0"),
            ("0.99,0.0", "0.99,121.0"),
        ),
    ],
    ids=["v32", "second winding out", "first winding out", "kV and watts", "nominal voltages"],
)
def test_dc_flows_equal_powsybls(text, tmp_path):
    path = tmp_path / "case.raw"
    path.write_text(text.replace(",-3,", ",3,"))
    assert_powsybl_agrees(gridload.read(path), powsybl_network(path))


@pytest.mark.xdist_group("powsybl")
def test_rawx_as_powerio_writes_it(tmp_path):
    import powerio

    path = tmp_path / "case.rawx"
    module = powerio.parse(sample("four.epc").encode(), format="pslf")
    path.write_text(powerio.emit(module, "psse-rawx").text)
    grid = gridload.read(path)
    assert grid.source_format == "rawx"
    assert_powsybl_agrees(grid, powsybl_network(path))
    document = json.loads(path.read_text())
    document["network"]["acline"]["data"][1][1] = 77
    assert "acline, row 2: unknown bus 77" in refusal(json.dumps(document))


@pytest.mark.parametrize(
    ("status", "windings"),
    [(0, [0, 0, 0]), (1, [1, 1, 1]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])],
)
def test_single_windings_may_be_out(status, windings):
    grid = read_text(raw_text(33, three_winding_status=status))
    assert grid.branches.in_service[5:].tolist() == windings
    assert grid.buses.in_service[-1] == any(windings)


def test_two_circuits_with_one_id_both_stay():
    grid = read_text(edited(V33, ("2,3,'2 '", "2,3,'1 '")))
    assert branch_labels(grid)[2:4].tolist() == ["2-3:1", "2-3:1#2"]


def test_blanks_and_empty_fields():
    assert_same_grid(read_text(V33.replace(",", "  ").replace("NORTH  ", "NORTH,")), read_text(V33))
    line = read_text(
        raw_text(33, branch=["1,2,,,0.1", "2 3 B 0 0.2 / the rest as by default"])
    ).branches
    assert (line.circuit[:2].tolist(), line.x_pu[:2].tolist()) == (["1", "B"], [0.1, 0.2])
    assert line.in_service.all()
    for quoted, name in (("'O'NEIL'", "O'NEIL"), ("'A'' B'", "A' B"), ("'A''", "A'"), ("''", "")):
        assert read_text(edited(V33, ("'WEST'", quoted))).buses.name[1] == name
    assert read_text(V33.replace("\nQ", "\n// a last comment")).notes == ()


@pytest.mark.parametrize(
    ("mode", "demand", "sent_mw", "delivered_mw"),
    [(1, 100.2, 100.2, 100), (1, -100, 100.2, 100), (2, 200, 100.2, 100)],
)
def test_line_commutated_hvdc_loses_what_its_resistance_takes(mode, demand, sent_mw, delivered_mw):
    links = read_text(raw_text(33, two_terminal=line_commutated(mode, demand))).hvdc_links
    assert (links.from_bus[0], links.to_bus[0], links.name[0]) == (1, 4, "LINK")
    assert (links.sent_mw[0], links.delivered_mw[0]) == pytest.approx((sent_mw, delivered_mw))
    assert -60 < links.to_mvar[0] < -25


def test_other_hvdc_becomes_injections():
    vsc = ["'VSC',1,0.0", "1,1,1,400.0,1.0,500.0,0.0,0.0", "4,2,1,30.0,1.0,500.0,0.0,0.0"]
    converter = "{},1,20,10,0,10,230,1,1,1.1,0.9,0.01,{},1,0,1".format
    several = [
        "'M',3,1,1,1,2,0,0",
        converter(2, 500),
        converter(3, 12),
        converter(5, -7),
        "1,2",
        "1,2,'1'",
    ]
    grid = read_text(raw_text(33, two_terminal=line_commutated(0), vsc=vsc, multi_terminal=several))
    added_mw = grid.injection_mw - read_text(V33).injection_mw
    assert added_mw == pytest.approx([-31, 5, -12, 30, 7, 0])
    assert grid.hvdc_links.in_service.tolist() == [False, True, True, True]


def test_a_vsc_link_whose_ends_both_hold_power_is_named():
    vsc = ["'VSC',1,0.0", "1,2,1,-30.0,1.0", "4,2,1,30.0,1.0"]
    grid = read_text(raw_text(33, vsc=vsc))
    assert grid.hvdc_links.in_service.tolist() == [False]
    assert any(note.endswith("both hold voltage: VSC.") for note in grid.notes)


def test_a_slack_without_a_generator_is_named():
    assert not any(note.startswith("Slack") for note in read_text(V33).notes)
    notes = read_text(raw_text(33, generator=["2,'1',80.0"])).notes
    assert any(note.startswith("Slack buses without") and note.endswith(": 1.") for note in notes)


@pytest.mark.parametrize(
    ("revision", "table"),
    [(33, ["4,-10,3.0,0,1.0,10,2.0"]), (35, ["4,-10,3.0,0,0,1.0,0,10,2.0,0,0,0,0"])],
)
def test_impedance_correction_follows_the_angle(revision, table):
    text = edited(raw_text(revision, correction=table), (",33,0,", ",33,4,"))
    assert read_text(text).branches.x_pu[4] == pytest.approx(read_text(V33).branches.x_pu[4] * 1.3)


def test_switching_devices_are_branches():
    devices = [
        f"{ends},'@1',0.0001,{'50.0,' * 12}{on},1,1,2,'BRK'"
        for ends, on in (("1,2", 1), ("1,3", 0))
    ]
    branches = read_text(raw_text(34, switching_device=devices)).branches
    assert branches.in_service[branches.kind == "switch"].tolist() == [True, False]


def substation(coupler, breaker):
    """Bus 3 as two busbars. The load hangs on a breaker of its own."""
    nodes = [f"{node},'N{node}',3,1" for node in (1, 2, 3)]
    switches = [f"1,2,'1','COUPLER',2,{coupler},1,0.0001", f"1,3,'1','FEEDER',2,{breaker},1,0.0001"]
    terminals = ["3,1,'B',1,'1 '", "3,1,'F','1 '", "3,1,'B',2,'2 '", "3,3,'L','1 '"]
    terminals += ["3,2,'B',2,'1 '", "3,2,'3',4,5,'T '"]
    lines = ["1,'HUB',48.5,2.25,0.1", *nodes, "0", *switches, "0", *terminals, "0"]
    return read_text(raw_text(35, substation=lines))


def test_open_substation_switches_split_buses_and_drop_elements():
    whole = substation(coupler=1, breaker=1)
    assert (whole.buses.latitude_deg[2], whole.buses.longitude_deg[2]) == (48.5, 2.25)
    assert dc_flows_mw(whole).tolist() == dc_flows_mw(read_text(V33)).tolist()
    split = substation(coupler=0, breaker=1)
    assert " ".join(branch_labels(split)[1:6]) == "1-3:1 2-11:1 2-3:2 2-4:1 11-12:T"
    assert split.branches.source_id.tolist() == whole.branches.source_id.tolist()
    assert split.notes == ("Open substation switches split buses: 11 from 3.",)
    assert substation(coupler=1, breaker=0).buses.load_mw[2] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,3,'1 '", "2,33,'1 '", "line 23: unknown bus 33"),
        ("0 / end of bus", "2,'TWIN'\n0", "line 9: duplicate bus 2"),
        ("0.01,0.1,", "0.01,NaN,", "line 22: xpu is 'NaN'"),
        ("100.0, 33", "100.0, 26", "line 1: the RAW revision is 26"),
        (V33[V33.index("2,3,'2 '") :], "", "line 23: the file is cut off: its branch data"),
        (V33[V33.index("0.99,0.0") :], "", "line 28: the file is cut off: its transformer data"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(old, new, message):
    assert refusal(edited(V33, (old, new)), "case.raw").startswith(f"case.raw, {message}")


def test_star_buses_never_take_a_real_number():
    grid = read_text(V33.replace("\n5,", "\n999,").replace("3,4,5,", "3,4,999,"))
    assert np.array_equal(grid.buses.id, [1, 2, 3, 4, 999, 1001])
