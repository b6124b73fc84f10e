"""Names by bus number and two-character id, which PSS/E and PowerWorld share."""

import re
from functools import cache, cached_property

from gridload.errors import InputError
from gridload.labels import describe_branch
from gridrank.contingency_files.lookup import Lookup

_NUMBER = re.compile(r"[1-9][0-9]*")
_ID = re.compile(r"[A-Za-z0-9_&@*#$+.-]{1,2}")
_RAW_BRANCH = re.compile(r"[LT]-[0-9]+-[0-9]+-")
_FORMATS_WITH_IDS = ("raw", "rawx", "aux", "epc")


class Numbers:
    """Gives an element's numbers and id, or an `InputError` unless they fit it and no other."""

    def __init__(self, lookup: Lookup, highest_bus: int) -> None:
        self._lookup = lookup
        self._grid = lookup.grid
        self._highest_bus = highest_bus
        # An N-2 list names each branch many times over.
        self.branch = cache(self._branch)

    def bus(self, row: int) -> str:
        """A bus's number."""
        number = str(self._grid.buses.id[row])
        if not (_NUMBER.fullmatch(number) and int(number) <= self._highest_bus):
            raise InputError(
                f"the format knows buses by numbers from 1 to {self._highest_bus}, "
                f"and the id {number!r} is not one"
            )
        if row in self._made_up_buses:
            raise InputError(
                f"bus {number} is a section that open switches part from another bus, so the case "
                "file has no such number. Save the case with its buses split"
            )
        return number

    def _branch(self, row: int) -> tuple[str, str, str]:
        """A two-ended branch's buses and circuit."""
        grid = self._grid
        start, end = self.bus(grid.from_index[row]), self.bus(grid.to_index[row])
        circuit = grid.branches.circuit[row]
        namesakes = self._lookup.circuits_with_id(start, end, circuit)
        return start, end, _checked_id(circuit, describe_branch(grid, row), len(namesakes))

    def transformer(self, star: int) -> tuple[str, str, str, str]:
        """A three-winding transformer's buses and circuit."""
        lookup = self._lookup
        title = f"the transformer at star bus {self._grid.buses.id[star]}"
        terminals = lookup.terminals(star)
        if len(terminals) != 3:
            raise InputError(f"{title} has {len(terminals)} windings, but the format needs 3")
        first, second, third = map(self.bus, terminals)
        circuit = lookup.transformer_circuit(star)
        namesakes = lookup.transformers_with_id((first, second, third), circuit)
        return first, second, third, _checked_id(circuit, title, len(namesakes))

    def generator(self, row: int) -> tuple[str, str]:
        """A generator's bus and id."""
        bus, unit = self.bus(self._grid.generator_bus_index[row]), self._grid.generators.id[row]
        namesakes = self._lookup.generators_with_id(bus, unit)
        return bus, _checked_id(unit, f"generator {bus}:{unit} (row {row + 1})", len(namesakes))

    def notes(self, tool: str) -> list[str]:
        """Warn where the ids did not come from a file of the tool's own kind."""
        if self._grid.source_format in _FORMATS_WITH_IDS:
            return []
        return [
            f"This grid was not read from a {tool} file. Where its file gave no circuit or unit "
            f"ids, they count from 1 in file order. Check that the {tool} case uses the same."
        ]

    @cached_property
    def _made_up_buses(self) -> set[int]:
        """In a RAW case, those that a branch's `source_id`, such as L-4-5-1, does not spell."""
        grid = self._grid
        if grid.source_format not in ("raw", "rawx"):
            return set()
        return {
            bus
            for ends in (grid.from_index, grid.to_index)
            for bus, source_id in zip(ends.tolist(), grid.branches.source_id, strict=True)
            if _RAW_BRANCH.match(source_id) and f"-{grid.buses.id[bus]}-" not in source_id
        }


def _checked_id(text: str, element: str, namesake_count: int) -> str:
    if not _ID.fullmatch(text):
        raise InputError(
            f"{element} has the id {text!r}, but the format takes one or two letters or digits"
        )
    if namesake_count > 1:
        raise InputError(
            f"{element} shares its buses and the id {text!r} with another, so the format cannot "
            "tell them apart. Give each an id of its own in the case"
        )
    return text
