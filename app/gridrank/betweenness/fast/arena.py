"""Memory from which tables are stacked. Fresh pages would cost more than the sweeps do."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness.fast.tables import FIELDS, Table, block_count, table_at
from gridrank.runtime.compiling import bare_step
from gridrank.runtime.lanes import LANES, lane_rows

KEPT, SCRATCH = range(2)

_ARENAS_KEPT = 4


class Arena(NamedTuple):
    """Two stacks that grow towards each other. The vectors between the two `ends` are free."""

    memory: Floats
    ends: Ints


class ArenaFullError(Exception):
    """The work needs a larger arena."""


_spare_memory: deque[Floats] = deque(maxlen=_ARENAS_KEPT)


@contextmanager
def borrowed_arena(vector_count: int) -> Iterator[Arena]:
    """An empty arena of just this size, in memory that was used before if there is some."""
    try:
        memory = _spare_memory.pop()
    except IndexError:
        memory = None
    if memory is None or len(memory) < vector_count * LANES:
        memory = lane_rows(vector_count).ravel()
    try:
        yield Arena(memory, np.array([0, vector_count]))
    finally:
        _spare_memory.append(memory)


@bare_step
def keep_until(arena: Arena, end: int) -> None:
    """Move the end of the lower stack."""
    arena.ends[KEPT] = end
    if end > arena.ends[SCRATCH]:
        raise ArenaFullError


@bare_step
def scratch(arena: Arena, vector_count: int) -> int:
    """Take vectors from the upper stack, and give the first."""
    arena.ends[SCRATCH] -= vector_count
    if arena.ends[KEPT] > arena.ends[SCRATCH]:
        raise ArenaFullError
    return int(arena.ends[SCRATCH])


@bare_step
def scratch_table(arena: Arena, lane_count: int, slot_count: int) -> Table:
    """Take an unfilled table from the upper stack."""
    first = scratch(arena, block_count(lane_count) * slot_count * FIELDS)
    return table_at(first, lane_count, slot_count)
