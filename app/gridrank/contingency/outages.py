"""What a contingency is, what it is called, and how many of them are handed to a kernel."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from gridload.arrays import Ints, Texts
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.labels import branch_labels, generator_labels

Status = Literal["overload", "islanding", "unsolved", "secure"]
OVERLOAD, ISLANDING, UNSOLVED, SECURE = range(4)


class Contingency(NamedTuple):
    """Elements that trip together, as rows (from 0) of the grid's tables.

    A bus takes its branches, loads and generators with it, and one winding takes the whole
    three-winding transformer. An empty label is made up from the elements' own.
    """

    label: str = ""
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()


class Outages(NamedTuple):
    """Outage i trips `element[start[i]:start[i + 1]]`, and a case is a set of such outages.

    Elements are numbered through the grid's branches, then its generators, then its buses. A
    three-winding transformer is its star bus.
    """

    start: Ints
    element: Ints

    @classmethod
    def singles(cls, elements: Ints) -> "Outages":
        """One outage for each element."""
        return cls(np.arange(len(elements) + 1), np.array(elements, np.int64))

    @classmethod
    def groups(cls, groups: Sequence[Sequence[int]]) -> "Outages":
        """One outage for each group of elements."""
        start = np.cumsum([0, *map(len, groups)], dtype=np.int64)
        return cls(start, np.fromiter(chain.from_iterable(groups), np.int64))

    def elements(self, case: Iterable[int]) -> list[int]:
        """All that a case trips."""
        spans = (self.element[self.start[outage] : self.start[outage + 1]] for outage in case)
        return [element for span in spans for element in span.tolist()]


class Numbering:
    """Turns contingencies into the element numbers of `Outages`, and back."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.first_generator = len(grid.branches)
        self.first_bus = self.first_generator + len(grid.generators)
        is_star, own = grid.buses.is_star, np.arange(len(grid.branches))
        star = np.where(is_star[grid.to_index], grid.to_index, grid.from_index)
        self.of_branch = np.where(is_star[star], self.first_bus + star, own)

    def elements(self, contingency: Contingency) -> list[int]:
        """The elements that a contingency trips, each once."""
        grid = self.grid
        for table, rows in (
            (grid.branches, contingency.branches),
            (grid.generators, contingency.generators),
            (grid.buses, contingency.buses),
        ):
            for row in rows:
                if not (isinstance(row, int | np.integer) and 0 <= row < len(table)):
                    raise InputError(
                        f"the contingency {contingency.label!r} names row {row!r} of the "
                        f"{table.title}, but {grid.name} has {len(table)}, counted from 0"
                    )
        elements = chain(
            self.of_branch[list(contingency.branches)].tolist(),
            (self.first_generator + int(row) for row in contingency.generators),
            (self.first_bus + int(row) for row in contingency.buses),
        )
        return list(dict.fromkeys(elements))

    def contingency(self, elements: Sequence[int], label: str = "") -> Contingency:
        """The contingency that trips these elements. A star bus is given as its windings."""
        branches, generators, buses = [], [], []
        for element in elements:
            if element < self.first_generator:
                branches.append(element)
            elif element < self.first_bus:
                generators.append(element - self.first_generator)
            elif element in self._windings:
                branches.extend(self._windings[element])
            else:
                buses.append(element - self.first_bus)
        label = label or " + ".join(self.labels[element] for element in elements)
        return Contingency(label, tuple(branches), tuple(generators), tuple(buses))

    @cached_property
    def labels(self) -> list[str]:
        """Each element's name as an outage."""
        buses = zip(self.grid.buses.id.tolist(), self.grid.buses.is_star.tolist(), strict=True)
        return [
            *self.branch_labels,
            *(f"generator {label}" for label in self.generator_labels),
            *(f"{'transformer' if is_star else 'bus'} {bus}" for bus, is_star in buses),
        ]

    @cached_property
    def branch_labels(self) -> Texts:
        """Each branch's label."""
        return branch_labels(self.grid)

    @cached_property
    def generator_labels(self) -> Texts:
        """Each generator's label."""
        return generator_labels(self.grid)

    @cached_property
    def _windings(self) -> dict[int, list[int]]:
        windings: dict[int, list[int]] = {}
        for row in np.flatnonzero(self.of_branch >= self.first_bus).tolist():
            windings.setdefault(int(self.of_branch[row]), []).append(row)
        return windings
