"""What a contingency is, what it is called, and how many of them are handed to a kernel."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate, chain
from typing import Literal, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Ints, Texts
from gridload.elements import number_circuits
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.labels import Finder, branch_labels, generator_labels

Status = Literal["overload", "islanding", "unsolved", "secure"]
OVERLOAD, ISLANDING, UNSOLVED, SECURE = range(4)


class Contingency(NamedTuple):
    """Elements that trip together, as rows (from 0) of the grid's tables.

    A bus takes its branches, loads and generators with it, and one winding takes the whole
    three-winding transformer. `loads` and `shunts` are rows of buses, and stand for all the load
    or all the shunts at each. An empty label is made up from the elements' own.
    """

    label: str = ""
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()
    hvdc_links: tuple[int, ...] = ()
    loads: tuple[int, ...] = ()
    shunts: tuple[int, ...] = ()


KINDS = Contingency._fields[1:]
"""The kinds of element, in the order in which they are numbered."""
_WORDS = dict(zip(KINDS, ("", "generator ", "bus ", "hvdc ", "load ", "shunt "), strict=True))


class Outages(NamedTuple):
    """Outage i trips `element[start[i]:start[i + 1]]`, and a case is a set of such outages.

    Elements go by their `Numbering`.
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

    def touching(self, is_marked: Flags) -> Flags:
        """Which outages trip any of the marked elements."""
        count = np.concatenate([[0], np.cumsum(is_marked[self.element])])
        touches: Flags = count[self.start[1:]] > count[self.start[:-1]]
        return touches

    def elements(self, case: Iterable[int]) -> list[int]:
        """All that a case trips."""
        spans = (self.element[self.start[outage] : self.start[outage + 1]] for outage in case)
        return [element for span in spans for element in span.tolist()]


class Numbering:
    """Numbers a grid's elements through the `KINDS`, and names them.

    A three-winding transformer is its star bus.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        buses = grid.buses
        self._tables = (grid.branches, grid.generators, buses, grid.hvdc_links, buses, buses)
        *self._firsts, self.count = accumulate(map(len, self._tables), initial=0)
        _, self.first_generator, self.first_bus, self.first_hvdc_link, *_ = self._firsts
        own = np.arange(len(grid.branches))
        star = np.where(buses.is_star[grid.to_index], grid.to_index, grid.from_index)
        self.of_branch = np.where(buses.is_star[star], self.first_bus + star, own)

    def elements(self, contingency: Contingency) -> list[int]:
        """The elements that a contingency trips, each once."""
        elements: list[int] = []
        for table, first, rows in zip(self._tables, self._firsts, contingency[1:], strict=True):
            for row in rows:
                if not (isinstance(row, int | np.integer) and 0 <= row < len(table)):
                    raise InputError(
                        f"the contingency {contingency.label!r} names row {row!r} of the "
                        f"{table.title}, but {self.grid.name} has {len(table)}, counted from 0"
                    )
                is_branch = table is self.grid.branches
                elements.append(int(self.of_branch[row] if is_branch else first + row))
        return list(dict.fromkeys(elements))

    def contingency(self, elements: Sequence[int], label: str = "") -> Contingency:
        """The contingency that trips these elements. A star bus is given as its windings."""
        rows: list[list[int]] = [[] for _ in KINDS]
        for element in elements:
            if element in self._windings:
                rows[0] += self._windings[element]
            else:
                kind = bisect_right(self._firsts, element) - 1
                rows[kind].append(element - self._firsts[kind])
        return Contingency(label or " + ".join(map(self.label, elements)), *map(tuple, rows))

    def by_kind(self, values: Array) -> list[Array]:
        """Split a value for each element into the `KINDS`."""
        return np.split(values, self._firsts[1:])

    def label(self, element: int) -> str:
        """An element's name as an outage."""
        place = bisect_right(self._firsts, element) - 1
        kind, row = KINDS[place], element - self._firsts[place]
        word = "transformer " if kind == "buses" and self.grid.buses.is_star[row] else _WORDS[kind]
        return f"{word}{self.names(kind)[row]}"

    def names(self, kind: str) -> Array:
        """What each row of one of the `KINDS` is called, without the word for its kind."""
        if kind == "branches":
            return self.branch_labels
        if kind == "generators":
            return self.generator_labels
        return self.hvdc_labels if kind == "hvdc_links" else self._bus_ids

    def named(self, label: str) -> Contingency:
        """The one element with this label. It is an `InputError` if there is none."""
        word, _, name = label.partition(" ")
        if word == "generator":
            return Contingency(generators=(self._finder.labelled_generator(name),))
        if word == "hvdc":
            return Contingency(hvdc_links=(self.hvdc_link(name),))
        if word not in ("bus", "transformer", "load", "shunt"):
            return Contingency(branches=(self._finder.labelled_branch(label),))
        bus = (self._finder.bus(name),)
        if word == "transformer" and not self.grid.buses.is_star[bus]:
            raise InputError(f"bus {name} is not the star bus of a three-winding transformer")
        if word in ("load", "shunt"):
            return Contingency(loads=bus) if word == "load" else Contingency(shunts=bus)
        return Contingency(buses=bus)

    def hvdc_link(self, name: str) -> int:
        """The link `FROM-TO:N`, or with this name. The N of a lone link may be left out."""
        labels, links = self.hvdc_labels.tolist(), self.grid.hvdc_links
        if name in labels:
            return int(labels.index(name))
        ends = zip(links.from_bus.tolist(), links.to_bus.tolist(), labels, links.name, strict=True)
        rows = [
            row
            for row, (start, end, label, own) in enumerate(ends)
            if name in (f"{start}-{end}", f"{end}-{start}", f"{end}-{start}:{label.split(':')[-1]}")
            or (own and name.strip().upper() == own.strip().upper())
        ]
        if len(rows) != 1:
            known = ", ".join(labels[:20]) + (", ..." if len(labels) > 20 else "") or "none"
            fault = "more than one" if rows else "no"
            raise InputError(f"the grid has {fault} HVDC link {name!r}. It has: {known}")
        return rows[0]

    @cached_property
    def is_live(self) -> Flags:
        """Which elements are in service. A load or a shunt of 0 is not."""
        grid, buses = self.grid, self.grid.buses
        return np.concatenate(
            [
                grid.live_branches,
                grid.live_generators,
                buses.in_service,
                grid.live_hvdc_links,
                buses.in_service & ((buses.load_mw != 0) | (buses.load_mvar != 0)),
                buses.in_service & ((buses.shunt_mw != 0) | (buses.shunt_mvar != 0)),
            ]
        )

    @cached_property
    def bus(self) -> Ints:
        """The row of each element's bus, or of its from bus."""
        grid, own = self.grid, np.arange(len(self.grid.buses))
        return np.concatenate(
            [grid.from_index, grid.generator_bus_index, own, grid.hvdc_from_index, own, own]
        )

    @cached_property
    def branch_labels(self) -> Texts:
        """Each branch's label."""
        return branch_labels(self.grid)

    @cached_property
    def generator_labels(self) -> Texts:
        """Each generator's label."""
        return generator_labels(self.grid)

    @cached_property
    def hvdc_labels(self) -> Texts:
        """`FROM-TO:N`, where N counts the links between two buses from 1."""
        start, end = self.grid.hvdc_links.from_bus, self.grid.hvdc_links.to_bus
        parts = zip(start.tolist(), end.tolist(), number_circuits(start, end), strict=True)
        return np.array([f"{one}-{other}:{number}" for one, other, number in parts], object)

    @cached_property
    def _bus_ids(self) -> Array:
        return self.grid.buses.id.astype(object)

    @cached_property
    def _finder(self) -> Finder:
        return Finder(self.grid)

    @cached_property
    def _windings(self) -> dict[int, list[int]]:
        windings: dict[int, list[int]] = {}
        for row in np.flatnonzero(self.of_branch >= self.first_bus).tolist():
            windings.setdefault(int(self.of_branch[row]), []).append(row)
        return windings


def joined(label: str, parts: Iterable[Contingency]) -> Contingency:
    """One contingency that trips all of these, with no element twice."""
    kinds = zip(*(part[1:] for part in parts), strict=True)
    return Contingency(label, *(tuple(dict.fromkeys(chain(*rows))) for rows in kinds))
