"""Users' own contingency lists."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridrank
from gridload import Branches, Buses, Generators, Grid
from gridrank import InputError
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.reading import read_outage_bytes, read_outages
from tests.studies.grids import changed, substation
from tests.support.cases import shared_case

GRID = replace(substation(), source_format="mat")
WINDINGS = (4, 5, 6)

CON = """\
/PSS(R)E 35
COM two circuits at once
CONTINGENCY 'BOTH / 1-2'  / a comment
  OPEN BRANCH FROM BUS 1 TO BUS 2
  trip line from bus 00002 to 1 ckt '2 '
END
Contingency "mixed"
\tDISCONNECT BRANCH FROM BUS 5 TO BUS 4 CIRCUIT bl
\tREMOVE UNIT G2 FROM BUS 3
\tDISCONNECT BUS 2
End
CONTINGENCY T
OPEN BRANCH FROM BUS 4 TO BUS 1 TO BUS 3 CIRCUIT T
END
END
"""
AUX = """\
Bus (Number, Name)
{
1 "not an entry"
}
Contingency (Name,
             Skip)
{
"BOTH / 1-2"
"NO"
  <SUBDATA CTGElement>
    "BRANCH 1 2 1 OPEN" "" CHECK 0 NO // a comment
    "BRANCH 2 1 '2' OPEN"
  </SUBDATA>
"mixed" "NO"
"T" "NO"
  <SUBDATA CTGElement>
    "3WXFORMER 4 1 3 T OPEN" "" ALWAYS
  </SUBDATA>
}
ContingencyElement (Contingency, Object, Action)
{
"mixed" "BRANCH 5 4 BL" "OPEN"
"mixed" "GEN 3 G2" "OPEN"
"mixed" "BUS 2" "OPEN"
}
"""
CSV = """\
Contingency;From Bus;To Bus;Circuit;Generator;Bus;Outage;Comment;;
BOTH / 1-2;1;2;1
mixed;5;4;;3:G2;;;"a note; with
two lines"

BOTH / 1-2; 2; 1; 2
mixed;;;;;2
T;;;;;;1-9 + 3-9 + 4-9
"""
JSON = """\
[{"contingency": "BOTH / 1-2", "branches": ["1-2:1", "2-1:2"]},
 {"contingency": "mixed", "outage": "5-4 + generator 3:G2 + bus 2"},
 {"contingency": "T", "from_bus": 1, "to_bus": 9.0, "branches": ["3-9:T", "4-9:T"]}]
"""


def read(text, grid=GRID, filename="list"):
    return read_outage_bytes(grid, text.encode(), filename)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [CON, AUX, CSV, JSON], ids=["con", "aux", "csv", "json"])
def test_each_format_is_told_by_its_content(text, encoding):
    assert read_outage_bytes(GRID, text.replace("\n", "\r\n").encode(encoding)) == [
        Contingency("BOTH / 1-2", (0, 1)),
        Contingency("mixed", (7,), (2,), (1,)),
        Contingency("T", WINDINGS),
    ]


def test_the_shortest_lists():
    expected = [Contingency(branches=(2,)), Contingency(branches=(0,), buses=(5,))]
    assert read("outage\n2-3\n1-2:1 + transformer 9\n") == expected
    assert read('["2-3", "1-2:1 + transformer 9"]') == expected
    assert read("from_bus,to_bus\n3,2") == expected[:1]


def test_text_ids_in_a_code_page():
    grid = Grid(Buses(id=["成都", "a + b"]), Branches(from_bus=["成都"], to_bus=["a + b"]))
    found = read_outage_bytes(grid, "outage\n成都-a + b:1\nbus 成都\n".encode("gbk"))
    assert found == [Contingency(branches=(0,)), Contingency(buses=(0,))]


def con(*actions):
    return "\n".join(["CONTINGENCY A", *actions, "END"])


def aux(element, skip="NO"):
    record = f'"A" "{skip}"\n<SUBDATA CTGElement>\n{element}\n</SUBDATA>'
    return f"DATA (Contingency, [CTGLabel, CTGSkip])\n{{\n{record}\n}}"


def powsybl(element):
    return f'{{"type": "default", "contingencies": [\n{{"id": "A", "elements": [\n{element}]}}]}}'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (con("OPEN BRANCH FROM BUS 1 TO BUS 7"), 2, "no bus 7"),
        (con("OPEN BRANCH FROM BUS 1 TO BUS 5"), 2, "no branch between buses 1 and 5"),
        (con("OPEN BRANCH FROM BUS 4 TO BUS 5"), 2, "no circuit 1. Choose from: 4-5:BL"),
        (con("OPEN BRANCH FROM BUS 1 TO BUS 3 TO BUS 4"), 2, "no three-winding transformer"),
        (con("OPEN THREEWINDING AT BUS 1 TO BUS 3 TO BUS 4 CKT T"), 2, "opens one winding"),
        (con("DISCONNECT BUS 2", "REMOVE UNIT 2 FROM BUS 3"), 3, "no generator 2 at bus 3"),
        (con("DISCONNECT BUS 2", "SET BUS 3 LOAD TO 0 MW"), 3, "not understood"),
        (con("REMOVE UNIT 1 FROM BUS 3 DISPATCH"), 2, "not understood"),
        (con(), 1, "trips nothing"),
        ("CONTINGENCY A\nDISCONNECT BUS 2\n", 1, "has no END"),
        ("CONTINGENCY A\n" + con("DISCONNECT BUS 2"), 1, "has no END"),
        (con("DISCONNECT BUS 2") + "\nDISCONNECT BUS 3", 4, "outside a CONTINGENCY block"),
        (aux('"BRANCH 2 3 1 CLOSE"'), 5, "not understood"),
        (aux("BRANCH 2 3 1 OPEN"), 5, "in quotes"),
        (aux('"BRANCH 2 3 1 OPEN" "if hot" CHECK'), 5, "depends on a condition"),
        (aux('"BRANCH 2 3 1 OPEN" "" NEVER'), 5, "depends on a condition"),
        (aux('"BRANCH 2 3 1 OPEN"', skip="YES"), 3, "marked to be skipped"),
        (aux('"BRANCH 2 3 1 OPEN"')[:-1], 7, "not closed"),
        ("from_bus,to_bus\n2,3\n\n1,2\n", 4, "several circuits fit"),
        ("from_bus,to_bus\n2,\n", 2, "needs both"),
        ("from_bus,to_bus\n2,3,2\n", 2, "more cells"),
        ("bus,unit\n3,G2\n", 1, "'unit' is not understood"),
        ("bus,bus\n3,2\n", 1, "two columns"),
        ("1,2\n2,3\n", 1, "in the header"),
        ("contingency,bus\nA,\n", 2, "names no element"),
        ('bus\n2\n"3\n4\n', 3, "not valid CSV"),
        ("outage\ntransformer 2\n", 2, "not the star bus"),
        ('["2-3",\n 17]', 2, "neither an object nor text"),
        ('["2-3",\n {"bus": [2]}]', 2, "is not a name"),
        ('[\n{"bus": 2, "bus": 3}]', 2, "one key twice"),
        ('["2-3",\n', 2, "not valid JSON"),
        ('{"branches": ["2-3"]}', 1, "a list is a JSON array"),
        ('{"type": "lineCriterion"}', 1, "is a rule"),
        (powsybl('{"id": "L-2-3-1", "type": "BRANCH"}'), 3, "no branch with the id 'L-2-3-1'"),
        (powsybl('{"id": "2-3:1", "type": "LOAD"}'), 3, "type 'LOAD'"),
        (powsybl('{"id": "2-3:1", "type": "LINE", "voltageLevelId": "V"}'), 3, "one end"),
        (powsybl('{"id": "2-3:1"}'), 3, "has an id and a type"),
        (powsybl(""), 2, "trips nothing"),
        ("chgtab = [\n1 0 3 0 11 1 0;\n];", 2, "not understood"),  # row 0 is every row
        ("chgtab = [\n1 0 3 9 11 1 0;\n];", 2, "no row 9"),
        ("chgtab = [\n1 0 CT_TBRCH 1 RATE_A CT_REP 0;\n];", 2, "not understood"),
        ("chgtab = [1 0 3 1 11 1 0];\nchgtab(1, 4) = 2;", 2, "runs no MATLAB code"),
        ("chgtab = [\n1 0 3 1 11 1 0;", 2, "not closed"),
        ("COM nothing\n", None, "holds no contingency"),
        ("[]", None, "holds no contingency"),
        ("[" * 100_000, None, "nested too deeply"),
        ("PK\x03\x04\x14\x00" + "binary" * 9, None, "not text"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_entry_is_an_error_with_its_place(text, line, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read(text, GRID if text.startswith("chgtab") else substation())
    assert (raised.value.file, raised.value.line) == ("list", line)


def test_every_bad_line_is_reported_at_once():
    with pytest.raises(InputError) as raised:
        read("bus\n" + "".join(f"{bus}\n" for bus in range(5, 22)))
    lines = str(raised.value).splitlines()
    assert lines[:2] == ["list, line 3: the grid has no bus 6", "line 4: the grid has no bus 7"]
    assert lines[-1] == "and 5 more"


def test_two_circuits_with_one_id_are_told_apart_only_by_label():
    grid = changed(GRID, "branches", circuit=["1"] * 8)
    with pytest.raises(InputError, match="does not say which one"):
        read(con("OPEN BRANCH FROM BUS 1 TO BUS 2"), grid)
    assert read("outage\n1-2:1#2", grid) == [Contingency(branches=(1,))]


def test_a_change_table_is_refused_for_a_grid_with_other_rows():
    table = "chgtab = [1 0 3 2 11 1 0; 1, 0, 2, 3, 8, 1, 0];"
    assert read(table) == [Contingency("1", (1,), (2,))]
    with pytest.raises(InputError, match="was not read from one"):
        read(table, replace(GRID, source_format="raw"))


def test_a_stale_row_number_never_picks_another_branch():
    assert read("from_bus,to_bus,circuit,row\n1,2,2,1") == [Contingency(branches=(1,))]


def test_a_missing_file_is_named_and_an_uploads_name_is_never_opened(tmp_path):
    path = tmp_path / "list.csv"
    with pytest.raises(InputError, match=r"list\.csv: cannot read"):
        read_outages(GRID, path)
    path.write_text("bus\n1\n")
    assert read_outages(GRID, path) == [Contingency(buses=(0,))]
    assert read("bus\n2\n", filename=str(path)) == [Contingency(buses=(1,))]


@settings(max_examples=150)
@given(st.sampled_from([CON, AUX, CSV, JSON]), st.data())
def test_a_damaged_list_is_read_or_refused_but_never_crashes(text, data):
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 30))
    damaged = text[:start] + data.draw(st.text("\"'{}[](),;:/ \n1é", max_size=3)) + text[end:]
    try:
        found = read(damaged)
    except InputError as error:
        named = error.file
    else:
        named = all(any(contingency[1:]) for contingency in found) and "list"
    assert named == "list"


def test_the_powerworld_sample_con():
    ends = [(1, 4), (2, 7), (3, 9), (4, 5), (4, 6), (5, 7), (6, 9), (7, 8), (8, 9)]
    from_bus, to_bus = zip(*ends, strict=True)
    branches = Branches(from_bus=from_bus, to_bus=to_bus)
    grid = Grid(Buses(id=range(1, 10)), branches, Generators(bus=[1, 2, 3]))
    found = read_outages(grid, shared_case("case9_pw.con"))
    assert [outage.generators for outage in found[:3]] == [(0,), (1,), (2,)]
    assert [outage.branches for outage in found[3:]] == [(row,) for row in range(3, 9)]
    assert found[-1].label == "L_8-9_1_9"


def test_the_sample_with_a_rule_over_a_subsystem():
    with pytest.raises(InputError, match=r"WOA\.con, line 5: the subsystem 'WOA' needs the \.sub"):
        read_outages(GRID, shared_case("WOA.con"))


def test_the_powsybl_sample():
    path = shared_case("powsybl_contingencies.json")
    grid = changed(GRID, "branches", source_id=["NHV1_NHV2_1", "NHV1_NHV2_2", *[""] * 6])
    with pytest.raises(InputError, match=r"line 16: the grid has no generator with the id 'GEN'"):
        read_outages(grid, path)
    assert read_outages(changed(grid, "generators", source_id=["", "GEN", ""]), path) == [
        Contingency("contingency", (0, 1)),
        Contingency("contingency2", generators=(1,)),
        Contingency("contingency3", generators=(1,)),
    ]


@pytest.mark.parametrize(("source_format", "name"), [("raw", "B3"), ("matpower", "BUS-3")])
def test_powsybl_bus_ids(source_format, name):
    grid = replace(GRID, source_format=source_format)
    assert read(powsybl(json.dumps({"id": name, "type": "BUS"})), grid)[0].buses == (2,)


def test_the_matpower_sample_table():
    grid = gridrank.read(shared_case("case_ACTIVSg200.m"))
    found = read_outages(grid, shared_case("contab_ACTIVSg200.m"))
    assert [outage.branches for outage in found] == [(row,) for row in range(245)]


def test_the_powerworld_sample_export():
    path = shared_case("ACTIVSg200.aux")
    grid = gridrank.read(path)
    found = read_outages(grid, path)
    assert len(found) == 245
    for label, (row,), *_ in found:  # PowerWorld's labels spell out both bus numbers
        assert f"{grid.branches.from_bus[row]:06d}" in label
        assert f"{grid.branches.to_bus[row]:06d}" in label
