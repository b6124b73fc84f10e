"""Puts grids into TigerGraph, whole or not at all.

A new grid is sent in batches as an edition that no Grid vertex names yet, and is then published
in one transaction. A grid of the same shape is patched in place by one atomic upsert.

TigerGraph has no locks, so two processes can patch one grid at once and leave a mixture. Each row
carries a stamp, and the Grid vertex their checksum: the queries refuse a mixture, and the next
load mends it.
"""

import random
import secrets
import time
import uuid
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, TypeVar

from gridload.databases.names import named_lock
from gridload.databases.rows import GridRows, batches
from gridload.databases.tigergraph.connection import Connection, GridChangedError, NotInstalledError
from gridload.databases.tigergraph.install import Installer, Report
from gridload.databases.tigergraph.payloads import (
    BATCH_ROWS,
    AnyRow,
    Edition,
    as_values,
    checksum_of,
    dead_corridor,
    shape_of,
    stamp_of,
)
from gridload.errors import GridError

T = TypeVar("T")

LOADING_QUERIES = ("describe_grid", "list_stamps", "publish_edition", "discard_edition")
# A patch is one request, of about 500 bytes a row. A larger change is sent as a new edition.
MOST_PATCHED_ROWS = 20_000
_ATTEMPTS = 4


class Loader:
    """Keeps grids by name. `report` is told the rows sent and their total, and may raise."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._installer = Installer(connection)

    def ready_for(self, work: Callable[[], T], queries: Collection[str], report: Report) -> T:
        """Do `work` on a server that is fit for it, and has these queries."""
        self._connection.require_ready()
        self._installer.require(queries, report)
        try:
            return work()
        except NotInstalledError:
            self._installer.forget()
            self._installer.require(queries, report)
            return work()

    def lock(self, name: str, check: Callable[[], None]) -> AbstractContextManager[None]:
        """Keep this process's other threads from a grid."""
        login = self._connection.login
        return named_lock(f"{login.url} {login.graph}", name, check)

    def load(self, name: str, rows: GridRows, report: Report) -> None:
        """Make the database hold `rows` under `name`. Raises `GridChangedError` in a long race."""
        with self.lock(name, lambda: report(0, 1)):
            for attempts_left in reversed(range(_ATTEMPTS)):
                try:
                    self._load_once(name, rows, report)
                    return
                except GridChangedError:
                    if not attempts_left:
                        raise
                time.sleep(random.uniform(0.01, 0.2))

    def drop(self, name: str) -> None:
        """Remove a grid, and any edition that a killed loader has left under its name."""
        with self.lock(name, lambda: None):
            drop = partial(self._connection.run, "drop_grid", grid_name=name)
            self.ready_for(drop, ["drop_grid"], lambda *_: None)

    def _load_once(self, name: str, rows: GridRows, report: Report) -> None:
        held = self._held(name)
        if held and held["whole"] and held["digest"] == rows.digest:
            if any(each["case_digest"] != rows.case_digest for each in held["assessments"]):
                self._connection.upsert({"vertices": {"Assessment": _assessments(held, rows)}})
            return
        patched = held and held["shape"] == shape_of(rows) and self._patch(held, rows, report)
        if not patched:
            self._replace(Edition(name, uuid.uuid4().hex), rows, report)
        held = self._held(name)
        if held and not held["whole"]:
            raise GridChangedError(
                f"{self._connection.title} does not hold the rows of {name} that were sent. "
                "Is another process loading a grid under this name?"
            )

    def _held(self, name: str) -> dict[str, Any] | None:
        """The Grid vertex's attributes, its `assessments`, and whether its rows are `whole`."""
        printed = self._connection.run("describe_grid", grid_name=name)
        if not printed["Grids"]:
            return None
        grid: dict[str, Any] = printed["Grids"][0]["attributes"]
        assessments = [each["attributes"] for each in printed["Assessments"]]
        return grid | {"whole": grid["checksum"] == printed["checksum"], "assessments": assessments}

    def _differing(self, edition: Edition, rows: GridRows) -> list[AnyRow]:
        """The database says what it holds, so a process that has just started sends no more."""
        held = self._connection.run("list_stamps", edition=edition.id)
        differing: list[AnyRow] = [
            row
            for table, wanted in _tables(rows).items()
            for row in wanted
            if held[table].pop(str(row.row), None) != stamp_of(row)
        ]
        return differing + [dead_corridor(rows, int(row)) for row in held["corridors"]]

    def _patch(self, held: dict[str, Any], rows: GridRows, report: Report) -> bool:
        """Send the rows that differ, unless they are too many for one request."""
        edition = Edition(held["name"], held["edition"])
        changed = self._differing(edition, rows)
        if len(changed) > MOST_PATCHED_ROWS:
            return False
        report(0, len(changed))
        unscored = {"bus_btw_weight": "", "edge_btw_weight": ""}
        payload = edition.payload(changed, _summary(rows) | unscored)
        if held["assessments"]:
            payload["vertices"]["Assessment"] = _assessments(held, rows)
        self._connection.upsert(payload)
        return True

    def _replace(self, edition: Edition, rows: GridRows, report: Report) -> None:
        edges: list[AnyRow] = [*rows.branches, *rows.corridors]
        sent, total = 0, len(rows.buses) + len(edges)
        try:
            for batch in (*batches(rows.buses, BATCH_ROWS), *batches(edges, BATCH_ROWS)):
                report(sent, total)
                self._connection.upsert(edition.payload(batch))
                sent += len(batch)
            self._check_counts(edition, rows)
            report(total, total)
            self._connection.run(
                "publish_edition", grid_name=edition.grid_name, edition=edition.id, **_summary(rows)
            )
        except BaseException:
            # If this fails too, the edition stays unseen until the next load or drop removes it.
            with suppress(GridError):
                self._connection.ping()
                self._connection.run("discard_edition", edition=edition.id)
            raise

    def _check_counts(self, edition: Edition, rows: GridRows) -> None:
        held = self._connection.run("list_stamps", edition=edition.id)
        for table, wanted in _tables(rows).items():
            if len(held[table]) != len(wanted):
                raise GridChangedError(
                    f"{self._connection.title} holds {len(held[table])} of the {len(wanted)} "
                    f"{table} of {edition.grid_name} that were sent. It has dropped rows, or "
                    "another process is loading a grid under this name"
                )


def _tables(rows: GridRows) -> dict[str, Sequence[AnyRow]]:
    return {"buses": rows.buses, "branches": rows.branches, "corridors": rows.corridors}


def _assessments(held: dict[str, Any], rows: GridRows) -> dict[str, object]:
    """Results hold while they have the Grid's digest. Those of another case lose it for good."""
    return {
        each["upload"]: as_values(
            {
                "grid_name": held["name"],
                "digest": rows.digest if each["case_digest"] == rows.case_digest else "",
            }
        )
        for each in held["assessments"]
    }


def _summary(rows: GridRows) -> dict[str, object]:
    """The attributes of the Grid vertex. No two writes have the same revision."""
    return {
        "revision": 1 + secrets.randbits(52),
        "digest": rows.digest,
        "shape": shape_of(rows),
        "checksum": checksum_of(rows),
        "has_flow": "flow" in rows.weights,
        "has_reactance": "reactance" in rows.weights,
        "synthetic": rows.synthetic,
    }
