"""Excel workbooks, with a worksheet for each table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import openpyxl

from gridload.errors import GridError, InputError, LimitError
from gridload.formats.builder import Place
from gridload.formats.limits import HEADER_ROWS
from gridload.formats.notes import shortened
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.building import grid_of_sheets
from gridload.formats.tables.sheets import Sheet, is_blank
from gridload.grid import Grid

# A few bytes can place a cell far out, and the empty ones before it cost time too.
_MAX_COLUMNS = 256
_MAX_ROWS = 3_000_000
_FILLED_ROW_END = re.compile(rb"c></(?:\w++:)?row>")
_UNWORKED_FORMULA = re.compile(rb'<c r="\w++"(?: s="\d++")?><f>[^<]*+</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(members: Sequence[Source], file: str, reading: Reading) -> Grid:
    """Read the values that Excel last worked out. No formula or macro is run."""
    members = [each for each in members if each.ending in (".xml", ".rels", "")]  # no pictures
    _count(members, file, reading)
    # Packing the checked members again keeps openpyxl within the limit on unpacked bytes.
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        for name, member in {each.name.removeprefix(f"{file}/"): each for each in members}.items():
            archive.writestr(name, data := member.load())
            if _UNWORKED_FORMULA.search(data):
                reading.notes.add(
                    "Some formulas were never worked out, and count as empty cells. "
                    "Open the workbook in Excel and save it."
                )
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other decoration
            values = _worksheets(package, file)
    except GridError:
        raise
    except Exception as error:  # openpyxl lets whatever its parsers raise through
        raise InputError(f"the workbook is damaged ({shortened(str(error), 200)})", file) from None
    sheets = [_sheet(title, rows, file) for title, rows in values.items() if rows]
    return grid_of_sheets(sheets, file, reading)


def _count(members: Sequence[Source], file: str, reading: Reading) -> None:
    for member in members:
        reading.count(member, "xml")
        if "/xl/worksheets/" in member.name:
            # Rows that are only formatted have no value, and Excel may write a million of them.
            rows = sum(len(_FILLED_ROW_END.findall(chunk)) for chunk in member.chunks())
            reading.usage.add("rows", rows, file)
            reading.limits.check_table(rows - HEADER_ROWS, member.name)


def _worksheets(package: io.BytesIO, file: str) -> dict[str, dict[int, list[Any]]]:
    budget = iter(range(_MAX_ROWS))

    def rows(worksheet: Any) -> Iterator[tuple[int, list[Any]]]:
        worksheet.reset_dimensions()  # other programs often state them wrongly
        for number, row in enumerate(
            worksheet.iter_rows(max_col=_MAX_COLUMNS, values_only=True), 1
        ):
            if next(budget, None) is None:
                raise LimitError(f"{file} has more than the limit of {_MAX_ROWS:,} rows")
            if (given := len(row) - row.count(None)) and not is_blank(row):
                width = given
                while row[width:].count(None) < len(row) - width:
                    width += 1
                yield number, list(row[:width])

    options = {"read_only": True, "data_only": True, "keep_links": False}
    with closing(openpyxl.load_workbook(package, **options)) as workbook:
        return {worksheet.title: dict(rows(worksheet)) for worksheet in workbook.worksheets}


def _sheet(title: str, rows: dict[int, list[Any]], file: str) -> Sheet:
    numbers = list(rows)

    return Sheet(
        title,
        list(rows.values()),
        lambda row: Place(file, row=f"sheet {title}, row {numbers[row]}"),
    )
