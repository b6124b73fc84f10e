"""The CSV tables that `convert` wrote in 0.1.0 open whole."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import gridrank
from tests.support import command

TABLES = Path(__file__).with_name("tables_0.1.0")
WORDS = {"true": True, "false": False}


def written_columns(name):
    with (TABLES / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {header: [row[header] for row in rows] for header in rows[0] if header != "row"}


def meaning_of(cell, kind):
    if kind in "fi":
        return float(cell or "nan")
    return WORDS[cell] if kind == "b" else cell.removeprefix("'")


@pytest.mark.parametrize("name", ["buses", "branches", "generators", "hvdc_links"])
def test_every_cell_is_read_and_later_columns_take_their_defaults(name):
    table, written = getattr(gridrank.read(TABLES), name), written_columns(name)
    assert written.keys() <= table.schema.keys()
    for header, values in table.columns().items():
        if header in written:
            expected = [meaning_of(cell, values.dtype.kind) for cell in written[header]]
        else:
            expected = [table.schema[header].default] * len(table)
        np.testing.assert_array_equal(values, expected, err_msg=header)


def test_the_grid_ranks_as_it_did():
    grid = gridrank.read(TABLES)
    assert (grid.name, grid.base_mva, grid.synthetic, grid.notes) == ("valley", 50, True, ())
    scores = {1: 2.307692307692308, 2: 0.6923076923076923, 3: 0, 4: 4, 5: 3}
    ranking = gridrank.rank(grid, weight="flow", flows="dc")
    assert {row.row: row.score for row in ranking} == pytest.approx(scores)


def test_convert_knows_them_as_its_own_and_only_adds_columns(tmp_path):
    folder = shutil.copytree(TABLES, tmp_path / "tables")
    command.gridrank("convert", TABLES, folder)
    for old in TABLES.iterdir():
        before, after = (path.read_text("utf-8").splitlines() for path in (old, folder / old.name))
        for old_line, new_line in zip(before, after, strict=True):
            assert f"{new_line},".startswith(f"{old_line},")
