"""A wide or a long table as one row of values for each time, and a name for each column."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridload.formats.builder import Place
from gridload.formats.options import DecimalMark
from gridload.formats.tables.cells import Cells, decimal_mark
from gridload.formats.tables.headers import simplified
from gridload.series.model import blank_values
from gridload.series.sheets import Piece, Sheet
from gridload.series.stamps import looks_like_a_date, tidied
from gridload.series.times import time_part

# The columns by which a long table says what a row is of, in the order in which they make a name.
_NAMING = {
    **dict.fromkeys(("kind", "type", "elementtype", "component", "table"), ""),
    **dict.fromkeys(("element", "elementid", "name", "id", "series", "key"), ""),
    **dict.fromkeys(("bus", "busid", "busnumber", "busname", "node"), "bus "),
    **dict.fromkeys(("generator", "generatorid", "gen", "genid"), "generator "),
    **dict.fromkeys(("area", "areaid", "region"), "area "),
    "zone": "zone ",
    "branch": "branch ",
    **dict.fromkeys(("quantity", "variable", "attribute", "field", "parameter", "unit"), ""),
}
_REMARKS = ("remark", "remarks", "comment", "comments", "note", "notes", "description", "source")
_PLURALS = {"buses": "bus", "areas": "area", "zones": "zone", "branches": "branch"}


class Contents(NamedTuple):
    """A table in the file's order. Its `times` are cells under `time_headers`."""

    time_headers: list[str]
    times: list[tuple[str, ...]]
    time_places: list[Place]
    names: list[str]
    name_places: list[Place]
    values: Floats


def contents_of(sheet: Sheet, decimal: DecimalMark | None) -> Contents:
    """A table is long if a column such as `element` or `bus` says what each row is of."""
    if (first := next(sheet.pieces, None)) is None:
        raise sheet.place.error("the table has no rows below its header")
    reader = _Reader(sheet._replace(pieces=chain([first], sheet.pieces)), first, decimal)
    return reader.long() if reader.naming else reader.wide()


def plain_numbers(sheet: Sheet) -> Floats:
    """All columns but the first, of a table that a program wrote."""
    parts = [np.zeros((0, len(sheet.headers) - 1))]
    for columns, place in sheet.pieces:
        named = zip(sheet.headers[1:], columns[1:], strict=True)
        cells = [Cells(header, column, place, sheet.delimiter) for header, column in named]
        mark = "point" if sheet.delimiter == "," else decimal_mark(cells)
        numbers = [each.numbers(mark, is_optional=True) for each in cells]
        parts.append(np.reshape(numbers, (len(cells), len(columns[0]))).T)
    return np.concatenate(parts)


class _Reader:
    def __init__(self, sheet: Sheet, first: Piece, decimal: DecimalMark | None) -> None:
        self._sheet, self._mark = sheet, decimal
        headers = ["" if each.startswith("Unnamed: ") else each for each in sheet.headers]
        words = list(map(simplified, headers))
        self.naming = [at for word in _NAMING for at, own in enumerate(words) if own == word]
        self._timing = [at for at, header in enumerate(headers) if time_part(header)]
        starts = [str(column[0] or "").strip() for column in first.columns]
        if not self._timing:
            dated = [at for at, text in enumerate(starts) if looks_like_a_date(tidied(text))]
            self._timing = dated[:1] or [0] * (not headers[0])
        rest = [at for at in range(len(headers)) if at not in self._timing + self.naming]
        self._valued = [at for at in rest if headers[at] and words[at] not in _REMARKS]
        for at in rest:  # the first may be the row numbers that a program wrote
            if at and not headers[at] and any(first.columns[at]):
                raise sheet.place.error(f"column {at + 1} has values, but no name")
        if not self._valued:
            raise sheet.place.error("no column holds values, such as 'scale' or 'load 5'")
        if self.naming and not self._timing:
            raise sheet.place.error("no column holds the time. Name one 'time'")

    def wide(self) -> Contents:
        """Rows without times are counted."""
        times, places, parts = [], list[Place](), []
        for piece in self._sheet.pieces:
            times += self._texts(piece, self._timing)
            places += map(piece.place, range(len(piece.columns[0])))
            parts.append(self._numbers(piece))
        values = blank_values(len(places), len(self._valued), self._sheet.place.file)
        end = len(values)
        while parts:  # each is freed once it is copied
            part = parts.pop()
            values[end - len(part) : end], end = part, end - len(part)
        times = times or [(str(number),) for number in range(1, len(places) + 1)]
        names = self._headers(self._valued)
        time_headers = self._headers(self._timing) or ["hour"]
        return Contents(
            time_headers, times, places, names, [self._sheet.place] * len(names), values
        )

    def long(self) -> Contents:
        """An element's second value for a time starts another snapshot of that time."""
        times, elements = _Numbering(), _Numbering()
        parts = [
            (
                times.numbers(self._texts(piece, self._timing), piece),
                elements.numbers(self._texts(piece, self.naming), piece),
                self._numbers(piece),
                piece.place,
            )
            for piece in self._sheet.pieces
        ]
        width, file = len(self._valued), self._sheet.place.file
        values = blank_values(len(times.places), len(elements.places) * width, file)
        repeats: dict[int, tuple[Floats, Place]] = {}
        for time, element, numbers, place in parts:
            rows, offset = np.nonzero(~np.isnan(numbers))
            time, column, given = time[rows], element[rows] * width + offset, numbers[rows, offset]
            is_new = np.zeros(len(rows), np.bool_)
            is_new[np.unique(time * values.shape[1] + column, return_index=True)[1]] = True
            is_new &= np.isnan(values[time, column])
            values[time[is_new], column[is_new]] = given[is_new]
            for at in np.flatnonzero(~is_new).tolist():
                if time[at] not in repeats:
                    repeats[time[at]] = np.full(values.shape[1], np.nan), place(rows[at])
                if not np.isnan(repeats[time[at]][0][column[at]]):
                    raise place(rows[at]).error("this element has three values for this time")
                repeats[time[at]][0][column[at]] = given[at]
        return self._long_contents(times, elements, values, repeats)

    def _long_contents(
        self,
        times: "_Numbering",
        elements: "_Numbering",
        values: Floats,
        repeats: dict[int, tuple[Floats, Place]],
    ) -> Contents:
        keys, places = list(times.known), times.places
        if repeats:
            order = np.argsort([*range(len(keys)), *repeats], kind="stable")
            values = np.vstack([values, *(row for row, _ in repeats.values())])[order]
            keys += [keys[time] for time in repeats]
            places += [place for _, place in repeats.values()]
            keys, places = [keys[at] for at in order], [places[at] for at in order]
        names = list(self._long_names(elements))
        used = np.flatnonzero(~np.isnan(values).all(axis=0)).tolist() or [0]
        return Contents(
            self._headers(self._timing),
            keys,
            places,
            [names[at] for at in used],
            [elements.places[at // len(self._valued)] for at in used],
            values if len(used) == len(names) else values[:, used],
        )

    def _long_names(self, elements: "_Numbering") -> Iterator[str]:
        words = [_NAMING[simplified(header)] for header in self._headers(self.naming)]
        for cells, place in zip(elements.known, elements.places, strict=True):
            if not any(cells):
                raise place.error(f"{self._sheet.headers[self.naming[0]]} is empty")
            parts = [
                word * (not cell.lower().startswith(word)) + _PLURALS.get(cell.lower(), cell)
                for word, cell in zip(words, cells, strict=True)
                if cell
            ]
            for header in self._headers(self._valued):
                yield " ".join(parts + [header] * (simplified(header) != "value"))

    def _headers(self, columns: Sequence[int]) -> list[str]:
        return [self._sheet.headers[at] for at in columns]

    def _cells(self, piece: Piece, at: int) -> Cells:
        return Cells(self._sheet.headers[at], piece.columns[at], piece.place, self._sheet.delimiter)

    def _texts(self, piece: Piece, columns: Sequence[int]) -> list[tuple[str, ...]]:
        is_text = self._sheet.delimiter is not None
        texts = (piece.columns[at] if is_text else self._cells(piece, at).texts() for at in columns)
        return list(zip(*texts, strict=True))

    def _numbers(self, piece: Piece) -> Floats:
        columns = [self._cells(piece, at) for at in self._valued]
        texts = (value for cells in columns for value in cells.values if isinstance(value, str))
        if self._mark is None and any("." in text or "," in text for text in texts):
            self._mark = decimal_mark(columns)
        return np.column_stack([_numbers(cells, self._mark or "point") for cells in columns])


def _numbers(cells: Cells, mark: DecimalMark) -> Floats:
    """A status may be true or false, and a factor a percentage."""
    if set(map(type, cells.values)) <= {float, int, bool, type(None)}:
        numbers = np.array(cells.values, np.float64)
        return np.where(np.isfinite(numbers), numbers, np.nan)
    first = str(cells.values[0]).strip()
    if first.endswith("%"):
        texts = [str(value or "").strip() for value in cells.values]
        if (bare := next((at for at, t in enumerate(texts) if t and t[-1] != "%"), -1)) >= 0:
            raise cells.error(bare, "a percentage like those above it")
        stripped = replace(cells, values=[text[:-1] for text in texts])
        return stripped.numbers(mark, is_optional=True) / (1 if "%" in cells.header else 100)
    if first.isalpha() and any(word in cells.header.lower() for word in ("status", "service")):
        return np.where(cells.flags(True) == cells.flags(False), cells.flags(True), np.nan)
    if "NaN" in cells.values or "nan" in cells.values:  # as programs write what they lack
        cells = replace(cells, values=["" if v in ("NaN", "nan") else v for v in cells.values])
    return cells.numbers(mark, is_optional=True)


class _Numbering:
    """Numbers the keys of a long table as they first appear."""

    def __init__(self) -> None:
        self.known: dict[tuple[str, ...], int] = {}
        self.places: list[Place] = []

    def numbers(self, keys: list[tuple[str, ...]], piece: Piece) -> Ints:
        spelled = {
            key: self.known.setdefault(tuple(" ".join(c.split()) for c in key), len(self.known))
            for key in dict.fromkeys(keys)
        }
        numbers = np.array(list(map(spelled.__getitem__, keys)), np.int64)
        distinct, first = np.unique(numbers, return_index=True)
        self.places += map(piece.place, first[distinct >= len(self.places)].tolist())
        return numbers
