"""CSV files, with whichever delimiter they were saved."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from gridload.errors import InputError, LimitError
from gridload.formats.builder import Place
from gridload.formats.limits import HEADER_ROWS, MAX_COLUMNS
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.andes import model_of
from gridload.formats.tables.building import grid_of_sheets
from gridload.formats.tables.headers import Role, Vocabulary, role_of_title
from gridload.formats.tables.parts import check_width
from gridload.formats.tables.sheets import Sheet, check_row_counts, find_heading
from gridload.grid import Grid

_DELIMITERS = ",;\t| "
_HEAD_LETTERS = 100_000
_FRACTION = re.compile(r"-?[0-9]++,[0-9]++([eE][-+]?[0-9]++)?")


class _Start(NamedTuple):
    """What the first lines of a file show."""

    source: Source
    delimiter: str
    role: Role | None


def read_csv(source: Source, reading: Reading) -> Grid:
    """Read a file of branches."""
    return read_csv_files([source], source.name, reading)


def read_csv_files(sources: Sequence[Source], folder: str, reading: Reading) -> Grid:
    """Read the tables of a folder or an archive. One that is alone holds branches."""
    is_alone = len(sources) == 1
    starts = [_start(source, None if is_alone else source.path.stem, reading) for source in sources]
    # Results and profiles that lie beside the grid are neither counted nor read.
    counted = [
        start for start in starts if start.role or is_alone or _is_andes_model(start, reading)
    ]
    row_counts = [(start.role, reading.count(start.source)) for start in counted]
    check_row_counts(row_counts, reading.limits, folder)
    sheets = []
    for start in starts:
        try:
            sheets.append(_sheet(start, reading, is_whole=start in counted))
        except InputError:
            if is_alone or role_of_title(start.source.path.stem):
                raise
            reading.notes.tally("Tables that were skipped", start.source.path.stem)
    return grid_of_sheets(sheets, folder, reading)


def _start(source: Source, title: str | None, reading: Reading) -> _Start:
    head, vocabulary = (
        reading.first_text(source)[:_HEAD_LETTERS],
        Vocabulary(reading.options.columns),
    )
    delimiter = _choose_delimiter(head, title, vocabulary)
    heading = find_heading(_first_rows(head, delimiter), title, vocabulary)
    return _Start(source, delimiter, heading.role if heading else None)


def _is_andes_model(start: _Start, reading: Reading) -> bool:
    header = reading.first_text(start.source).partition("\n")[0]
    return bool(model_of(start.source.path.stem)) and "idx" in header


def _sheet(start: _Start, reading: Reading, is_whole: bool) -> Sheet:
    source = start.source
    text = reading.text(source) if is_whole else reading.first_text(source)[:_HEAD_LETTERS]
    lines, rows = [], []
    records = _records(text, start.delimiter, source.name)
    for line, cells in islice(records, None if is_whole else HEADER_ROWS):
        if len(cells) > MAX_COLUMNS and is_whole:
            raise LimitError(f"{source.name} has more than the limit of {MAX_COLUMNS:,} columns")
        lines.append(line)
        rows.append(cells)
    lines = lines or [1]
    return Sheet(
        source.path.stem, rows, lambda row: Place(source.name, lines[row]), start.delimiter
    )


def plain_records(source: Source, reading: Reading) -> Iterator[Record]:
    """The rows of a file that a program wrote, with the header first and the names in column 1."""
    text = reading.text(source)
    first_line = text.partition("\n")[0]
    delimiter = max(_DELIMITERS[:3], key=first_line.count)
    rows = _records(text, delimiter, source.name)
    _, header = next(rows, (1, [""]))
    names = [cell.strip() for cell in header]
    for line, cells in rows:
        place = Place(source.name, line)
        check_width(cells, len(names), len(names), place)
        if delimiter != ",":  # a spreadsheet saved it again, perhaps with decimal commas
            cells = [
                cell.replace(",", ".") if _FRACTION.fullmatch(cell) else cell for cell in cells
            ]
        yield Record({"name": cells[0]} | dict(zip(names, cells, strict=False)), place)


def _choose_delimiter(head: str, title: str | None, vocabulary: Vocabulary) -> str:
    """The one that shows the most known columns, or else the most frequent one."""

    def merit(delimiter: str) -> tuple[int, int]:
        heading = find_heading(_first_rows(head, delimiter), title, vocabulary)
        known = len(heading.positions) if heading else 0
        return known, (-1 if delimiter == " " else head.count(delimiter))

    best = max(_DELIMITERS[:-1], key=merit)
    # Spaces also part the words of headers and titles, so they are the last resort.
    return " " if not merit(best)[0] and merit(" ")[0] and best not in head else best


def _first_rows(head: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(InputError):
        rows.extend(row for _, row in islice(_records(head, delimiter, ""), HEADER_ROWS))
    return rows


def _records(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    lines = map(str.strip, _lines(text)) if delimiter == " " else _lines(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                if reader.line_num > line or "\n" in cells[-1]:
                    _refuse_open_quote(cells, delimiter, file, line)
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"a quote is never closed, or this is no CSV ({error})", file, line
        ) from None


def _lines(text: str) -> Iterator[str]:
    """`io.StringIO` would copy the whole text, at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _refuse_open_quote(cells: list[str], delimiter: str, file: str, line: int) -> None:
    """A stray quote would silently swallow the rows after it into one cell."""
    for cell in cells:
        _, newline, rest = cell.partition("\n")
        if newline and rest.count(delimiter) >= max(len(cells) - 1, 1):
            raise InputError("a quote is not closed, and swallows the rows below", file, line)
