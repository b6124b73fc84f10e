"""Users' own contingency lists, in any format. No entry is ever dropped in silence."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gridload.errors import InputError
from gridload.formats.text import decode
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files import csv_list, json_list, matpower, powerworld, psse
from gridrank.contingency_files.builder import ListBuilder
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.records import check_fields, contingency_of

_Reader = Callable[[Sequence[str], ListBuilder], None]

_BY_ENDING: dict[str, _Reader] = {
    ".con": psse.read,
    ".aux": powerworld.read,
    ".m": matpower.read,
}
_BY_FIRST_STATEMENT: dict[str, _Reader] = {
    r"[\[{]": json_list.read,
    r"function\b|define_constants\b|\w+\s*=\s*\[": matpower.read,
    r"(DATA\s+)?\w+\s*\(|SCRIPT\b": powerworld.read,
    r"CONTINGENCY +[^\s,;]|(SINGLE|DOUBLE) |(END|BUSNUMBERS|BUSNAMES)$": psse.read,
}
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08]")
_BLANK_OR_COMMENT = re.compile(r"\s*($|[/%!#]|COM(\s|$))", re.IGNORECASE)


def read_contingencies(
    grid: Grid, given: str | os.PathLike[str] | Iterable[Any]
) -> list[Contingency]:
    """A user's list: a file, or names, records, rows of a result and `Contingency`s."""
    if isinstance(given, str | os.PathLike):
        return read_outages(grid, given)
    lookup, found = Lookup(grid), []
    for place, entry in enumerate(given, start=1):
        if isinstance(entry, Contingency):
            found.append(entry)
            continue
        record = entry._asdict() if hasattr(entry, "_asdict") else entry
        record = record if isinstance(record, Mapping) else {"outage": record}
        try:
            check_fields(record)
            found.append(contingency_of(record, lookup))
        except InputError as error:
            raise InputError(f"contingency {place}: {error}") from None
    return found


def read_outages(
    grid: Grid, path: str | os.PathLike[str], *, encoding: str | None = None
) -> list[Contingency]:
    """Read a list from a file. See `read_outage_bytes`."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the list: {error.strerror}", os.fspath(path)) from None
    return read_outage_bytes(grid, data, os.fspath(path), encoding=encoding)


def read_outage_bytes(
    grid: Grid, data: bytes, filename: str = "", *, encoding: str | None = None
) -> list[Contingency]:
    """Read CSV, JSON, a .con or .aux file or a MATPOWER change table, told apart by content.

    An entry that matches no element, or several, or is not understood, is an `InputError` that
    names its line. `filename` is never opened.
    """
    file = filename or "the contingency list"
    text, _ = decode(data, file, encoding)
    if _CONTROL_CHARACTER.search(text):
        raise InputError("it is not text. Save the list as CSV, JSON or .con", file)
    lines = text.split("\n")
    builder = ListBuilder(Lookup(grid), file)
    if first := next((line.strip() for line in lines if not _BLANK_OR_COMMENT.match(line)), ""):
        _reader_for(first, filename)(lines, builder)
    return builder.finish()


def _reader_for(first_statement: str, filename: str) -> _Reader:
    for pattern, reader in _BY_FIRST_STATEMENT.items():
        if re.match(pattern, first_statement, re.IGNORECASE):
            return reader
    return _BY_ENDING.get(Path(filename).suffix.lower(), csv_list.read)
