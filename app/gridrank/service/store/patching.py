"""Applies a patch to a version."""

import struct
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from gridload.arrays import Array, Flags, Ints
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.labels import Finder
from gridload.table import Table
from gridrank.service.store.freshness import Freshness
from gridrank.service.store.patch_models import Patch
from gridrank.service.store.snapshot import Snapshot, with_tables

Entry = Mapping[str, Any]

# Far above any real MW or MVA, and far below the "no reading" marks of telemetry, such as 1e38.
MAX_POWER = 1e9

_INJECTIONS = frozenset({"load_mw", "output_mw", "sent_mw", "delivered_mw"})
_FIND: dict[frozenset[str], Callable[[Finder, Entry], int]] = {
    frozenset({"row"}): lambda finder, entry: int(entry["row"]) - 1,
    frozenset({"bus"}): lambda finder, entry: finder.bus(entry["bus"]),
    frozenset({"generator"}): lambda finder, entry: finder.labelled_generator(entry["generator"]),
    frozenset({"branch"}): lambda finder, entry: finder.labelled_branch(entry["branch"]),
} | dict.fromkeys(
    [frozenset({"from_bus", "to_bus"}), frozenset({"from_bus", "to_bus", "circuit"})],
    lambda finder, entry: finder.branch(entry["from_bus"], entry["to_bus"], entry.get("circuit")),
)
_NAMING = frozenset().union(*_FIND)
_WAYS_TO_NAME = {
    "branches": "by branch, by row, or by from_bus, to_bus and circuit",
    "buses": "by bus or by row",
    "generators": "by generator or by row",
    "hvdc_links": "by row",
}


class Update(NamedTuple):
    """New values for some rows (from 0) of one column, or for all of them."""

    rows: Ints | slice
    values: Array


def apply_patch(patch: Patch, snapshot: Snapshot) -> tuple[Grid, Freshness]:
    """The patched grid, or an `InputError` that names a fault."""
    old = snapshot.grid
    tables: dict[str, Table] = {}
    flows_set = np.zeros(len(old.branches), dtype=np.bool_)
    injections_set = False
    for name, changes in patch.items():
        table: Table = getattr(old, name)
        if isinstance(changes, list):
            updates = _element_updates(name, changes, snapshot)
        else:
            updates = _column_updates(name, cast(Entry, changes), len(table))
        if updates:
            tables[name] = _updated(table, updates)
        if "flow_mw" in updates:
            flows_set[updates["flow_mw"].rows] = True
        injections_set |= not _INJECTIONS.isdisjoint(updates)
    if not tables:
        raise InputError("the patch sets nothing. Give branches, buses, generators or hvdc_links")
    new = with_tables(old, **tables)
    return new, snapshot.freshness.after(old, new, flows_set, injections_set)


def _updated(table: Table, updates: dict[str, Update]) -> Table:
    columns = {}
    for name, (rows, values) in updates.items():
        old: Array = getattr(table, name)
        if isinstance(rows, np.ndarray) and (counts := np.bincount(rows)).max() > 1:
            raise InputError(f"{table.title}, row {counts.argmax() + 1}: {name} is set twice")
        if abs(float(values[place := np.abs(values).argmax()])) > MAX_POWER:
            raise InputError(
                f"{table.title}, row {np.arange(len(old))[rows][place] + 1}: {name} is "
                f"{values[place]:g}, but must lie within ±{MAX_POWER:g}"
            )
        new = old.copy()
        new[rows] = values
        if not np.array_equal(old, new):
            columns[name] = new
    return table.replace(**columns) if columns else table


def _column_updates(table: str, columns: Entry, row_count: int) -> dict[str, Update]:
    rows: Ints | slice = slice(None)
    expected, reason = row_count, f"the grid has {row_count} {table}"
    if "row" in columns:
        rows = _checked(_array(columns["row"]) - 1, table, row_count)
        expected, reason = len(rows), f"row has {len(rows)}"
    given = {name: values for name, values in columns.items() if name != "row"}
    for name, values in given.items():
        if len(values) != expected:
            raise InputError(f"{table}.{name} has {len(values)} values, but {reason}")
    return {name: Update(rows, _array(values)) for name, values in given.items() if values}


def _element_updates(table: str, entries: list[Entry], at: Snapshot) -> dict[str, Update]:
    """Entries with the same fields are turned into columns together."""
    places_of: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, entry in enumerate(entries):
        places_of[tuple(entry)].append(place)
    parts: dict[str, list[tuple[Ints, Array]]] = defaultdict(list)
    for names, places in places_of.items():
        alike = [entries[place] for place in places]
        rows = _checked(_rows(table, alike, places, at.finder), table, len(getattr(at.grid, table)))
        for name in set(names) - _NAMING:
            values = _array([entry[name] for entry in alike])
            if name == "flow_mw" and "row" not in names:
                values = np.where(_named_from_to_bus(alike, rows, at.grid), -values, values)
            parts[name].append((rows, values))
    return {
        name: Update(*map(np.concatenate, zip(*each, strict=True))) for name, each in parts.items()
    }


def _rows(table: str, alike: list[Entry], places: list[int], finder: Finder) -> Ints:
    rows: list[int] = []
    try:
        if (find := _FIND.get(_NAMING.intersection(alike[0]))) is None:
            raise InputError(f"name the element in one way: {_WAYS_TO_NAME[table]}")
        if _NAMING.issuperset(alike[0]):
            raise InputError("it names an element, but sets nothing")
        for entry in alike:
            rows.append(find(finder, entry))
    except InputError as error:
        raise InputError(f"{table}[{places[len(rows)]}]: {error}") from None
    return _array(rows)


def _named_from_to_bus(alike: list[Entry], rows: Ints, grid: Grid) -> Flags:
    starts, ends = grid.branches.from_bus[rows].tolist(), grid.branches.to_bus[rows].tolist()
    named = zip(alike, starts, ends, strict=True)
    if "branch" in alike[0]:
        return _array([not entry["branch"].startswith(f"{a}-{b}") for entry, a, b in named])
    return _array([str(entry["from_bus"]) != str(start) for entry, start, _ in named])


def _checked(rows: Ints, table: str, row_count: int) -> Ints:
    if (last := rows.max(initial=-1)) >= row_count:
        raise InputError(f"there is no row {last + 1}: the grid has {row_count} {table}")
    return rows


def _array(values: list[Any]) -> Array:
    """An array of values of one type. `np.array` would take three times as long."""
    code = {float: "d", int: "q", bool: "?"}[type(values[0]) if values else int]
    return np.frombuffer(struct.pack(f"{len(values)}{code}", *values), code)
