"""Groups parallel circuits into corridors, over which paths run."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.runtime.cache import cached_by_value


class Corridors(NamedTuple):
    """Corridors in the order, and with the direction, of their first circuits.

    `of_branch` is each branch's corridor, or -1 for an idle branch or a self-loop.
    """

    tail: Ints
    head: Ints
    of_branch: Ints

    def total(self, branch_values: Floats) -> Floats:
        """Sum a value over each corridor's circuits."""
        sums = np.bincount(self.of_branch + 1, branch_values, len(self.tail) + 1)
        return sums[1:].astype(np.float64, copy=False)

    def spread(self, corridor_values: Floats, elsewhere: float) -> Floats:
        """Give each branch its corridor's value."""
        return np.append(corridor_values, elsewhere)[self.of_branch]


@cached_by_value
def find_corridors(from_bus: Ints, to_bus: Ints, live: Flags) -> Corridors:
    """Group the live branches by their pair of buses."""
    rows = np.flatnonzero(live & (from_bus != to_bus))
    low, high = np.minimum(from_bus, to_bus)[rows], np.maximum(from_bus, to_bus)[rows]
    _, first, group = np.unique((low << 32) | high, return_index=True, return_inverse=True)
    is_first = np.zeros(len(rows), dtype=np.bool_)
    is_first[first] = True
    of_branch = np.full(len(from_bus), -1)
    of_branch[rows] = (np.cumsum(is_first) - 1)[first][group]
    return Corridors(from_bus[rows[is_first]], to_bus[rows[is_first]], of_branch)
