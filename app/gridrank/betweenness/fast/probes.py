"""How sources look from a region's border, found from the border's side.

Paths are the same both ways, and a border has far fewer buses than there are sources. So a *probe*
sweeps the sources' regions with one lane for each border bus. Its tables are dropped as it goes,
and made again for the way back: that is quicker than fetching them from memory.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Ints
from gridrank.betweenness.fast import merging, sweeps, tables
from gridrank.betweenness.fast.arena import SCRATCH, scratch_table
from gridrank.betweenness.fast.merging import Classes, Index
from gridrank.betweenness.fast.regions import NO_PARENT
from gridrank.betweenness.fast.tables import COUNT, DISTANCE, Table, cell, table_at, whole_blocks
from gridrank.betweenness.fast.unit import (
    CLIMBED_AT,
    KEPT_AT,
    PROBED_AT,
    Unit,
    border_slots,
    slot_count,
    sweep_of,
)
from gridrank.runtime.compiling import bare_step, inner_loop, signed


class Probe(NamedTuple):
    """From the border of `target`, over the regions of a tour.

    A probe that `climbs` goes up to the root first. Another starts from the square of the target's
    parent. Either fills in the border's part of the target's `square`, if that has lanes.
    """

    target: int
    tour: Ints
    climbs: bool
    square: Table


@inner_loop
def walk(unit: Unit, probe: Probe, classes: Classes, index: Index, undoing: bool) -> None:
    """Put the tour's sources in their classes or, `undoing` that, bring the classes' use back."""
    arena, memory, mark = unit.arena, unit.arena.memory, unit.arena.ends[SCRATCH]
    parent, (in_parent, border) = _parent(unit, probe.target), border_slots(unit, probe.target)
    lanes, source = len(border), signed(0)
    if probe.climbs:
        _climb(unit, probe.target)
    else:
        table = _new_table(unit, parent, lanes)
        tables.clear(memory, table, 0.0)
        tables.turn_paths(memory, _square(unit, parent), in_parent, table)
    for step in probe.tour:
        if step < 0:
            _leave(unit, ~step, lanes, undoing)
            continue
        if probe.climbs or step != parent:
            _enter(unit, step, lanes)
        table, sweep = _table(unit, step, lanes), sweep_of(unit, step)
        if unit.is_source[step]:
            sources, weight = tables.from_slot(table, sweep.border), sweep.reach[sweep.border :]
            if undoing:
                merging.divide_use(memory, classes, sources, range(source, source + len(weight)))
            else:
                merging.classify(arena, classes, index, sources, weight, source)
            source += len(weight)
        if step == parent and probe.square.lanes:
            if undoing:
                tables.undo_copy(memory, table, in_parent, probe.square, border)
            else:
                tables.copy_paths(memory, table, in_parent, probe.square, border)
    if undoing and probe.climbs:
        _undo_climb(unit, probe.tour, lanes)
    elif undoing:
        tables.turn_use_back(memory, _square(unit, parent), in_parent, _table(unit, parent, lanes))
    arena.ends[SCRATCH] = mark


@bare_step
def _enter(unit: Unit, region: int, lanes: int) -> None:
    is_climbed = unit.notes[region, CLIMBED_AT] >= 0
    table = _table(unit, region, lanes) if is_climbed else _new_table(unit, region, lanes)
    sweep, (in_parent, border) = sweep_of(unit, region), border_slots(unit, region)
    if len(border):
        above = _table(unit, _parent(unit, region), lanes)
        tables.copy_paths(sweep.memory, above, in_parent, table, border)
    sweeps.descend(sweep, table, range(sweep.border, len(sweep.reach)), is_climbed)


@bare_step
def _leave(unit: Unit, region: int, lanes: int, undoing: bool) -> None:
    table = _table(unit, region, lanes)
    if undoing:
        sweep, (in_parent, border) = sweep_of(unit, region), border_slots(unit, region)
        sweeps.undo_descent(sweep, table, range(sweep.border, len(sweep.reach)), sweep.reach[:0])
        if len(border):
            above = _table(unit, _parent(unit, region), lanes)
            tables.undo_copy(sweep.memory, above, in_parent, table, border)
    if unit.notes[region, CLIMBED_AT] < 0:
        unit.arena.ends[SCRATCH] = tables.end_of(table)


@bare_step
def _parent(unit: Unit, region: int) -> int:
    return int(unit.regions.tree.parent[region])


@bare_step
def _square(unit: Unit, region: int) -> Table:
    slots = slot_count(unit, region)
    return table_at(unit.notes[region, KEPT_AT], slots, slots)


@bare_step
def _table(unit: Unit, region: int, lanes: int) -> Table:
    """It has spare slots, so that a square can be turned into it."""
    return table_at(unit.notes[region, PROBED_AT], lanes, whole_blocks(slot_count(unit, region)))


@bare_step
def _new_table(unit: Unit, region: int, lanes: int) -> Table:
    table = scratch_table(unit.arena, lanes, whole_blocks(slot_count(unit, region)))
    unit.notes[region, PROBED_AT] = table.first
    return table


@inner_loop
def _climb(unit: Unit, target: int) -> None:
    """Give each region above the target two tables, both with the paths that only go up."""
    memory, lanes, region = unit.arena.memory, unit.regions.tree.border[target], target
    below = scratch_table(unit.arena, lanes, lanes)
    tables.clear(memory, below, np.inf)
    for lane in range(whole_blocks(lanes)):
        slot = min(lane, lanes - 1)  # spare lanes repeat the last, so that their values are finite
        memory[cell(below, lane, slot, DISTANCE)], memory[cell(below, lane, slot, COUNT)] = 0.0, 1.0
    while _parent(unit, region) != NO_PARENT:
        (in_parent, border), region = border_slots(unit, region), _parent(unit, region)
        slots = unit.counting[: slot_count(unit, region)]
        climbed = scratch_table(unit.arena, lanes, len(slots))
        tables.clear(memory, climbed, np.inf)
        tables.copy_paths(memory, below, border, climbed, in_parent)
        sweeps.climb(sweep_of(unit, region), climbed)
        tables.copy_paths(memory, climbed, slots, _new_table(unit, region, lanes), slots)
        unit.notes[region, CLIMBED_AT], below = climbed.first, climbed


@inner_loop
def _undo_climb(unit: Unit, tour: Ints, lanes: int) -> None:
    above = table_at(signed(0), lanes, signed(0))  # the root has no border, and reads none of it
    for region in tour:
        if region >= 0 and unit.notes[region, CLIMBED_AT] >= 0:
            climbed = table_at(unit.notes[region, CLIMBED_AT], lanes, slot_count(unit, region))
            in_parent, border = border_slots(unit, region)
            tables.undo_copy(unit.arena.memory, climbed, border, above, in_parent)
            sweeps.undo_climb(sweep_of(unit, region), climbed, _table(unit, region, lanes))
            above = climbed
