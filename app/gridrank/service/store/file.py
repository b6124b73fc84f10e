"""Where the store is, and a look into it that changes nothing. It loads quickly."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

FILE_NAME = "gridrank.sqlite3"


def default_data_dir() -> Path:
    """`GRIDRANK_DATA_DIR`, or else a folder among the user's data."""
    if chosen := os.environ.get("GRIDRANK_DATA_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "gridrank"


def peek(path: Path, query: str, *values: object) -> list[Any]:
    """Answer a query without writing: an ordinary connection would fold the log into the file."""
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True)) as db:
        return db.execute(query, values).fetchall()
