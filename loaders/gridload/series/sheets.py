"""A CSV file, a Parquet file or a DataFrame as a header and pieces of rows, never whole."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from gridload.errors import InputError
from gridload.extras import import_extra
from gridload.formats.builder import Place
from gridload.formats.sources import Source
from gridload.formats.text import decode, with_ascii_bytes
from gridload.series.times import time_part

_CELLS_PER_PIECE = 100_000
_DELIMITERS = ",;\t|"
_OPENING_LINES = 40


class Piece(NamedTuple):
    """Some rows, as columns: strings from a CSV file, and any values from elsewhere."""

    columns: Sequence[Sequence[Any]]
    place: Callable[[int], Place]


class Sheet(NamedTuple):
    """`place` is that of the headers. Only a CSV file has a delimiter."""

    headers: list[str]
    place: Place
    pieces: Iterator[Piece]
    delimiter: str | None = None


def csv_sheet(source: Source) -> Sheet:
    """Titles may stand above the header, and empty rows and comments anywhere."""
    lines = _lines(source)
    opening = list(islice(lines, _OPENING_LINES))
    delimiter = _delimiter(opening)
    rows = _rows(chain(opening, lines), delimiter, source.name)
    first_rows = list(islice(rows, _OPENING_LINES))
    if not first_rows:
        raise InputError("the file is empty", source.name)
    at = _header_row([cells for _, cells in first_rows])
    line, headers = first_rows[at]
    headers = [header.strip() for header in headers]
    pieces = _csv_pieces(chain(first_rows[at + 1 :], rows), headers, source.name)
    return Sheet(headers, Place(source.name, line), pieces, delimiter)


def _lines(source: Source) -> Iterator[str]:
    rest = b""
    for chunk in with_ascii_bytes(source.chunks(), source.head, None):
        data = rest + chunk
        end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -2) + 1
        yield from io.StringIO(decode(data[:end], source.name)[0], newline="\n")
        rest = data[end:]
    yield from io.StringIO(decode(rest, source.name)[0], newline="\n")


def _delimiter(lines: Sequence[str]) -> str:
    """The one that parts the most lines alike, and one of them into a header of times."""

    def merit(delimiter: str) -> tuple[bool, int, bool]:
        rows = [line.split(delimiter) for line in lines if delimiter in line]
        has_time = any(time_part(cell.strip('" \n')) for row in rows for cell in row[:3])
        return has_time, max(Counter(map(len, rows)).values(), default=0), delimiter != ","

    best = max(_DELIMITERS, key=merit)
    is_one_column = not merit(best)[0] and bool(lines) and best not in lines[0]
    return ";" if is_one_column and best == "," else best  # its commas are decimal ones


def _rows(lines: Iterable[str], delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
            if any(map(str.strip, cells)) and not is_comment and cells[0] != "sep=":
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"a quote is never closed, or this is no CSV ({error})"
        raise InputError(cause, file, line) from None


def _header_row(rows: list[list[str]]) -> int:
    """Of the rows about as full as most, the first that names a time, or else the first."""
    filled = [sum(map(bool, map(str.strip, cells))) for cells in rows]
    usual = Counter(filled[len(filled) // 2 :]).most_common(1)[0][0]
    wide = [at for at, count in enumerate(filled) if count >= usual]
    nearly_wide = (at for at, count in enumerate(filled) if count > max(usual // 2, 1))
    timed = (at for at in (*wide, *nearly_wide) if any(map(time_part, rows[at][:3])))
    unnamed = (at for at, count in enumerate(filled) if count == usual - 1 and not rows[at][0])
    return next(timed, min(wide[0], next(unnamed, wide[0])))


def _csv_pieces(
    rows: Iterator[tuple[int, list[str]]], headers: list[str], file: str
) -> Iterator[Piece]:
    width = len(headers)
    rows = (row for row in rows if row[1] != headers)  # files that were joined repeat it
    while some := list(islice(rows, _CELLS_PER_PIECE // width + 1)):
        lines = [line for line, _ in some]
        for line, cells in some:
            if len(cells) > width and any(map(str.strip, cells[width:])):
                cause = f"the row has {len(cells)} cells, but the header has {width}"
                raise InputError(f"{cause}. Is a decimal comma taken for a delimiter?", file, line)
            cells[width:] = [""] * (width - len(cells))

        def place(row: int, lines: list[int] = lines) -> Place:
            return Place(file, lines[row])

        yield Piece(list(zip(*(cells for _, cells in some), strict=True)), place)


def parquet_sheet(source: Source) -> Sheet:
    """An index that pandas stored is a column without a name, and comes first."""
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")

    def batches() -> Iterator[Any]:
        try:
            with source.open() as file:
                table = parquet.ParquetFile(file)
                yield (names := table.schema_arrow.names)
                for batch in table.iter_batches(_CELLS_PER_PIECE // max(len(names), 1) + 1):
                    yield [column.to_pylist() for column in batch.columns]
        except InputError:
            raise
        except Exception as error:  # pyarrow raises many kinds
            raise InputError(f"the Parquet file is damaged: {error}", source.name) from None

    parts = batches()
    names = ["" if name.startswith("__index_level_") else name for name in next(parts)]
    order = sorted(range(len(names)), key=lambda at: bool(names[at]))
    pieces = _numbered(([columns[at] for at in order] for columns in parts), source.name)
    return Sheet([names[at] for at in order], Place(source.name), pieces)


def frame_sheet(frame: Any) -> Sheet:
    """The index is a column too."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    names = [*frame.index.names, *frame.columns]
    frame = frame.set_axis(range(frame.shape[1]), axis=1).rename_axis(
        index=[f"index {level}" for level in range(frame.index.nlevels)]
    )
    size = _CELLS_PER_PIECE // len(names) + 1
    parts = (frame.iloc[start : start + size].reset_index() for start in range(0, len(frame), size))
    cells = (part.astype(object).where(part.notna(), None).to_numpy().T.tolist() for part in parts)
    headers = [
        " ".join(map(str, name)) if isinstance(name, tuple) else "" if name is None else str(name)
        for name in names
    ]
    return Sheet(headers, Place("the DataFrame"), _numbered(cells, "the DataFrame"))


def _numbered(parts: Iterable[list[list[Any]]], file: str) -> Iterator[Piece]:
    first = 1
    for columns in parts:

        def place(row: int, first: int = first) -> Place:
            return Place(file, row=f"row {first + row}")

        yield Piece(columns, place)
        first += len(columns[0])
