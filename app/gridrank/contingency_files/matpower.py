"""MATPOWER change tables, for `apply_changes`, that take elements out of service."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from gridload.errors import InputError
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.builder import ListBuilder, quoted
from gridrank.contingency_files.formats import EXPORT_TITLE
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.writer import Entry, Outage, comment_lines

_LONGEST_FUNCTION_NAME = 63
_BUS_COLUMNS = {"PD": "3", "QD": "4", "GS": "5", "BS": "6"}
_PARTS = {
    "loads": {"PD": "load_mw", "QD": "load_mvar"},
    "shunts": {"GS": "shunt_mw", "BS": "shunt_mvar"},
}
_NUMBERS = _BUS_COLUMNS | {
    "CT_TBUS": "1",
    "CT_TGEN": "2",
    "CT_TBRCH": "3",
    "GEN_STATUS": "8",
    "BR_STATUS": "11",
    "CT_REP": "1",
}
_TABLES = {("3", "11"): "branches", ("2", "8"): "generators"} | {
    ("1", column): "buses" for column in _BUS_COLUMNS.values()
}
_COUNT = re.compile(r"[1-9][0-9]{0,17}")
_START = re.compile(r"\w+\s*=\s*\[")
_HARMLESS = re.compile(r"(function\b.*|define_constants|end|return|)\s*;?")


def _has_matpower_rows(grid: Grid) -> bool:
    """Whether the grid's rows are those of a MATPOWER case."""
    return grid.source_format in ("matpower", "mat")


def read(lines: Sequence[str], builder: ListBuilder) -> None:
    """Add a contingency for each label. To clear a bus that is cut off is to trip it."""
    if not (_has_matpower_rows(builder.lookup.grid) or _is_our_export(lines)):
        raise InputError(
            "a change table names elements by their rows in a MATPOWER case, but this grid was not "
            "read from one. Screen the MATPOWER case, or list the outages by their buses",
            builder.file,
        )
    opened: defaultdict[str, set[int]] = defaultdict(set)
    cleared: defaultdict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    for number, change in _changes(lines, builder):
        with builder.at(number):
            label, part, column = _change(change, builder.lookup.grid)
            group = builder.named(label, number)
            opened[label].update(part.branches)
            if part.buses:
                cleared[label, part.buses[0]][column] = number
            else:
                group.parts.append(part)
    for (label, bus), columns in cleared.items():
        with builder.at(number := min(columns.values())):
            is_cut_off = opened[label].issuperset(builder.lookup.branches_at([bus]))
            part = Contingency(buses=(bus,)) if is_cut_off else _cleared(bus, set(columns), builder)
            builder.named(label, number).parts.append(part)


def _cleared(bus: int, columns: set[str], builder: ListBuilder) -> Contingency:
    """The load or the shunts of a bus that stays connected. Each must go whole."""
    buses, kinds = builder.lookup.grid.buses, {}
    for kind, parts in _PARTS.items():
        kept = {name: of for name, of in parts.items() if _BUS_COLUMNS[name] not in columns}
        if len(kept) < len(parts):
            for name, column in kept.items():
                if getattr(buses, column)[bus]:
                    raise InputError(f"it leaves {name} at a bus that stays connected: no outage")
            kinds[kind] = (bus,)
    return Contingency("", **kinds)


def _is_our_export(lines: Sequence[str]) -> bool:
    """Its rows are the grid's own, whatever format the grid came in."""
    return len(lines) > 1 and lines[1].startswith(f"% {EXPORT_TITLE}")


def _changes(lines: Sequence[str], builder: ListBuilder) -> Iterator[tuple[int, str]]:
    inside = False
    for number, line in enumerate(lines, start=1):
        code = line.partition("%")[0].strip()
        if not inside and (start := _START.match(code)):
            inside, code = True, code[start.end() :]
        if inside:
            rows, closed, code = code.partition("]")
            inside = not closed
            yield from ((number, row) for row in rows.split(";") if row.strip())
        with builder.at(number):
            if not _HARMLESS.fullmatch(code.strip()):
                raise InputError(f"{quoted(code)} is not understood: gridrank runs no MATLAB code")
    if inside:
        raise InputError("the change table is not closed by ]", builder.file, len(lines))


def _change(text: str, grid: Grid) -> tuple[str, Contingency, str]:
    cells = [_NUMBERS.get(cell, cell) for cell in text.replace(",", " ").split()]
    if len(cells) == 7:
        label, _, table, row, column, how, value = cells
        counted = _COUNT.fullmatch(label) and _COUNT.fullmatch(row)
        if counted and (table, column) in _TABLES and (how, value) == ("1", "0"):
            elements = _TABLES[table, column]
            if int(row) > (count := len(getattr(grid, elements))):
                raise InputError(f"the grid has {count} {elements}, so it has no row {row}")
            return label, Contingency("", **{elements: (int(row) - 1,)}), column
    raise InputError(
        f"{quoted(' '.join(text.split()))} is not understood. gridrank reads changes that replace "
        "the BR_STATUS, GEN_STATUS, PD, QD, GS or BS of one row by 0"
    )


class ChangeTableWriter:
    """A `Writer`. Rows count from 1 in the case's own matrices, idle elements included."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._has_buses = False

    def actions(self, outage: Outage) -> list[str]:
        """A bus's type cannot be changed, so it loses its branches, generators, load and shunts."""
        self._has_buses |= bool(outage.buses)
        lookup = self._lookup
        if outage.hvdc_links:
            link = lookup.numbering.hvdc_labels[outage.hvdc_links[0]]
            raise InputError(f"a change table cannot change mpc.dcline, so not trip hvdc {link}")
        branches = [*outage.branches, *lookup.branches_at(outage.transformers + outage.buses)]
        generators = [*outage.generators, *lookup.generators_at(outage.buses)]
        changes = [
            *(("CT_TBRCH", row, "BR_STATUS") for row in dict.fromkeys(branches)),
            *(("CT_TGEN", row, "GEN_STATUS") for row in dict.fromkeys(generators)),
            *(("CT_TBUS", row, column) for row in outage.buses for column in _BUS_COLUMNS),
            *(("CT_TBUS", row, column) for row in outage.loads for column in _PARTS["loads"]),
            *(("CT_TBUS", row, column) for row in outage.shunts for column in _PARTS["shunts"]),
        ]
        return [f"{table}\t{row + 1}\t{column}\tCT_REP\t0" for table, row, column in changes]

    def notes(self) -> list[str]:
        """See `Writer`."""
        notes = []
        if not _has_matpower_rows(self._lookup.grid):
            notes.append(
                "This grid was not read from a MATPOWER case, and a change table names elements "
                "by row. Apply it only to a case with the row order that gridrank convert writes."
            )
        if self._has_buses:
            notes.append(
                "A bus outage opens the branches and generators of the bus, and clears its load "
                "and shunts. Mark the bus as isolated (type 4) before solving."
            )
        return notes

    def head(self, title: str, notes: Sequence[str]) -> str:
        """MATLAB calls a function by its file's name, whatever this one says."""
        function = "contab_" + re.sub(r"[^A-Za-z0-9]", "_", self._lookup.grid.name)
        return (
            f"function chgtab = {function[:_LONGEST_FUNCTION_NAME]}\n"
            + comment_lines("%", [title, *notes])
            + "define_constants;\n"
            + "%\tlabel\tprob\ttable\trow\tcol\tchgtype\tnewval\n"
            + "chgtab = [\n"
        )

    def entry(self, entry: Entry) -> str:
        """Rows that share a label apply together."""
        changes = "".join(f"\t{entry.number}\t0\t{action};\n" for action in entry.actions)
        return f"\t% {entry.comment}\n{changes}"

    def tail(self) -> str:
        """The end of the matrix."""
        return "];\n"
