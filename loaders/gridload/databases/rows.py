"""A weighted grid as the plain rows that a database stores, and what differs between two sets.

Rows count from 1, as in results. Taking an element out of service renumbers nothing.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridload.databases.security import case_digest
from gridload.databases.weighted_grid import WeightedGrid

# No shortest path is longer than 2^52, so a corridor this long is as unused as any longer one.
LONGEST_CORRIDOR = 2**53

_WEIGHTS = ("hops", "flow", "reactance")


class BusRow(NamedTuple):
    """A bus. Its `id` is text even where the file has a number."""

    row: int
    id: str
    name: str
    in_service: bool
    base_kv: float
    injection_mw: float


class BranchRow(NamedTuple):
    """A circuit. It is in service if its buses are too, and in corridor 0 if it is on no path.

    A share is None under a weight that the grid does not support.
    """

    row: int
    from_row: int
    to_row: int
    circuit: str
    name: str
    in_service: bool
    x_pu: float | None
    rating_mva: float
    flow_mw: float
    corridor: int
    share_hops: float | None
    share_flow: float | None
    share_reactance: float | None


class CorridorRow(NamedTuple):
    """A live corridor. Its row and ends are those of its buses' first branch, live or not.

    A length is None under a weight that the grid does not support.
    """

    row: int
    from_row: int
    to_row: int
    circuits: int
    length_hops: int | None
    length_flow: int | None
    length_reactance: int | None


Row = TypeVar("Row", BusRow, BranchRow, CorridorRow)
Item = TypeVar("Item")


@dataclass(frozen=True)
class GridRows:
    """All that a database holds of a grid but its name. With no arguments, an absent grid.

    `case_digest` says which security results still hold. It is no part of `digest`, since it also
    changes with values that no score depends on.
    """

    buses: Sequence[BusRow] = ()
    branches: Sequence[BranchRow] = ()
    corridors: Sequence[CorridorRow] = ()
    weights: tuple[str, ...] = ()
    synthetic: bool = False
    case_digest: str = ""

    @cached_property
    def digest(self) -> str:
        """Equal only for equal rows."""
        content = (self.buses, self.branches, self.corridors, self.weights, self.synthetic)
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def rows_of(weighted: WeightedGrid) -> GridRows:
    """Buses and branches in the grid's order, and corridors in the order given."""
    grid = weighted.grid
    buses, branches = grid.buses, grid.branches
    first = _first_branches(weighted)
    bus_columns = (
        np.arange(len(buses)) + 1,
        np.array(list(map(str, buses.id.tolist())), dtype=object),
        *(buses.name, buses.in_service, buses.base_kv, grid.injection_mw),
    )
    branch_columns = (
        *(np.arange(len(branches)) + 1, grid.from_index + 1, grid.to_index + 1),
        *(branches.circuit, branches.name, grid.live_branches),
        np.where(np.isnan(branches.x_pu), np.array(None), branches.x_pu),
        *(branches.rating_mva, branches.flow_mw),
        np.append(first + 1, 0)[weighted.branch_corridor],
        *(weighted.shares.get(weight) for weight in _WEIGHTS),
    )
    corridor_columns = (
        *(first + 1, grid.from_index[first] + 1, grid.to_index[first] + 1),
        np.bincount(weighted.branch_corridor + 1, minlength=len(first) + 1)[1:],
        *(_whole(weighted.lengths.get(weight)) for weight in _WEIGHTS),
    )
    return GridRows(
        list(map(BusRow._make, _zipped(bus_columns, len(buses)))),
        list(map(BranchRow._make, _zipped(branch_columns, len(branches)))),
        list(map(CorridorRow._make, _zipped(corridor_columns, len(first)))),
        tuple(weight for weight in _WEIGHTS if weight in weighted.lengths),
        grid.synthetic,
        case_digest(grid),
    )


def _first_branches(weighted: WeightedGrid) -> Ints:
    def pair(one: Ints, other: Ints) -> Ints:
        key: Ints = np.minimum(one, other) * len(weighted.grid.buses) + np.maximum(one, other)
        return key

    pairs, first = np.unique(
        pair(weighted.grid.from_index, weighted.grid.to_index), return_index=True
    )
    places: Ints = np.searchsorted(pairs, pair(weighted.corridor_from, weighted.corridor_to))
    return first[places]


def _whole(length: Floats | None) -> Ints | None:
    return None if length is None else np.minimum(length, LONGEST_CORRIDOR).astype(np.int64)


def _zipped(columns: Iterable[Array | None], row_count: int) -> Iterator[tuple[Any, ...]]:
    lists = ([None] * row_count if column is None else column.tolist() for column in columns)
    return zip(*lists, strict=True)


@dataclass(frozen=True)
class TableChanges(Generic[Row]):
    """Apply `removed` first: an edge that has moved to other buses is removed, then added."""

    removed: list[Row]
    added: list[Row]
    updated: list[Row]

    def __len__(self) -> int:
        return len(self.removed) + len(self.added) + len(self.updated)


@dataclass(frozen=True)
class Changes:
    """What turns one set of rows into another."""

    buses: TableChanges[BusRow]
    branches: TableChanges[BranchRow]
    corridors: TableChanges[CorridorRow]

    def __len__(self) -> int:
        return len(self.buses) + len(self.branches) + len(self.corridors)


def changes_between(old: GridRows, new: GridRows) -> Changes:
    """The rows to send to a database that holds `old`."""
    return Changes(
        _table_changes(old.buses, new.buses, identity_fields=1),
        _table_changes(old.branches, new.branches, identity_fields=3),
        _table_changes(old.corridors, new.corridors, identity_fields=3),
    )


def _table_changes(
    old: Sequence[Row], new: Sequence[Row], identity_fields: int
) -> TableChanges[Row]:
    held = {row[:identity_fields]: row for row in old}
    added, updated = [], []
    for row in new:
        before = held.pop(row[:identity_fields], None)
        if before is None:
            added.append(row)
        elif before != row:
            updated.append(row)
    return TableChanges(list(held.values()), added, updated)


def batches(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    """Cut `items` into runs of at most `size`."""
    return (items[start : start + size] for start in range(0, len(items), size))
