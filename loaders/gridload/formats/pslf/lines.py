"""The lines of an .epc file, each one branch with all its sections and shunts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from gridload.elements import Branches
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.pslf.records import is_on, label
from gridload.formats.records import Record
from gridload.formats.transformers import end_shunt, rating_columns

_BYPASSED = 2  # as a series capacitor may be


def _key(record: Record, start: str = "bus", end: str = "to_bus") -> tuple[int, int, str, int]:
    section = max(record.integer("se", 1), 1)
    return record.integer(start), record.integer(end), record.text("ck", "1"), section


class LineShunts:
    """The shunts in service. One that names a branch is at the end that its id says."""

    def __init__(self, records: list[Record]) -> None:
        self._at_buses: list[Record] = []
        self._at_branches: dict[tuple[int, int, str, int], list[Record]] = defaultdict(list)
        for record in filter(is_on, records):
            if record.integer("to_bus", 0) > 0:
                self._at_branches[_key(record)].append(record)
            else:
                self._at_buses.append(record)

    def take(self, section: Record) -> tuple[complex, complex]:
        """The admittances at the from end and at the to end of a section or a transformer."""
        ends = [0j, 0j]
        for is_reversed, key in enumerate((_key(section), _key(section, "to_bus", "bus"))):
            for shunt in self._at_branches.pop(key, ()):
                ends[_is_at_to_end(shunt) != is_reversed] += shunt.pair("g", "b")
        return ends[0], ends[1]

    def at_buses(self, notes: Notes) -> Iterator[Record]:
        """Those of buses, and those that no branch has taken."""
        yield from self._at_buses
        for shunts in self._at_branches.values():
            notes.tally("Shunts of branches that are absent stay at their bus", label(shunts[0]))
            for shunt in shunts:
                yield shunt.changed(bus=shunt.text("to_bus")) if _is_at_to_end(shunt) else shunt


def _is_at_to_end(shunt: Record) -> bool:
    return shunt.text("id").lower().startswith("t")


def add_lines(
    builder: GridBuilder, records: list[Record], shunts: LineShunts, base_mva: float, notes: Notes
) -> None:
    """Add a branch for each line."""
    lines: list[dict[int, Record]] = []
    open_lines: dict[tuple[int, int, str], dict[int, Record]] = {}
    for record in records:
        key, number = _key(record)[:3], record.integer("se", 1)
        # A section number that comes again is another line under the same id.
        if key not in open_lines or number in open_lines[key]:
            lines.append({})
            open_lines[key] = lines[-1]
        open_lines[key][number] = record
    for line in lines:
        first, *more = sections = [line[number] for number in sorted(line)]
        ratings = [[each.number(f"rate{number}", 0.0) for each in sections] for number in (1, 2, 3)]
        builder.add(
            Branches,
            first.place,
            from_bus=first.integer("bus"),
            to_bus=first.integer("to_bus"),
            circuit=first.text("ck", "1"),
            name=first.text("long_id"),
            in_service=all(map(is_on, sections)),
            **rating_columns([min(filter(None, values), default=0.0) for values in ratings]),
            **_in_series(builder, sections, shunts, base_mva),
        )
        if more:
            notes.tally("Lines whose sections were joined in series", label(first))
        taps = {each.number(tap, 0.0) for each in sections for tap in ("from_tap", "to_tap")}
        if taps - {0, 1}:
            notes.tally("Taps in the records of lines were ignored", label(first))
        if any(each.number("ohms", 0.0) == 1 for each in sections):
            notes.tally("Lines in ohms had their ratings read as MVA, not amperes", label(first))


def _in_series(
    builder: GridBuilder, sections: list[Record], shunts: LineShunts, base_mva: float
) -> dict[str, Any]:
    """The one π that behaves at its ends as the chain of sections does."""
    z_pu, charging_pu, at_from, at_to = 0j, 0.0, 0j, 0j
    for record in sections:
        near, far = shunts.take(record)
        z, b, g = 0j, 0.0, 0.0
        if record.integer("st") != _BYPASSED:
            z = complex(record.number("resist"), record.number("react"))
            b, g = record.number("charge", 0.0), record.number("gi", 0.0)
        if record.number("ohms", 0.0) == 1:  # and microsiemens
            base_ohm = builder.base_kv(record.integer("bus"), record.place) ** 2 / base_mva
            z, b, g = z / base_ohm, b * 1e-6 * base_ohm, g * 1e-6 * base_ohm
        # The joint is the middle of a T, whose shunt goes to the two ends of a π.
        joint = at_to + near + complex(g, b) / 2
        joined = z_pu + z + z_pu * z * joint
        if z_pu and joined:
            at_from, at_to = at_from + joint * z / joined, joint * z_pu / joined
        else:
            at_from, at_to = at_from + joint, 0j
        z_pu, charging_pu, at_to = joined, charging_pu + b, at_to + far + complex(g, b) / 2
    half = 0.5j * charging_pu
    impedances = {"r_pu": z_pu.real, "x_pu": z_pu.imag, "b_pu": charging_pu}
    return impedances | end_shunt("from", at_from - half) | end_shunt("to", at_to - half)
