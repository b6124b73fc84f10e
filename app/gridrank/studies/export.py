"""`export`: a result as a contingency file for another tool."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gridload.grid import Grid
from gridrank.contingency_files.formats import ExportFormat
from gridrank.contingency_files.writing import Export
from gridrank.runtime.options import check_choice


def export(
    grid: Grid,
    result: Iterable[Any],
    format: ExportFormat,
    path: str | os.PathLike[str] | None = None,
) -> Export:
    """Turn each row of a ranking, a screen or an assessment into a contingency, in order.

    An outage that several violations or elements share is written once, at its first.

    Every row is checked first. If the format cannot name one of its elements and no other, the
    call raises `InputError` and writes nothing.

    Args:
        grid: The grid that the rows came from.
        result: A `Ranking`, a `Screening`, an `Assessment`, or some of their rows, as they are or
            as dictionaries.
        format: "con" (PSS/E), "aux" (PowerWorld), "powsybl" or "matpower".
        path: Where to write the file, if anywhere.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"export takes a Grid first, not {type(grid).__name__}")
    check_choice("format", format, ExportFormat)
    exported = Export(grid, result, format)
    if path is not None:
        with Path(path).open("w", encoding="ascii", newline="") as file:
            file.writelines(exported)
    return exported
