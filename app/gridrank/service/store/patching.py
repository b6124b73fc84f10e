"""Applies a patch to a version."""

import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from gridload.arrays import Array, Flags, Ints
from gridload.elements import Generators
from gridload.errors import InputError, RowError
from gridload.grid import Grid
from gridload.table import Table
from gridrank.service.store.freshness import Freshness
from gridrank.service.store.naming import NAMING, named_backwards, rows_named
from gridrank.service.store.patch_models import Patch
from gridrank.service.store.snapshot import Snapshot, with_tables

Columns = Mapping[str, Sequence[Any]]

# Far above any real MW or MVA, and far below the "no reading" marks of telemetry, such as 1e38.
MAX_POWER = 1e9
# These catch kV in place of pu, and a tap's position in place of its ratio.
_MOST_VOLTAGE_PU = 2.0
_MOST_TAP_RATIO = 3.0


class Update(NamedTuple):
    """New values for some rows (from 0) of one column."""

    column: str
    rows: Ints
    values: Array


def apply_patch(patch: Patch, snapshot: Snapshot) -> tuple[Grid, Freshness]:
    """The patched grid, or an `InputError` that names a fault."""
    old = snapshot.grid
    tables: dict[str, Table] = {}
    was_set: dict[tuple[str, str], Flags] = {}
    for name, changes in patch.items():
        if isinstance(changes, list):
            updates = list(_element_updates(name, changes, snapshot))
        else:
            updates = list(_column_updates(name, cast(Columns, changes), snapshot))
        if updates:
            tables[name], flags = _updated(getattr(old, name), updates)
            was_set |= {(name, column): rows for column, rows in flags.items()}
    if not tables:
        raise InputError("the patch sets nothing. Give branches, buses, generators or hvdc_links")
    new = with_tables(old, **tables)
    if new.generators.regulated_bus is not old.generators.regulated_bus:
        new = replace(new)  # which looks the buses up again
    return new, snapshot.freshness.after(old, new, was_set)


def _column_updates(table: str, columns: Columns, at: Snapshot) -> Iterator[Update]:
    naming = next((name for name in columns if name in NAMING), None)
    count = len(columns[naming] if naming else getattr(at.grid, table))
    reason = f"{naming} has {count}" if naming else f"the grid has {count} {table}"
    for name, values in columns.items():
        if len(values) != count:
            raise InputError(f"{table}.{name} has {len(values)} values, but {reason}")
    if naming and count:
        yield from _named_updates(table, columns, range(count), at)
    elif count:
        for name, values in columns.items():
            yield Update(name, np.arange(count), _array(values))


def _element_updates(table: str, entries: list[Any], at: Snapshot) -> Iterator[Update]:
    """Entries with the same fields are turned into columns together."""
    places_of: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, entry in enumerate(entries):
        places_of[tuple(entry)].append(place)
    for fields, places in places_of.items():
        columns = {name: [entries[place][name] for place in places] for name in fields}
        yield from _named_updates(table, columns, places, at)


def _named_updates(
    table: str, columns: Columns, places: Sequence[int], at: Snapshot
) -> Iterator[Update]:
    names = {name: values for name, values in columns.items() if name in NAMING}
    rows = rows_named(at, table, names, places)
    if len(names) == len(columns):
        raise InputError(f"{table}[{places[0]}]: it names an element, but sets nothing")
    for name in (name for name in columns if name not in NAMING):
        values = _array(columns[name])
        if name == "flow_mw" and "row" not in names:
            values = np.where(named_backwards(names, rows, at.grid), -values, values)
        yield Update(name, rows, values)


def _updated(table: Table, updates: list[Update]) -> tuple[Table, dict[str, Flags]]:
    """The new table, and which rows of each column were set, to a new value or not."""
    columns, was_set = {}, {}
    for name in dict.fromkeys(update.column for update in updates):
        own = [update for update in updates if update.column == name]
        counts = np.bincount(np.concatenate([each.rows for each in own]), minlength=len(table))
        if counts.max() > 1:
            raise RowError(f"{name} is set twice", table.title, int(counts.argmax()))
        old: Array = getattr(table, name)
        new, was_set[name] = old.copy(), counts > 0
        for update in own:
            new[update.rows] = update.values
        if new.dtype == object:  # bus ids, which are held as text
            new = table.schema[name].convert(new)
        if (is_changed := was_set[name] & (old != new)).any():
            _check_size(table, name, new, is_changed)
            columns[name] = new
    if not columns:
        return table, was_set
    if isinstance(table, Generators) and "output_mw" in columns:
        columns |= _limits_of_fixed_infeeds(table, columns, was_set)
    changed = table.replace(**columns)
    _check_ranges(table, changed)
    return changed, was_set


def _limits_of_fixed_infeeds(
    old: Generators, new: dict[str, Array], was_set: dict[str, Flags]
) -> dict[str, Array]:
    """They move with its output, or it would share imbalances between its old and its new one."""
    moves = (old.min_mw == old.output_mw) & (old.max_mw == old.output_mw)
    moves &= new["output_mw"] != old.output_mw
    limits = ("min_mw", "max_mw")
    for name in limits:
        moves &= np.logical_not(was_set.get(name, False))
    if not moves.any():
        return {}
    return {n: np.where(moves, new["output_mw"], new.get(n, getattr(old, n))) for n in limits}


def _check_size(table: Table, name: str, values: Array, is_changed: Flags) -> None:
    if values.dtype.kind != "f":
        return
    least, most, meaning = -MAX_POWER, MAX_POWER, f"lie within ±{MAX_POWER:g}"
    if name.endswith("voltage_pu"):
        least, most, meaning = 0, _MOST_VOLTAGE_PU, f"be in pu, from 0 to {_MOST_VOLTAGE_PU:g}"
    elif name == "tap_ratio":
        least, most = 1 / _MOST_TAP_RATIO, _MOST_TAP_RATIO
        meaning = f"be a ratio from 1/{most:g} to {most:g}, and not a position"
    if (is_wrong := is_changed & ((values < least) | (values > most))).any():
        row = int(is_wrong.argmax())
        raise RowError(f"{name} is {values[row]:g}, but must {meaning}", table.title, row)


def _check_ranges(old: Table, new: Table) -> None:
    """A range that the file gave upside down may stay so. A highest voltage of 0 means none."""
    for low in (name for name in new.schema if "min_" in name):
        high = low.replace("min_", "max_")
        least, most = getattr(new, low), getattr(new, high)
        is_wrong = (least > most) & ~(getattr(old, low) > getattr(old, high))
        if (is_wrong := is_wrong & ((most != 0) | ("voltage" not in low))).any():
            row = int(is_wrong.argmax())
            raise RowError(f"{low} is {least[row]:g}, above {high}, {most[row]:g}", new.title, row)


def _array(values: Sequence[Any]) -> Array:
    """Numbers are packed, for `np.array` would take three times as long."""
    if isinstance(values[0], float):
        return np.frombuffer(struct.pack(f"{len(values)}d", *values), np.float64)
    return np.array(values, object)
