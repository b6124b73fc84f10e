"""The best thread count of each grid on each back end.

A grid is known by its shape, so a count that the command found serves the uploaded grid too.
"""

from gridrank.service.store.sqlite import Store


def tuned_threads(store: Store, shape: str, backend: str) -> int | None:
    """The stored count, if the grid has been tuned."""
    rows = store.rows("SELECT threads FROM tunings WHERE shape = ? AND backend = ?", shape, backend)
    return int(rows[0][0]) if rows else None


def store_tuned_threads(store: Store, shape: str, backend: str, threads: int) -> None:
    """Replace the stored count."""
    with store.writing() as db:
        db.execute("INSERT OR REPLACE INTO tunings VALUES (?, ?, ?)", (shape, backend, threads))
