"""What .con, .sub and .mon files share: their words, their comments, and how they name a branch."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridload.errors import InputError
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.builder import quoted
from gridrank.contingency_files.lookup import Lookup

ID = r"""(?:'[^']*'|"[^"]*"|\S+)"""
NUMBER = r"(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)"
BUS = r"(?:BUS )?([0-9]+)"
# PowerWorld writes CIRCUT, and leaves out the word BUS here and there.
CIRCUIT = r"(?:CIRCUITS?|CIRCUT|CKT)"
BRANCH = rf"(?:BRANCH|LINE) FROM {BUS} TO {BUS}(?: TO {BUS})?(?: {CIRCUIT} ({ID}))?"

_WORD = re.compile(r"""'[^']*'|"[^"]*"|/.*|[^\s,/]+""")
_BRANCH_FORMS = (
    re.compile(rf"(?:BRANCH |LINE )?(?:FROM )?{BUS} TO {BUS}(?: TO {BUS})?(?: {CIRCUIT} ({ID}))?"),
    re.compile(rf"([0-9]+) ([0-9]+)()(?: ({ID}))?"),
)


class Statement(NamedTuple):
    """A line that says something. `words` is in upper case, with single spaces and no comment."""

    line: int
    words: str
    text: str

    def not_understood(self, advice: str) -> InputError:
        """The error for a statement that fits no form. No file ever makes us open another."""
        if self.words.startswith("INCLUDE "):
            return InputError("INCLUDE is not followed. Put the other file's text in its place")
        return InputError(f"{quoted(self.text)} is not understood{advice}")


def statements(lines: Sequence[str]) -> Iterator[Statement]:
    """Every line but blanks and comments."""
    for number, line in enumerate(lines, start=1):
        words = [word for word in _WORD.findall(line.upper()) if not word.startswith("/")]
        if words and words[0] != "COM" and words[0][0] not in "!#" and words != ["BUSNUMBERS"]:
            yield Statement(number, " ".join(words), line)


def numbered_branch(groups: Sequence[str | None], lookup: Lookup) -> Contingency:
    """What the groups of `BRANCH` name. The default circuit is 1."""
    *buses, circuit = groups
    return lookup.numbered([bus_number(bus) for bus in buses if bus], bare(circuit or "1"))


def listed_branch(words: str, lookup: Lookup) -> Contingency | None:
    """The branch on a line of a block, such as `1 2 A` or `1 TO 2 CKT A`, if that is one."""
    found = next(filter(None, (form.fullmatch(words) for form in _BRANCH_FORMS)), None)
    return numbered_branch(found.groups(), lookup) if found else None


def bus_number(digits: str) -> str:
    """Without leading zeros."""
    return digits.lstrip("0") or "0"


def bare(word: str) -> str:
    """Without quotes and padding."""
    return word.strip("'\"").strip()
