"""The paths from many sources to one region's slots, laid out for vector loads.

Each source, or class of like sources, is a *lane*. A table is indexed by [block of lanes, slot,
field, lane in the block], so that a sweep over one block stays in the nearest cache.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.runtime.compiling import bare_step, step
from gridrank.runtime.lanes import LANES

DISTANCE, COUNT, USE = range(3)
FIELDS = 3

_CACHE_LINE_BYTES = 64
_ARENAS_KEPT = 4


class Arena(NamedTuple):
    """Memory from which tables are stacked. Fresh pages would cost more than the sweeps do."""

    memory: Floats
    used: Ints


class ArenaFullError(Exception):
    """The work needs a larger arena."""


def new_arena(float_count: int) -> Arena:
    """An arena that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(float_count + _CACHE_LINE_BYTES // 8)
    skip = -memory.ctypes.data % _CACHE_LINE_BYTES // 8
    return Arena(memory[skip : skip + float_count], np.zeros(1, np.int64))


_spare_arenas: deque[Arena] = deque(maxlen=_ARENAS_KEPT)


@contextmanager
def borrowed_arena(float_count: int) -> Iterator[Arena]:
    """An arena of just this size: one that was used before, if there is one."""
    try:
        arena = _spare_arenas.pop()
    except IndexError:
        arena = None
    if arena is None or len(arena.memory) != float_count:
        arena = new_arena(float_count)
    yield arena
    _spare_arenas.append(arena)


@bare_step
def block_count(lane_count: int) -> int:
    """The blocks that this many lanes need."""
    return (lane_count + LANES - 1) // LANES


@step
def push_table(arena: Arena, lane_count: int, slot_count: int) -> Floats:
    """Take an unfilled table from the top of the arena."""
    shape = (block_count(lane_count), slot_count, FIELDS, LANES)
    begin = arena.used[0]
    end = arena.used[0] = begin + shape[0] * slot_count * FIELDS * LANES
    if end > len(arena.memory):
        raise ArenaFullError
    return arena.memory[begin:end].reshape(shape)


@bare_step
def pop_table(arena: Arena, table: Floats) -> None:
    """Give back the topmost table."""
    arena.used[0] -= table.size


@bare_step
def row(table: Floats, block: int, slot: int) -> int:
    """The vector at which a slot's fields begin."""
    return int((block * table.shape[1] + slot) * FIELDS)
