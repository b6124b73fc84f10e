"""One work unit: what the pairs from some source buses add to each link's use.

The sources climb the tree of regions, merging at each border. A pair is counted in the lowest
region whose subtree holds both buses: there the lanes descend to the region's own buses, and visit
the subtrees of its later children. At the end the use runs back down the way that the lanes came.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness import sweeps
from gridrank.betweenness.merging import Classes, Crossing, copy_paths_across, divide_use, merge
from gridrank.betweenness.regions import NO_PARENT, Regions, span_of
from gridrank.betweenness.tables import COUNT, DISTANCE, Arena, block_count, pop_table, push_table
from gridrank.runtime.compiling import Indices, kernel, part, signed, step
from gridrank.runtime.lanes import LANES


class _Stage(NamedTuple):
    """A region's table, and the classes in which lanes cross its border."""

    region: int
    table: Floats
    classes: Classes


class _Unit(NamedTuple):
    """The state of a unit.

    Attributes:
        climb: For each region, its place among the climbed stages. Place 0 is an empty stage,
            for the regions that have no source below them.
        first_lane: For each region, where its classes begin among its parent's lanes.
        counting: The numbers 0, 1, 2 and so on, to cut runs of slots from.
    """

    regions: Regions
    arena: Arena
    link_use: Floats
    climb: Ints
    first_lane: Ints
    counting: Indices


@kernel
def link_uses(regions: Regions, first_source: int, end_source: int, arena: Arena) -> Floats:
    """Count the pairs whose source is an own slot in this range."""
    unit, sources = _new_unit(regions, arena), range(first_source, end_source)
    tree, start = regions.tree, regions.slots.start
    climbs = [_Stage(NO_PARENT, push_table(arena, signed(0), signed(0)), _no_classes())]
    for region in range(len(tree.parent)):
        if start[tree.first[region]] < end_source and first_source < start[region + 1]:
            unit.climb[region] = len(climbs)
            climbs.append(_climb(unit, region, climbs, sources))
    for place in range(len(climbs) - 1, 0, -1):
        _undo_climb(unit, climbs[place], climbs)
    return unit.link_use


@step
def _new_unit(regions: Regions, arena: Arena) -> _Unit:
    arena.used[0] = 0
    region_count, most_slots = len(regions.tree.parent), 0
    for region in range(region_count):
        most_slots = max(most_slots, regions.slots.start[region + 1] - regions.slots.start[region])
    counting = np.empty(most_slots, np.uint32)
    for slot in range(most_slots):
        counting[slot] = slot
    climb, first_lane = np.zeros(region_count, np.int64), np.zeros(region_count, np.int64)
    return _Unit(regions, arena, np.zeros(len(regions.links.head)), climb, first_lane, counting)


@step
def _no_classes() -> Classes:
    no_lanes, no_values = np.empty(0, np.int64), np.empty(0)
    return Classes(no_lanes, no_values, no_lanes, no_values)


@step
def _sweep(unit: _Unit, region: int) -> sweeps.Sweep:
    slots = unit.regions.slots
    return sweeps.Sweep(span_of(slots, region), unit.regions.links, slots.reach, unit.link_use)


@step
def _border_slots(unit: _Unit, region: int) -> tuple[Indices, Indices]:
    """A region's border, as its own slots and as its parent's."""
    first, border, end = span_of(unit.regions.slots, region)
    return unit.counting[border - first : end - first], unit.regions.slots.in_parent[border:end]


@step
def _way_up(unit: _Unit, region: int) -> Crossing:
    own, parents = _border_slots(unit, region)
    return Crossing(own, parents, unit.first_lane[region])


@step
def _way_down(unit: _Unit, region: int) -> Crossing:
    own, parents = _border_slots(unit, region)
    return Crossing(parents, own, 0)


@step
def _children(unit: _Unit, region: int) -> list[int]:
    first = unit.regions.tree.first
    children, child = [], region - 1
    while child >= first[region]:
        children.append(child)
        child = first[child] - 1
    return children[::-1]


@part
def _climb(unit: _Unit, region: int, climbs: list[_Stage], sources: range) -> _Stage:
    """Take the lanes from below through a region, and count the pairs that meet in it."""
    sweep = _sweep(unit, region)
    climbed, weight, arrived, lane_count = _gather_lanes(unit, region, climbs, sources)
    table = push_table(unit.arena, lane_count, climbed.shape[1])
    # Two of the region's own buses meet twice, once with each as the source.
    local_weight = weight.copy()
    for lane in range(arrived, lane_count):
        local_weight[lane] /= 2
    sweeps.from_inside(sweep, climbed, table, local_weight)
    _visit_children(unit, region, table, weight)
    sweeps.undo_from_inside(sweep, climbed, table)
    border_slots, _ = _border_slots(unit, region)
    if len(border_slots):
        classes = merge(unit.arena, table, border_slots, weight[:lane_count])
    else:
        classes = _no_classes()
    pop_table(unit.arena, table)
    return _Stage(region, climbed, classes)


@step
def _gather_lanes(
    unit: _Unit, region: int, climbs: list[_Stage], sources: range
) -> tuple[Floats, Floats, int, int]:
    """A table with the children's classes, in order, and then a lane for each own source."""
    first, border, end = span_of(unit.regions.slots, region)
    children = _children(unit, region)
    arrived = 0
    for child in children:
        unit.first_lane[child] = arrived
        arrived += len(climbs[unit.climb[child]].classes.representative)
    first_source = max(first, sources.start)
    lane_count = arrived + max(0, min(border, sources.stop) - first_source)
    table = push_table(unit.arena, lane_count, end - first)
    weight = np.zeros(block_count(lane_count) * LANES)
    sweeps.clear(table, signed(0))
    for child in children:
        if unit.climb[child]:
            below = climbs[unit.climb[child]]
            copy_paths_across(below.classes, _way_up(unit, child), below.table, table)
            for found in range(len(below.classes.representative)):
                weight[unit.first_lane[child] + found] = below.classes.weight[found]
    for lane in range(arrived, lane_count):
        slot = first_source + lane - arrived
        table[lane // LANES, slot - first, DISTANCE, lane % LANES] = 0.0
        table[lane // LANES, slot - first, COUNT, lane % LANES] = 1.0
        weight[lane] = unit.regions.slots.reach[slot]
    return table, weight, arrived, lane_count


@part
def _visit_children(unit: _Unit, region: int, table: Floats, weight: Floats) -> None:
    """Send each child's lanes through the subtrees of the children after it, depth first."""
    tree = unit.regions.tree
    path = [_Stage(region, table, _no_classes())]
    for target in range(region - 1, tree.first[region] - 1, -1):
        while path[-1].region != tree.parent[target]:
            _leave(unit, path.pop(), path[-1].table)
        if len(path) > 1:
            visitors = path[-1].classes.weight[: len(path[-1].classes.representative)]
        elif unit.first_lane[target] > 0:
            visitors = weight[: unit.first_lane[target]]
        else:
            break
        path.append(_enter(unit, target, path[-1].table, visitors))
    while len(path) > 1:
        _leave(unit, path.pop(), path[-1].table)


@step
def _enter(unit: _Unit, region: int, above: Floats, weight: Floats) -> _Stage:
    sweep, crossing = _sweep(unit, region), _way_down(unit, region)
    first, border, end = sweep.span
    classes = merge(unit.arena, above, crossing.near_slots, weight)
    table = push_table(unit.arena, len(classes.representative), end - first)
    sweeps.clear(table, border - first)
    copy_paths_across(classes, crossing, above, table)
    sweeps.from_outside(sweep, table, classes.weight)
    return _Stage(region, table, classes)


@part
def _leave(unit: _Unit, stage: _Stage, above: Floats) -> None:
    sweeps.undo_from_outside(_sweep(unit, stage.region), stage.table)
    divide_use(stage.classes, _way_down(unit, stage.region), above, stage.table)
    pop_table(unit.arena, stage.table)


@step
def _undo_climb(unit: _Unit, stage: _Stage, climbs: list[_Stage]) -> None:
    parent = unit.regions.tree.parent[stage.region]
    if parent != NO_PARENT:
        above = climbs[unit.climb[parent]].table
        divide_use(stage.classes, _way_up(unit, stage.region), stage.table, above)
    sweeps.undo_climb(_sweep(unit, stage.region), stage.table)
