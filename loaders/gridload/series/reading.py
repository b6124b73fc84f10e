"""`read_snapshots`: loads and dispatch by time, from any file that holds them."""

import os
from pathlib import Path

import numpy as np

from gridload.errors import InputError
from gridload.formats.notes import Notes, listing
from gridload.formats.options import DecimalMark, ReadOptions
from gridload.formats.sources import Source, file_source
from gridload.grid import Grid
from gridload.series import matpower, pypsa
from gridload.series.changes import changes_of
from gridload.series.layouts import contents_of
from gridload.series.model import Snapshots
from gridload.series.sheets import Sheet, csv_sheet, frame_sheet, parquet_sheet
from gridload.series.targets import find_targets
from gridload.series.times import read_times

_ADVICE = {
    b"PK": "this is a workbook or an archive. Save the table as CSV",
    b"\xd0\xcf": "this is a workbook. Save the table as CSV",
    b"\x1f\x8b": "this file is packed. Unpack it first",
    b"\x89HDF": "this is netCDF or HDF5. From PyPSA, call export_to_csv_folder",
    b"MATLAB": "this is a .mat file. Write the change table with savechgtab, as a .m file",
}


def read_snapshots(
    grid: Grid, series: str | os.PathLike[str] | object, *, decimal: DecimalMark | None = None
) -> Snapshots:
    """Read a grid's loads and dispatch by time. What was found or assumed is in the `notes`.

    Args:
        series: A wide or long table, as CSV, Parquet or a DataFrame; a MATPOWER change table; or
            the PyPSA folder that the grid was read from.
        decimal: The decimal mark of a CSV file: "point" or "comma". Default: as its numbers show.
    """
    ReadOptions(decimal=decimal)
    if not isinstance(series, str | os.PathLike):
        if not hasattr(series, "reset_index"):
            raise InputError(f"snapshots are a path or a DataFrame, not a {type(series).__name__}")
        return _of_sheet(grid, frame_sheet(series), decimal)
    if os.path.isdir(series):  # noqa: PTH112 - Path.is_dir raises where access is denied
        return pypsa.read_folder(grid, Path(series))
    source = file_source(Path(series))
    if source.ending == ".m":
        return matpower.read_change_table(grid, source)
    return _of_sheet(grid, _sheet(source), decimal)


def _sheet(source: Source) -> Sheet:
    head = source.head
    for start, advice in _ADVICE.items():
        if head.startswith(start):
            raise InputError(advice, source.name)
    return parquet_sheet(source) if head.startswith(b"PAR1") else csv_sheet(source)


def _of_sheet(grid: Grid, sheet: Sheet, decimal: DecimalMark | None) -> Snapshots:
    notes, table = Notes(), contents_of(sheet, decimal)
    targets = find_targets(grid, table.names, table.name_places)
    changes = changes_of(grid, targets, table.values, sheet.place.file, notes)
    # A time without any value is a gap, or the hour that the clock skips.
    filled = np.flatnonzero(~np.isnan(table.values).all(axis=1))
    timeline = read_times(
        table.time_headers,
        [table.times[row] for row in filled],
        lambda at, cause: table.time_places[filled[at]].error(cause),
        notes,
    )
    empty = np.setdiff1d(np.arange(len(table.times)), filled)
    notes.tally("Times without any value", *(" ".join(table.times[row]) for row in empty))
    rows = filled[timeline.order]
    is_in_order = np.array_equal(rows, np.arange(len(table.values)))
    values = table.values if is_in_order else table.values[rows]
    missing = {}
    for at in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
        lacking = listing([table.names[each] for each in np.flatnonzero(np.isnan(values[at]))], 3)
        missing[at] = f"the series has no value for {lacking} at {timeline.labels[at]}"
    times, duration_h = np.array(timeline.labels, object), np.full(len(rows), timeline.step_h)
    return Snapshots(grid, times, duration_h, values, changes, missing, tuple(notes))
