"""Grids in CSV files: one of branches, or several that belong together."""

from collections.abc import Sequence

from gridload.errors import InputError
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.building import grid_of_sheets
from gridload.formats.tables.delimited import csv_sheet
from gridload.formats.tables.headers import role_of_title
from gridload.grid import Grid


def read_csv(source: Source, reading: Reading) -> Grid:
    """Read a file of branches."""
    return grid_of_sheets([csv_sheet(source, reading, is_alone=True)], source.name, reading)


def read_csv_files(sources: Sequence[Source], folder: str, reading: Reading) -> Grid:
    """Read the tables of a folder or an archive."""
    sheets = []
    for source in sources:
        try:
            sheets.append(csv_sheet(source, reading, is_alone=len(sources) == 1))
        except InputError:
            if len(sources) == 1 or role_of_title(source.path.stem):
                raise
            reading.notes.tally("Tables that were skipped", source.path.stem)
    return grid_of_sheets(sheets, folder, reading)
