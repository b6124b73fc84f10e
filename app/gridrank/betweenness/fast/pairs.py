"""One work unit: what the pairs between some sources and one piece of the tree add to each link.

The unit tours the piece's regions. A region's sources are its parent's classes, its parent's own
buses, and those of the parent's subtrees that were toured before. They are merged at its border and
swept down. The pairs of its own buses come from its *square*. On leaving, the use runs back.
"""

import numpy as np

from gridload.arrays import Ints
from gridrank.betweenness.fast import merging, probes, sweeps, tables
from gridrank.betweenness.fast.arena import KEPT, SCRATCH, keep_until, scratch_table
from gridrank.betweenness.fast.merging import Classes, Index
from gridrank.betweenness.fast.probes import Probe
from gridrank.betweenness.fast.regions import NO_PARENT
from gridrank.betweenness.fast.tables import FIELDS, Table, block_count, one_block, row, table_at
from gridrank.betweenness.fast.unit import (
    CLASSES,
    ENTERED,
    IS_LEAF,
    KEPT_AT,
    SOURCES,
    Unit,
    border_slots,
    slot_count,
    sweep_of,
)
from gridrank.runtime.compiling import bare_step, kernel, signed
from gridrank.runtime.lanes import LANES


def count_pairs(unit: Unit, tour: Ints, outer_tour: Ints) -> None:
    """`tour` goes through the piece, and `outer_tour` to the sources that are outside it."""
    turns = np.flatnonzero(tour >= 0)
    unit.notes[tour[turns], ENTERED], unit.notes[tour[turns], IS_LEAF] = turns, tour[turns + 1] < 0
    _count_pairs(unit, tour, outer_tour)


@kernel
def _count_pairs(unit: Unit, tour: Ints, outer_tour: Ints) -> None:
    for step in tour:
        _visit(unit, max(step, ~step), step < 0, tour, outer_tour)


@bare_step
def _visit(unit: Unit, region: int, leaving: bool, tour: Ints, outer_tour: Ints) -> None:
    """Leaving undoes the three steps of entering: merge, sweep, and fill the square."""
    arena, notes, sweep = unit.arena, unit.notes, sweep_of(unit, region)
    if not leaving:
        notes[region, KEPT_AT] = arena.ends[KEPT]
    probe, mark = _probe(unit, region, tour, outer_tour), arena.ends[SCRATCH]
    notes[region, SOURCES] = _source_count(unit, probe)
    classes = _classes(unit, region)
    if leaving:
        if probe.square.lanes:
            sweeps.undo_square(sweep, probe.square)
        _sweep_classes(unit, region, leaving)
        index = Index(classes.weight[:0], classes.weight[:0])
    else:
        keep_until(arena, classes.looks.first)
        tables.clear(arena.memory, probe.square, 0.0)
        index = merging.new_index(arena, classes)
    if len(probe.tour):
        probes.walk(unit, probe, classes, index, leaving)
    if not probe.climbs:
        _inherit(unit, region, classes, index, leaving)
    arena.ends[SCRATCH] = mark
    if leaving:
        arena.ends[KEPT] = notes[region, KEPT_AT]
    else:
        notes[region, CLASSES] = merging.fill_block(arena, classes)
        _sweep_classes(unit, region, leaving)
        if probe.square.lanes:
            sweeps.fill_square(sweep, probe.square)


@bare_step
def _probe(unit: Unit, region: int, tour: Ints, outer_tour: Ints) -> Probe:
    parent, square = unit.regions.tree.parent[region], _square(unit, region)
    is_top = parent == NO_PARENT or unit.notes[parent, ENTERED] < 0
    first, end = unit.notes[parent, ENTERED], unit.notes[region, ENTERED]
    inner_tour = tour[first : end if unit.is_source[region] else first]
    return Probe(region, outer_tour if is_top else inner_tour, is_top, square)


@bare_step
def _source_count(unit: Unit, probe: Probe) -> int:
    tree = unit.regions.tree
    count = 0 if probe.climbs else unit.notes[tree.parent[probe.target], CLASSES]
    for step in probe.tour:
        if step >= 0 and unit.is_source[step]:
            count += slot_count(unit, step) - tree.border[step]
    return int(count)


@bare_step
def _inherit(unit: Unit, region: int, classes: Classes, index: Index, undoing: bool) -> None:
    """The parent's classes are a region's last sources."""
    arena, memory, parent = unit.arena, unit.arena.memory, unit.regions.tree.parent[region]
    above, weight = _swept(unit, parent), _classes(unit, parent).weight
    in_parent, _ = border_slots(unit, region)
    turned = scratch_table(arena, len(in_parent), signed(LANES))
    tables.clear(memory, turned, 0.0)
    for block in range(block_count(above.lanes)):
        lane = block * LANES
        table, source = one_block(above, block), unit.notes[region, SOURCES] - above.lanes + lane
        if undoing:
            merging.divide_use(memory, classes, turned, range(source, source + LANES))
            tables.turn_use_back(memory, table, in_parent, turned)
        else:
            tables.turn_paths(memory, table, in_parent, turned)
            merging.classify(arena, classes, index, turned, weight[lane : lane + LANES], source)


@bare_step
def _sweep_classes(unit: Unit, region: int, leaving: bool) -> None:
    """Down on entering, and back on leaving. A leaf does both on leaving, while in cache."""
    sweep, classes, swept = sweep_of(unit, region), _classes(unit, region), _swept(unit, region)
    border, own = unit.counting[: sweep.border], range(sweep.border, len(sweep.reach))
    is_leaf, last = unit.notes[region, IS_LEAF] > 0, max(block_count(swept.lanes) - 1, 0)
    if not leaving:
        keep_until(unit.arena, row(swept, last, len(sweep.reach)))
    for block in range(block_count(swept.lanes)):
        table, looks = one_block(swept, block), tables.from_slot(classes.looks, block * LANES)
        if leaving == is_leaf:
            tables.turn_paths_back(sweep.memory, table, border, looks)
            sweeps.descend(sweep, table, own, sweeps.NOT_CLIMBED)
        if leaving:
            sweeps.undo_descent(sweep, table, own, classes.weight[block * LANES :])
            tables.turn_use(sweep.memory, table, border, looks)


# A region keeps three things in the arena while it is toured, one after the other.


@bare_step
def _square(unit: Unit, region: int) -> Table:
    """It has no lanes where the unit leaves the piece's own pairs to another."""
    slots = slot_count(unit, region)
    return table_at(unit.notes[region, KEPT_AT], slots * unit.is_source[region], slots)


@bare_step
def _classes(unit: Unit, region: int) -> Classes:
    first, border = tables.end_of(_square(unit, region)), unit.regions.tree.border[region]
    return merging.classes_at(unit.arena.memory, first, unit.notes[region, SOURCES], border)


@bare_step
def _swept(unit: Unit, region: int) -> Table:
    """The paths from the classes. All the blocks of a leaf take turns in one place."""
    lanes = unit.notes[region, CLASSES]
    block_step = 0 if unit.notes[region, IS_LEAF] else slot_count(unit, region) * FIELDS
    return Table(row(_classes(unit, region).looks, 0, lanes), block_step, signed(FIELDS), lanes)
