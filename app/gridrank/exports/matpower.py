"""MATPOWER change tables, for `apply_changes`."""

import re
from collections.abc import Sequence

from gridrank.exports.writer import Entry, Outage, comment_lines
from gridrank.outage_lists.lookup import Lookup
from gridrank.outage_lists.matpower import BUS_COLUMNS, has_matpower_rows

_LONGEST_FUNCTION_NAME = 63


class ChangeTableWriter:
    """A `Writer`. Rows count from 1 in the case's own matrices, idle elements included."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._has_buses = False

    def actions(self, outage: Outage) -> list[str]:
        """A bus's type cannot be changed, so it loses its branches, generators, load and shunts."""
        self._has_buses |= bool(outage.buses)
        lookup = self._lookup
        branches = [*outage.branches, *lookup.branches_at(outage.transformers + outage.buses)]
        generators = [*outage.generators, *lookup.generators_at(outage.buses)]
        changes = [
            *(("CT_TBRCH", row, "BR_STATUS") for row in dict.fromkeys(branches)),
            *(("CT_TGEN", row, "GEN_STATUS") for row in dict.fromkeys(generators)),
            *(("CT_TBUS", row, column) for row in outage.buses for column in BUS_COLUMNS),
        ]
        return [f"{table}\t{row + 1}\t{column}\tCT_REP\t0" for table, row, column in changes]

    def notes(self) -> list[str]:
        """See `Writer`."""
        notes = []
        if not has_matpower_rows(self._lookup.grid):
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
