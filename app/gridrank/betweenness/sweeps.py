"""The inner loops: a block of lanes goes up or down one region, and its use comes back.

A region has two tables. In `climbed` are the paths that have only gone up the order, and in `table`
the true shortest paths. Both have one shape, so a vector's row is the same in each.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness.regions import Links, Span
from gridrank.betweenness.tables import COUNT, DISTANCE, FIELDS, USE, row
from gridrank.runtime.compiling import bare_step, inner_loop
from gridrank.runtime.lanes import (
    Lanes,
    any_lane,
    load,
    minimum,
    store,
    times_plus,
    total,
    where,
)

_Paths: TypeAlias = tuple[Lanes, Lanes]  # distance and count


class Sweep(NamedTuple):
    """One region, as the loops see it. `reach` is by slot, and `link_use` takes the results."""

    span: Span
    links: Links
    reach: Floats
    link_use: Floats


@inner_loop
def clear(table: Floats, first_slot: int) -> None:
    """Mark the slots from `first_slot` on as not reached."""
    for block in range(len(table)):
        _clear(table, row(table, block, first_slot), row(table, block + 1, 0))


@inner_loop
def from_inside(sweep: Sweep, climbed: Floats, table: Floats, weight: Floats) -> None:
    """For sources in the region's subtree: up to the border, across it, and down again."""
    first, border, end = sweep.span
    for block in range(len(table)):
        base = row(table, block, -first)
        _spread(sweep, range(first, border), base, climbed, climbed)
        _clear(table, base + border * FIELDS, base + end * FIELDS)
        _spread(sweep, range(border, end), base, climbed, table)
        _descend(sweep, base, climbed, table, load(weight, block))


@inner_loop
def from_outside(sweep: Sweep, table: Floats, weight: Floats) -> None:
    """For sources whose true paths to the border are given: down."""
    for block in range(len(table)):
        _descend(sweep, row(table, block, -sweep.span.first), None, table, load(weight, block))


@inner_loop
def undo_from_outside(sweep: Sweep, table: Floats) -> None:
    """Bring the use of the paths back up to the border."""
    for block in range(len(table)):
        _undo_descent(sweep, row(table, block, -sweep.span.first), table)


@inner_loop
def undo_from_inside(sweep: Sweep, climbed: Floats, table: Floats) -> None:
    """Bring the use of the true paths back to the climbed ones."""
    first, border, end = sweep.span
    for block in range(len(table)):
        base = row(table, block, -first)
        _undo_descent(sweep, base, table)
        _keep_true(sweep.span, base, climbed, table)
        _undo_spread(sweep, range(end - 1, border - 1, -1), base, climbed, table)


@inner_loop
def undo_climb(sweep: Sweep, climbed: Floats) -> None:
    """Bring the use of the climbed paths back down to where the lanes came in."""
    first, border, _ = sweep.span
    for block in range(len(climbed)):
        base = row(climbed, block, -first)
        _undo_spread(sweep, range(border - 1, first - 1, -1), base, climbed, climbed)


# Below, `base + slot * FIELDS` is a slot's row in the block at hand.


@bare_step
def _clear(table: Floats, first_row: int, end_row: int) -> None:
    for at in range(first_row, end_row, FIELDS):
        store(table, at + DISTANCE, np.inf)
        store(table, at + COUNT, 0.0)
        store(table, at + USE, 0.0)


@bare_step
def _extend(best: _Paths, paths: _Paths, links: Links, link: int) -> _Paths:
    """Extend `paths` by a link. Keep the shorter of them and `best`, and both on a tie."""
    offered = paths[0] + links.length[link]
    distance = minimum(offered, best[0])
    kept = where(best[0] == distance, best[1], 0.0)
    return distance, where(offered == distance, times_plus(paths[1], links.paths[link], kept), kept)


@bare_step
def _paths(table: Floats, at: int) -> _Paths:
    return load(table, at + DISTANCE), load(table, at + COUNT)


@bare_step
def _spread(sweep: Sweep, slots: range, base: int, source: Floats, target: Floats) -> None:
    """Extend the paths in `source` along the links of `slots`, into `target`."""
    links, first = sweep.links, sweep.span.first
    for slot in slots:
        paths = _paths(source, base + slot * FIELDS)
        if any_lane(paths[0] < np.inf):
            for link in range(links.start[slot], links.start[slot + 1]):
                to = base + (first + links.head[link]) * FIELDS
                distance, count = _extend(_paths(target, to), paths, links, link)
                store(target, to + DISTANCE, distance)
                store(target, to + COUNT, count)


@bare_step
def _undo_spread(sweep: Sweep, slots: range, base: int, source: Floats, target: Floats) -> None:
    links, first = sweep.links, sweep.span.first
    for slot in slots:
        at = base + slot * FIELDS
        distance, count = _paths(source, at)
        if any_lane(distance < np.inf):
            use = load(source, at + USE)
            for link in range(links.start[slot], links.start[slot + 1]):
                to = base + (first + links.head[link]) * FIELDS
                tight = distance + links.length[link] == load(target, to + DISTANCE)
                onward = where(tight, load(target, to + USE), 0.0)
                use = times_plus(onward, links.paths[link], use)
                sweep.link_use[link] += total(onward * count)
            store(source, at + USE, use)


@bare_step
def _descend(sweep: Sweep, base: int, climbed: Floats | None, table: Floats, weight: Lanes) -> None:
    """Find the true paths to the own slots, and count these as targets of `weight` sources."""
    links, (first, border, _) = sweep.links, sweep.span
    for slot in range(border - 1, first - 1, -1):
        at = base + slot * FIELDS
        best = (weight + np.inf, weight - weight) if climbed is None else _paths(climbed, at)
        for link in range(links.start[slot], links.start[slot + 1]):
            above = base + (first + links.head[link]) * FIELDS
            best = _extend(best, _paths(table, above), links, link)
        distance, count = best
        store(table, at + DISTANCE, distance)
        store(table, at + COUNT, count)
        # An overflowed count must spoil the scores, where dividing by it would give 0.
        use = where(count < np.inf, weight * sweep.reach[slot] / count, np.nan)
        store(table, at + USE, where(weight == 0.0, 0.0, use))


@bare_step
def _undo_descent(sweep: Sweep, base: int, table: Floats) -> None:
    links, (first, border, _) = sweep.links, sweep.span
    for slot in range(first, border):
        at = base + slot * FIELDS
        distance, use = load(table, at + DISTANCE), load(table, at + USE)
        for link in range(links.start[slot], links.start[slot + 1]):
            above = base + (first + links.head[link]) * FIELDS
            through = where(
                load(table, above + DISTANCE) + links.length[link] == distance, use, 0.0
            )
            gained = times_plus(through, links.paths[link], load(table, above + USE))
            store(table, above + USE, gained)
            sweep.link_use[link] += total(through * load(table, above + COUNT))


@bare_step
def _keep_true(span: Span, base: int, climbed: Floats, table: Floats) -> None:
    """Drop the climbed paths that are not true ones. At an own slot, the rest share its use."""
    for slot in range(span.first, span.end):
        at = base + slot * FIELDS
        distance, count = _paths(climbed, at)
        if any_lane(distance < np.inf):
            is_true = distance == load(table, at + DISTANCE)
            store(climbed, at + DISTANCE, where(is_true, distance, np.inf))
            store(climbed, at + COUNT, where(is_true, count, 0.0))
            if slot < span.border:
                store(climbed, at + USE, where(is_true, load(table, at + USE), 0.0))
