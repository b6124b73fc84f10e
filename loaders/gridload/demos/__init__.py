"""The grids that come with gridrank."""

import csv
from pathlib import Path
from typing import TypeVar

import numpy as np

from gridload.elements import Branches, Buses, Generators
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.table import Table, TextColumn

T = TypeVar("T", bound=Table)

IEEE118_FOLDER = Path(__file__).parent / "ieee118"


def _ieee118() -> Grid:
    tables = _table(Buses), _table(Branches), _table(Generators)
    return Grid(*tables, source_format="tables")


def _table(kind: type[T]) -> T:
    """These tables need none of the CSV reader's guesswork, which would slow every start."""
    with (IEEE118_FOLDER / f"{kind.title}.csv").open(encoding="utf-8", newline="") as file:
        columns = {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}
    is_text = {name: isinstance(kind.schema[name], TextColumn) for name in columns}
    return kind(
        **{
            name: np.array(cells, object if is_text[name] else float)
            for name, cells in columns.items()
        }
    )


def _sichuan_sized() -> Grid:
    from gridload.demos.synthetic import synthetic_grid

    return synthetic_grid(2749, 3280)


_MAKERS = {"ieee118": _ieee118, "sichuan-sized": _sichuan_sized}

DEMO_NAMES = tuple(_MAKERS)


def demo_grid(name: str) -> Grid:
    """The demo grid of this name."""
    if name not in _MAKERS:
        raise InputError(f"there is no demo grid {name!r}. Choose from: {', '.join(DEMO_NAMES)}")
    return _MAKERS[name]().with_facts(name=name)
