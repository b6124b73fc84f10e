"""The store's name, and a look into it that changes nothing. It loads quickly."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

FILE_NAME = "gridrank.sqlite3"


def peek(path: Path, query: str, *values: object) -> list[Any]:
    """Answer a query without writing: an ordinary connection would fold the log into the file."""
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True)) as db:
        return db.execute(query, values).fetchall()
