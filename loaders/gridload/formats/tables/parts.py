"""A sheet whose header is known, cut into named columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Flags
from gridload.formats.builder import Place
from gridload.formats.notes import Notes, listing
from gridload.formats.tables.cells import Cells
from gridload.formats.tables.headers import IMPEDANCES, REQUIRED, Role, Vocabulary, simplified
from gridload.formats.tables.sheets import Heading, Sheet, is_blank

# Nothing is lost where these are left unread.
_ROW_NUMBERS = ("", "row", "index", "unnamed0")
# Of two columns for one of these, the first will do: no result depends on them.
_DESCRIPTIVE = ("name", "area", "zone")
_MOST_NAMED = 20


@dataclass(frozen=True)
class Part:
    """One table of a grid, under our names for its columns."""

    role: Role
    title: str
    columns: dict[str, Cells]
    row_count: int
    place: Callable[[int], Place]
    header_place: Place

    def is_given(self, name: str) -> Flags:
        """Which rows have a value in this column, if it is there at all."""
        texts = self.columns[name].texts() if name in self.columns else [""] * self.row_count
        return np.array(list(map(bool, texts)), np.bool_)


class Converted(NamedTuple):
    """A part, and its columns as the model's values."""

    part: Part
    values: dict[str, Any]


def cut_part(sheet: Sheet, heading: Heading, vocabulary: Vocabulary | None, notes: Notes) -> Part:
    """Take the rows under the header, and note the columns that are not used.

    Without a vocabulary, a program wrote the table, and the heading stands as it is.
    """
    header = ["" if cell is None else str(cell).strip() for cell in sheet.rows[heading.row]]
    header_place = sheet.place(heading.row)
    if vocabulary and (with_units := _header_with_units(sheet, heading, header, vocabulary)):
        header = with_units
        heading = Heading(
            heading.role, heading.row + 1, vocabulary.candidates(heading.role, header)
        )
    positions = {name: each[0] for name, each in heading.positions.items()}
    if vocabulary:
        positions = _one_position_each(heading, header, vocabulary, header_place)
    kept = _data_rows(sheet, heading.row, max(positions.values()) + 1)
    rows = [sheet.rows[row] for row in kept]

    def place(row: int) -> Place:
        return sheet.place(kept[row])

    columns = {
        name: Cells(
            header[position], [_cell(row, position) for row in rows], place, sheet.delimiter
        )
        for name, position in positions.items()
    }
    unused = [
        name
        for position, name in enumerate(header)
        if position not in positions.values() and simplified(name) not in _ROW_NUMBERS
    ]
    unused += _unnamed_columns(header, rows)
    if len(unused) > _MOST_NAMED:  # electrical quantities have short names
        unused.sort(key=len)
    if unused:
        notes.add(f"Columns that are not used (--column maps one): {listing(unused, _MOST_NAMED)}.")
    return Part(heading.role, sheet.title, columns, len(rows), place, header_place)


def _unnamed_columns(header: list[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """Those with values but no header. The first would only hold row numbers."""
    named = {position for position, name in enumerate(header) if name} | {0}
    width = max(map(len, rows), default=0)
    if named.issuperset(range(width)):
        return []
    filled = {
        at
        for row in rows
        for at, cell in enumerate(row)
        if at not in named and not is_blank([cell])
    }
    return [f"column {position + 1} (no header)" for position in sorted(filled)]


def _cell(row: Sequence[object], position: int) -> object:
    """A worksheet's rows end at their last value."""
    return row[position] if position < len(row) else None


def _header_with_units(
    sheet: Sheet, heading: Heading, header: list[str], vocabulary: Vocabulary
) -> list[str] | None:
    """The header joined with the row under it, if that row gives units and no others than ours."""
    row = next(iter(sheet.rows[heading.row + 1 : heading.row + 2]), [])
    cells = {at: _cell(row, at) for at, *_ in heading.positions.values()}
    units = {at: cell for at, cell in cells.items() if cell is not None and simplified(cell)}
    if not units:  # a rule of dashes is all that a row of no units can be
        is_rule = row and all(
            isinstance(cell, str | None) and not simplified(cell or "") for cell in row
        )
        return header if is_rule else None
    if heading.positions[REQUIRED[heading.role][0]][0] in units:
        return None
    joined = list(header)
    for at, unit in units.items():
        if not simplified(header[at]).endswith(simplified(unit)):
            joined[at] += f" ({unit})"
    is_known = all(vocabulary.knows(heading.role, joined[at]) for at in units)
    return (
        joined if is_known and all(simplified(unit).isalpha() for unit in units.values()) else None
    )


def _one_position_each(
    heading: Heading, header: list[str], vocabulary: Vocabulary, place: Place
) -> dict[str, int]:
    claims = dict(heading.positions)
    # In any unit, whole or halved, these are one column: the user's, or else the per-unit one.
    for stem in IMPEDANCES:
        rivals = [name for name in claims if name.partition("_")[0].removeprefix("half") == stem]
        rivals.sort(key=lambda name: (vocabulary.is_own(header[claims[name][0]]), "_pu" in name))
        for name in rivals[:-1]:
            del claims[name]
    for name, positions in claims.items():
        if len(positions) > 1 and name not in _DESCRIPTIVE:
            first, second = (header[position] for position in positions[:2])
            raise place.error(
                f"the columns {first!r} and {second!r} could both be {name}. "
                f"Remove one, or choose with --column {name}=HEADER"
            )
    return {name: positions[0] for name, positions in claims.items()}


def _data_rows(sheet: Sheet, header_row: int, used_width: int) -> list[int]:
    header = sheet.rows[header_row]
    width = len(header)
    while width > used_width and is_blank(header[width - 1 : width]):
        width -= 1
    kept = []
    for row in range(header_row + 1, len(sheet.rows)):
        cells = sheet.rows[row]
        if cells == header:  # repeated at the top of a page
            continue
        if sheet.delimiter and len(cells) != width:
            if cells[0].startswith("#") and len(cells) < width:
                continue
            check_width(cells, width, len(header), sheet.place(row))
        kept.append(row)
    return kept


def check_width(cells: Sequence[str], least: int, most: int, place: Place) -> None:
    """Refuse a row whose cells cannot be matched to the header."""
    counts = f"the row has {len(cells)} cells, but the header has {least}"
    if len(cells) < least:
        raise place.error(f"{counts}. The file is cut off, or a cell is missing")
    if not is_blank(cells[most:]):
        raise place.error(f"{counts}. A cell that holds the delimiter needs quotes")
