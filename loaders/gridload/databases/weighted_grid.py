"""What a graph database holds of one grid."""

from collections.abc import Mapping
from dataclasses import dataclass

from gridload.arrays import Floats, Ints
from gridload.grid import Grid


@dataclass(frozen=True, eq=False)
class WeightedGrid:
    """A grid with its corridors, so that a database ranks on exactly the engine's lengths.

    Attributes:
        grid: Its `flow_mw` are the flows that the lengths were made from.
        corridor_from: Each corridor's from bus, as a row of the buses. Only live corridors count.
        corridor_to: Its to bus.
        branch_corridor: Each branch's corridor, or -1 if it is out of service or a self-loop.
        lengths: Each corridor's whole-number length, for every weight that the grid supports.
        shares: Each branch's share of its corridor's score, for the same weights.
    """

    grid: Grid
    corridor_from: Ints
    corridor_to: Ints
    branch_corridor: Ints
    lengths: Mapping[str, Floats]
    shares: Mapping[str, Floats]
