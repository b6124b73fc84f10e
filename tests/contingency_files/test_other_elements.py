"""HVDC links, loads, shunts, compensators and multi-section lines, in every list format."""

import json
from dataclasses import replace

import pytest

import gridrank
from gridload import Branches, Buses, Generators, Grid, HvdcLinks
from gridrank import InputError
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.reading import read_outage_bytes
from tests.contingency_files.test_reading import aux, con, powsybl
from tests.studies.grids import changed

GRID = Grid(
    Buses(
        id=[1, 2, 7, 3],
        is_slack=[True, False, False, False],
        load_mw=[0, 100, 0, 30],
        load_mvar=[0, 20, 0, 0],
        shunt_mvar=[0, 0, 0, 15],
    ),
    Branches(
        from_bus=[1, 7, 1, 2],
        to_bus=[7, 2, 2, 3],
        x_pu=[0.05, 0.05, 0.1, 0.1],
        rating_mva=[200, 200, 90, 200],
        multi_section_line=["1-2:&1", "1-2:&1", "", ""],
    ),
    Generators(bus=[1, 2], id=["1", "SVC1"], output_mw=[130, 0], source_id=["B1-G1 ", "B2-SwSH1"]),
    HvdcLinks(
        from_bus=[1, 1],
        to_bus=[3, 2],
        name=["L1", "L1"],
        sent_mw=[20, 5],
        delivered_mw=[20, 5],
        source_id=["TwoTerminalDc-L1", "VscDcTransmissionLine-L1"],
    ),
    source_format="raw",
)
SECTIONS, BRANCH = Contingency(branches=(0, 1)), Contingency(branches=(2,))
LINK, VSC = Contingency(hvdc_links=(0,)), Contingency(hvdc_links=(1,))
LOAD, SHUNT, SVC = Contingency(loads=(1,)), Contingency(shunts=(3,)), Contingency(generators=(1,))


def read(text, grid=GRID):
    return [each._replace(label="") for each in read_outage_bytes(grid, text.encode())]


def element(name, kind):
    return powsybl(json.dumps({"id": name, "type": kind}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (con("OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT &1"), SECTIONS),
        (con("trip line from bus 2 to bus 1 ckt '&1'"), SECTIONS),
        (con("SET STATUS OF BRANCH FROM BUS 1 TO BUS 2 CKT 1 TO OPEN"), BRANCH),
        (con("SET STATUS OPEN BRANCH FROM BUS 1 TO BUS 2"), BRANCH),
        (con("SET STATUS OF UNIT 1 AT BUS 1 TO 0"), Contingency(generators=(0,))),
        (con("BLOCK TWOTERMDC 'l1'"), LINK),
        (con("BLOCK VSCDC L1"), VSC),
        (con("REMOVE LOAD 1 FROM BUS 2"), LOAD),
        (con("REMOVE LOAD FROM BUS 2"), LOAD),
        (con("SET BUS 2 LOAD TO 0 PERCENT"), LOAD),
        (con("Decrease Bus 3 Shunt BY 100%"), SHUNT),
        (con("REMOVE SHUNT '1 ' FROM BUS 3"), SHUNT),
        (con("REMOVE SWSHUNT FROM BUS 3"), SHUNT),
        (con("REMOVE SWSHUNT FROM BUS 2 CKT 1"), SVC),
        (aux('"BRANCH 2 1 &1 OPEN"'), SECTIONS),
        (aux('"DCLINE 3 1 A OPEN"'), LINK),
        (aux('"LOAD 2 1 OPEN"'), LOAD),
        (aux('"SHUNT 3 OPEN"'), SHUNT),
        (aux('"SHUNT 2 1 OPEN"'), SVC),
        (element("TwoTerminalDc-L1", "HVDC_LINE"), LINK),
        (element("B2-L1 ", "LOAD"), LOAD),
        (element("B3-SH 1", "SHUNT_COMPENSATOR"), SHUNT),
        (element("B2-SwSH1", "SHUNT_COMPENSATOR"), SVC),
        ("from_bus,to_bus,circuit\n2,1,&1", SECTIONS),
        ("branch\n1-2:&1", SECTIONS),
        ('["1-2:&1"]', SECTIONS),
        ("hvdc\n1-3", LINK),
        ("from_bus,to_bus,circuit,load\n1.0,2.0,1.0,", BRANCH),
        ("contingency,load,shunt\na b,2.0,\na\u00a0b,,3", Contingency(loads=(1,), shunts=(3,))),
        ('[{"load": 2, "shunts": [3]}]', Contingency(loads=(1,), shunts=(3,))),
    ],
    ids=lambda value: str(value)[-45:],
)
def test_an_entry_names_its_element(text, expected):
    assert read(text) == [expected]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (con("SET STATUS OF BRANCH FROM BUS 1 TO BUS 2 TO CLOSED"), "not understood"),
        (con("SET BUS 2 LOAD TO 0.5 PERCENT"), "not understood"),
        (con("BLOCK TWOTERMDC L2"), "no TWOTERMDC link 'L2'. Named links: L1"),
        (con("OPEN BRANCH FROM BUS 1 TO BUS 2 CKT &2"), "no circuit &2"),
        (aux('"DCLINE 2 3 1 OPEN"'), "no HVDC link"),
        (aux('"'), "not understood"),
        (element("_a1b2", "LOAD"), "spells none"),
    ],
)
def test_what_is_no_outage_of_this_grid_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_change_table_clears_a_whole_load_or_nothing():
    grid = replace(GRID, source_format="matpower")
    assert read("t = [1 0 1 2 3 1 0; 1 0 1 2 4 1 0; 2 0 1 4 6 1 0];", grid) == [LOAD, SHUNT]
    with pytest.raises(InputError, match="leaves QD at a bus that stays connected"):
        read("t = [1 0 1 2 3 1 0];", grid)


@pytest.mark.parametrize(
    ("form", "source_format", "outages"),
    [
        ("con", "raw", [SECTIONS, LINK, VSC, LOAD, SHUNT, SVC]),
        ("aux", "raw", [SECTIONS, LINK, VSC, LOAD, SHUNT, SVC]),
        ("powsybl", "raw", [LINK, VSC, SVC]),
        ("powsybl", "matpower", [LINK, LOAD, SHUNT]),
        ("matpower", "matpower", [SECTIONS, LOAD, SHUNT]),
    ],
)
def test_an_export_reads_back(form, source_format, outages):
    grid = replace(GRID, source_format=source_format)
    assert read(gridrank.export(grid, outages, form).text, grid) == outages


@pytest.mark.parametrize(
    ("form", "grid", "outage", "cause"),
    [
        ("matpower", GRID, LINK, "cannot change mpc.dcline"),
        ("powsybl", GRID, LOAD, "id for the LOAD at bus 2 is not known"),
        ("con", changed(GRID, "hvdc_links", name=["a'\nEND", ""]), LINK, "by plain names"),
        ("con", changed(GRID, "hvdc_links", source_id=["", ""]), LINK, "multi-terminal"),
    ],
)
def test_an_export_never_names_another_element(form, grid, outage, cause):
    with pytest.raises(InputError, match=cause):
        gridrank.export(grid, [outage], form)


def test_a_screen_trips_them_and_says_that_loads_are_sums():
    screened = gridrank.screen(GRID, contingencies=["1-2:&1", "load 2"])
    assert screened.items[0].max_loading == pytest.approx(105 / 90)
    assert any("trips all the load" in note for note in screened.notes)
    assert gridrank.screen(GRID, monitor_only="1-2:&1").rated_branches == 2
