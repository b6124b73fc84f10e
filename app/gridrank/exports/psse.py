"""PSS/E contingency description files (.con)."""

from collections.abc import Sequence

from gridrank.exports.numbers import Numbers
from gridrank.exports.writer import Entry, Outage, comment_lines
from gridrank.outage_lists.lookup import Lookup

_HIGHEST_BUS = 999_997


class ConWriter:
    """A `Writer`."""

    def __init__(self, lookup: Lookup) -> None:
        self._numbers = Numbers(lookup, _HIGHEST_BUS)

    def actions(self, outage: Outage) -> list[str]:
        """THREEWINDING is never written, since tools disagree on whether it opens one winding."""
        numbers = self._numbers
        opened = [
            *map(numbers.branch, outage.branches),
            *map(numbers.transformer, outage.transformers),
        ]
        return [
            *(
                f"OPEN BRANCH FROM BUS {' TO BUS '.join(buses)} CIRCUIT {_word(circuit)}"
                for *buses, circuit in opened
            ),
            *(
                f"REMOVE MACHINE {_word(unit)} FROM BUS {bus}"
                for bus, unit in map(numbers.generator, outage.generators)
            ),
            *(f"DISCONNECT BUS {numbers.bus(row)}" for row in outage.buses),
        ]

    def notes(self) -> list[str]:
        """See `Writer`."""
        return self._numbers.notes("PSS/E")

    def head(self, title: str, notes: Sequence[str]) -> str:
        """Comments only."""
        return comment_lines("COM", [title, *notes])

    def entry(self, entry: Entry) -> str:
        """A CONTINGENCY block."""
        actions = "".join(f" {action}\n" for action in entry.actions)
        return f"COM {entry.comment}\nCONTINGENCY '{entry.name}'\n{actions}END\n"

    def tail(self) -> str:
        """The file has an END of its own."""
        return "END\n"


def _word(identifier: str) -> str:
    # Unquoted, TO could be read as a keyword, and a sign such as # as the start of a comment.
    return identifier if identifier.isdigit() else f"'{identifier}'"
