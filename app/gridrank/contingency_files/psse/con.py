"""PSS/E contingency description files (.con).

Read here rather than by powerio, which gives no line for an action that matches nothing and takes
THREEWINDING for the whole transformer.
"""

import re
from collections.abc import Sequence

from gridload.errors import InputError
from gridload.formats.notes import listing
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.builder import Group, ListBuilder, quoted
from gridrank.contingency_files.bus_numbers import Numbers
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.psse.rules import KEYWORDS, Rules
from gridrank.contingency_files.psse.statements import (
    BRANCH,
    BUS,
    CIRCUIT,
    ID,
    Statement,
    bare,
    bus_number,
    listed_branch,
    numbered_branch,
    statements,
)
from gridrank.contingency_files.psse.subsystems import Subsystems
from gridrank.contingency_files.writer import Entry, Outage, comment_lines

_HIGHEST_BUS = 999_997
_NAME = re.compile(r"""\s*\w+\s*(?:'(.*)'|"(.*)"|([^/]*))""")
_SKIP = re.compile(r"SKIP( BRANCH(ES)?)?")
_OFF = r"(?:OPEN|OFF|OUT|0)"
# Each of these takes out of service what its group names.
_VERBS = tuple(
    re.compile(form)
    for form in (
        r"(?:OPEN|TRIP|DISCONNECT|REMOVE|BLOCK) (.+)",
        rf"SET STATUS (?:OF )?(.+) TO {_OFF}",
        rf"SET STATUS {_OFF} (.+)",
        r"SET (BUS [0-9]+ (?:LOAD|SHUNT)) TO 0(?:\.0*)? ?(?:PERCENT|%)",
        r"(?:DECREASE|REDUCE) (BUS [0-9]+ (?:LOAD|SHUNT)) BY 100(?:\.0*)? ?(?:PERCENT|%)",
    )
)
_BRANCH = re.compile(BRANCH)
_MACHINE = re.compile(rf"(?:MACHINE|UNIT) ({ID}) (?:FROM|AT) {BUS}")
_AT_BUS = re.compile(rf"(LOAD|SHUNT|SWSHUNT)(?: ({ID}))? (?:FROM|AT) {BUS}(?: {CIRCUIT} ({ID}))?")
_OF_BUS = re.compile(r"BUS ([0-9]+)(?: (LOAD|SHUNT))?")
_LINK = re.compile(rf"(TWOTERMDC|VSCDC|MULTITERMDC) ({ID})")
# How the `source_id` of a link from a RAW case starts.
_LINK_KINDS = {"TwoTerminalDc": "TWOTERMDC", "VscDcTransmissionLine": "VSCDC"}
_LINK_NAME = re.compile(r"[A-Za-z0-9 _&@*#$+.:-]{1,40}")
_ADVICE = (
    ". gridrank reads OPEN BRANCH FROM BUS i TO BUS j CIRCUIT c, REMOVE MACHINE, LOAD, SHUNT or "
    "SWSHUNT m FROM BUS i, DISCONNECT BUS i, BLOCK TWOTERMDC or VSCDC, and SET STATUS ... TO OPEN"
)
_SWITCHED_SHUNTS = (
    "REMOVE SHUNT takes out fixed shunts, while gridrank's outage takes out all at the bus. Where "
    "the case has a switched shunt there, write REMOVE SWSHUNT."
)


def read(lines: Sequence[str], builder: ListBuilder, subsystems: Subsystems) -> None:
    """Add the file's CONTINGENCY blocks and rules. The END that closes the file may be missing."""
    block: Group | None = None
    skip: Statement | None = None
    rules, lookup = Rules(builder, subsystems), builder.lookup
    for statement in statements(lines):
        keyword = statement.words.partition(" ")[0]
        with builder.at(statement.line):
            if statement.words == "END":
                block = skip = None
            elif skip is not None:
                if (named := listed_branch(statement.words, lookup)) is None:
                    raise statement.not_understood(" in a SKIP block. Write i TO j CIRCUIT c")
                rules.skipped.update(lookup.numbering.elements(named))
            elif keyword == "CONTINGENCY":
                _refuse_open(block, builder)
                block = builder.begin(_name(statement.text), statement.line)
            elif block is not None:
                block.parts.append(_action(statement, lookup))
            elif keyword in KEYWORDS:
                rules.add(statement)
            elif _SKIP.fullmatch(statement.words):
                skip = statement
            else:
                raise statement.not_understood(" outside a CONTINGENCY block")
    _refuse_open(block, builder)
    if skip is not None:
        with builder.at(skip.line):
            raise InputError("the SKIP block has no END")


def _name(line: str) -> str:
    found = _NAME.match(line)
    return next(filter(None, found.groups()), "").strip() if found else ""


def _refuse_open(block: Group | None, builder: ListBuilder) -> None:
    if block is not None:
        with builder.at(block.line):
            raise InputError(f"the contingency {quoted(block.label)} has no END")


def _action(statement: Statement, lookup: Lookup) -> Contingency:
    target = next((found[1] for verb in _VERBS if (found := verb.fullmatch(statement.words))), "")
    if found := _BRANCH.fullmatch(target):
        return numbered_branch(found.groups(), lookup)
    if found := _MACHINE.fullmatch(target):
        return lookup.numbered_generator(bus_number(found[2]), bare(found[1]))
    if found := _AT_BUS.fullmatch(target):
        return _at_bus(found[1], bus_number(found[3]), bare(found[2] or found[4] or ""), lookup)
    if found := _OF_BUS.fullmatch(target):
        return lookup.numbering.named(f"{(found[2] or 'bus').lower()} {bus_number(found[1])}")
    if found := _LINK.fullmatch(target):
        return _link(found[1], bare(found[2]), lookup)
    if target.startswith("THREEWINDING "):
        raise InputError(
            "THREEWINDING opens one winding, but gridrank trips a three-winding transformer whole. "
            "For that, write OPEN BRANCH FROM BUS i TO BUS j TO BUS k CIRCUIT c"
        )
    raise statement.not_understood(_ADVICE)


def _at_bus(kind: str, bus: str, own_id: str, lookup: Lookup) -> Contingency:
    """A switched shunt that holds voltage is a compensator among the generators."""
    if kind == "SWSHUNT" and (compensators := lookup.switched_shunts(bus, own_id)):
        return Contingency(generators=tuple(compensators))
    return lookup.numbering.named(f"{'load' if kind == 'LOAD' else 'shunt'} {bus}")


def _link(kind: str, name: str, lookup: Lookup) -> Contingency:
    """All the legs of the link. A VSC link and a two-terminal one may share a name."""
    rows = [row for row in lookup.links_named(name) if _link_kind(row, lookup) in (kind, None)]
    if not rows:
        known = listing(dict.fromkeys(filter(None, lookup.grid.hvdc_links.name))) or "none"
        raise InputError(f"the grid has no {kind} link {quoted(name)}. Named links: {known}")
    return Contingency(hvdc_links=tuple(rows))


def _link_kind(row: int, lookup: Lookup) -> str | None:
    return _LINK_KINDS.get(lookup.grid.hvdc_links.source_id[row].partition("-")[0])


class ConWriter:
    """A `Writer`."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._numbers = Numbers(lookup, _HIGHEST_BUS)
        self._has_shunts = False

    def actions(self, outage: Outage) -> list[str]:
        """THREEWINDING is never written, since tools disagree on whether it opens one winding."""
        numbers = self._numbers
        self._has_shunts |= bool(outage.shunts)
        opened = [
            *map(numbers.branch, outage.branches),
            *map(numbers.transformer, outage.transformers),
        ]
        return [
            *(
                f"OPEN BRANCH FROM BUS {' TO BUS '.join(buses)} CIRCUIT {_word(circuit)}"
                for *buses, circuit in opened
            ),
            *map(self._remove_generator, outage.generators),
            *(f"DISCONNECT BUS {numbers.bus(row)}" for row in outage.buses),
            *map(self._block, outage.hvdc_links),
            *(f"SET BUS {numbers.bus(row)} LOAD TO 0 PERCENT" for row in outage.loads),
            *(f"REMOVE SHUNT FROM BUS {numbers.bus(row)}" for row in outage.shunts),
        ]

    def _remove_generator(self, row: int) -> str:
        bus = self._numbers.bus(self._lookup.grid.generator_bus_index[row])
        if self._lookup.switched_shunts(bus) == [row]:
            return f"REMOVE SWSHUNT FROM BUS {bus}"
        return f"REMOVE MACHINE {_word(self._numbers.generator(row)[1])} FROM BUS {bus}"

    def _block(self, row: int) -> str:
        lookup = self._lookup
        name, kind = lookup.grid.hvdc_links.name[row], _link_kind(row, lookup)
        title = f"hvdc {lookup.numbering.hvdc_labels[row]}"
        if not _LINK_NAME.fullmatch(name):
            raise InputError(f"the format knows links by plain names, and {title} has {name!r}")
        if kind is None and lookup.grid.source_format in ("raw", "rawx"):
            raise InputError(f"{title} is a FACTS device or a leg of a multi-terminal line")
        if len(_link(kind or "TWOTERMDC", name, lookup).hvdc_links) > 1:
            raise InputError(f"{title} shares the name {name!r}, so the format cannot tell which")
        return f"BLOCK {kind or 'TWOTERMDC'} '{name}'"

    def notes(self) -> list[str]:
        """See `Writer`."""
        return self._numbers.notes("PSS/E") + [_SWITCHED_SHUNTS] * self._has_shunts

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
