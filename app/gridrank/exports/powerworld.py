"""PowerWorld auxiliary files (.aux)."""

from collections.abc import Sequence

from gridrank.exports.numbers import Numbers
from gridrank.exports.writer import Entry, Outage, comment_lines
from gridrank.outage_lists.lookup import Lookup

_HIGHEST_BUS = 2**31 - 1


class AuxWriter:
    """A `Writer`."""

    def __init__(self, lookup: Lookup) -> None:
        self._numbers = Numbers(lookup, _HIGHEST_BUS)

    def actions(self, outage: Outage) -> list[str]:
        """PowerWorld's object strings, each followed by OPEN."""
        numbers = self._numbers
        objects = [
            *(("BRANCH", *numbers.branch(row)) for row in outage.branches),
            *(("3WXFORMER", *numbers.transformer(star)) for star in outage.transformers),
            *(("GEN", *numbers.generator(row)) for row in outage.generators),
            *(("BUS", numbers.bus(row)) for row in outage.buses),
        ]
        return [" ".join([*words, "OPEN"]) for words in objects]

    def notes(self) -> list[str]:
        """See `Writer`."""
        return self._numbers.notes("PowerWorld")

    def head(self, title: str, notes: Sequence[str]) -> str:
        """Comments, and the start of the one DATA section."""
        return comment_lines("//", [title, *notes]) + "DATA (Contingency, [CTGLabel, CTGSkip])\n{\n"

    def entry(self, entry: Entry) -> str:
        """A record with its elements. PowerWorld loses actions that are not in quotes."""
        elements = "".join(f'    "{action}" "" CHECK\n' for action in entry.actions)
        record = f'// {entry.comment}\n"{entry.name}" "NO"\n'
        return f"{record}  <SUBDATA CTGElement>\n{elements}  </SUBDATA>\n"

    def tail(self) -> str:
        """The end of the section."""
        return "}\n"
