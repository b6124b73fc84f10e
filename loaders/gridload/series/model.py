"""A grid at many times: a table of values, and what each of its columns changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints, Texts
from gridload.errors import InputError, LimitError, OptionError
from gridload.grid import Grid

TableName = Literal["buses", "generators", "branches", "hvdc_links"]
How = Literal["set", "scale", "add", "total", "add to total", "start"]

MAX_VALUES = 500_000_000


class Change(NamedTuple):
    """Each of `rows` takes the value in its one of `columns`. A NaN there changes nothing.

    Attributes:
        how: A "total" is shared by the rows of a column that are in service, in proportion to what
            they had. "start" puts a row in service where the value is not 0.
        follower: A field that changes in the same proportion, as Mvar follow MW.
        is_held: The rows that count towards a total, but keep their values.
        gain: What the value is multiplied by first.
    """

    table: TableName
    field: str
    how: How
    rows: Ints
    columns: Ints
    follower: str = ""
    is_held: Flags | bool = False
    gain: Floats | float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Snapshots:
    """One grid's snapshots, in the order of time. `gridload.read_snapshots` makes them.

    Attributes:
        times: What each is called: in the ISO order where the file has dates.
        duration_h: The time that each stands for.
        missing: By place, from 0, why a snapshot cannot be made.
        notes: What the reader found or assumed, a sentence each.
    """

    grid: Grid
    times: Texts
    duration_h: Floats
    values: Floats
    changes: tuple[Change, ...]
    missing: Mapping[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<{len(self)} snapshots of {self.grid.name}>"

    def grid_at(self, hour: int) -> Grid:
        """The grid in one snapshot, counted from 1."""
        if not (isinstance(hour, int | np.integer) and 1 <= hour <= len(self)):
            raise OptionError(f"hour is {hour!r}, but the snapshots count from 1 to {len(self)}")
        if hour - 1 in self.missing:
            raise InputError(self.missing[hour - 1])
        draft = _Draft(self.grid)
        with np.errstate(all="ignore"):  # the tables refuse what is not finite, by name
            for change in self.changes:
                draft.apply(change, self.values[hour - 1, change.columns] * change.gain)
        return draft.finished()


def blank_values(snapshot_count: int, column_count: int, file: str) -> Floats:
    """A table of NaN, unless it would be too large."""
    if snapshot_count * column_count > MAX_VALUES:
        raise LimitError(
            f"{file} has {snapshot_count:,} snapshots of {column_count:,} values, which is more "
            f"than the limit of {MAX_VALUES:,} in all. Split it, or give loads by area"
        )
    return np.full((snapshot_count, column_count), np.nan)


class _Draft:
    """The columns of a grid that have changed so far."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._tables: dict[str, dict[str, Array]] = {}

    def apply(self, change: Change, given: Floats) -> None:
        if np.isnan(given).all():
            return
        column, rows = self._writable(change.table, change.field), change.rows
        before = column[rows]
        after: Array
        is_moved = ~np.isnan(given) & np.logical_not(change.is_held)
        if change.how in ("total", "add to total"):
            counts = self._in_service(change.table)[rows]
            is_moved &= counts
            after = _shared(change, before * counts, is_moved, given)
        elif change.how == "start":
            after = before | (given != 0)
        elif change.how == "set":
            after = given > 0 if column.dtype == np.bool_ else given
        else:
            after = before * given if change.how == "scale" else before + given
        column[rows[is_moved]] = after[is_moved]
        if change.follower:
            factor = given if change.how == "scale" else np.where(before != 0, after / before, 1.0)
            self._writable(change.table, change.follower)[rows[is_moved]] *= factor[is_moved]

    def finished(self) -> Grid:
        if self._grid.branches.flow_mw.any():  # they were those of the case itself
            self._writable("branches", "flow_mw")[:] = 0
        tables = self._tables.items()
        return replace(
            self._grid, **{name: getattr(self._grid, name).replace(**own) for name, own in tables}
        )

    def _writable(self, table: str, name: str) -> Array:
        own = self._tables.setdefault(table, {})
        if name not in own:
            own[name] = getattr(getattr(self._grid, table), name).copy()
        return own[name]

    def _in_service(self, table: str) -> Flags:
        flags: Flags = getattr(self._grid, table).in_service
        flags = self._tables[table].get("in_service", flags)
        if table == "generators":
            return flags & self._grid.buses.in_service[self._grid.generator_bus_index]
        return flags


def _shared(change: Change, before: Floats, is_moved: Flags, given: Floats) -> Floats:
    """Rows that all had nothing share alike."""

    def sums(values: Floats) -> Floats:
        return np.bincount(change.columns, values)[change.columns].astype(np.float64)

    total = given + sums(before) if change.how == "add to total" else given
    weight = np.where(sums(before * is_moved) != 0, before, 1.0) * is_moved
    shares: Floats = weight / sums(weight) * (total - sums(before * ~is_moved))
    return shares
