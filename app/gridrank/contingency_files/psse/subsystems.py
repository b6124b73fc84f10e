"""PSS/E subsystem description files (.sub), and the regions that .con and .mon files speak of."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridload.arrays import Array, Flags, Floats
from gridload.errors import InputError
from gridload.formats.notes import listing
from gridrank.contingency_files.builder import Faults, quoted
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.psse.statements import (
    ID,
    NUMBER,
    Statement,
    bare,
    bus_number,
    statements,
)
from gridrank.powerflow.islands import flagged

_KINDS = {
    **{word: word for word in ("AREA", "ZONE", "OWNER", "BUS", "KV")},
    **{"AREAS": "AREA", "ZONES": "ZONE", "OWNERS": "OWNER", "BUSES": "BUS", "KVRANGE": "KV"},
}
_SELECTOR = (
    rf"(?:(?:AREAS|ZONES|OWNERS|BUSES|KVRANGE) {NUMBER}|AREA|ZONE|OWNER|BUS|KV) {NUMBER}(?![^ ])"
)
_KV = rf"(?: (?:IN )?((?:KVRANGE {NUMBER}|KV) {NUMBER}))?"
_PLACE = rf"ALL BUSES|(?:SUB)?SYSTEM {ID}|{_SELECTOR}"
REGION = rf"(?:{_PLACE})(?: (?:IN )?(?:KVRANGE {NUMBER}|KV) {NUMBER})?"
BRANCHES = rf"(?:BRANCH|BRANCHES|LINES?) (?:IN|FROM) ({REGION})( 3WLOWVOLTAGE)?"
TIES = rf"TIES? (?:IN|FROM) ({REGION})(?: TO ({REGION}))?"

_REGION = re.compile(rf"({_PLACE}){_KV}")
# Several clauses may stand on one line, as in SUBSYSTEM A AREA 5 END.
_CLAUSE = re.compile(
    rf"((?:SUB)?SYSTEM {ID}|(?:SKIP )?{_SELECTOR}|JOIN(?: (?!{_SELECTOR}){ID})?|END"
    r"|(?:PARTICIPATE|SCALE)\b.*)(?: |$)"
)
_SAME_KV = 1e-6


@dataclass
class _Subsystem:
    """It holds the buses of its `selectors` and of its `joins`, less those `skipped`."""

    line: int
    selectors: list[Statement] = field(default_factory=list)
    joins: list[list[Statement]] = field(default_factory=list)
    skipped: list[Statement] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)


class Subsystems:
    """The subsystems of a file, on one grid. One is checked only when it is used.

    A company's file serves many cases and tools, so the others may say what gridrank cannot follow.
    """

    def __init__(self, lookup: Lookup, lines: Sequence[str] = (), file: str = "") -> None:
        self._lookup = lookup
        self._file = file
        self._defined = _parse(lines, file) if file else {}
        self._found: dict[str, Flags] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed."""
        mixed = [
            name for name, each in self._defined.items() if len(set(map(_kind, each.selectors))) > 1
        ]
        note = (
            "Outside a JOIN, lines of different kinds add up: AREA 1 beside KVRANGE 100 999 takes "
            "in the buses of either. For those of both, use JOIN. "
            f"In {self._file}: {listing(mixed)}."
        )
        return (note,) if mixed else ()

    def named(self, name: str) -> Flags:
        """A subsystem's buses."""
        key = name.strip().upper()
        if not self._file:
            raise InputError(
                f"the subsystem {quoted(name)} needs the .sub file that defines it: give "
                "subsystems (--subsystems)"
            )
        if key not in self._defined:
            known = listing(self._defined)
            raise InputError(f"{self._file} has no subsystem {quoted(name)}. It has: {known}")
        if key not in self._found:
            try:
                self._found[key] = self._buses_of(key, self._defined[key])
            except InputError as error:  # as a cause, so that it keeps its place in another file's
                raise InputError(str(error)) from None
        return self._found[key]

    def region(self, words: str) -> Flags:
        """The buses of a `REGION`."""
        place, kv = _REGION.fullmatch(words).groups()  # type: ignore[union-attr]
        word, _, name = place.partition(" ")
        inside = self.named(bare(name)) if word.endswith("SYSTEM") else self._selected(place)
        return inside & self._selected(kv) if kv else inside

    def branches_in(self, region: str, with_any_winding: bool = False) -> Flags:
        """Those with both ends inside. A three-winding transformer needs two of its buses."""
        inside = self.region(region)
        return self._ends_in(inside) >= np.where(self._is_winding & with_any_winding, 1, 2)

    def ties(self, region: str, other_region: str | None = None) -> Flags:
        """The branches from a region to another, or else to anywhere outside it."""
        inside = self.region(region)
        other = self.region(other_region) if other_region else self.region("ALL BUSES") & ~inside
        is_tie: Flags = (self._ends_in(inside) > 0) & (self._ends_in(other) > 0)
        return is_tie & (self._ends_in(inside | other) > 1)

    def _ends_in(self, inside: Flags) -> Array:
        """How many of each branch's buses are inside. A winding counts its transformer's."""
        grid, unit = self._lookup.grid, self._lookup.numbering.of_branch
        own = inside[grid.from_index].astype(np.int64) + inside[grid.to_index]
        counts: Array = np.bincount(unit, own)[unit]
        return counts

    def _buses_of(self, name: str, subsystem: _Subsystem) -> Flags:
        faults = Faults(self._file, subsystem.faults)

        def any_of(selectors: Sequence[Statement]) -> Flags:
            inside = np.zeros(len(self._lookup.grid.buses), np.bool_)
            for selector in selectors:
                with faults.at(selector.line):
                    inside |= self._selected(selector.words)
            return inside

        inside = any_of(subsystem.selectors)
        for join in filter(None, subsystem.joins):
            by_kind = defaultdict(list)
            for selector in join:
                by_kind[_kind(selector)].append(selector)
            inside |= np.logical_and.reduce([any_of(each) for each in by_kind.values()])
        inside &= ~any_of(subsystem.skipped)
        faults.check()
        if not inside.any():
            cause = f"the subsystem {quoted(name)} holds no bus of this grid"
            raise InputError(cause, self._file, subsystem.line)
        return inside

    def _selected(self, selector: str) -> Flags:
        buses = self._lookup.grid.buses
        word, *ends = selector.split()
        if word == "ALL":
            return ~buses.is_star
        if word == "BUS":
            return flagged(len(buses), np.array([self._lookup.bus(bus_number(ends[0]))]))
        kind, low, high = _KINDS[word], float(ends[0]), float(ends[-1])
        if kind == "OWNER":
            raise InputError("gridrank keeps no owners. Name the areas, the zones or the buses")
        if kind == "ZONE" and not any(buses.zone):
            raise InputError("the grid gives no zones. Name the areas or the buses")
        if low > high:
            raise InputError(f"the range {quoted(selector)} must start with its lower end")
        if kind == "KV" and not buses.base_kv.any():
            raise InputError("the grid gives no voltage levels")
        values = buses.base_kv if kind == "KV" else self._numbers[kind]
        inside: Flags = (values >= low - _SAME_KV) & (values <= high + _SAME_KV) & ~buses.is_star
        if word in ("AREA", "ZONE") and not inside.any():
            raise InputError(f"the grid has no {word.lower()} {ends[0]}")
        return inside

    @cached_property
    def _is_winding(self) -> Flags:
        return self._lookup.numbering.of_branch >= self._lookup.numbering.first_bus

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        buses = self._lookup.grid.buses
        columns = {"BUS": buses.id, "AREA": buses.area, "ZONE": buses.zone}
        return {kind: _as_numbers(column) for kind, column in columns.items()}


def _as_numbers(ids: Array) -> Floats:
    texts = map(str, ids.tolist())
    return np.array([float(text) if text.isdecimal() else np.nan for text in texts])


def _kind(selector: Statement) -> str:
    return _KINDS[selector.words.partition(" ")[0]]


def _clauses(statement: Statement) -> list[Statement]:
    """The clauses of a line, or the line itself as one that is not understood, with no words."""
    clauses, start = [], 0
    while found := _CLAUSE.match(statement.words, start):
        clauses.append(statement._replace(words=found[1]))
        start = found.end()
    return clauses if start == len(statement.words) else [statement._replace(words="")]


def _parse(lines: Sequence[str], file: str) -> dict[str, _Subsystem]:
    defined: dict[str, _Subsystem] = {}
    current: _Subsystem | None = None
    block = ""  # JOIN or PARTICIPATE, whose factors share out transfers and choose no bus
    for statement in statements(lines):
        for clause in _clauses(statement):
            word, _, rest = clause.words.partition(" ")
            if word == "END":
                current, block = current if block else None, ""
            elif block == "PARTICIPATE" or (current and word == "SCALE"):
                continue
            elif word.endswith("SYSTEM") and current is None:
                if bare(rest) in defined:
                    raise InputError(f"{quoted(bare(rest))} is defined twice", file, clause.line)
                current = defined[bare(rest)] = _Subsystem(clause.line)
            elif current is None:
                cause = statement.not_understood(" outside a SUBSYSTEM block").cause
                raise InputError(cause, file, clause.line)
            elif word.endswith("SYSTEM"):
                raise InputError("the subsystem has no END", file, current.line)
            else:
                block = _add(current, block, clause, statement)
    if current is not None:
        raise InputError("the subsystem has no END", file, current.line)
    if not defined:
        raise InputError("it defines no subsystem", file)
    return defined


def _add(subsystem: _Subsystem, block: str, clause: Statement, whole: Statement) -> str:
    """Add a clause, and give the block that is open after it."""
    word, _, rest = clause.words.partition(" ")
    if word in _KINDS:
        (subsystem.joins[-1] if block else subsystem.selectors).append(clause)
    elif word == "SKIP" and not block:
        subsystem.skipped.append(clause._replace(words=rest))
    elif word in ("JOIN", "PARTICIPATE") and not block:
        subsystem.joins.append([])
        return word
    else:
        advice = " here. gridrank reads AREA, ZONE, BUS, KV, their ranges, JOIN and SKIP"
        subsystem.faults.append((clause.line, whole.not_understood(advice).cause))
    return block
