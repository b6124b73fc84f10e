"""Users' own contingency lists, in any format. No entry is ever dropped in silence."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gridload.errors import InputError, OptionError
from gridload.formats.limits import Limits, Usage, chunks_of, count_json, count_lines
from gridload.formats.text import decode, peek, with_ascii_bytes
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency
from gridrank.contingency.selection import Monitoring
from gridrank.contingency_files import csv_list, json_list, matpower, powerworld
from gridrank.contingency_files.builder import ListBuilder
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.psse import con, monitored
from gridrank.contingency_files.psse.subsystems import Subsystems
from gridrank.contingency_files.records import check_fields, contingency_of, each_outage_once

_Reader = Callable[[Sequence[str], ListBuilder], None]

_BY_ENDING = {".con": "con", ".aux": "aux", ".m": "matpower"}
_BY_FIRST_STATEMENT = {
    r"[\[{]": "json",
    r"function\b|define_constants\b|\w+\s*=\s*\[": "matpower",
    r"(DATA\s+)?\w+\s*\(|SCRIPT\b": "aux",
    r"CONTINGENCY +[^\s,;]|(SINGLE|(BUS)?DOUBLE|PARALLEL|INCLUDE) ": "con",
    r"(END|BUSNUMBERS|BUSNAMES|SKIP( BRANCH(ES)?)?)$": "con",
}
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08]")
_BLANK_OR_COMMENT = re.compile(r"\s*($|[/%!#]|COM(\s|$))", re.IGNORECASE)
_JSON_START = re.compile(r"\s*[\[{]")
_OWN_FILE_LIMITS = Limits()
# Twice what a list of every branch and unit of 70,000 buses needs, in the wordiest format.
_UPLOAD_LIMITS = Limits(
    branches=1_000_000,
    buses=1_000_000,
    rows=1_000_000,
    cells=5_000_000,
    line_bytes=1_000_000,
    names=dict.fromkeys(("branches", "rows", "cells", "line_bytes"), "for uploaded lists"),
)


class _Text(NamedTuple):
    lines: list[str]
    file: str


def read_contingencies(
    grid: Grid, given: Any, subsystems: Subsystems | None = None
) -> list[Contingency]:
    """A user's list: a file, or names, records, rows of a result and `Contingency`s.

    Here and below, a file is a path, or an upload: an object or a mapping that has `text`, and
    may have a `filename`, which is never opened.
    """
    if isinstance(given, str | os.PathLike) or _upload(given):
        return _read_list(grid, _text_of(given, "the contingency list"), subsystems)
    lookup, found = Lookup(grid), []
    for place, entry in enumerate(each_outage_once(given), start=1):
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
    return _read_list(grid, _text_of(path, "the contingency list", encoding))


def read_outage_bytes(
    grid: Grid, data: bytes, filename: str = "", *, encoding: str | None = None
) -> list[Contingency]:
    """Read an upload: CSV, JSON, .con, .aux or a MATPOWER change table, told apart by content.

    An entry that matches no element, or several, or is not understood, is an `InputError` that
    names its line. `filename` is never opened.
    """
    file = filename or "the contingency list"
    return _read_list(grid, _counted_text(data, file, _UPLOAD_LIMITS, encoding))


def read_subsystems(grid: Grid, file: Any) -> Subsystems:
    """The subsystems of a PSS/E .sub file. Without a file there are none."""
    if isinstance(file, Subsystems):
        return file
    return Subsystems(Lookup(grid), *(() if file is None else _text_of(file, "the .sub file")))


def read_monitoring(grid: Grid, file: Any, subsystems: Subsystems) -> Monitoring:
    """What a PSS/E .mon file monitors."""
    if isinstance(file, Monitoring):
        return file
    return monitored.read(*_text_of(file, "the .mon file"), Lookup(grid), subsystems)


def _read_list(grid: Grid, text: _Text, subsystems: Subsystems | None = None) -> list[Contingency]:
    builder = ListBuilder(Lookup(grid), text.file)
    readers: dict[str, _Reader] = {
        "csv": csv_list.read,
        "json": json_list.read,
        "matpower": matpower.read,
        "aux": powerworld.read,
        "con": partial(con.read, subsystems=subsystems or Subsystems(builder.lookup)),
    }
    statements = (line.strip() for line in text.lines if not _BLANK_OR_COMMENT.match(line))
    if first := next(statements, ""):
        readers[_format_of(first, text.file)](text.lines, builder)
    return builder.finish()


def _format_of(first_statement: str, file: str) -> str:
    for pattern, form in _BY_FIRST_STATEMENT.items():
        if re.match(pattern, first_statement, re.IGNORECASE):
            return form
    return _BY_ENDING.get(Path(file).suffix.lower(), "csv")


def _upload(given: Any) -> tuple[str, str] | None:
    """An upload's text and name."""
    get = given.get if isinstance(given, Mapping) else partial(getattr, given)
    text = get("text", None)
    return (text, str(get("filename", "") or "")) if isinstance(text, str) else None


def _text_of(given: Any, title: str, encoding: str | None = None) -> _Text:
    if upload := _upload(given):
        data = upload[0].encode("utf-8", "replace")
        return _counted_text(data, upload[1] or title, _UPLOAD_LIMITS, "utf-8")
    if not isinstance(given, str | os.PathLike):
        raise OptionError(f"{title} is given as a path, not as {type(given).__name__}")
    try:
        data = Path(given).read_bytes()
    except OSError as error:
        what = title.replace("contingency ", "")
        raise InputError(f"cannot read {what}: {error.strerror}", os.fspath(given)) from None
    return _counted_text(data, os.fspath(given), _OWN_FILE_LIMITS, encoding)


def _counted_text(data: bytes, file: str, limits: Limits, encoding: str | None) -> _Text:
    def chunks() -> Iterable[bytes]:
        return with_ascii_bytes(chunks_of(data), data, encoding)

    if _JSON_START.match(peek(data, 4096)):
        count_json(chunks(), file, Usage(limits))
        # Its lines mean nothing, but are split all the same.
        limits.check("cells", max(data.count(b"\n"), data.count(b"\r")), file)
    else:
        count_lines(chunks(), file, Usage(limits))
    text, _ = decode(data, file, encoding)
    if _CONTROL_CHARACTER.search(text):
        raise InputError("it is not text. Save the list as CSV, JSON or .con", file)
    return _Text(text.split("\n"), file)
