"""Sources that look alike from behind a border are swept once.

Beyond a border, the shares of the shortest paths depend only on the differences between a source's
distances to the border buses, and on the ratios between its path counts. Far sources mostly
arrive over the same few lines, so thousands of them fall into a few hundred classes.

The tables here have a lane for each border bus, and a slot for each source or class.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness.fast.arena import KEPT, Arena, keep_until, scratch
from gridrank.betweenness.fast.tables import (
    COUNT,
    DISTANCE,
    FIELDS,
    USE,
    Table,
    block_count,
    cell,
    row,
    whole_blocks,
)
from gridrank.runtime.compiling import bare_step, inner_loop, signed, unsigned
from gridrank.runtime.lanes import LANES, load, magnitude, store, times_plus, total

_HASH_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Counts are compared by their products. A source with more paths is a class of its own.
_MOST_PATHS_COMPARED = 1e150


class Classes(NamedTuple):
    """Sources grouped by how they look from a border.

    Attributes:
        looks: For each class, the paths of the source that has the most. So no count overflows
            unseen. This table is the top of the arena's lower stack, and grows there.
        weight: How many buses each class stands for.
        of_source: Each source's class, a float like all in the arena.
        share: Each source's weight, over its count of paths to the first border bus.
    """

    looks: Table
    weight: Floats
    of_source: Floats
    share: Floats


class Index(NamedTuple):
    """A hash table of classes. `mixers` has a whole number for each border bus, and 0 after."""

    buckets: Floats
    mixers: Floats


@bare_step
def classes_at(memory: Floats, first: int, source_count: int, border: int) -> Classes:
    """The classes that are laid out from this vector on."""
    blocks = block_count(source_count)
    looks = Table(first + 3 * blocks, signed(FIELDS), block_count(border) * FIELDS, border)
    values, size = memory[first * LANES :], blocks * LANES
    return Classes(looks, values[:size], values[size : 2 * size], values[2 * size : 3 * size])


@inner_loop
def new_index(arena: Arena, classes: Classes) -> Index:
    """An empty index, in scratch memory."""
    size, border = 1, classes.looks.lanes
    while size * LANES < 2 * len(classes.share):
        size *= 2
    first = scratch(arena, size + block_count(border))
    for vector in range(first, first + size + block_count(border)):
        store(arena.memory, vector, 0.0)
    mixers = arena.memory[(first + size) * LANES :]
    for lane in range(border):
        mixed = unsigned(lane + 1) * _HASH_MIXER
        mixers[lane] = 1 + signed((mixed ^ mixed >> unsigned(32)) * _HASH_MIXER >> unsigned(48))
    return Index(arena.memory[first * LANES : (first + size) * LANES], mixers)


@inner_loop
def classify(
    arena: Arena, classes: Classes, index: Index, sources: Table, weight: Floats, first: int
) -> None:
    """Put a source for each `weight` in its class. They are numbered from `first`."""
    memory, looks = arena.memory, classes.looks
    of_source = classes.of_source[first:]
    # The hashes come first, in a loop whose rounds need not wait for each other.
    for source in range(len(weight)):
        of_source[source] = _hash(memory, sources, source, index.mixers)
    count = _class_count(arena, classes)
    for source in range(len(weight)):
        digest = np.float64(of_source[source]).view(np.uint64)
        bucket = signed((digest ^ digest >> unsigned(32)) * _HASH_MIXER >> unsigned(40))
        paths = memory[cell(sources, 0, source, COUNT)]
        found = count
        while paths < _MOST_PATHS_COMPARED:
            bucket &= len(index.buckets) - 1
            found = signed(index.buckets[bucket]) - 1
            if found < 0:
                found, index.buckets[bucket] = count, count + 1
                break
            if _look_alike(memory, sources, source, looks, found, index.mixers):
                break
            bucket += 1
        if found == count:
            count += 1
            keep_until(arena, row(looks, 0, count))
            classes.weight[found] = memory[cell(looks, 0, found, COUNT)] = 0.0
        if paths > memory[cell(looks, 0, found, COUNT)]:
            _represent(memory, sources, source, looks, found)
        classes.weight[found] += weight[source]
        of_source[source], classes.share[first + source] = found, weight[source] / paths


@bare_step
def _class_count(arena: Arena, classes: Classes) -> int:
    return int(arena.ends[KEPT] - classes.looks.first) // max(classes.looks.slot_step, 1)


@inner_loop
def fill_block(arena: Arena, classes: Classes) -> int:
    """Fill the last block of classes with weightless copies, and give the number with them."""
    count = _class_count(arena, classes)
    keep_until(arena, row(classes.looks, 0, whole_blocks(count)))
    for spare in range(count, whole_blocks(count)):
        _represent(arena.memory, classes.looks, count - 1, classes.looks, spare)
        classes.weight[spare] = 0.0
    return whole_blocks(count)


@inner_loop
def divide_use(memory: Floats, classes: Classes, sources: Table, numbers: range) -> None:
    """Give these sources their shares of the use of their classes."""
    looks = classes.looks
    for source in numbers:
        found = signed(classes.of_source[source])
        most, weight = memory[cell(looks, 0, found, COUNT)], classes.weight[found]
        share = classes.share[source] * (most / weight) if weight else 0.0
        for block in range(block_count(looks.lanes)):
            use = load(memory, row(looks, block, found) + USE)
            store(memory, row(sources, block, source - numbers.start) + USE, use * share)


@bare_step
def _hash(memory: Floats, sources: Table, source: int, mixers: Floats) -> float:
    """Sums of whole numbers are exact, so that like sources get the same bits."""
    first_distance = memory[cell(sources, 0, source, DISTANCE)]
    distances = counts = load(mixers, 0) * 0.0
    for block in range(block_count(sources.lanes)):
        at, mixer = row(sources, block, source), load(mixers, block)
        distances = times_plus(load(memory, at + DISTANCE) - first_distance, mixer, distances)
        counts = times_plus(load(memory, at + COUNT), mixer, counts)
    ratios = total(counts) / memory[cell(sources, 0, source, COUNT)]
    return float(total(distances) * np.pi + ratios)


@bare_step
def _look_alike(
    memory: Floats, sources: Table, source: int, looks: Table, found: int, mixers: Floats
) -> bool:
    """The full comparison: the hash alone never decides."""
    one, other = row(sources, 0, source) * LANES, row(looks, 0, found) * LANES
    further = memory[one] - memory[other]
    paths, other_paths = memory[one + COUNT * LANES], memory[other + COUNT * LANES]
    differences = load(mixers, 0) * 0.0
    for block in range(block_count(sources.lanes)):
        one, other = row(sources, block, source), row(looks, block, found)
        distance = load(memory, one + DISTANCE) - load(memory, other + DISTANCE) - further
        count = load(memory, one + COUNT) * other_paths - load(memory, other + COUNT) * paths
        differences += (magnitude(distance) + magnitude(count)) * load(mixers, block)
    return bool(total(differences) == 0.0)


@bare_step
def _represent(memory: Floats, sources: Table, source: int, looks: Table, found: int) -> None:
    for block in range(block_count(sources.lanes)):
        at, to = row(sources, block, source), row(looks, block, found)
        store(memory, to + DISTANCE, load(memory, at + DISTANCE))
        store(memory, to + COUNT, load(memory, at + COUNT))
        store(memory, to + USE, 0.0)
