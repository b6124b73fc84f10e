"""Writes a grid as gridrank's own CSV tables, which databases load and `read` reads back."""

import re
from collections.abc import Iterable, Sequence
from math import isnan
from pathlib import Path

import numpy as np

from gridload.arrays import Array
from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.errors import GridError
from gridload.folders import replace_files
from gridload.formats.tables.headers import role_of_title
from gridload.grid import Grid
from gridload.spreadsheet import csv_text
from gridload.table import Table

_TABLES: dict[str, type[Table]] = {
    "buses": Buses,
    "branches": Branches,
    "generators": Generators,
    "hvdc_links": HvdcLinks,
}
_FACTS = ["name", "base_mva", "source_format", "synthetic"]
_FIRST_RELEASE_WIDTHS = {"buses": 18, "branches": 17, "generators": 14, "hvdc_links": 9}
# Database loaders cut a file at line ends before they look at quotes.
_LINE_BREAKS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]+")


def table_texts(grid: Grid) -> dict[str, str]:
    """The text of every file, by its name. Each has all of its columns, even without rows."""
    facts = [_LINE_BREAKS.sub(" ", grid.name), grid.base_mva, grid.source_format, grid.synthetic]
    tables = {f"{name}.csv": _table_text(getattr(grid, name)) for name in _TABLES}
    return tables | {"grid.csv": csv_text([_FACTS, facts])}


def foreign_tables(folder: Path) -> list[Path]:
    """A user's own tables in this folder, which ours would replace or be read together with."""
    try:
        paths = sorted(path for path in folder.glob("*.csv") if role_of_title(path.stem))
        return [path for path in paths if not _is_ours(path)]
    except OSError as error:
        raise GridError(f"cannot write to {error.filename or folder}: {error.strerror}") from None


def _is_ours(path: Path) -> bool:
    headers = {name: ["row", *kind.schema] for name, kind in _TABLES.items()} | {"grid": _FACTS}
    with path.open("rb") as file:
        header = file.readline().decode("latin-1").rstrip().split(",")
    ours = headers.get(path.stem, [])
    return header in (ours, ours[: _FIRST_RELEASE_WIDTHS.get(path.stem)])


def write_tables(grid: Grid, folder: Path, set_aside: Sequence[Path] = ()) -> list[Path]:
    """Write the files, so that the folder holds the old grid or the new one at every moment.

    The tables in `set_aside` would be read together with ours. They get the ending .bak.
    """
    texts = {name: text.encode("utf-8", "replace") for name, text in table_texts(grid).items()}
    replace_files(folder, texts, [path.name for path in set_aside], key="branches.csv")
    return [folder / name for name in texts]


def _table_text(table: Table) -> str:
    columns = table.columns()
    rows = zip(range(1, len(table) + 1), *map(_cells, columns.values()), strict=True)
    return csv_text([["row", *columns], *rows])


def _cells(column: Array) -> Iterable[object]:
    if column.dtype == np.float64:
        return [None if isnan(number) else number for number in column.tolist()]
    if column.dtype == np.object_:
        return [_LINE_BREAKS.sub(" ", text) for text in column]
    return list(column.tolist())
