"""Lists as CSV: one contingency a row, or several rows that share a `contingency`."""

import csv
import re
from collections.abc import Iterator, Sequence

from gridload.errors import InputError
from gridload.spreadsheet import unguard_text
from gridrank.contingency_files.builder import ListBuilder
from gridrank.contingency_files.records import add_record, check_fields

_DELIMITERS = ",;\t"
# pandas writes 42.0 in a column that has empty cells.
_NUMBERED = ("from_bus", "to_bus", "circuit", "row", "bus", "load", "shunt")
_WHOLE_WITH_ZEROS = re.compile(r"^([0-9]++)[.,]0{1,2}$")


def read(lines: Sequence[str], builder: ListBuilder) -> None:
    """Add every row under the header."""
    rows = _rows(lines, builder.file)
    number, header = next(rows, (1, []))
    names = ["_".join(name.lower().split()) for name in header]
    while names and not names[-1]:  # spreadsheets leave empty columns at the end
        names.pop()
    try:
        if len(set(names)) < len(names):
            raise InputError("two columns have one name")
        check_fields(names)
    except InputError as error:
        raise InputError(f"in the header, {error.cause}", builder.file, number) from None
    has_bus_numbers = builder.lookup.grid.buses.id.dtype.kind == "i"
    numbered = [name for name in names if name in _NUMBERED and has_bus_numbers]
    for number, cells in rows:
        with builder.at(number):
            if any(cells[len(names) :]):
                raise InputError(f"it has more cells than the header's {len(names)}")
            record = dict(zip(names, [*cells, *[""] * len(names)], strict=False))
            record |= {name: _WHOLE_WITH_ZEROS.sub(r"\1", record[name]) for name in numbered}
            add_record(record, number, builder)


def _rows(lines: Sequence[str], file: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with its first line."""
    header = next((line for line in lines if line.strip()), "")
    reader = csv.reader(
        (line + "\n" for line in lines),
        delimiter=max(_DELIMITERS, key=header.count),
        skipinitialspace=True,
        strict=True,
    )
    number = 1
    try:
        for row in reader:
            if any(cells := [unguard_text(cell).strip() for cell in row]):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"the row is not valid CSV ({error})", file, number) from None
