"""What people call an element, beside its label, and its voltage level."""

from functools import cached_property

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.outages import Numbering


class Names:
    """Names and kV by the elements of a `Numbering`. Row -1 finds a blank."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.numbering = grid, Numbering(grid)

    @cached_property
    def name(self) -> Array:
        """An element's own name, or else those of its buses. It is empty if there are none."""
        grid, bus = self.grid, self.grid.buses.name
        parts = (
            self._between(grid.branches.name, grid.from_index, grid.to_index),
            np.where(
                grid.generators.name != "", grid.generators.name, bus[grid.generator_bus_index]
            ),
            bus,
            self._between(grid.hvdc_links.name, grid.hvdc_from_index, grid.hvdc_to_index),
            bus,
            bus,
            [""],
        )
        return np.concatenate(parts, dtype=object)

    @cached_property
    def kv(self) -> Floats:
        """A branch's higher voltage, a three-winding transformer's highest, and NaN if unknown."""
        grid, bus_kv = self.grid, self.grid.buses.base_kv
        kv = np.append(bus_kv[self.numbering.bus], 0.0)
        real_kv = bus_kv * ~grid.buses.is_star
        kv[: len(grid.branches)] = branch_kv = np.maximum(
            real_kv[grid.from_index], real_kv[grid.to_index]
        )
        np.maximum.at(kv, self.numbering.of_branch, branch_kv)
        return np.where(kv > 0, kv, np.nan)

    def _between(self, own: Array, start: Ints, end: Ints) -> Array:
        one, other = self.grid.buses.name[start], self.grid.buses.name[end]
        names, is_made = own.copy(), (own == "") & ((one != "") | (other != ""))
        if is_made.any():
            ids = self.grid.buses.id.astype(str).astype(object)
            one, other = (
                np.where(one != "", one, ids[start]),
                np.where(other != "", other, ids[end]),
            )
            names[is_made] = one[is_made] + " - " + other[is_made]
        return names
