"""Workbooks (.xlsx, .xls, .ods), with a worksheet for each table."""

import io
import json
import re
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import openpyxl

from gridload.errors import GridError, InputError, LimitError
from gridload.extras import import_extra
from gridload.formats.archives import is_archive, unpack
from gridload.formats.builder import Place
from gridload.formats.limits import HEADER_ROWS, Limits
from gridload.formats.notes import shortened
from gridload.formats.sources import Reading, Source, write_temporary
from gridload.formats.tables import calamine
from gridload.formats.tables.building import grid_of_sheets
from gridload.formats.tables.headers import role_of_title
from gridload.formats.tables.sheets import Sheet, check_row_counts, is_blank
from gridload.grid import Grid

# A few bytes can place a cell far out, and the empty ones before it cost time too.
_MAX_COLUMNS = 256
_MAX_ROWS = 3_000_000
# What calamine may take for a workbook, and more for each of its bytes.
_ROOM_BYTES = 300_000_000
_ROOM_A_BYTE = 8
_FILLED_ROW_END = re.compile(rb"c></(?:\w++:)?row>")
_UNWORKED_FORMULA = re.compile(rb'<c r="\w++"(?: s="\d++")?><f>[^<]*+</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(members: Sequence[Source], file: str, reading: Reading) -> Grid:
    """Read the values that Excel last worked out. No formula or macro is run."""
    members = [each for each in members if each.ending in (".xml", ".rels", "")]  # no pictures
    row_counts = _count(members, file, reading)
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
            values = _worksheets(package, file, row_counts, reading.limits)
    except GridError:
        raise
    except Exception as error:  # openpyxl lets whatever its parsers raise through
        raise InputError(f"the workbook is damaged ({shortened(str(error), 200)})", file) from None
    sheets = [_sheet(title, rows, file) for title, rows in values.items() if rows]
    return grid_of_sheets(sheets, file, reading)


def read_spreadsheet(source: Source, reading: Reading) -> Grid:
    """Read the values of an .xls or .ods workbook. No formula or macro is run."""
    import_extra("python_calamine", "spreadsheets", "Reading .xls and .ods")
    file, size_bytes = source.name, len(source.data)
    if is_archive(source.head):
        for member in unpack(source, reading):
            if member.path.name == "content.xml":
                reading.count(member, "xml")
                size_bytes = sum(map(len, member.chunks())) // _ROOM_A_BYTE
    values: dict[str, dict[int, list[Any]]] = {}
    rows: dict[int, list[Any]] = {}
    with closing(_calamine_lines(source, _ROOM_BYTES + _ROOM_A_BYTE * size_bytes)) as lines:
        for line in lines:
            reading.limits.check("line_bytes", len(line), file)
            if isinstance(entry := json.loads(line), str):
                rows = values[entry] = {}
                continue
            number, cells = entry
            reading.usage.add("rows", 1, file)
            reading.usage.add("cells", len(cells), file)
            reading.usage.add("unpacked_bytes", len(line), file)  # one cell may stand for many
            reading.limits.check_table(len(rows) - HEADER_ROWS, file)
            if not is_blank(cells):
                rows[number] = [None if cell == "" else cell for cell in cells]
    sheets = [_sheet(title, rows, file) for title, rows in values.items() if rows]
    return grid_of_sheets(sheets, file, reading)


def _calamine_lines(source: Source, room_bytes: int) -> Generator[bytes, None, None]:
    command = [sys.executable, "-P", calamine.__file__, str(room_bytes)]
    with tempfile.TemporaryFile() as workbook, tempfile.TemporaryFile() as errors:
        write_temporary(workbook, source.data, source.name)
        workbook.seek(0)
        with subprocess.Popen(
            command, stdin=workbook, stdout=subprocess.PIPE, stderr=errors
        ) as child:
            try:
                yield from (line for line in child.stdout or () if line.endswith(b"\n"))
                child.wait()
            finally:
                child.kill()
        errors.seek(0)
        cause = errors.read().decode(errors="replace").strip()
    if calamine.OUT_OF_MEMORY in cause or child.returncode < 0:
        raise LimitError(
            f"{source.name} is damaged, or its cells spread too far: it needs more than the limit "
            f"of {room_bytes // 10**6:,} MB, or too long. Save it as .xlsx"
        )
    if child.returncode:
        cause = shortened(cause.rpartition("\n")[2], 200)
        raise InputError(f"the workbook is damaged or locked by a password ({cause})", source.name)


def _count(members: Sequence[Source], file: str, reading: Reading) -> dict[str, int]:
    """Hold the parts to the limits, and give each worksheet's rows by its path."""
    row_counts = {}
    for member in members:
        reading.count(member, "xml")
        if "/xl/worksheets/" in member.name:
            # Rows that are only formatted have no value, and Excel may write a million of them.
            rows = sum(len(_FILLED_ROW_END.findall(chunk)) for chunk in member.chunks())
            reading.usage.add("rows", rows, file)
            reading.limits.check_table(rows - HEADER_ROWS, member.name)
            row_counts[member.name.removeprefix(f"{file}/")] = rows
    return row_counts


def _worksheets(
    package: io.BytesIO, file: str, row_counts: dict[str, int], limits: Limits
) -> dict[str, dict[int, list[Any]]]:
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
        paths = {each.title: getattr(each, "_worksheet_path", "") for each in workbook.worksheets}
        counts = [(role_of_title(title), row_counts.get(path, 0)) for title, path in paths.items()]
        check_row_counts(counts, limits, file)
        return {worksheet.title: dict(rows(worksheet)) for worksheet in workbook.worksheets}


def _sheet(title: str, rows: dict[int, list[Any]], file: str) -> Sheet:
    numbers = list(rows)

    return Sheet(
        title,
        list(rows.values()),
        lambda row: Place(file, row=f"sheet {title}, row {numbers[row]}"),
    )
