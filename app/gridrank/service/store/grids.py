"""Grid versions in the store. A patch stores only the columns that it changed."""

import secrets
import sqlite3
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import orjson

from gridload.grid import Grid
from gridload.labels import Finder
from gridrank.service.errors import NotFoundError, PreconditionError
from gridrank.service.lru import Lru
from gridrank.service.store import codec
from gridrank.service.store.events import KEEP_EVENTS, EventLog
from gridrank.service.store.freshness import Freshness
from gridrank.service.store.snapshot import Snapshot, Stamp
from gridrank.service.store.sqlite import Store, now
from gridrank.service.store.tuned import shape_of

Manifest = dict[str, tuple[str, int]]

_ELEMENTS_IN_MEMORY = 2_000_000
_NEWEST = "SELECT grid, version, etag, shape FROM heads JOIN versions USING (grid, version)"


class Precondition(NamedTuple):
    """ETags that the newest version must, or must not, be among. `*` stands for any."""

    among: frozenset[str] | None = None
    not_among: frozenset[str] = frozenset()

    def check(self, name: str, newest: Stamp | None) -> None:
        """Raise unless the write may go ahead."""
        fitting = {"*", newest.etag} if newest else set()
        if (self.among is not None and not fitting & self.among) or fitting & self.not_among:
            state = f"is at version {newest.version}, ETag {newest.etag}" if newest else "is absent"
            raise PreconditionError(f"the condition failed: {name} {state}. Nothing was changed")


class Grids:
    """Reads and writes versions. It asks the store which is newest, since others may write too."""

    def __init__(self, store: Store, keep_versions: int, keep_events: int = KEEP_EVENTS) -> None:
        self.events = EventLog(store, keep_events)
        self._store = store
        self._keep_versions = keep_versions
        self._held: Lru[Stamp, Snapshot] = Lru(_ELEMENTS_IN_MEMORY)
        self._loading = threading.Lock()

    def newest(self, name: str) -> Stamp | None:
        """The newest version, if the grid exists."""
        rows = self._store.rows(f"{_NEWEST} WHERE grid = ?", name)
        return Stamp(*rows[0]) if rows else None

    def all_newest(self) -> list[Stamp]:
        """The newest version of every grid, by name."""
        return [Stamp(*row) for row in self._store.rows(f"{_NEWEST} ORDER BY grid")]

    def stamp(self, name: str, version: int | None = None) -> Stamp:
        """A version that is kept, by default the newest."""
        if (newest := self.newest(name)) is None:
            raise NotFoundError(f"there is no grid named {name!r}")
        if version is None or version == newest.version:
            return newest
        query = "SELECT grid, version, etag, shape FROM versions WHERE grid = ? AND version = ?"
        if rows := self._store.rows(query, name, version):
            return Stamp(*rows[0])
        fate = "has no" if version > newest.version else "no longer keeps"
        raise NotFoundError(f"{name} {fate} version {version}. Its newest is {newest.version}")

    def versions(self, name: str) -> list[dict[str, Any]]:
        """The versions that are kept, newest first."""
        self.stamp(name)
        query = "SELECT version, etag, created_at FROM versions WHERE grid = ? ORDER BY 1 DESC"
        names = ("version", "etag", "created_at")
        return [dict(zip(names, row, strict=True)) for row in self._store.rows(query, name)]

    def summary(self, stamp: Stamp) -> dict[str, Any]:
        """What a version is. Only one from version 1 of the store must be loaded for that."""
        with self._store.reading() as db:
            summary = _summary(db, stamp)
        if "stale_injections" not in summary:
            snapshot = self.snapshot(stamp)
            summary["stale_injections"] = snapshot.freshness.stale_injection_count(snapshot.grid)
        return summary

    def created_at(self, stamp: Stamp) -> str:
        """When a version was stored."""
        with self._store.reading() as db:
            return str(_version_row(db, "created_at", stamp)[0])

    def snapshot(self, stamp: Stamp) -> Snapshot:
        """A version's grid, from memory if it is there."""
        if held := self._held.get(stamp):
            return held
        with self._loading:
            if held := self._held.get(stamp):
                return held
            with self._store.reading() as db:
                query = "SELECT data FROM parts WHERE id = ?"
                parts = {
                    name: codec.Part(encoding, db.execute(query, (part,)).fetchone()[0])
                    for name, (encoding, part) in _manifest(db, stamp).items()
                }
            grid, freshness = codec.decode(parts)
            return self._hold(Snapshot(stamp, grid, freshness, Finder(grid)))

    def put(self, grid: Grid, condition: Precondition) -> tuple[dict[str, Any], bool]:
        """Store a whole grid under its name. Give its summary, and whether the name is new."""
        freshness, shape = Freshness.of_upload(grid), shape_of(grid)
        parts = _encoded(codec.values_of(grid, freshness), {})
        with self.events.writing(grid.name) as db:
            previous = self.newest(grid.name)
            condition.check(grid.name, previous)
            snapshot = Snapshot(_next_stamp(db, grid.name, shape), grid, freshness, Finder(grid))
            summary = self._insert(db, snapshot, {}, parts)
        self._supersede(snapshot)
        return summary, previous is None

    def change(
        self,
        name: str,
        apply: Callable[[Snapshot], tuple[Grid, Freshness]],
        condition: Precondition,
        before_commit: Callable[[Snapshot], None],
    ) -> dict[str, Any]:
        """Store `apply` of the newest version, with no other write in between."""
        with self.events.writing(name) as db:
            condition.check(name, previous := self.stamp(name))
            old = self.snapshot(previous)
            grid, freshness = apply(old)
            parts = _encoded(
                codec.values_of(grid, freshness), codec.values_of(old.grid, old.freshness)
            )
            snapshot = Snapshot(_next_stamp(db, name, previous.shape), grid, freshness, old.finder)
            summary = self._insert(db, snapshot, _manifest(db, previous), parts)
            before_commit(snapshot)
        self._supersede(snapshot)
        return summary

    def delete(self, name: str, condition: Precondition) -> None:
        """Remove every version of a grid, and its jobs, watch and alarms."""
        with self.events.writing(name) as db:
            condition.check(name, self.stamp(name))
            rows = db.execute("SELECT version FROM versions WHERE grid = ?", (name,)).fetchall()
            for (version,) in rows:
                _delete_version(db, name, version)
            for table in ("watches", "alarms"):
                db.execute(f"DELETE FROM {table} WHERE grid = ?", (name,))
            self.events.end(db, name)
        self._held.discard(lambda held: held.grid == name)

    def _insert(
        self,
        db: sqlite3.Connection,
        snapshot: Snapshot,
        inherited: Manifest,
        parts: Mapping[str, codec.Part],
    ) -> dict[str, Any]:
        stamp, grid = snapshot.stamp, snapshot.grid
        manifest: dict[str, Any] = dict(inherited)
        for name, (encoding, data) in parts.items():
            row = db.execute("INSERT INTO parts (data) VALUES (?)", (data,))
            manifest[name] = (encoding, row.lastrowid)
        summary = {
            "synthetic": grid.synthetic,
            "source_format": grid.source_format,
            "buses": len(grid.buses),
            "branches": len(grid.branches),
            "generators": len(grid.generators),
            "hvdc_links": len(grid.hvdc_links),
            "stale_flows": snapshot.freshness.stale_count(grid),
            "stale_injections": snapshot.freshness.stale_injection_count(grid),
            "notes": grid.notes,
        }
        db.execute(
            "INSERT INTO versions VALUES (?, ?, ?, ?, ?, ?, ?)",
            (*stamp, now(), orjson.dumps(summary).decode(), orjson.dumps(manifest).decode()),
        )
        news = {"grid_version": stamp.version, "etag": stamp.etag}
        self.events.append(db, stamp.grid, [("version", news)])
        # A version stays for as long as a job does that was run on it: exports need its grid.
        unwanted = db.execute(
            "SELECT version FROM versions WHERE grid = ?1 AND version <= ?2 "
            "EXCEPT SELECT version FROM jobs WHERE grid = ?1",
            (stamp.grid, stamp.version - self._keep_versions),
        )
        for (version,) in unwanted.fetchall():
            _delete_version(db, stamp.grid, version)
        return _summary(db, stamp)

    def _hold(self, snapshot: Snapshot) -> Snapshot:
        size = len(snapshot.grid.buses) + len(snapshot.grid.branches)
        self._held.put(snapshot.stamp, snapshot, max(size, _ELEMENTS_IN_MEMORY // 200))
        return snapshot

    def _supersede(self, snapshot: Snapshot) -> None:
        newest = snapshot.stamp
        self._held.discard(lambda held: held.is_long_before(newest.grid, newest.version))
        self._hold(snapshot)


def _encoded(values: Mapping[str, object], stored: Mapping[str, object]) -> dict[str, codec.Part]:
    return {
        name: codec.encode(name, value)
        for name, value in values.items()
        if name not in stored or stored[name] is not value
    }


def _next_stamp(db: sqlite3.Connection, name: str, shape: str) -> Stamp:
    db.execute(
        "INSERT INTO heads VALUES (?, 1) ON CONFLICT (grid) DO UPDATE SET version = version + 1",
        (name,),
    )
    (version,) = db.execute("SELECT version FROM heads WHERE grid = ?", (name,)).fetchone()
    return Stamp(name, version, f'"{version}-{secrets.token_hex(8)}"', shape)


def _version_row(db: sqlite3.Connection, columns: str, stamp: Stamp) -> Any:
    query = f"SELECT {columns} FROM versions WHERE grid = ? AND version = ?"
    if (row := db.execute(query, (stamp.grid, stamp.version)).fetchone()) is None:
        raise NotFoundError(f"{stamp.grid} no longer keeps version {stamp.version}")
    return row


def _manifest(db: sqlite3.Connection, stamp: Stamp) -> Manifest:
    manifest: Manifest = orjson.loads(_version_row(db, "manifest", stamp)[0])
    return manifest


def _summary(db: sqlite3.Connection, stamp: Stamp) -> dict[str, Any]:
    created_at, summary = _version_row(db, "created_at, summary", stamp)
    tuned = db.execute("SELECT backend, threads FROM tunings WHERE shape = ?", (stamp.shape,))
    copies = db.execute(
        "SELECT backend, version FROM copies WHERE grid = ? AND version > 0", (stamp.grid,)
    )
    return {
        "name": stamp.grid,
        "version": stamp.version,
        "etag": stamp.etag,
        "created_at": created_at,
        **orjson.loads(summary),
        "tuned_threads": dict(tuned.fetchall()),
        "databases": dict(copies.fetchall()),
    }


def _delete_version(db: sqlite3.Connection, name: str, version: int) -> None:
    """A part serves an unbroken run of versions, so only the two neighbours can still need it."""

    def parts_of(which: str) -> set[int]:
        query = f"SELECT manifest FROM versions WHERE grid = ? AND version {which} LIMIT 1"
        rows = db.execute(query, (name, version)).fetchall()
        return {part for (manifest,) in rows for _, part in orjson.loads(manifest).values()}

    shared = parts_of("< ? ORDER BY version DESC") | parts_of("> ? ORDER BY version")
    db.executemany("DELETE FROM parts WHERE id = ?", [(part,) for part in parts_of("= ?") - shared])
    db.execute("DELETE FROM versions WHERE grid = ? AND version = ?", (name, version))
