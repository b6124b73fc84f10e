"""CSV whose text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@")


def guard_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _needs_guard(text) else text


def unguard_text(text: str) -> str:
    """Undo `guard_text`."""
    return text[1:] if text.startswith("'") and _needs_guard(text) else text


def _needs_guard(text: str) -> bool:
    # Looking past apostrophes keeps the guard reversible for a name such as '=x.
    return text.lstrip("' \t\r\n").startswith(_FORMULA_STARTS)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Write rows with guarded text, numbers at full precision, and None as an empty cell."""
    lines = io.StringIO()
    plain = csv.writer(lines, lineterminator="\n")
    # Python before 3.13 would leave a lone carriage return unquoted, and so start a new row.
    quoted = csv.writer(lines, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [_cell(value) for value in row]
        risky = any(isinstance(cell, str) and "\r" in cell for cell in cells)
        (quoted if risky else plain).writerow(cells)
    return lines.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = " | ".join(map(str, value))
    if isinstance(value, bool):
        return "true" if value else "false"
    return guard_text(value) if isinstance(value, str) else value
