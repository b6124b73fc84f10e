"""MATPOWER change tables that take elements out of service."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from gridload.errors import InputError
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency
from gridrank.exports import EXPORT_TITLE
from gridrank.outage_lists.draft import Draft, quoted

BUS_COLUMNS = {"PD": "3", "QD": "4", "GS": "5", "BS": "6"}
_NUMBERS = BUS_COLUMNS | {
    "CT_TBUS": "1",
    "CT_TGEN": "2",
    "CT_TBRCH": "3",
    "GEN_STATUS": "8",
    "BR_STATUS": "11",
    "CT_REP": "1",
}
_TABLES = {("3", "11"): "branches", ("2", "8"): "generators"} | {
    ("1", column): "buses" for column in BUS_COLUMNS.values()
}
_COUNT = re.compile(r"[1-9][0-9]{0,17}")
_START = re.compile(r"\w+\s*=\s*\[")
_HARMLESS = re.compile(r"(function\b.*|define_constants|end|return|)\s*;?")


def has_matpower_rows(grid: Grid) -> bool:
    """Whether the grid's rows are those of a MATPOWER case."""
    return grid.source_format in ("matpower", "mat")


def read(lines: Sequence[str], draft: Draft) -> None:
    """Add a contingency for each label. Clearing the load of a bus that is cut off trips it."""
    if not (has_matpower_rows(draft.lookup.grid) or _is_our_export(lines)):
        raise InputError(
            "a change table names elements by their rows in a MATPOWER case, but this grid was not "
            "read from one. Screen the MATPOWER case, or list the outages by their buses",
            draft.file,
        )
    opened: defaultdict[str, set[int]] = defaultdict(set)
    cleared: list[tuple[int, str, Contingency]] = []
    for number, change in _changes(lines, draft):
        with draft.at(number):
            label, part = _change(change, draft.lookup.grid)
            draft.named(label, number).parts.append(part)
            opened[label].update(part.branches)
            if part.buses:
                cleared.append((number, label, part))
    for number, label, part in cleared:
        with draft.at(number):
            if not opened[label].issuperset(draft.lookup.branches_at(part.buses)):
                raise InputError("it clears the load of a bus that stays connected: not an outage")


def _is_our_export(lines: Sequence[str]) -> bool:
    """Its rows are the grid's own, whatever format the grid came in."""
    return len(lines) > 1 and lines[1].startswith(f"% {EXPORT_TITLE}")


def _changes(lines: Sequence[str], draft: Draft) -> Iterator[tuple[int, str]]:
    inside = False
    for number, line in enumerate(lines, start=1):
        code = line.partition("%")[0].strip()
        if not inside and (start := _START.match(code)):
            inside, code = True, code[start.end() :]
        if inside:
            rows, closed, code = code.partition("]")
            inside = not closed
            yield from ((number, row) for row in rows.split(";") if row.strip())
        with draft.at(number):
            if not _HARMLESS.fullmatch(code.strip()):
                raise InputError(f"{quoted(code)} is not understood: gridrank runs no MATLAB code")
    if inside:
        raise InputError("the change table is not closed by ]", draft.file, len(lines))


def _change(text: str, grid: Grid) -> tuple[str, Contingency]:
    cells = [_NUMBERS.get(cell, cell) for cell in text.replace(",", " ").split()]
    if len(cells) == 7:
        label, _, table, row, column, how, value = cells
        counted = _COUNT.fullmatch(label) and _COUNT.fullmatch(row)
        if counted and (table, column) in _TABLES and (how, value) == ("1", "0"):
            elements = _TABLES[table, column]
            if int(row) > (count := len(getattr(grid, elements))):
                raise InputError(f"the grid has {count} {elements}, so it has no row {row}")
            return label, Contingency("", **{elements: (int(row) - 1,)})
    raise InputError(
        f"{quoted(' '.join(text.split()))} is not understood. gridrank reads changes that replace "
        "the BR_STATUS or GEN_STATUS of one row by 0"
    )
