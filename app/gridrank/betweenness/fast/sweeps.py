"""The inner loops: a block of lanes goes up or down one region, and its use comes back."""

from typing import NamedTuple, TypeAlias, cast

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness.fast.regions import Links
from gridrank.betweenness.fast.tables import (
    COUNT,
    DISTANCE,
    FIELDS,
    USE,
    Table,
    block_count,
    cell,
    row,
)
from gridrank.runtime.compiling import bare_step, inner_loop
from gridrank.runtime.lanes import Lanes, any_lane, load, minimum, store, times_plus, total, where

_Paths: TypeAlias = tuple[Lanes, Lanes]  # distance and count

# For a literal False, numba would compile `descend` a second time.
NOT_CLIMBED = cast(bool, np.False_)


class Sweep(NamedTuple):
    """One region, as the loops see it: `links.start` and `reach` go by its own numbers of slots.

    The first `border` slots have their paths given. `link_use` takes the results.
    """

    memory: Floats
    links: Links
    reach: Floats
    link_use: Floats
    border: int


@inner_loop
def descend(sweep: Sweep, table: Table, slots: range, climbed: bool) -> None:
    """Find the paths to these slots from the earlier ones.

    With `climbed`, the table holds the paths that reach them from below, which count too.
    """
    memory, links = sweep.memory, sweep.links
    for block in range(block_count(table.lanes)):
        base = row(table, block, 0)
        for slot in slots:
            at, first = base + slot * FIELDS, links.start[slot]
            if climbed:
                best = _paths(memory, at)
            else:
                distance, count = _paths(memory, base + links.head[first] * FIELDS)
                best = distance + links.length[first], count * links.paths[first]
            for link in range(first + np.uint32(not climbed), links.start[slot + 1]):
                best = _extend(best, _paths(memory, base + links.head[link] * FIELDS), links, link)
            store(memory, at + DISTANCE, best[0])
            store(memory, at + COUNT, best[1])
            store(memory, at + USE, 0.0)


@inner_loop
def undo_descent(sweep: Sweep, table: Table, slots: range, weight: Floats) -> None:
    """Bring the use of these slots' paths back up.

    Where the lanes have a `weight` of sources, their pairs with these slots are counted first.
    """
    memory, links = sweep.memory, sweep.links
    for block in range(block_count(table.lanes)):
        base = row(table, block, 0)
        for slot in range(slots.stop - 1, slots.start - 1, -1):
            at = base + slot * FIELDS
            distance, use = load(memory, at + DISTANCE), load(memory, at + USE)
            if len(weight):
                count = load(memory, at + COUNT)
                # An overflowed count must spoil the scores, where dividing by it would give 0.
                use = times_plus(count, 0.0, use) + load(weight, block) * sweep.reach[slot] / count
            for link in range(links.start[slot], links.start[slot + 1]):
                above = base + links.head[link] * FIELDS
                tight = load(memory, above + DISTANCE) + links.length[link] == distance
                through = where(tight, use, 0.0)
                gained = times_plus(through, links.paths[link], load(memory, above + USE))
                store(memory, above + USE, gained)
                sweep.link_use[link] += total(through * load(memory, above + COUNT))


@inner_loop
def climb(sweep: Sweep, climbed: Table) -> None:
    """Extend the paths along the links, up to the border."""
    memory, links = sweep.memory, sweep.links
    for block in range(block_count(climbed.lanes)):
        base = row(climbed, block, 0)
        for slot in range(len(sweep.reach) - 1, sweep.border - 1, -1):
            paths = _paths(memory, base + slot * FIELDS)
            if any_lane(paths[0] < np.inf):
                for link in range(links.start[slot], links.start[slot + 1]):
                    to = base + links.head[link] * FIELDS
                    distance, count = _extend(_paths(memory, to), paths, links, link)
                    store(memory, to + DISTANCE, distance)
                    store(memory, to + COUNT, count)


@inner_loop
def undo_climb(sweep: Sweep, climbed: Table, table: Table) -> None:
    """Bring the use back down: from the border, and from the own slots' paths in `table`."""
    memory, links = sweep.memory, sweep.links
    for block in range(block_count(climbed.lanes)):
        base = row(climbed, block, 0)
        for slot in range(len(sweep.reach)):
            at, true = base + slot * FIELDS, row(table, block, slot)
            distance, count = _paths(memory, at)
            if any_lane(distance < np.inf):
                is_true = distance == load(memory, true + DISTANCE)
                given = load(memory, (at if slot < sweep.border else true) + USE)
                use = where(is_true, given, 0.0)
                for link in range(links.start[slot], links.start[slot + 1]):
                    to = base + links.head[link] * FIELDS
                    tight = distance + links.length[link] == load(memory, to + DISTANCE)
                    onward = where(tight, load(memory, to + USE), 0.0)
                    use = times_plus(onward, links.paths[link], use)
                    sweep.link_use[link] += total(onward * count)
                store(memory, at + USE, use)


@inner_loop
def fill_square(sweep: Sweep, square: Table) -> None:
    """Find the paths between all slots, from those between the border's. Lane i is slot i.

    Each slot's paths to the earlier ones are found by descent, and then mirrored.
    """
    memory = sweep.memory
    for slot in range(sweep.border, len(sweep.reach)):
        descend(sweep, _before(square, slot), range(slot, slot + 1), NOT_CLIMBED)
        for other in range(slot):
            for field in (DISTANCE, COUNT):
                memory[cell(square, slot, other, field)] = memory[cell(square, other, slot, field)]
        memory[cell(square, slot, slot, DISTANCE)] = 0.0
        memory[cell(square, slot, slot, COUNT)] = 1.0


@inner_loop
def undo_square(sweep: Sweep, square: Table) -> None:
    """Count the pairs of the region's own slots, and bring all use back to the border's paths."""
    memory, reach = sweep.memory, sweep.reach
    for slot in range(len(reach) - 1, sweep.border - 1, -1):
        memory[cell(square, slot, slot, USE)] = 0.0
        for other in range(slot):
            count = memory[cell(square, other, slot, COUNT)]
            mirrored = cell(square, slot, other, USE)
            pairs = reach[slot] * reach[other] / count if count < np.inf else np.nan
            memory[cell(square, other, slot, USE)] += memory[mirrored] + pairs
            memory[mirrored] = 0.0
        undo_descent(sweep, _before(square, slot), range(slot, slot + 1), reach[:0])


@bare_step
def _before(square: Table, slot: int) -> Table:
    return Table(square.first, square.block_step, square.slot_step, slot)


@bare_step
def _paths(memory: Floats, at: int) -> _Paths:
    return load(memory, at + DISTANCE), load(memory, at + COUNT)


@bare_step
def _extend(best: _Paths, paths: _Paths, links: Links, link: int) -> _Paths:
    """Extend `paths` by a link. Keep the shorter of them and `best`, and both on a tie."""
    offered = paths[0] + links.length[link]
    distance = minimum(offered, best[0])
    kept = where(best[0] == distance, best[1], 0.0)
    return distance, times_plus(where(offered == distance, paths[1], 0.0), links.paths[link], kept)
