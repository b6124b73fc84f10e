"""Brings what Neo4j holds of a grid up to date, inside one transaction."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from gridload.databases.neo4j.connection import Connection, Transaction, statements
from gridload.databases.rows import (
    BranchRow,
    BusRow,
    Changes,
    CorridorRow,
    GridRows,
    batches,
    changes_between,
)
from gridload.databases.security import BranchSecurity, BusSecurity, SecurityResults
from gridload.errors import BackendError

Report: TypeAlias = Callable[[int, int], None]
_Step: TypeAlias = tuple[str, str, Sequence[object]]  # a file, a table, and what to send of it

LAYOUT = 1
BATCH_ROWS = 5000

_NO_ROWS: dict[str, Sequence[object]] = {"buses": [], "branches": [], "corridors": []}


def install_schema(connection: Connection) -> None:
    """Create the constraints and indexes, unless they are all there."""
    if len(connection.run("schema_names")) < len(statements("schema")):
        connection.run("schema")


def load(transaction: Transaction, name: str, rows: GridRows, report: Report) -> None:
    """Lock the grid, compare it with `rows`, and send the rows that differ.

    `report` is told the batches sent and their total, and may raise to stop.
    """
    digest = _lock(transaction, name)
    transaction.run("forget_security", grid=name, case_digest=rows.case_digest)
    changes = changes_between(_read(transaction, name), rows)
    if digest == rows.digest and not changes:
        return
    _send(transaction, name, _steps(changes), report)
    about = {"digest": rows.digest, "weights": rows.weights, "synthetic": rows.synthetic}
    transaction.run("publish", grid=name, **about)


def load_for_scoring(transaction: Transaction, name: str, rows: GridRows, report: Report) -> None:
    """Lock the grid, and load it unless its scores would already be those of `rows`."""
    if _lock(transaction, name) == rows.digest:
        # The digest would not show an edit made in Neo4j's console.
        corridors = transaction.run("read_corridors", grid=name)
        if set(map(CorridorRow._make, corridors)) == set(rows.corridors):
            transaction.run("forget_security", grid=name, case_digest=rows.case_digest)
            return
    load(transaction, name, rows, report)


def store_security(
    transaction: Transaction, name: str, rows: GridRows, results: SecurityResults, report: Report
) -> None:
    """Load the grid, and put the results on it in place of any others."""
    load(transaction, name, rows, report)
    branches = [
        [branch.from_row, branch.to_row, properties]
        for branch, properties in zip(rows.branches, _properties(results.branches), strict=True)
    ]
    steps: list[_Step] = [
        ("upsert", "buses", list(_properties(results.buses))),
        ("upsert", "branches", branches),
    ]
    _send(transaction, name, steps, report)
    summary = {f"security_{key}": value for key, value in results.summary._asdict().items()}
    transaction.run("publish_security", grid=name, summary=summary, case_digest=rows.case_digest)


def _properties(table: BranchSecurity | BusSecurity) -> Iterator[dict[str, object]]:
    """Each row's values. What is not known is None, which removes the property."""
    columns = {name: values.tolist() for name, values in vars(table).items()}
    for row, values in enumerate(zip(*columns.values(), strict=True), start=1):
        known = (None if _is_unknown(value) else value for value in values)
        yield {"row": row, **dict(zip(columns, known, strict=True))}


def _is_unknown(value: object) -> bool:
    return value == "" or (isinstance(value, float) and math.isnan(value))


def _send(transaction: Transaction, name: str, steps: Sequence[_Step], report: Report) -> None:
    cut = [
        (file, table, part) for file, table, items in steps for part in batches(items, BATCH_ROWS)
    ]
    for done, (file, table, batch) in enumerate(cut):
        report(done, len(cut))
        counted = transaction.run(file, grid=name, **(_NO_ROWS | {table: batch}))
        if file == "upsert" and counted[0]["rows"] != len(batch):
            raise BackendError(
                f"Neo4j took {counted[0]['rows']} of {len(batch)} {table}, "
                f"so grid {name} is left as it was"
            )
    if cut:
        report(len(cut), len(cut))


def _lock(transaction: Transaction, name: str) -> str | None:
    locked = False
    while not locked:
        ((locked, layout, digest),) = transaction.run("lock", grid=name)
    if layout != LAYOUT:
        maker = "another program" if layout is None else "a newer gridrank"
        raise BackendError(
            f"Neo4j holds a Grid node named {name} that {maker} made. It is left untouched: "
            "give this grid another name"
        )
    return None if digest is None else str(digest)


def _read(transaction: Transaction, name: str) -> GridRows:
    return GridRows(
        list(map(BusRow._make, transaction.run("read_buses", grid=name))),
        list(map(BranchRow._make, transaction.run("read_branches", grid=name))),
        list(map(CorridorRow._make, transaction.run("read_corridors", grid=name))),
    )


def _steps(changes: Changes) -> list[_Step]:
    """In an order in which no edge lacks a bus."""
    buses, branches, corridors = changes.buses, changes.branches, changes.corridors
    return [
        ("remove", "corridors", [each.row for each in corridors.removed]),
        ("remove", "branches", [each.row for each in branches.removed]),
        ("remove", "buses", [each.row for each in buses.removed]),
        ("upsert", "buses", [each._asdict() for each in buses.added + buses.updated]),
        ("upsert", "branches", list(map(_edge, branches.added + branches.updated))),
        ("upsert", "corridors", list(map(_edge, corridors.added + corridors.updated))),
    ]


def _edge(row: BranchRow | CorridorRow) -> list[Any]:
    properties = row._asdict()
    return [properties.pop("from_row"), properties.pop("to_row"), properties]
