"""PSS/E contingency description files (.con).

Read here rather than by powerio, which gives no line for an action that matches nothing and takes
THREEWINDING for the whole transformer.
"""

import re
from collections.abc import Sequence

from gridload.errors import InputError
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.builder import Group, ListBuilder, quoted
from gridrank.contingency_files.bus_numbers import Numbers
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.writer import Entry, Outage, comment_lines

_HIGHEST_BUS = 999_997
_WORD = re.compile(r"""'[^']*'|"[^"]*"|/.*|[^\s,/]+""")
_NAME = re.compile(r"""\s*\w+\s*(?:'(.*)'|"(.*)"|([^/]*))""")
_TRIP = "(?:OPEN|TRIP|DISCONNECT)"
_ID = r"""('[^']*'|"[^"]*"|\S+)"""
_BUS = r"(?:BUS )?([0-9]+)"
# PowerWorld writes CIRCUT, and leaves out the word BUS here and there.
_BRANCH = re.compile(
    rf"{_TRIP} (?:BRANCH|LINE) FROM {_BUS} TO {_BUS}(?: TO {_BUS})?"
    rf"(?: (?:CIRCUIT|CIRCUT|CKT) {_ID})?"
)
_MACHINE = re.compile(rf"(?:REMOVE|{_TRIP}) (?:MACHINE|UNIT) {_ID} (?:FROM|AT) {_BUS}")
_WHOLE_BUS = re.compile(rf"{_TRIP} BUS ([0-9]+)")
_AUTOMATIC = ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL")


def read(lines: Sequence[str], builder: ListBuilder) -> None:
    """Add the file's CONTINGENCY blocks. The END that closes the file may be missing."""
    block: Group | None = None
    for number, line in enumerate(lines, start=1):
        words = [word.upper() for word in _WORD.findall(line) if not word.startswith("/")]
        if not words or words[0] == "COM" or words[0][0] in "!#" or words == ["BUSNUMBERS"]:
            continue
        if words[0] == "CONTINGENCY":
            _refuse_open(block, builder)
            block = builder.begin(_name(line), number)
        elif words == ["END"]:
            block = None
        else:
            with builder.at(number):
                if block is None:
                    raise InputError(_why_not_outside(words[0], line))
                block.parts.append(_action(" ".join(words), line, builder.lookup))
    _refuse_open(block, builder)


def _name(line: str) -> str:
    found = _NAME.match(line)
    return next(filter(None, found.groups()), "").strip() if found else ""


def _refuse_open(block: Group | None, builder: ListBuilder) -> None:
    if block is not None:
        with builder.at(block.line):
            raise InputError(f"the contingency {quoted(block.label)} has no END")


def _action(statement: str, line: str, lookup: Lookup) -> Contingency:
    if found := _BRANCH.fullmatch(statement):
        *buses, circuit = found.groups()
        return lookup.numbered([_number(bus) for bus in buses if bus], _bare(circuit or "1"))
    if found := _MACHINE.fullmatch(statement):
        return lookup.numbered_generator(_number(found[2]), _bare(found[1]))
    if found := _WHOLE_BUS.fullmatch(statement):
        return Contingency(buses=(lookup.bus(_number(found[1])),))
    if " THREEWINDING " in statement:
        raise InputError(
            "THREEWINDING opens one winding, but gridrank trips a three-winding transformer whole. "
            "For that, write OPEN BRANCH FROM BUS i TO BUS j TO BUS k CIRCUIT c"
        )
    raise InputError(
        f"{quoted(line)} is not understood. gridrank reads OPEN BRANCH FROM BUS i TO BUS j "
        "CIRCUIT c, REMOVE MACHINE m FROM BUS i, and DISCONNECT BUS i"
    )


def _why_not_outside(keyword: str, line: str) -> str:
    if keyword in _AUTOMATIC:
        return (
            f"{quoted(line)} is a rule over a subsystem, which this file does not define. List the "
            "outages themselves, or screen without a list and filter by area or kV"
        )
    return f"{quoted(line)} is not understood outside a CONTINGENCY block"


def _number(digits: str) -> str:
    return digits.lstrip("0") or "0"


def _bare(word: str) -> str:
    return word.strip("'\"").strip()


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
