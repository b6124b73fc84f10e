"""Exports: their text, what they refuse, and that they read back."""

import json
import re
from dataclasses import replace

import pytest

import gridrank
from gridload import Branches, Buses, Grid
from gridrank import InputError, OptionError
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.formats import ENDINGS
from gridrank.contingency_files.reading import read_outage_bytes, read_outages
from gridrank.studies.export import export
from gridrank.studies.output import csv_pieces, json_pieces
from tests.studies.grids import changed, substation
from tests.support.command import gridrank as command

GRID = substation()
EVERYTHING = Contingency("", (1, 5), (2,), (4,))
HOSTILE = "x'\"\nEND\r\nCONTINGENCY 'B'\n</SUBDATA>\n}\n];\nsystem('ls');%{ / \\ \u2028成\x00"

each_format = pytest.mark.parametrize("form", list(ENDINGS))


def effects(contingencies, grid=GRID):
    """The branches and generators that each one disconnects."""
    found = []
    for _, branches, generators, buses, *_ in contingencies:
        stars = [bus for bus in grid.to_index[list(branches)] if grid.buses.is_star[bus]]
        after = grid.without(branches, [*buses, *stars])
        lost = {*generators, *(grid.live_generators & ~after.live_generators).nonzero()[0]}
        found.append((set((grid.live_branches & ~after.live_branches).nonzero()[0]), lost))
    return found


def read_back(text, grid=GRID):
    return read_outage_bytes(grid, text.encode())


def statements(text, comment):
    return [line.strip() for line in text.splitlines() if not line.strip().startswith(comment)]


def test_con_text():
    assert statements(export(GRID, [EVERYTHING], "con").text, "COM") == [
        "CONTINGENCY 'C00001'",
        "OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 2",
        "OPEN BRANCH FROM BUS 1 TO BUS 3 TO BUS 4 CIRCUIT 'T'",
        "REMOVE MACHINE 'G2' FROM BUS 3",
        "DISCONNECT BUS 5",
        "END",
        "END",
    ]


def test_aux_text():
    assert statements(export(GRID, [EVERYTHING], "aux").text, "//") == [
        "DATA (Contingency, [CTGLabel, CTGSkip])",
        "{",
        '"C00001" "NO"',
        "<SUBDATA CTGElement>",
        '"BRANCH 1 2 2 OPEN" "" CHECK',
        '"3WXFORMER 1 3 4 T OPEN" "" CHECK',
        '"GEN 3 G2 OPEN" "" CHECK',
        '"BUS 5 OPEN" "" CHECK',
        "</SUBDATA>",
        "}",
    ]


def test_change_table_rows_count_from_1_and_count_idle_branches():
    text = export(GRID, [EVERYTHING], "matpower").text
    assert re.findall(r"\t1\t0\t(\w+)\t(\d+)\t(\w+)\tCT_REP\t0;", text) == [
        *(("CT_TBRCH", row, "BR_STATUS") for row in "25678"),
        ("CT_TGEN", "3", "GEN_STATUS"),
        *(("CT_TBUS", "5", column) for column in ("PD", "QD", "GS", "BS")),
    ]


@each_format
@pytest.mark.parametrize("of", ["branches", "corridors"])
def test_a_ranking_reads_back_with_each_transformer_once(form, of):
    ranking = gridrank.rank(GRID, of)
    exported = export(GRID, ranking, form)
    parallel = [{0}, {1}] if of == "branches" else [{0, 1}]
    found = [branches for branches, _ in effects(read_back(exported.text))]
    assert found[:3] == [{4, 5, 6}, {7}, {2} if of == "branches" else {0, 1}]
    assert sorted(found, key=min) == [*parallel, {2}, {4, 5, 6}, {7}]
    assert exported.count == len(found)
    assert "three-winding" in exported.notes[0]


@each_format
def test_a_ranking_of_buses_reads_back(form):
    grid = GRID.without(bus_rows=[5])
    ranking = gridrank.rank(grid, "buses")
    intended = [Contingency(buses=(row.bus - 1,)) for row in ranking]
    found = read_back(export(grid, ranking, form).text, grid)
    assert effects(found, grid) == effects(intended, grid)


@each_format
@pytest.mark.parametrize("options", [{"outages": ("branches", "generators")}, {"order": 2}])
def test_a_screen_reads_back_and_needs_only_its_stored_rows(form, options, tmp_path):
    screened = gridrank.screen(GRID, all_pairs="order" in options, **options)
    path = tmp_path / "list"
    text = export(GRID, screened, form, path).text
    assert len(screened) > 3
    assert effects(read_outages(GRID, path)) == effects(screened.contingencies())
    assert export(GRID, json.loads("".join(json_pieces(screened)))["items"], form).text == text
    assert export(GRID, iter(screened), form).text == text


@pytest.mark.parametrize("pieces", [csv_pieces, json_pieces])
def test_our_own_results_read_back(pieces):
    ids = {1: "=a", 2: "b | c", 3: "d + e", 4: "f-g", 5: 'h,"i', 9: "star"}
    grid = Grid(
        GRID.buses.replace(id=list(ids.values())),
        GRID.branches.replace(
            from_bus=[ids[bus] for bus in GRID.branches.from_bus],
            to_bus=[ids[bus] for bus in GRID.branches.to_bus],
            circuit=["1"] * 8,
        ),
        GRID.generators.replace(bus=[ids[bus] for bus in GRID.generators.bus]),
    )

    def again(result):
        return read_back("".join(pieces(result)), grid)

    branches, buses = gridrank.rank(grid), gridrank.rank(grid, "buses")
    assert [found.branches for found in again(branches)] == [(row.row - 1,) for row in branches]
    assert [grid.buses.id[found.buses[0]] for found in again(buses)] == [row.bus for row in buses]
    assert (0, 1) in [found.branches for found in again(gridrank.rank(grid, "corridors"))]
    screened = gridrank.screen(grid, outages=("branches", "generators", "buses"))
    assert again(screened) == list(screened.contingencies())


@each_format
def test_no_name_breaks_out(form):
    grid = replace(changed(GRID, "buses", name=[HOSTILE] * 6), name=HOSTILE)
    labels = [HOSTILE, HOSTILE * 50, "END'", "A\n", "Mine-1", "MINE-1", "C00001"]
    rows = [{"outage": label, "status": HOSTILE, "branches": ["2-3:1"]} for label in labels]
    text = export(grid, rows, form).text
    found = read_back(text)
    assert [outage.branches for outage in found] == [(2,)] * len(labels)
    assert text.isascii()
    if form != "matpower":
        assert [outage.label for outage in found] == [
            *("C00001", "C00002", "C00003", "C00004", "Mine-1", "C00006", "C00007")
        ]
    if form != "powsybl":
        assert "system('" not in text
        assert max(map(len, text.splitlines())) <= 82


def test_powsybl_ids_are_written_letter_for_letter():
    grid = changed(GRID, "branches", source_id=[HOSTILE, *[""] * 7])
    document = json.loads(export(grid, [Contingency(branches=(0,))], "powsybl").text)
    assert next(iter(document)) == "type"
    assert document["contingencies"][0]["elements"] == [{"id": HOSTILE, "type": "BRANCH"}]


def two_buses(start, end, **columns):
    return Grid(Buses(id=[start, end]), Branches(from_bus=[start] * 2, to_bus=[end] * 2, **columns))


@pytest.mark.parametrize("form", ["con", "aux"])
@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (two_buses("A", "B"), "the id 'A' is not one"),
        (two_buses("007", "8"), "the id '007' is not one"),
        (two_buses(0, 1), "the id '0' is not one"),
        (two_buses(1, 10**12), "knows buses by numbers"),
        (two_buses(1, 2, circuit=["1", "1"]), "cannot tell them apart"),
        (two_buses(1, 2, circuit=["a", "A"], in_service=[1, 0]), "cannot tell them apart"),
        (two_buses(1, 2, circuit=["101", "102"]), "one or two letters or digits"),
        (two_buses(1, 2, circuit=["'\n", '"']), "one or two letters or digits"),
        (two_buses(1, 2, circuit=["", "2"]), "one or two letters or digits"),
    ],
)
def test_what_numbers_cannot_name_is_refused_before_writing(form, grid, cause, tmp_path):
    with pytest.raises(InputError, match=f"(?s)cannot export row 1 as {form}: .*{cause}"):
        export(grid, gridrank.rank(grid), form, tmp_path / "list")
    assert not list(tmp_path.iterdir())


def test_a_bus_number_that_the_reader_made_up_is_refused():
    grid = replace(two_buses(1, 7, source_id=["L-1-2-1 ", "L-1-2-2 "]), source_format="raw")
    with pytest.raises(InputError, match="bus 7 is a section"):
        export(grid, gridrank.rank(grid), "con")


def test_generators_and_transformers_that_share_an_id_are_refused():
    with pytest.raises(InputError, match="cannot tell them apart"):
        export(changed(GRID, "generators", id=["1"] * 3), [EVERYTHING], "con")
    windings = Branches(from_bus=[1, 2, 3, 3, 2, 1], to_bus=[8] * 3 + [9] * 3)
    twins = Grid(Buses(id=[1, 2, 3, 8, 9], is_star=[0, 0, 0, 1, 1]), windings)
    with pytest.raises(InputError, match=r"star bus 8 .*cannot tell them apart"):
        export(twins, [Contingency(branches=(0,))], "aux")


@pytest.mark.parametrize(
    ("ids", "cause"), [(["L", "L"], "shares the id"), (["", "L"], "not known")]
)
def test_what_powsybl_cannot_name_is_refused(ids, cause):
    grid = replace(two_buses(1, 2, source_id=ids), source_format="raw")
    with pytest.raises(InputError, match=cause):
        export(grid, gridrank.rank(grid), "powsybl")


@pytest.mark.parametrize(
    ("form", "native"), [("con", "raw"), ("aux", "aux"), ("powsybl", "raw"), ("matpower", "mat")]
)
def test_names_that_may_not_be_the_tools_own_get_a_note_in_the_file(form, native):
    grid = two_buses(1, 2, source_id=["A", "B"])
    foreign = export(grid, gridrank.rank(grid), form)
    assert foreign.notes[0][:20] in foreign.text
    assert export(replace(grid, source_format=native), gridrank.rank(grid), form).notes == ()


@each_format
def test_a_long_list_comes_in_pieces_and_an_empty_one_is_whole(form):
    pieces = list(export(GRID, [EVERYTHING] * 2100, form))
    assert max(map(len, pieces)) < len("".join(pieces)) / 2
    with pytest.raises(InputError, match="holds no contingency"):
        read_back(export(GRID, [], form).text)


def test_wrong_arguments():
    with pytest.raises(OptionError, match="con, aux, powsybl, matpower"):
        export(GRID, [], "otg")
    with pytest.raises(InputError, match="no bus 38"):
        export(GRID, gridrank.rank(gridrank.read("ieee118"), top=1), "matpower")
    with pytest.raises(TypeError, match="rows of a result"):
        export(GRID, ["1-2:1"], "con")


def test_the_command_exports_a_ranking_and_screens_it(tmp_path):
    path = tmp_path / "top.con"
    command("rank", "ieee118", "--top", 3, "--format", "con", "--output", path)
    done = command("screen", "ieee118", "--contingencies", path, "--format", "json")
    screened = sorted((row["outage"], row["branches"]) for row in json.loads(done.stdout)["items"])
    assert screened == [("C00001", ["38-65:1"]), ("C00002", ["69-77:1"]), ("C00003", ["30-38:1"])]
