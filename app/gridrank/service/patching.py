"""Applies a patch to a version."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Ints
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.table import Table, id_text
from gridrank.service.freshness import Freshness
from gridrank.service.patch_models import BranchValues, Columns, Patch, Values
from gridrank.service.snapshot import Snapshot, with_tables

# Far above any real MW or MVA, and far below the "no reading" marks of telemetry, such as 1e38.
MAX_POWER = 1e9

_NAMING = frozenset({"row", "branch", "from_bus", "to_bus", "circuit", "bus", "generator"})
_INJECTIONS = frozenset({"load_mw", "output_mw", "sent_mw", "delivered_mw"})


class Update(NamedTuple):
    """New values for some rows (from 0) of one column, or for all of them."""

    rows: Ints | slice
    values: Array


def apply_patch(patch: Patch, snapshot: Snapshot) -> tuple[Grid, Freshness]:
    """The patched grid, or an `InputError` that names the first fault."""
    old = snapshot.grid
    tables: dict[str, Table] = {}
    flows_set = np.zeros(len(old.branches), dtype=np.bool_)
    injections_set = False
    for name, changes in patch:
        table: Table = getattr(old, name)
        if isinstance(changes, Columns):
            updates = _column_updates(name, changes, len(table))
        else:
            updates = _element_updates(name, changes, snapshot)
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
        new = old.copy()
        new[rows] = values
        if np.abs(values).max() > MAX_POWER:
            place = int(np.abs(values).argmax())
            row = np.arange(len(old))[rows][place]
            raise InputError(
                f"{table.title}, row {row + 1}: {name} is {values[place]:g}, "
                f"but must lie within ±{MAX_POWER:g}"
            )
        if not np.array_equal(old, new):
            columns[name] = new
    return table.replace(**columns) if columns else table


def _column_updates(table: str, columns: Columns, row_count: int) -> dict[str, Update]:
    rows: Ints | slice = slice(None)
    expected, reason = row_count, f"the grid has {row_count} {table}"
    if columns.row is not None:
        rows = np.array(columns.row, dtype=np.int64) - 1
        expected, reason = len(rows), f"row has {len(rows)}"
        _check_row(table, int(rows.max(initial=-1)), row_count)
        if (counts := np.bincount(rows)).max(initial=0) > 1:
            raise InputError(f"{table}.row lists row {counts.argmax() + 1} twice")
    updates = {}
    for name, values in columns:
        if name == "row" or values is None:
            continue
        if len(values) != expected:
            raise InputError(f"{table}.{name} has {len(values)} values, but {reason}")
        if values:
            updates[name] = Update(rows, np.fromiter(values, type(values[0]), len(values)))
    return updates


def _element_updates(table: str, changes: Sequence[Values], at: Snapshot) -> dict[str, Update]:
    values_of: dict[str, dict[int, Any]] = defaultdict(dict)
    for place, change in enumerate(changes):
        try:
            given = {name: getattr(change, name) for name in change.model_fields_set}
            row = _find(table, {n: v for n, v in given.items() if n in _NAMING}, at)
            if given.get("flow_mw") and _is_reversed(change, row, at.grid):
                given["flow_mw"] *= -1
            _collect({n: v for n, v in given.items() if n not in _NAMING}, row, values_of)
        except InputError as error:
            raise InputError(f"{table}[{place}]: {error}") from None
    return {
        name: Update(np.array(list(values), dtype=np.int64), np.array(list(values.values())))
        for name, values in values_of.items()
    }


def _collect(values: dict[str, Any], row: int, values_of: dict[str, dict[int, Any]]) -> None:
    if not values:
        raise InputError("it names an element, but sets nothing")
    for name, value in values.items():
        if value is None:  # JSON writers turn NaN into null, and the old value must not stay unseen
            raise InputError(f"{name} is null. Leave it out to keep its value")
        if row in values_of[name]:
            raise InputError(f"an earlier entry has set {name} of the same element")
        values_of[name][row] = value


def _find(table: str, naming: dict[str, Any], at: Snapshot) -> int:
    match {name: value for name, value in naming.items() if value is not None}:
        case {"row": row, **rest} if not rest:
            return _check_row(table, row - 1, len(getattr(at.grid, table)))
        case {"branch": label, **rest} if not rest:
            return at.finder.labelled_branch(label)
        case {"from_bus": start, "to_bus": end, **rest} if rest.keys() <= {"circuit"}:
            return at.finder.branch(start, end, rest.get("circuit"))
        case {"bus": bus, **rest} if not rest:
            return at.finder.bus(bus)
        case {"generator": label, **rest} if not rest:
            return at.finder.labelled_generator(label)
    ways = {
        "branches": "by branch, by row, or by from_bus, to_bus and circuit",
        "buses": "by bus or by row",
        "generators": "by generator or by row",
    }
    raise InputError(f"name the element in one way: {ways.get(table, 'by row')}")


def _is_reversed(change: Values, row: int, grid: Grid) -> bool:
    """Whether a branch was named from its to bus."""
    assert isinstance(change, BranchValues)
    start, end = grid.branches.from_bus[row], grid.branches.to_bus[row]
    if change.branch is not None:
        return not change.branch.startswith(f"{start}-{end}")
    return change.from_bus is not None and id_text(change.from_bus) != str(start)


def _check_row(table: str, row: int, row_count: int) -> int:
    if row >= row_count:
        raise InputError(f"there is no row {row + 1}: the grid has {row_count} {table}")
    return row
