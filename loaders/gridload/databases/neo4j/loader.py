"""Brings what Neo4j holds of a grid up to date, inside one transaction."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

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
from gridload.errors import BackendError

LAYOUT = 1
BATCH_ROWS = 5000

_NO_ROWS: dict[str, Sequence[object]] = {"buses": [], "branches": [], "corridors": []}


def install_schema(connection: Connection) -> None:
    """Create the constraints and indexes, unless they are all there."""
    if len(connection.run("schema_names")) < len(statements("schema")):
        connection.run("schema")


def load(
    transaction: Transaction, name: str, rows: GridRows, report: Callable[[int, int], None]
) -> None:
    """Lock the grid, compare it with `rows`, and send the rows that differ.

    `report` is told the batches sent and their total, and may raise to stop.
    """
    digest = _lock(transaction, name)
    changes = changes_between(_read(transaction, name), rows)
    if digest == rows.digest and not changes:
        return
    steps = list(_steps(changes))
    for done, (file, table, batch) in enumerate(steps):
        report(done, len(steps))
        counted = transaction.run(file, grid=name, **(_NO_ROWS | {table: batch}))
        if file == "upsert" and counted[0]["rows"] != len(batch):
            raise BackendError(
                f"Neo4j took {counted[0]['rows']} of {len(batch)} {table}, "
                f"so grid {name} is left as it was"
            )
    about = {"digest": rows.digest, "weights": rows.weights, "synthetic": rows.synthetic}
    transaction.run("publish", grid=name, **about)
    report(len(steps), len(steps))


def holds(transaction: Transaction, name: str, rows: GridRows) -> bool:
    """Lock the grid, and say whether its scores would be those of `rows`."""
    if _lock(transaction, name) != rows.digest:
        return False
    # The digest would not show an edit made in Neo4j's console.
    corridors = transaction.run("read_corridors", grid=name)
    return set(map(CorridorRow._make, corridors)) == set(rows.corridors)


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


def _steps(changes: Changes) -> Iterator[tuple[str, str, Sequence[object]]]:
    """Each batch with its file and table, in an order in which no edge lacks a bus."""
    buses, branches, corridors = changes.buses, changes.branches, changes.corridors
    work: list[tuple[str, str, Sequence[object]]] = [
        ("remove", "corridors", [each.row for each in corridors.removed]),
        ("remove", "branches", [each.row for each in branches.removed]),
        ("remove", "buses", [each.row for each in buses.removed]),
        ("upsert", "buses", [each._asdict() for each in buses.added + buses.updated]),
        ("upsert", "branches", list(map(_edge, branches.added + branches.updated))),
        ("upsert", "corridors", list(map(_edge, corridors.added + corridors.updated))),
    ]
    for file, table, items in work:
        for batch in batches(items, BATCH_ROWS):
            yield file, table, batch


def _edge(row: BranchRow | CorridorRow) -> list[Any]:
    properties = row._asdict()
    return [properties.pop("from_row"), properties.pop("to_row"), properties]
