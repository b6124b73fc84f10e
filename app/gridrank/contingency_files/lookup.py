"""A grid's elements by the names that contingency files use, and by what they are attached to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

from gridload.arrays import Ints
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.labels import Finder
from gridrank.contingency.outages import Contingency, Numbering


class Lookup(Finder):
    """A `Finder` that also knows three-winding transformers, which it names by their star bus.

    The `_with_id` methods ignore case, as PSS/E and PowerWorld do, and count idle elements too.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.grid = grid
        self.numbering = Numbering(grid)

    def circuits_with_id(self, from_bus: object, to_bus: object, circuit: str) -> list[int]:
        """The branches between two buses that have this circuit id."""
        ids = self.grid.branches.circuit
        return [row for row in self.circuits(from_bus, to_bus) if _same(ids[row], circuit)]

    def generators_with_id(self, bus: object, unit: str) -> list[int]:
        """The generators at a bus that have this id."""
        ids = self.grid.generators.id
        return [row for row in self._generators_at[self.bus(bus)] if _same(ids[row], unit)]

    def transformers_with_id(self, buses: Sequence[object], circuit: str) -> list[int]:
        """The three-winding transformers among these buses, in any order, with this circuit id."""
        terminals = sorted(map(self.bus, buses))
        stars = dict.fromkeys(map(self.star_of, self._branches_at[terminals[0]]))
        return [
            star
            for star in stars
            if star is not None
            and sorted(self.terminals(star)) == terminals
            and _same(self.transformer_circuit(star), circuit)
        ]

    def numbered(self, buses: Sequence[str], circuit: str) -> Contingency:
        """The branch or multi-section line between two buses, or the transformer among three."""
        if len(buses) == 2:
            if sections := self.sections(f"{buses[0]}-{buses[1]}:{circuit}"):
                return Contingency(branches=sections)
            rows = self.circuits_with_id(buses[0], buses[1], circuit)
            if len(rows) > 1:
                raise InputError(
                    f"{len(rows)} branches between buses {buses[0]} and {buses[1]} have the "
                    f"circuit id {circuit}, so it does not say which one is meant"
                )
            return Contingency(branches=tuple(rows) or (self.branch(buses[0], buses[1], circuit),))
        title = f"three-winding transformer at buses {', '.join(buses)} with circuit id {circuit}"
        star = only(self.transformers_with_id(buses, circuit), title)
        return Contingency(branches=tuple(self._branches_at[star]))

    def numbered_generator(self, bus: str, unit: str) -> Contingency:
        """The generator with this id at a bus."""
        row = only(self.generators_with_id(bus, unit), f"generator {unit} at bus {bus}")
        return Contingency(generators=(row,))

    def named(self, label: str) -> Contingency:
        """The element or the multi-section line with this label."""
        sections = self.sections(label)
        return Contingency(branches=sections) if sections else self.numbering.named(label)

    def switched_shunts(self, bus: object, own_id: str = "") -> list[int]:
        """The compensators at a bus that their file gave as switched shunts, or the one named."""
        ids = self.grid.generators.id
        rows = [row for row in self._generators_at[self.bus(bus)] if ids[row].startswith("SVC")]
        return [row for row in rows if not own_id or _same(ids[row], f"SVC{own_id}")]

    def links_named(self, name: str) -> list[int]:
        """The HVDC links of this name, such as the legs of a multi-terminal one."""
        return self._link_rows.get(name.strip().upper(), [])

    def star_of(self, branch: int) -> int | None:
        """The star bus of a winding, or None for any other branch."""
        star = int(self.numbering.of_branch[branch]) - self.numbering.first_bus
        return star if star >= 0 else None

    def terminals(self, star: int) -> list[int]:
        """The buses that a transformer joins, in the order of its windings."""
        grid = self.grid
        ends = (grid.from_index[row] + grid.to_index[row] for row in self._branches_at[star])
        return [int(both) - star for both in ends]

    def transformer_circuit(self, star: int) -> str:
        """A three-winding transformer's circuit id, which each of its windings carries."""
        return str(self.grid.branches.circuit[self._branches_at[star][0]])

    def branches_at(self, buses: Iterable[int]) -> list[int]:
        """The live branches at these buses."""
        return self.live_among(row for bus in buses for row in self._branches_at[bus])

    def generators_at(self, buses: Iterable[int]) -> list[int]:
        """The generators in service at these buses."""
        in_service = self.grid.generators.in_service
        return [row for bus in buses for row in self._generators_at[bus] if in_service[row]]

    def live_among(self, branches: Iterable[int]) -> list[int]:
        """Those of the branches that are live."""
        return [row for row in branches if self._live[row]]

    @cached_property
    def _link_rows(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, name in enumerate(self.grid.hvdc_links.name):
            if name:
                rows[name.strip().upper()].append(row)
        return rows

    @cached_property
    def _live(self) -> list[bool]:
        return list(self.grid.live_branches.tolist())

    @cached_property
    def _branches_at(self) -> defaultdict[int, list[int]]:
        return _rows_by_bus(self.grid.from_index, self.grid.to_index)

    @cached_property
    def _generators_at(self) -> defaultdict[int, list[int]]:
        return _rows_by_bus(self.grid.generator_bus_index)


def only(rows: Sequence[int], element: str) -> int:
    """The one row that fits a name."""
    if len(rows) != 1:
        raise InputError(f"the grid has {'more than one' if rows else 'no'} {element}")
    return rows[0]


def _same(one: str, other: str) -> bool:
    return one.strip().upper() == other.strip().upper()


def _rows_by_bus(*ends: Ints) -> defaultdict[int, list[int]]:
    rows = defaultdict(list)
    for row, buses in enumerate(zip(*(end.tolist() for end in ends), strict=True)):
        for bus in set(buses):
            rows[bus].append(row)
    return rows
