"""Finds the rows that a patch names."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gridload.arrays import Flags, Ints
from gridload.errors import InputError
from gridload.grid import Grid
from gridrank.contingency.outages import Numbering
from gridrank.service.store.snapshot import Snapshot

Names = Mapping[str, Sequence[Any]]
"""The naming fields of some elements, as columns."""

NAMING = frozenset(
    {"row", "label", "source_id", "bus", "generator", "branch", "from_bus", "to_bus", "circuit"}
)

_WAYS_TO_NAME = {
    "branches": "by label, source_id, branch or row, or by from_bus, to_bus and circuit",
    "buses": "by label, bus or row",
    "generators": "by label, source_id, generator or row",
    "hvdc_links": "by label, source_id or row",
}
_ENDS = ("from_bus", "to_bus", "circuit")


def rows_named(at: Snapshot, table: str, names: Names, places: Sequence[int]) -> Ints:
    """Rows from 0. `places` are where the elements stand in the patch, for a message."""
    if names.keys() == {"row"}:
        return _checked(np.array(names["row"], np.int64) - 1, table, at.grid)
    rows: list[int] = []
    try:
        find, columns = _way_to_find(at, table, names)
        for name in zip(*columns, strict=True):
            rows.append(find(*name))
    except InputError as error:
        raise InputError(f"{table}[{places[len(rows)]}]: {error}") from None
    return np.array(rows, np.int64)


def named_backwards(names: Names, rows: Ints, grid: Grid) -> Flags:
    """The branches whose to bus was named first."""
    starts, ends = grid.branches.from_bus[rows].tolist(), grid.branches.to_bus[rows].tolist()
    if labels := names.get("branch") or names.get("label"):
        named = zip(labels, starts, ends, strict=True)
        return np.array([not label.startswith(f"{a}-{b}") for label, a, b in named])
    given = zip(names.get("from_bus", starts), starts, strict=True)
    return np.array([str(first) != str(start) for first, start in given])


def _way_to_find(
    at: Snapshot, table: str, names: Names
) -> tuple[Callable[..., int], list[Sequence[Any]]]:
    finder = at.finder
    if names.keys() in (set(_ENDS), set(_ENDS[:2])):
        return finder.branch, [names[field] for field in _ENDS if field in names]
    if len(names) != 1 or names.keys() & _ENDS:
        raise InputError(f"name the element in one way: {_WAYS_TO_NAME[table]}")
    ((field, column),) = names.items()
    if field == "source_id":
        return _by_source_id(at.grid, table), [column]
    if table == "branches":
        return finder.labelled_branch, [column]
    if field == "bus":
        return finder.bus, [column]
    find, words = {
        "buses": (finder.bus, ("bus ", "transformer ")),
        "generators": (finder.labelled_generator, ("generator ",)),
        "hvdc_links": (Numbering(at.grid).hvdc_link, ("hvdc ",)),
    }[table]
    return partial(_by_label, find, words), [column]


def _by_label(find: Callable[[str], int], words: tuple[str, ...], label: str) -> int:
    """Results print the kind before the label, and tables do not. An id may begin so too."""
    try:
        return find(label)
    except InputError:
        if not label.startswith(words):
            raise
        return find(label.partition(" ")[2])


def _by_source_id(grid: Grid, table: str) -> Callable[[str], int]:
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, source_id in enumerate(getattr(grid, table).source_id.tolist()):
        if source_id:
            rows_of[source_id].append(row)

    def find(source_id: str) -> int:
        rows, shown = rows_of.get(source_id, []), repr(source_id[:200])
        if not rows:
            advice = "" if rows_of else ". The file gave none: use label or row"
            raise InputError(f"none of the {table} has the source_id {shown}{advice}")
        if len(rows) > 1:
            listed = ", ".join(str(row + 1) for row in rows[:20])
            raise InputError(f"rows {listed} share the source_id {shown}. Use label or row")
        return rows[0]

    return find


def _checked(rows: Ints, table: str, grid: Grid) -> Ints:
    if (last := rows.max(initial=-1)) >= (row_count := len(getattr(grid, table))):
        raise InputError(f"there is no row {last + 1}: the grid has {row_count} {table}")
    return rows
