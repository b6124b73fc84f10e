"""How people and programs name a grid's elements, and the way back from a name to its row.

A branch is `FROM-TO:CIRCUIT` and a generator `BUS:ID`. Where a file gives two elements one name,
the later ones end in `#2`, `#3` and so on.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from gridload.arrays import Texts
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.table import id_text

_SHOWN = 200  # letters of a name in a message


def branch_labels(grid: Grid) -> Texts:
    """A unique label for every branch."""
    branches = grid.branches
    parts = zip(branches.from_bus.tolist(), branches.to_bus.tolist(), branches.circuit, strict=True)
    return _made_unique(f"{start}-{end}:{circuit}" for start, end, circuit in parts)


def generator_labels(grid: Grid) -> Texts:
    """A unique label for every generator."""
    parts = zip(grid.generators.bus.tolist(), grid.generators.id, strict=True)
    return _made_unique(f"{bus}:{unit}" for bus, unit in parts)


def describe_branch(grid: Grid, row: int) -> str:
    """Name one branch in a message."""
    branches = grid.branches
    label = f"{branches.from_bus[row]}-{branches.to_bus[row]}:{branches.circuit[row]}"
    return f"branch {label} (row {row + 1})"


def _made_unique(labels: Iterable[str]) -> Texts:
    unique: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for label in labels:
        candidate = label
        while candidate in unique:
            repeats[label] = repeats.get(label, 1) + 1
            candidate = f"{label}#{repeats[label]}"
        unique[candidate] = None
    return np.array(list(unique), dtype=object)


class Finder:
    """Finds rows (from 0) by name. A name that fits no element, or several, is an `InputError`."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def bus(self, bus: object) -> int:
        """The bus with this id."""
        if (row := self._bus_rows.get(id_text(bus))) is None:
            raise InputError(f"the grid has no bus {str(bus)[:_SHOWN]}")
        return row

    def circuits(self, from_bus: object, to_bus: object) -> list[int]:
        """Every branch between two buses, in either direction."""
        ends = frozenset((self.bus(from_bus), self.bus(to_bus)))
        if ends not in self._circuit_rows:
            raise InputError(f"the grid has no branch between buses {from_bus} and {to_bus}")
        return self._circuit_rows[ends]

    def branch(self, from_bus: object, to_bus: object, circuit: object = None) -> int:
        """The branch between two buses. `circuit` may be left out where there is only one."""
        rows = self.circuits(from_bus, to_bus)
        ids = self._grid.branches.circuit
        fitting = [row for row in rows if circuit is None or ids[row] == str(circuit).strip()]
        if len(fitting) == 1:
            return fitting[0]
        known = ", ".join(self._branch_labels[rows])
        fault = "several circuits fit" if fitting else f"there is no circuit {circuit}"
        raise InputError(f"between buses {from_bus} and {to_bus} {fault}. Choose from: {known}")

    def labelled_branch(self, label: str) -> int:
        """The branch `FROM-TO:CIRCUIT`. The buses may be swapped, and a lone circuit left out."""
        if label in self._branch_rows:
            return self._branch_rows[label]
        head, colon, tail = label.rpartition(":")
        readings = [(head, tail), (label, None)] if colon else [(label, None)]
        for ends, circuit in readings:
            # Text ids may hold hyphens themselves, so try each one as the divider.
            for cut in (
                place for place, letter in enumerate(ends[: self._longest_id + 1]) if letter == "-"
            ):
                if ends[:cut] in self._bus_rows and ends[cut + 1 :] in self._bus_rows:
                    return self.branch(ends[:cut], ends[cut + 1 :], circuit)
        raise InputError(f"the grid has no branch {label[:_SHOWN]!r}. Write it as FROM-TO:CIRCUIT")

    def sections(self, label: str) -> tuple[int, ...]:
        """The branches of the multi-section line `FROM-TO:ID`, either way round, or else none."""
        return tuple(self._section_rows.get(label.upper(), ()))

    def labelled_generator(self, label: str) -> int:
        """The generator `BUS:ID`."""
        if (row := self._generator_rows.get(label)) is None:
            raise InputError(f"the grid has no generator {label[:_SHOWN]!r}. Write it as BUS:ID")
        return row

    @cached_property
    def _bus_rows(self) -> dict[str, int]:
        return {str(bus): row for row, bus in enumerate(self._grid.buses.id.tolist())}

    @cached_property
    def _longest_id(self) -> int:
        return max(map(len, self._bus_rows), default=0)

    @cached_property
    def _circuit_rows(self) -> dict[frozenset[int], list[int]]:
        rows = defaultdict(list)
        pairs = zip(self._grid.from_index.tolist(), self._grid.to_index.tolist(), strict=True)
        for row, ends in enumerate(pairs):
            rows[frozenset(ends)].append(row)
        return dict(rows)

    @cached_property
    def _section_rows(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, line in enumerate(self._grid.branches.multi_section_line):
            if line:
                ends, colon, own_id = line.upper().partition(":")
                start, dash, end = ends.partition("-")
                for label in {line.upper(), f"{end}{dash}{start}{colon}{own_id}"}:
                    rows[label].append(row)
        return dict(rows)

    @cached_property
    def _branch_labels(self) -> Texts:
        return branch_labels(self._grid)

    @cached_property
    def _branch_rows(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(self._branch_labels)}

    @cached_property
    def _generator_rows(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(generator_labels(self._grid))}
