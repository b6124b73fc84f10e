"""Lists on real case files through `screen` and `assess`, and an assessment as a list."""

import json
from dataclasses import replace

import pytest
from pypower.api import case30, ppoption, runpf

import gridrank
from gridrank import InputError
from gridrank.contingency_files.reading import read_contingencies, read_outage_bytes
from gridrank.studies.output import csv_pieces, json_pieces
from tests.contingency_files.test_reading import con, powsybl
from tests.contingency_files.test_subsystems import upload
from tests.formats.raw_cases import raw_text
from tests.formats.support import read_text
from tests.formats.test_psse import line_commutated
from tests.studies.grids import grid_of_ppc

CASE30 = replace(grid_of_ppc(case30()), source_format="matpower")
VIEWS = ("contingencies", "violations", "elements")
OWN_LIST = [
    {"contingency": "1-2:1", "branches": ["6-8:1", "2-6:1"], "load": 2},
    {"contingency": "tower", "branches": ["27-28:1", "25-27:1"], "shunt": 24},
]
ISLAND = """\
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 2 1 20 5 0 0 1 1 0 220 1 1.1 0.9;
           3 1 0 0 0 0 1 1 0 220 1 1.1 0.9; 4 1 80 15 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [1 100 0 300 -300 1 100 1 300 0];
mpc.branch = [1 2 0.01 0.1 0 200 0 0 0 0 1; 3 4 0.01 0.1 0 200 0 0 0 0 1];
mpc.dcline = [2 3 1 80 80 0 0 1 1 0 100 -50 50 -50 50 0 0];
"""


def elements(contingencies):
    return [tuple(map(sorted, each[1:])) for each in contingencies]


@pytest.fixture(scope="module")
def assessed():
    return gridrank.assess(CASE30, outages=["branches", "generators"], threshold=0.7)


@pytest.mark.parametrize("of", VIEWS)
def test_every_view_reads_back_and_exports_as_its_outages(assessed, of):
    view = assessed.view(of)
    expected = elements(view.contingencies())
    assert 1 < len(expected) <= len(view) - (of != "contingencies")
    texts = ["".join(csv_pieces(view, with_bom=True)), "".join(json_pieces(view))]
    for rows in (view, view.items, view.to_dict()["items"]):
        assert elements(read_contingencies(CASE30, rows)) == expected
        texts += [gridrank.export(CASE30, rows, form).text for form in ("con", "aux", "matpower")]
    for text in texts:
        assert elements(read_outage_bytes(CASE30, text.encode())) == expected


@pytest.mark.parametrize("of", VIEWS)
def test_an_export_holds_a_named_outages_elements_and_not_what_its_name_spells(of):
    result = gridrank.assess(CASE30, of=of, contingencies=OWN_LIST, threshold=0.7)
    text = gridrank.export(CASE30, result, "con").text
    found = elements(read_outage_bytes(CASE30, text.encode()))
    assert sorted(found) == sorted(elements(read_contingencies(CASE30, OWN_LIST)))
    assert "CONTINGENCY 'tower'" in text


def test_violations_of_a_named_outage_ask_for_the_contingencies():
    result = gridrank.assess(CASE30, of="violations", contingencies=OWN_LIST[1:], threshold=0.7)
    with pytest.raises(InputError, match=r"(?s)line 2: .*'tower' is a name .*--of contingencies"):
        read_outage_bytes(CASE30, "".join(csv_pieces(result)).encode())


@pytest.mark.parametrize(
    ("action", "bus", "columns"),
    [("REMOVE LOAD FROM BUS 8", 8, [2, 3]), ("REMOVE SHUNT FROM BUS 24", 24, [4, 5])],
)
def test_a_listed_load_or_shunt_trips_as_in_pypower(action, bus, columns):
    case = case30()
    case["bus"][23, 4:6] = 6, 12  # a shunt large enough to show, in DC too
    grid, listed = grid_of_ppc(case), upload(con(action))
    [row] = gridrank.assess(grid, contingencies=listed, slack="single", reactive_limits=False)
    [screened] = gridrank.screen(grid, contingencies=listed)
    case["bus"][bus - 1, columns] = 0
    for is_dc, loading in ((False, row.max_loading), (True, screened.max_loading)):
        solved, _ = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_DC=is_dc))
        branch = solved["branch"]
        mva = abs(branch[:, [13, 15]] + 1j * branch[:, [14, 16]]).max(axis=1)
        assert loading == pytest.approx((mva / branch[:, 5]).max(), abs=1e-5)
        if not is_dc:
            assert row.min_voltage_pu == pytest.approx(solved["bus"][:, 7].min(), abs=1e-5)
    assert row.load_lost_mw == screened.load_lost_mw == (30 if bus == 8 else 0)


def test_a_con_file_on_a_raw_case_opens_sections_and_blocks_a_link():
    lines = [f"{ends},'1',0.01,0.1,0,99,99,99" for ends in ("1,7", "7,2", "1,3", "2,3")]
    text = raw_text(
        33, branch=lines, multi_section=["1,2,'&1',1,7"], two_terminal=line_commutated()
    )
    grid = read_text(text.replace("0 / end of bus", "7,'JOINT',230,1\n0"))
    actions = [
        "OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT &1",
        "SET STATUS OF BRANCH FROM BUS 2 TO BUS 3 CKT 1 TO OPEN",
        f"BLOCK TWOTERMDC '{grid.hvdc_links.name[0]}'",
    ]
    [row] = gridrank.screen(grid, contingencies=upload(con("\n".join(actions))))
    assert (row.branches, len(row.hvdc_links)) == (("1-7:1", "7-2:1", "2-3:1"), 1)


@pytest.mark.parametrize("study", [gridrank.screen, gridrank.assess])
def test_a_powsybl_list_trips_the_link_that_feeds_a_matpower_island(study):
    listed = upload(powsybl(json.dumps({"id": "HL-2-3", "type": "HVDC_LINE"})))
    [row] = study(read_text(ISLAND), contingencies=listed)
    assert (row.status, row.cut_off_buses, row.load_lost_mw) == ("islanding", (3, 4), 80)
