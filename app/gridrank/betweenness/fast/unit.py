"""The state of one work unit.

The steps here give views that hold no reference, so only bare steps and inner loops may call them.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.betweenness.fast.arena import Arena
from gridrank.betweenness.fast.regions import Links, Regions
from gridrank.betweenness.fast.sweeps import Sweep
from gridrank.runtime.compiling import Indices, bare_step

# What is noted of each region: where three of its tables begin, how many sources and classes it
# has, the turn at which the tour entered it, and whether it has no child in the piece.
KEPT_AT, PROBED_AT, CLIMBED_AT, SOURCES, CLASSES, ENTERED, IS_LEAF = range(7)


class Unit(NamedTuple):
    """All that the steps of a unit share.

    Attributes:
        is_source: For each region, whether its own buses are among the unit's sources.
        notes: A row for each region, with the columns above. -1 where nothing is noted.
        counting: The numbers 0, 1, 2 and so on, to cut runs of slots from.
        link_use: The result.
    """

    regions: Regions
    arena: Arena
    is_source: Flags
    notes: Ints
    counting: Indices
    link_use: Floats


def new_unit(regions: Regions, arena: Arena, is_source: Flags) -> Unit:
    """A unit that has counted nothing yet."""
    notes = np.full((len(is_source), IS_LEAF + 1), -1)
    counting = np.arange(np.diff(regions.tree.start).max(), dtype=np.uint32)
    return Unit(regions, arena, is_source, notes, counting, np.zeros(len(regions.links.head)))


@bare_step
def sweep_of(unit: Unit, region: int) -> Sweep:
    """A region, for the inner loops."""
    tree, links, _, reach = unit.regions
    first, end = tree.start[region], tree.start[region + 1]
    own = Links(links.start[first:], links.head, links.length, links.paths)
    return Sweep(unit.arena.memory, own, reach[first:end], unit.link_use, tree.border[region])


@bare_step
def border_slots(unit: Unit, region: int) -> tuple[Indices, Indices]:
    """A region's border, as its parent's slots and as its own."""
    first, border = unit.regions.tree.start[region], unit.regions.tree.border[region]
    return unit.regions.in_parent[first : first + border], unit.counting[:border]


@bare_step
def slot_count(unit: Unit, region: int) -> int:
    """A region's slots, its border's among them."""
    return int(unit.regions.tree.start[region + 1] - unit.regions.tree.start[region])
