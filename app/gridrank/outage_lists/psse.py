"""PSS/E contingency description files (.con).

Read here rather than by powerio, which gives no line for an action that matches nothing and takes
THREEWINDING for the whole transformer.
"""

import re
from collections.abc import Sequence

from gridload.errors import InputError
from gridrank.contingency.outages import Contingency
from gridrank.outage_lists.draft import Draft, Group, quoted
from gridrank.outage_lists.lookup import Lookup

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


def read(lines: Sequence[str], draft: Draft) -> None:
    """Add the file's CONTINGENCY blocks. The END that closes the file may be missing."""
    block: Group | None = None
    for number, line in enumerate(lines, start=1):
        words = [word.upper() for word in _WORD.findall(line) if not word.startswith("/")]
        if not words or words[0] == "COM" or words[0][0] in "!#" or words == ["BUSNUMBERS"]:
            continue
        if words[0] == "CONTINGENCY":
            _refuse_open(block, draft)
            block = draft.begin(_name(line), number)
        elif words == ["END"]:
            block = None
        else:
            with draft.at(number):
                if block is None:
                    raise InputError(_why_not_outside(words[0], line))
                block.parts.append(_action(" ".join(words), line, draft.lookup))
    _refuse_open(block, draft)


def _name(line: str) -> str:
    found = _NAME.match(line)
    return next(filter(None, found.groups()), "").strip() if found else ""


def _refuse_open(block: Group | None, draft: Draft) -> None:
    if block is not None:
        with draft.at(block.line):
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
