"""PowSyBl's contingency lists (JSON), and the ids and types by which they name elements."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

from gridload.arrays import Texts
from gridload.errors import InputError
from gridload.labels import branch_labels, describe_branch, generator_labels
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.builder import ListBuilder, quoted
from gridrank.contingency_files.lookup import Lookup, only
from gridrank.contingency_files.writer import Entry, Outage

# The formats that PowSyBl reads, and what it puts before a bus's id in each.
_BUS_PREFIXES = {
    "raw": "B",
    "rawx": "B",
    "cdf": "B",
    "matpower": "BUS-",
    "mat": "BUS-",
    "ucte": "",
    "cgmes": "",
    "xiidm": "",
}
# How it names a load and a shunt after their bus. In a RAW case their own ids follow.
_AT_BUS = {
    "LOAD": {"matpower": "LOAD-{}", "mat": "LOAD-{}", "cdf": "B{}-L", "ucte": "{:8}_load"},
    "SHUNT_COMPENSATOR": {"matpower": "SHUNT-{}", "mat": "SHUNT-{}", "cdf": "B{}-SH"},
}
_BUS_IN_ID = {
    "LOAD": re.compile(r"LOAD-([0-9]+)|B([0-9]+)-L.{0,2}|(.{8})_load"),
    "SHUNT_COMPENSATOR": re.compile(r"SHUNT-([0-9]+)|B([0-9]+)-(?:Sw)?SH.{0,3}"),
}
_GENERATOR_TYPES = ("GENERATOR", "STATIC_VAR_COMPENSATOR", "BATTERY")
_BRANCH_TYPES = (
    "BRANCH",
    "LINE",
    "TWO_WINDINGS_TRANSFORMER",
    "THREE_WINDINGS_TRANSFORMER",
    "SWITCH",
    "TIE_LINE",
    "BOUNDARY_LINE",
    "DANGLING_LINE",
)


class PowsyblIds:
    """Both ways between rows and PowSyBl's ids, which readers keep in `source_id`."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._grid = lookup.grid
        self.are_powsybl_ids = self._grid.source_format in _BUS_PREFIXES

    def of_branch(self, row: int) -> tuple[str, str]:
        """The id and type of a branch, or of a winding's whole transformer."""
        name, star = self._branch_ids[row], self._lookup.star_of(row)
        if not name or self._unit_count(self._branch_rows[name]) > 1:
            raise InputError(_why_unnamed(describe_branch(self._grid, row), name))
        if star is not None:
            return name, "THREE_WINDINGS_TRANSFORMER"
        if self._grid.source_format == "ucte" and "X" in (name[:1], name[9:10]):
            return name, "DANGLING_LINE"  # PowSyBl has no bus for an X-node
        return name, "SWITCH" if self._grid.branches.kind[row] == "switch" else "BRANCH"

    def of_generator(self, row: int) -> tuple[str, str]:
        """The id and type of a generator."""
        name = self._generator_ids[row]
        if not name or len(self._generator_rows[name]) > 1:
            raise InputError(_why_unnamed(f"generator {generator_labels(self._grid)[row]}", name))
        if _BUS_IN_ID["SHUNT_COMPENSATOR"].fullmatch(name):
            return name, "SHUNT_COMPENSATOR"
        return name, "STATIC_VAR_COMPENSATOR" if name.startswith("FactsDevice-") else "GENERATOR"

    def of_link(self, row: int) -> tuple[str, str]:
        """The id and type of an HVDC link."""
        name = self._link_ids[row]
        if not name or len(self._link_rows[name]) > 1:
            raise InputError(_why_unnamed(f"hvdc {self._lookup.numbering.hvdc_labels[row]}", name))
        return name, "HVDC_LINE"

    def at_bus(self, row: int, kind: str) -> tuple[str, str]:
        """The id and type of a bus's "LOAD" or "SHUNT_COMPENSATOR"."""
        bus = str(self._grid.buses.id[row])
        if (form := _AT_BUS[kind].get(self._grid.source_format)) is None:
            raise InputError(
                f"PowSyBl's id for the {kind} at bus {bus} is not known. gridrank keeps only their "
                "sum, and PowSyBl names them by the bus alone only in MATPOWER, CDF and UCTE cases"
            )
        return form.format(bus), kind

    def find(self, name: str, kind: str) -> Contingency:
        """The element with this id, spaces included, and of this type."""
        if kind in _GENERATOR_TYPES or (kind in _AT_BUS and name in self._generator_rows):
            rows = self._generator_rows.get(name, [])
            return Contingency(generators=(only(rows, f"generator with the id {name!r}"),))
        if kind == "HVDC_LINE":
            rows = self._link_rows.get(name, [])
            return Contingency(hvdc_links=(only(rows, f"HVDC link with the id {name!r}"),))
        if kind in _AT_BUS:
            return self._find_at_bus(name, kind)
        if kind == "BUS":
            prefix = _BUS_PREFIXES.get(self._grid.source_format, "")
            bus = name.removeprefix(prefix)
            return Contingency(buses=(self._lookup.bus(bus.strip()),))
        if kind not in _BRANCH_TYPES:
            raise InputError(
                f"gridrank cannot trip an element of type {quoted(kind)}, only branches, "
                "transformers, switches, HVDC lines, generators, loads, shunts and buses"
            )
        rows = self._branch_rows.get(name, [])
        only(range(self._unit_count(rows)), f"branch with the id {name!r}")
        return Contingency(branches=tuple(rows))

    def _find_at_bus(self, name: str, kind: str) -> Contingency:
        if not (found := _BUS_IN_ID[kind].fullmatch(name)):
            raise InputError(
                f"gridrank finds an element of type {kind!r} by its bus, and the id {quoted(name)} "
                "spells none. List it in CSV, as the load or the shunt of its bus"
            )
        row = (self._lookup.bus(next(filter(None, found.groups())).strip()),)
        return Contingency(loads=row) if kind == "LOAD" else Contingency(shunts=row)

    def _unit_count(self, branches: list[int]) -> int:
        """The windings of one transformer count as one."""
        stars = list(map(self._lookup.star_of, branches))
        return stars.count(None) + len(set(stars) - {None})

    def _ids(self, source_ids: Texts, labels: Texts) -> list[str]:
        if self.are_powsybl_ids:
            return list(source_ids)
        return [given or label for given, label in zip(source_ids, labels, strict=True)]

    @cached_property
    def _branch_ids(self) -> list[str]:
        return self._ids(self._grid.branches.source_id, branch_labels(self._grid))

    @cached_property
    def _generator_ids(self) -> list[str]:
        return self._ids(self._grid.generators.source_id, generator_labels(self._grid))

    @cached_property
    def _link_ids(self) -> list[str]:
        links = self._grid.hvdc_links
        if self._grid.source_format in ("matpower", "mat"):
            ends = zip(links.from_bus.tolist(), links.to_bus.tolist(), strict=True)
            return [f"HL-{start}-{end}" for start, end in ends]
        return self._ids(links.source_id, self._lookup.numbering.hvdc_labels)

    @cached_property
    def _link_rows(self) -> dict[str, list[int]]:
        return _rows_by_id(self._link_ids)

    @cached_property
    def _branch_rows(self) -> dict[str, list[int]]:
        return _rows_by_id(self._branch_ids)

    @cached_property
    def _generator_rows(self) -> dict[str, list[int]]:
        return _rows_by_id(self._generator_ids)


def _rows_by_id(ids: list[str]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(ids):
        if name:
            rows[name].append(row)
    return dict(rows)


def _why_unnamed(element: str, name: str) -> str:
    if not name:
        return f"PowSyBl's id for {element} is not known: its source_id is empty"
    return (
        f"{element} shares the id {name!r} with another, so PowSyBl cannot tell them apart. "
        "Give each an id of its own in the case"
    )


def add_powsybl(entry: dict[str, Any], line: int, builder: ListBuilder, ids: PowsyblIds) -> None:
    """Add an entry of a JSON list. Its `extensions` hold solver settings, and trip nothing."""
    unknown = entry.keys() - {"id", "name", "elements", "extensions"}
    if unknown or not isinstance(entry["elements"], list):
        raise InputError(
            "a PowSyBl contingency has an id, an array of elements, and at most a name"
        )
    group = builder.begin(str(entry.get("id", "")), line)
    for element_line, element in cast(Any, entry["elements"]).numbered():
        with builder.at(element_line):
            if isinstance(element, dict) and element.get("voltageLevelId"):
                raise InputError("voltageLevelId opens one end, but gridrank trips a branch whole")
            if not (isinstance(element, dict) and element.keys() >= {"id", "type"}):
                raise InputError("a PowSyBl element has an id and a type")
            group.parts.append(ids.find(str(element["id"]), str(element["type"])))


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
            *map(ids.of_link, outage.hvdc_links),
            *(ids.at_bus(row, "LOAD") for row in outage.loads),
            *(ids.at_bus(row, "SHUNT_COMPENSATOR") for row in outage.shunts),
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
