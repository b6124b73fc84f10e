"""The ids and types by which PowSyBl's contingency lists name a grid's elements."""

from collections import defaultdict
from functools import cached_property

from gridload.arrays import Texts
from gridload.errors import InputError
from gridload.labels import branch_labels, describe_branch, generator_labels
from gridrank.contingency.outages import Contingency
from gridrank.outage_lists.draft import quoted
from gridrank.outage_lists.lookup import Lookup, only

# The formats that PowSyBl reads, and what it puts before a bus's id in each.
_BUS_PREFIXES = {
    "raw": "B",
    "rawx": "B",
    "cdf": "B",
    "matpower": "BUS-",
    "mat": "BUS-",
    "ucte": "",
    "cgmes": "",
}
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
        return name, "GENERATOR"

    def find(self, name: str, kind: str) -> Contingency:
        """The element with this id, spaces included, and of this type."""
        if kind == "GENERATOR":
            rows = self._generator_rows.get(name, [])
            return Contingency(generators=(only(rows, f"generator with the id {name!r}"),))
        if kind == "BUS":
            prefix = _BUS_PREFIXES.get(self._grid.source_format, "")
            bus = name.removeprefix(prefix)
            return Contingency(buses=(self._lookup.bus(bus.strip()),))
        if kind not in _BRANCH_TYPES:
            raise InputError(
                f"gridrank cannot trip an element of type {quoted(kind)}, only branches, "
                "transformers, switches, generators and buses"
            )
        rows = self._branch_rows.get(name, [])
        only(range(self._unit_count(rows)), f"branch with the id {name!r}")
        return Contingency(branches=tuple(rows))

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
