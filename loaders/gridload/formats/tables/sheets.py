"""Rows of cells from any kind of table, and the search for their header."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gridload.formats.builder import Place
from gridload.formats.limits import HEADER_ROWS, Limits
from gridload.formats.notes import listing
from gridload.formats.tables.headers import REQUIRED, Role, Vocabulary, role_of_title

# Where the name does not tell, a bus column means generators only beside their output.
_TELLING: dict[Role, tuple[str, ...]] = {
    "branches": (),
    "buses": ("base_kv", "type", "load_mw", "is_slack", "latitude_deg"),
    "generators": ("output_mw",),
}


@dataclass(frozen=True)
class Sheet:
    """Rows that are not empty, with any title and the header still among them.

    Attributes:
        title: The name of the file or the worksheet, which may tell what it holds.
        delimiter: What parts the cells, if they are the text of a CSV file.
    """

    title: str
    rows: Sequence[Sequence[Any]]
    place: Callable[[int], Place]
    delimiter: str | None = None


class Heading(NamedTuple):
    """Which row is the header, and what it makes of the table."""

    role: Role
    row: int
    positions: dict[str, list[int]]


def check_row_counts(counts: Sequence[tuple[Role | None, int]], limits: Limits, file: str) -> None:
    """Hold tables to the limits before they are read. A count includes title and header."""
    for role, count in counts:
        if role not in ("buses", "branches"):
            limits.check_table(count - HEADER_ROWS, file)
    for kind in ("buses", "branches"):
        rows = sum(count - HEADER_ROWS for role, count in counts if role == kind)
        limits.check(kind, rows, file)


def is_blank(row: Iterable[object]) -> bool:
    """True if no cell holds anything."""
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)


def find_heading(
    rows: Sequence[Sequence[Any]], title: str | None, vocabulary: Vocabulary
) -> Heading | None:
    """Find the header among the first rows. Without a title, the table must be of branches."""
    named = "branches" if title is None else role_of_title(title)
    for role in [named] if named else _TELLING:
        headings = [
            Heading(role, row, vocabulary.candidates(role, cells))
            for row, cells in enumerate(rows[:HEADER_ROWS])
        ]
        fitting = [each for each in headings if _fits(each, is_named=bool(named))]
        if fitting:
            # A title such as "Bus" fits too, but the header knows more columns.
            return max(fitting, key=lambda heading: len(heading.positions))
    return None


def _fits(heading: Heading, is_named: bool) -> bool:
    telling = () if is_named else _TELLING[heading.role]
    has_required = all(column in heading.positions for column in REQUIRED[heading.role])
    return has_required and (not telling or any(name in heading.positions for name in telling))


def missing_header_error(sheet: Sheet, role: Role, vocabulary: Vocabulary) -> Exception:
    """Say which column was not found, and how to name it."""
    if not sheet.rows:
        return sheet.place(0)._replace(line=None).error("the table is empty")
    first = sheet.rows[:HEADER_ROWS]
    row = max(range(len(first)), key=lambda row: sum(not is_blank([cell]) for cell in first[row]))
    found = vocabulary.candidates(role, first[row])
    missing = [column for column in REQUIRED[role] if column not in found]
    flags = " ".join(f"--column {column}=HEADER" for column in missing)
    return sheet.place(row).error(
        f"the {role} have no {' or '.join(missing)} column. The header seems to be: "
        f"{listing(first[row], 12)}. Add or rename the header, or give {flags}"
    )
