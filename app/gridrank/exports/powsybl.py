"""PowSyBl contingency lists (JSON)."""

import json
from collections.abc import Sequence

from gridrank.exports.writer import Entry, Outage
from gridrank.outage_lists.lookup import Lookup
from gridrank.outage_lists.powsybl import PowsyblIds


class PowsyblWriter:
    """A `Writer`."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._ids = PowsyblIds(lookup)
        self._has_buses = False

    def actions(self, outage: Outage) -> list[str]:
        """A bus's id depends on how PowSyBl builds its substation, so its elements are listed."""
        self._has_buses |= bool(outage.buses)
        lookup, ids = self._lookup, self._ids
        elements = [
            *map(ids.of_branch, outage.branches),
            *map(ids.of_branch, lookup.branches_at(outage.transformers + outage.buses)),
            *map(ids.of_generator, [*outage.generators, *lookup.generators_at(outage.buses)]),
        ]
        return [json.dumps({"id": name, "type": kind}) for name, kind in dict.fromkeys(elements)]

    def notes(self) -> list[str]:
        """See `Writer`."""
        notes = []
        if not self._ids.are_powsybl_ids:
            notes.append(
                "PowSyBl does not read the format of this grid, so its ids are not known. Elements "
                "go by their source_id, or else by their label. PowSyBl skips an unknown id "
                "without an error, so check that its results list every contingency."
            )
        if self._has_buses:
            notes.append(
                "A bus outage is written as the branches and generators of the bus. A "
                "three-winding transformer among them trips whole, not just its winding there."
            )
        return notes

    def head(self, title: str, notes: Sequence[str]) -> str:
        """PowSyBl wants `type` first, and refuses unknown fields: so the name carries the notes."""
        name = json.dumps(" ".join([title, *notes]))
        return f'{{"type": "default", "version": "1.0", "name": {name}, "contingencies": ['

    def entry(self, entry: Entry) -> str:
        """One contingency a line."""
        separator = ",\n" if entry.number > 1 else "\n"
        return f'{separator}{{"id": "{entry.name}", "elements": [{", ".join(entry.actions)}]}}'

    def tail(self) -> str:
        """The end of the list."""
        return "\n]}\n"
