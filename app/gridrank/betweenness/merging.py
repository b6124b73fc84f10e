"""Sources that look alike from behind a border are swept once.

Beyond a border, the shares of the shortest paths depend only on the differences between a source's
distances to the border buses, and on the ratios between its path counts. Far sources mostly
arrive over the same few lines, so thousands of them fall into a few dozen classes.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness.tables import (
    COUNT,
    DISTANCE,
    FIELDS,
    USE,
    Arena,
    block_count,
    pop_table,
    push_table,
    row,
)
from gridrank.runtime.compiling import Indices, bare_step, inner_loop, part
from gridrank.runtime.lanes import LANES, gather, load, store, times_plus

_LANE_BITS = LANES.bit_length() - 1
_HASH_STEP = 0.7548776662466927
_HASH_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Classes(NamedTuple):
    """Lanes grouped by how they look from a border.

    Attributes:
        of_lane: Each lane's class.
        share: What turns its class's use into the lane's own.
        representative: The lane that is swept for each class.
        weight: How many source buses each class stands for.
    """

    of_lane: Ints
    share: Floats
    representative: Ints
    weight: Floats


class Crossing(NamedTuple):
    """A border's slots in two tables, and the lane at which the classes begin in the far one."""

    near_slots: Indices
    far_slots: Indices
    far_lane: int


@part
def merge(arena: Arena, table: Floats, border_slots: Indices, weight: Floats) -> Classes:
    """Group the first `len(weight)` lanes by their true paths to the border."""
    lane_count = len(weight)
    classes = Classes(
        np.empty(lane_count, np.int64),
        np.zeros(block_count(lane_count) * LANES),
        np.empty(lane_count, np.int64),
        np.zeros(block_count(lane_count) * LANES),
    )
    looks = push_table(arena, lane_count, len(border_slots))
    _normalise(table, border_slots, looks)
    bucket_count = 4
    while bucket_count < 2 * lane_count:
        bucket_count *= 2
    class_count = _group(looks, np.zeros(bucket_count, np.int32), classes)
    _weigh(looks, weight, classes)
    pop_table(arena, looks)
    padded = block_count(class_count) * LANES
    return Classes(
        classes.of_lane,
        classes.share,
        classes.representative[:class_count],
        classes.weight[:padded],
    )


@bare_step
def _offset(table: Floats, lane: int) -> int:
    """Where a lane's first value is in the flattened table."""
    return int(row(table, lane >> _LANE_BITS, 0) * LANES + (lane & (LANES - 1)))


@inner_loop
def _normalise(table: Floats, border_slots: Indices, looks: Floats) -> None:
    """Measure from the first border bus. Its own fields then hold the count, and a hash."""
    for block in range(len(looks)):
        at = row(table, block, border_slots[0])
        base, scale = load(table, at + DISTANCE), load(table, at + COUNT)
        digest = scale * 0.0
        for place in range(1, len(border_slots)):
            at, to = row(table, block, border_slots[place]), row(looks, block, place)
            distance, count = load(table, at + DISTANCE) - base, load(table, at + COUNT) / scale
            store(looks, to + DISTANCE, distance)
            store(looks, to + COUNT, count)
            digest = digest * _HASH_STEP + (distance * _HASH_STEP + count * np.pi)
        store(looks, row(looks, block, 0) + DISTANCE, digest)
        store(looks, row(looks, block, 0) + COUNT, scale)


@inner_loop
def _group(looks: Floats, buckets: Ints, classes: Classes) -> int:
    """Find each lane's class through a hash table. The hash alone never decides."""
    values = looks.flat
    class_count = 0
    for lane in range(len(classes.of_lane)):
        at = _offset(looks, lane)
        digest = np.float64(values[at]).view(np.uint64)
        bucket = np.int64((digest ^ digest >> np.uint64(32)) * _HASH_MIXER >> np.uint64(40))
        while True:
            bucket &= len(buckets) - 1
            found = buckets[bucket] - 1
            if found < 0:
                found, classes.representative[class_count] = class_count, lane
                class_count = buckets[bucket] = class_count + 1
                break
            if _look_alike(looks, at, _offset(looks, classes.representative[found])):
                break
            bucket += 1
        classes.of_lane[lane] = found
    return class_count


@bare_step
def _look_alike(looks: Floats, one: int, other: int) -> bool:
    values = looks.flat
    if values[one] != values[other]:
        return False
    alike = True
    for place in range(1, looks.shape[1]):
        at = place * FIELDS * LANES
        alike &= values[one + at] == values[other + at]
        alike &= values[one + at + LANES] == values[other + at + LANES]
    return alike


@inner_loop
def _weigh(looks: Floats, weight: Floats, classes: Classes) -> None:
    values, scale = looks.flat, COUNT * LANES
    for lane, found in enumerate(classes.of_lane):
        classes.weight[found] += weight[lane]
        # The lane with the most paths represents the class, so that no count overflows unseen.
        most = values[_offset(looks, classes.representative[found]) + scale]
        if values[_offset(looks, lane) + scale] > most:
            classes.representative[found] = lane
    for lane, found in enumerate(classes.of_lane):
        most = values[_offset(looks, classes.representative[found]) + scale]
        classes.share[lane] = (
            weight[lane] / classes.weight[found] * (most / values[_offset(looks, lane) + scale])
        )


@part
def copy_paths_across(classes: Classes, crossing: Crossing, near: Floats, far: Floats) -> None:
    """Copy each representative's paths across the border."""
    near_slots, far_slots, far_lane = crossing
    first_block, skipped = far_lane >> _LANE_BITS, far_lane & (LANES - 1)
    blocks = block_count(skipped + len(classes.representative))
    offsets = np.full(blocks * LANES, -1)
    for found in range(len(classes.representative)):
        offsets[skipped + found] = _offset(near, classes.representative[found])
    for block in range(blocks):
        for place in range(len(near_slots)):
            at, to = (
                row(near, 0, near_slots[place]),
                row(far, first_block + block, far_slots[place]),
            )
            for field in (DISTANCE, COUNT):
                paths = gather(near, offsets, block, (at + field) * LANES, load(far, to + field))
                store(far, to + field, paths)


@part
def divide_use(classes: Classes, crossing: Crossing, near: Floats, far: Floats) -> None:
    """Divide each class's use among its lanes."""
    near_slots, far_slots, far_lane = crossing
    offsets = np.full(len(classes.share), -1)
    for lane in range(len(classes.of_lane)):
        offsets[lane] = _offset(far, far_lane + classes.of_lane[lane])
    for block in range(block_count(len(classes.of_lane))):
        share = load(classes.share, block)
        for place in range(len(near_slots)):
            at, to = row(far, 0, far_slots[place]) + USE, row(near, block, near_slots[place]) + USE
            use = gather(far, offsets, block, at * LANES, 0.0)
            store(near, to, times_plus(share, use, load(near, to)))
