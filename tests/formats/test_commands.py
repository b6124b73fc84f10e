"""`gridrank info` and `gridrank convert`, and the tables that it writes."""

import csv
import json
from dataclasses import replace

import pytest

import gridload
from gridload import Branches, Buses, Grid
from gridload.formats import read_bytes
from gridload.formats.tables.writing import table_texts, write_tables
from gridload.summary import summarise
from tests.formats.raw_cases import raw_text
from tests.formats.support import SAMPLES, assert_same_grid, read_text, zipped
from tests.support.command import gridrank

ODD_NAMES = ["=1+2", "+A", "-B", "@C", "'=D", 'say "a,b"', "成都;1", "007", "NaN", "#1"]


@pytest.mark.parametrize(
    "name", ["five.m", "four.epc", "four.aux", "four.uct", "four.cdf", "pypsa"]
)
def test_converted_tables_read_back_as_the_same_grid(name, tmp_path):
    grid = gridload.read(SAMPLES / name)
    write_tables(grid, tmp_path)
    back = gridload.read(tmp_path)
    assert (back.name, back.source_format, back.notes) == (grid.name, grid.source_format, ())
    assert_same_grid(back, grid)


def test_padded_ids_stars_and_the_synthetic_mark_survive_conversion():
    grid = replace(read_text(raw_text(33)), synthetic=True, base_mva=50 / 3)
    back = read_bytes(zipped(table_texts(grid)))
    assert back.synthetic
    assert_same_grid(back, grid)


def test_names_stay_text_in_a_spreadsheet_and_in_their_row():
    branches = Branches(
        from_bus=ODD_NAMES[:-1], to_bus=ODD_NAMES[1:], name=ODD_NAMES[1:], flow_mw=[-1.5] * 9
    )
    grid = Grid(Buses(id=ODD_NAMES, name=ODD_NAMES), branches, name="=evil")
    texts = table_texts(grid)
    cells = [
        cell for text in texts.values() for row in csv.reader(text.splitlines()) for cell in row
    ]
    assert {cell for cell in cells if cell.startswith(("=", "+", "-", "@"))} == {"-1.5"}
    assert_same_grid(read_bytes(zipped(texts)), grid)
    broken = replace(grid, buses=grid.buses.replace(name=["a\r\nb"] * 10))
    assert len(table_texts(broken)["buses.csv"].splitlines()) == 11


def test_the_summary_counts_islands_of_what_is_in_service():
    grid = gridload.read(SAMPLES / "five.m").without(branch_rows=[4, 5], bus_rows=[2])
    summary = summarise(grid)
    assert (summary["buses_in_service"], summary["corridors"], summary["load_mw"]) == (4, 2, 120)
    assert (summary["branches_in_service"], summary["branches_at_idle_buses"]) == (5, 2)
    assert summary["island_details"] == [
        {"first_bus": 10, "buses": 2, "branches": 2, "load_mw": 20, "generation_mw": 212},
        {"first_bus": 40, "buses": 2, "branches": 1, "load_mw": 100, "generation_mw": 0},
    ]


def test_info(tmp_path):
    shown = gridrank("info", SAMPLES / "pypsa")
    assert shown.stderr == ""
    for fact in ("four: pypsa format", "6 (5 in service", "Isle  ", "- Of several snapshots"):
        assert fact in shown.stdout
    gridrank("info", SAMPLES / "five.m", "--output", tmp_path / "five.json")
    assert json.loads((tmp_path / "five.json").read_text())["branches_in_service"] == 7
    [row] = csv.DictReader(gridrank("info", "sichuan-sized", "--format", "csv").stdout.splitlines())
    assert (row["buses"], row["synthetic"]) == ("2749", "true")


def test_convert_with_reading_options_and_never_over_a_users_tables(tmp_path):
    case = tmp_path / "branches.csv"
    case.write_bytes("Von;Nach;X;kV\nМосква;b;1.000;200\n".encode("cp1251"))  # noqa: RUF001
    assert (
        "--column from_bus=HEADER" in gridrank("convert", case, tmp_path / "out", expect=1).stderr
    )
    options = ["--column", "from_bus=Von", "--column", "to_bus=Nach", "--encoding", "cp1251"]
    options += ["--impedance-unit", "ohm", "--base-mva", "40", "--decimal", "comma"]
    assert "--force" in gridrank("convert", case, tmp_path, *options, expect=2).stderr
    for _ in range(2):
        gridrank("convert", case, tmp_path / "out", *options)
    grid = gridload.read(tmp_path / "out")
    assert (grid.buses.id[0], grid.base_mva, grid.branches.x_pu[0]) == ("Москва", 40, 1)
