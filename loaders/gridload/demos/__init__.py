"""The grids that come with gridrank."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridload.elements import Branches, Buses, Generators
from gridload.errors import InputError
from gridload.grid import Grid


def _ieee118() -> Grid:
    def columns(table: str) -> dict[str, Any]:
        with (Path(__file__).parent / "ieee118" / f"{table}.csv").open(newline="") as file:
            found: dict[str, Any] = {
                name: cells for name, *cells in zip(*csv.reader(file), strict=True)
            }
        if "is_slack" in found:
            found["is_slack"] = [cell == "1" for cell in found["is_slack"]]
        return found

    return Grid(
        Buses(**columns("buses")),
        Branches(**columns("branches")),
        Generators(**columns("generators")),
        source_format="csv",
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
    return replace(_MAKERS[name](), name=name)
