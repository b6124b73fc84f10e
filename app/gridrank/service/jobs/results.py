"""A job's result in the store: its rows in compressed chunks, so that a page is cheap to read."""

import zlib
from collections import namedtuple
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np
import orjson

from gridload.arrays import Array, Ints
from gridload.errors import LimitError
from gridrank.runtime.run import Run
from gridrank.service.errors import NotFoundError
from gridrank.service.settings import BYTES_PER_MB
from gridrank.service.store.sqlite import Store
from gridrank.studies.remedies.rows import Patch
from gridrank.studies.results import Result, Rows

_CHUNK_ROWS = 2048


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredResult(Result[Any]):
    """Any kind of result, as it was when its job ended."""

    _about: dict[str, Any]

    def about(self) -> dict[str, Any]:
        """Everything but the rows."""
        return self._about


def write_result(store: Store, job: str, result: Result[Any], run: Run, most_mb: float) -> int:
    """Store a result and give its size. Each chunk is a transaction, so patches get in between."""
    rows = result.items
    header = {
        "about": result.about(),
        "fields": rows.fields,
        "rows": len(rows),
        "chunk_rows": _CHUNK_ROWS,
    }
    size_bytes = _write_chunk(store, job, 0, header)
    starts = range(0, len(rows), _CHUNK_ROWS)
    for chunk, start in enumerate(starts, start=1):
        size_bytes += _write_chunk(store, job, chunk, list(map(tuple, rows[start:][:_CHUNK_ROWS])))
        if size_bytes > most_mb * BYTES_PER_MB:
            raise LimitError(
                f"the result's {len(rows)} rows take more than the {most_mb:g} MB that the server "
                "keeps (GRIDRANK_KEEP_RESULTS_MB). Ask for fewer with top"
            )
        run.report(chunk, len(starts))
    return size_bytes


def _write_chunk(store: Store, job: str, chunk: int, value: object) -> int:
    data = zlib.compress(orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY), level=1)
    with store.writing() as db:  # the job may have gone with its grid
        insert = "INSERT INTO result_chunks SELECT id, ?, ? FROM jobs WHERE id = ?"
        db.execute(insert, (chunk, data, job))
    return len(data)


def _restored(value: object) -> object:
    """The only object in any row is a remedy's patch, which CSV must give as JSON."""
    return Patch(value) if isinstance(value, dict) else value


def read_result(store: Store, job: str) -> StoredResult:
    """A result whose rows are fetched as they are read."""

    @lru_cache(maxsize=2)
    def chunk_of(chunk: int) -> Any:
        query = "SELECT data FROM result_chunks WHERE job = ? AND chunk = ?"
        if not (found := store.rows(query, job, chunk)):
            raise NotFoundError(f"the result of job {job} is no longer kept")
        return orjson.loads(zlib.decompress(found[0][0]))

    header = chunk_of(0)
    about, names, chunk_rows = header["about"], header["fields"], header["chunk_rows"]

    def take(positions: Ints) -> dict[str, Array]:
        rows = [chunk_of(1 + at // chunk_rows)[at % chunk_rows] for at in positions.tolist()]
        return {
            name: np.fromiter((_restored(row[place]) for row in rows), object, len(rows))
            for place, name in enumerate(names)
        }

    row_type = cast(Any, namedtuple)("StoredRow", names)
    common = ("grid", "synthetic", "grid_version", "total", "threads", "elapsed_s")
    return StoredResult(
        items=Rows(row_type, range(header["rows"]), take),
        notes=tuple(about["notes"]),
        _about=about,
        **{name: about[name] for name in common},
    )
