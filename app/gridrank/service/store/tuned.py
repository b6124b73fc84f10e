"""The best thread count of each grid on each back end.

A grid is known by its shape, so a count that the command found serves the uploaded grid too.
"""

import hashlib
import sqlite3
from pathlib import Path
from typing import TYPE_CHECKING

from gridload.grid import Grid
from gridrank.service.errors import StoreError
from gridrank.service.store.file import FILE_NAME, peek

if TYPE_CHECKING:
    from gridrank.service.store.sqlite import Store

_TUNED = "SELECT threads FROM tunings WHERE shape = ? AND backend = ?"


def shape_of(grid: Grid) -> str:
    """A digest of how the branches join the buses, in service or not. No patch changes it."""
    digest = hashlib.sha256(str(len(grid.buses)).encode())
    for ends in (grid.from_index, grid.to_index):
        digest.update(ends.astype("<i8").tobytes())
    return digest.hexdigest()[:32]


def tuned_threads(store: "Store", shape: str, backend: str) -> int | None:
    """The stored count, if the grid has been tuned."""
    rows = store.rows(_TUNED, shape, backend)
    return int(rows[0][0]) if rows else None


def peek_tuned_threads(folder: Path, grid: Grid, backend: str) -> int | None:
    """The same for a command, which neither makes a store nor upgrades one."""
    path = folder.expanduser().absolute() / FILE_NAME
    try:
        rows = peek(path, _TUNED, shape_of(grid), backend) if path.exists() else []
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"cannot read the tuned thread count in {path}: {error}") from None
    return int(rows[0][0]) if rows else None


def store_tuned_threads(store: "Store", shape: str, backend: str, threads: int) -> None:
    """Replace the stored count."""
    with store.writing() as db:
        db.execute("INSERT OR REPLACE INTO tunings VALUES (?, ?, ?)", (shape, backend, threads))
