"""Stores security results: in batches that no query reads, and then by one transaction."""

import math
import uuid
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from gridload.databases.rows import batches
from gridload.databases.security import BranchSecurity, BusSecurity, SecurityResults
from gridload.databases.tigergraph.connection import Connection
from gridload.databases.tigergraph.install import Report
from gridload.databases.tigergraph.payloads import BATCH_ROWS, as_values

# An attribute cannot be null, and 0 would read as an idle branch.
_NOT_KNOWN = -1.0


def store_results(
    connection: Connection, grid_name: str, digest: str, results: SecurityResults, report: Report
) -> None:
    """Replace the results of the grid with this digest. The next call removes a failed upload."""
    upload = uuid.uuid4().hex
    common = {"upload": upload, "grid_name": grid_name}
    sent, total = 0, len(results.buses.voltage_pu) + len(results.branches.loading)
    for vertex_type, table in (("Sent_Bus", results.buses), ("Sent_Branch", results.branches)):
        for batch in batches(list(_rows(table)), BATCH_ROWS):
            report(sent, total)
            vertices = {f"{row['row_no']}@{upload}": as_values(row | common) for row in batch}
            connection.upsert({"vertices": {vertex_type: vertices}})
            sent += len(batch)
    report(total, total)
    summary = results.summary._asdict() | common | {"case_digest": results.case_digest}
    connection.upsert({"vertices": {"Assessment": {upload: as_values(summary)}}})
    connection.run("publish_results", grid_name=grid_name, digest=digest, upload=upload)


def _rows(table: BusSecurity | BranchSecurity) -> Iterator[dict[str, Any]]:
    columns = {column.name: getattr(table, column.name).tolist() for column in fields(table)}
    for row, cells in enumerate(zip(*columns.values(), strict=True), start=1):
        yield {"row_no": row} | dict(zip(columns, map(_storable, cells), strict=True))


def _storable(cell: object) -> object:
    return _NOT_KNOWN if isinstance(cell, float) and not math.isfinite(cell) else cell
