"""The paths from many sources to one region's slots, laid out for vector loads.

Each source, or class of like sources, is a *lane*. A table is indexed by [block of lanes, slot,
field, lane in the block], so that a sweep over one block stays in the nearest cache. Paths are
the same both ways, so a transposed table holds those from the slots to the sources.
"""

from typing import NamedTuple

from gridload.arrays import Floats
from gridrank.runtime.compiling import Indices, bare_step, inner_loop, signed, unsigned
from gridrank.runtime.lanes import LANES, load, store

DISTANCE, COUNT, USE = range(3)
FIELDS = 3

_LANE_BITS = LANES.bit_length() - 1


class Table(NamedTuple):
    """Where a table lies in an arena's memory. All but `lanes` count in vectors."""

    first: int
    block_step: int
    slot_step: int
    lanes: int


@bare_step
def block_count(lane_count: int) -> int:
    """The blocks that this many lanes need."""
    return (lane_count + LANES - 1) >> _LANE_BITS


@bare_step
def whole_blocks(lane_count: int) -> int:
    """This many lanes, and the spare ones of their last block."""
    return block_count(lane_count) * LANES


@bare_step
def table_at(first: int, lane_count: int, slot_count: int) -> Table:
    """A table that begins at this vector."""
    return Table(first, slot_count * FIELDS, signed(FIELDS), lane_count)


@bare_step
def end_of(table: Table) -> int:
    """The vector after a table."""
    return table.first + block_count(table.lanes) * table.block_step


@bare_step
def row(table: Table, block: int, slot: int) -> int:
    """The vector at which a slot's fields begin."""
    return table.first + block * table.block_step + slot * table.slot_step


@bare_step
def cell(table: Table, lane: int, slot: int, field: int) -> int:
    """Where one value is."""
    return unsigned((row(table, lane >> _LANE_BITS, slot) + field) * LANES + (lane & (LANES - 1)))


@bare_step
def from_slot(table: Table, slot: int) -> Table:
    """The same table, numbered from this slot."""
    return Table(row(table, 0, slot), table.block_step, table.slot_step, table.lanes)


@bare_step
def one_block(table: Table, block: int) -> Table:
    """One block of a table's lanes."""
    return Table(row(table, block, 0), table.block_step, table.slot_step, signed(LANES))


@inner_loop
def clear(memory: Floats, table: Table, distance: float) -> None:
    """Leave no path, at this distance, and no use."""
    for at in range(table.first, end_of(table), FIELDS):
        store(memory, at + DISTANCE, distance)
        store(memory, at + COUNT, 0.0)
        store(memory, at + USE, 0.0)


@inner_loop
def copy_paths(memory: Floats, table: Table, slots: Indices, copy: Table, to: Indices) -> None:
    """Copy the paths of some slots to those of another table, as yet unused."""
    for block in range(block_count(table.lanes)):
        for place in range(len(slots)):
            here, there = row(table, block, slots[place]), row(copy, block, to[place])
            store(memory, there + DISTANCE, load(memory, here + DISTANCE))
            store(memory, there + COUNT, load(memory, here + COUNT))
            store(memory, there + USE, 0.0)


@inner_loop
def undo_copy(memory: Floats, table: Table, slots: Indices, copy: Table, to: Indices) -> None:
    """Add the use of the copies to that of the originals."""
    for block in range(block_count(table.lanes)):
        for place in range(len(slots)):
            here, there = row(table, block, slots[place]) + USE, row(copy, block, to[place]) + USE
            store(memory, here, load(memory, here) + load(memory, there))


# In the four transposes, lane i and slot `slots[j]` of `table` are slot i and lane j of `turned`,
# which needs a slot for every lane of whole blocks.


@inner_loop
def turn_paths(memory: Floats, table: Table, slots: Indices, turned: Table) -> None:
    """Copy the paths from `table` to `turned`."""
    for block in range(block_count(table.lanes)):
        for place in range(len(slots)):
            here, there = _strips(table, block, slots[place], turned, place)
            _copy_strip(memory, here, there, signed(DISTANCE))
            _copy_strip(memory, here, there, signed(COUNT))


@inner_loop
def turn_paths_back(memory: Floats, table: Table, slots: Indices, turned: Table) -> None:
    """Copy the paths from `turned` to `table`, as yet unused."""
    for block in range(block_count(table.lanes)):
        for place in range(len(slots)):
            here, there = _strips(table, block, slots[place], turned, place)
            _copy_strip(memory, there, here, signed(DISTANCE))
            _copy_strip(memory, there, here, signed(COUNT))
            store(memory, row(table, block, slots[place]) + USE, 0.0)


@inner_loop
def turn_use(memory: Floats, table: Table, slots: Indices, turned: Table) -> None:
    """Copy the use from `table` to `turned`."""
    for block in range(block_count(table.lanes)):
        for place in range(len(slots)):
            here, there = _strips(table, block, slots[place], turned, place)
            _copy_strip(memory, here, there, signed(USE))


@inner_loop
def turn_use_back(memory: Floats, table: Table, slots: Indices, turned: Table) -> None:
    """Add the use in `turned` to that in `table`."""
    for block in range(block_count(table.lanes)):
        for place in range(len(slots)):
            here, there = _strips(table, block, slots[place], turned, place)
            for lane in range(LANES):
                memory[_at(here, lane, signed(USE))] += memory[_at(there, lane, signed(USE))]


class _Strip(NamedTuple):
    """Where the first of `LANES` distances is, and the step to the next."""

    first: int
    step: int


@bare_step
def _strips(table: Table, block: int, slot: int, turned: Table, lane: int) -> tuple[_Strip, _Strip]:
    there = row(turned, lane >> _LANE_BITS, block * LANES) * LANES + (lane & (LANES - 1))
    here = row(table, block, slot) * LANES
    return _Strip(here, signed(1)), _Strip(there, turned.slot_step * LANES)


@bare_step
def _at(strip: _Strip, lane: int, field: int) -> int:
    return unsigned(strip.first + lane * strip.step + field * LANES)


@bare_step
def _copy_strip(memory: Floats, strip: _Strip, copy: _Strip, field: int) -> None:
    for lane in range(LANES):
        memory[_at(copy, lane, field)] = memory[_at(strip, lane, field)]
