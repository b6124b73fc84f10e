"""CSV files, with whichever delimiter they were saved."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.building import grid_of_sheets
from gridload.formats.tables.headers import Vocabulary, role_of_title
from gridload.formats.tables.parts import check_width
from gridload.formats.tables.sheets import HEADER_SEARCH_ROWS, Sheet, find_heading
from gridload.grid import Grid

_DELIMITERS = ",;\t| "
_HEAD_LETTERS = 100_000
_FRACTION = re.compile(r"-?[0-9]++,[0-9]++([eE][-+]?[0-9]++)?")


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


def csv_sheet(source: Source, reading: Reading, is_alone: bool = False) -> Sheet:
    """Cut a file into cells. A file that is alone holds branches, whatever its name."""
    text = reading.text(source)
    title = None if is_alone else source.path.stem
    delimiter = _choose_delimiter(text[:_HEAD_LETTERS], title, Vocabulary(reading.options.columns))
    records = list(_records(text, delimiter, source.name))
    lines = [line for line, _ in records] or [1]
    rows = [cells for _, cells in records]
    return Sheet(source.path.stem, rows, lambda row: Place(source.name, lines[row]), delimiter)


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
        rows: list[list[str]] = []
        with suppress(InputError):
            rows.extend(row for _, row in islice(_records(head, delimiter, ""), HEADER_SEARCH_ROWS))
        heading = find_heading(rows, title, vocabulary)
        known = len(heading.positions) if heading else 0
        return known, (-1 if delimiter == " " else head.count(delimiter))

    best = max(_DELIMITERS[:-1], key=merit)
    # Spaces also part the words of headers and titles, so they are the last resort.
    return " " if not merit(best)[0] and merit(" ")[0] and best not in head else best


def _records(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    lines = map(str.strip, io.StringIO(text)) if delimiter == " " else io.StringIO(text)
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


def _refuse_open_quote(cells: list[str], delimiter: str, file: str, line: int) -> None:
    """A stray quote would silently swallow the rows after it into one cell."""
    for cell in cells:
        _, newline, rest = cell.partition("\n")
        if newline and rest.count(delimiter) >= max(len(cells) - 1, 1):
            raise InputError("a quote is not closed, and swallows the rows below", file, line)
