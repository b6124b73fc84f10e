"""A result's rows as a contingency file, in any format."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from gridload.errors import InputError
from gridload.grid import Grid
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.formats import EXPORT_TITLE, ExportFormat
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.matpower import ChangeTableWriter
from gridrank.contingency_files.powerworld import AuxWriter
from gridrank.contingency_files.powsybl import PowsyblWriter
from gridrank.contingency_files.psse.con import ConWriter
from gridrank.contingency_files.records import contingency_of, each_outage_once
from gridrank.contingency_files.writer import Entry, Outage, Writer, short_comment

_WRITERS: dict[ExportFormat, Callable[[Lookup], Writer]] = {
    "con": ConWriter,
    "aux": AuxWriter,
    "powsybl": PowsyblWriter,
    "matpower": ChangeTableWriter,
}
_PIECE_ENTRIES = 1024
# Twelve characters fit every tool. A name of the form that we make up could come twice.
_USABLE_NAME = re.compile(r"(?![Cc][0-9]{5,}$)[A-Za-z0-9][A-Za-z0-9_.-]{0,11}")
_WHOLE_TRANSFORMERS = (
    "A winding or a star bus stands for its whole three-winding transformer, which is listed once, "
    "at its best rank."
)
_NOTHING_TO_TRIP = "Rows that have no branch or generator in service to trip are left out."


class Export:
    """A contingency file that is known to be sound. Iterate over it for its text, in pieces.

    Attributes:
        count: How many contingencies it holds.
        notes: What to know before using it, a sentence each. The file carries them too.
    """

    def __init__(self, grid: Grid, rows: Iterable[Any], form: ExportFormat) -> None:
        self._lookup = Lookup(grid)
        self._rows = list(rows) if isinstance(rows, Iterator) else rows
        self._form = form
        self._writer = _WRITERS[form](self._lookup)
        self._remarks: dict[str, None] = {}
        # A dry run, so that a response or a pipe never ends halfway through a file.
        self.count = sum(1 for _ in self._entries())
        self.notes = (*self._remarks, *self._writer.notes())

    @property
    def text(self) -> str:
        """The whole file."""
        return "".join(self)

    def __iter__(self) -> Iterator[str]:
        grid = self._lookup.grid
        name = f"{grid.name} (synthetic)" if grid.synthetic else grid.name
        yield self._writer.head(f"{EXPORT_TITLE} {name}.", self.notes)
        texts = map(self._writer.entry, self._entries())
        while piece := "".join(islice(texts, _PIECE_ENTRIES)):
            yield piece
        yield self._writer.tail()

    def __repr__(self) -> str:
        return f"<Export of {self.count} contingencies as {self._form}>"

    def _entries(self) -> Iterator[Entry]:
        names: set[str] = set()
        ranked_transformers: set[Outage] = set()
        number = 0
        for place, row in enumerate(each_outage_once(self._rows), start=1):
            record = _record(row)
            try:
                given = (
                    row if isinstance(row, Contingency) else contingency_of(record, self._lookup)
                )
                elements = self._lookup.numbering.elements(given)
                outage = self._outage(elements)
                actions = self._writer.actions(outage)
            except InputError as error:
                raise InputError(f"cannot export row {place} as {self._form}: {error}") from None
            if outage.transformers and "score" in record:
                self._remarks[_WHOLE_TRANSFORMERS] = None
                if outage in ranked_transformers:
                    continue
                ranked_transformers.add(outage)
            if not actions:
                self._remarks[_NOTHING_TO_TRIP] = None
                continue
            number += 1
            label = self._lookup.numbering.contingency(elements, given.label).label
            status = f", {record['status']}" if "status" in record else ""
            comment = short_comment(f"rank {record.get('rank', place)}{status}: {label}")
            yield Entry(number, _name(given.label, number, names), comment, actions)

    def _outage(self, elements: list[int]) -> Outage:
        lookup = self._lookup
        _, branches, generators, *others = lookup.numbering.contingency(elements, "unnamed")
        stars = list(map(lookup.star_of, branches))
        return Outage(
            tuple(row for row, star in zip(branches, stars, strict=True) if star is None),
            tuple(dict.fromkeys(star for star in stars if star is not None)),
            generators,
            *others,
        )


def _record(row: Any) -> Mapping[str, Any]:
    if isinstance(row, Mapping):
        return row
    if not hasattr(row, "_asdict"):
        raise TypeError(f"export takes the rows of a result, not {type(row).__name__}")
    record: Mapping[str, Any] = row._asdict()
    return record


def _name(label: str, number: int, taken: set[str]) -> str:
    """The user's own name where every tool can take it, and otherwise C00001 and so on."""
    if _USABLE_NAME.fullmatch(label) and label.upper() not in taken:
        taken.add(label.upper())
        return label
    return f"C{number:05d}"
