"""Results as HTTP replies: a page of JSON, CSV, or a contingency file."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

from gridload.grid import Grid
from gridrank.api.queries import Paging
from gridrank.contingency_files.formats import ENDINGS, MEDIA_TYPES
from gridrank.studies.export import export
from gridrank.studies.output import csv_pieces, json_pieces
from gridrank.studies.results import Result

# Proxies refuse replies whose headers pass a few kilobytes.
_MOST_NOTE_BYTES = 2500
_ALWAYS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Page(Result[Any]):
    """Some of a result's rows."""

    _about: dict[str, Any]

    @classmethod
    def of(cls, result: Result[Any], paging: Paging) -> "Page":
        """The rows that a request asked for."""
        whole = cls.telling(result, result.about() | {"offset": paging.offset})
        return replace(whole, items=result.items[paging.offset :][: paging.top])

    @classmethod
    def telling(cls, result: Result[Any], about: dict[str, Any]) -> "Page":
        """All the rows, under another account."""
        return cls(
            items=result.items,
            grid_version=result.grid_version,
            notes=result.notes,
            grid=result.grid,
            synthetic=result.synthetic,
            total=result.total,
            threads=result.threads,
            elapsed_s=result.elapsed_s,
            _about=about,
        )

    def about(self) -> dict[str, Any]:
        """The whole result's account of itself, and the offset."""
        return self._about


def to_json(value: object) -> bytes:
    """Compact JSON. NaN becomes null."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def json_reply(
    value: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Reply with a value, or with bytes that are JSON already."""
    body = value if isinstance(value, bytes) else to_json(value)
    return Response(body, status, {**_ALWAYS, **(headers or {})}, "application/json")


def result_reply(
    result: Result[Any], paging: Paging, title: str, grid: Callable[[], Grid] | None = None
) -> Response:
    """Stream a result in the format asked for. This may take a while: call it on a thread.

    Only contingency files need the `grid`.
    """
    page = Page.of(result, paging)
    version = result.grid_version or 0
    headers = _ALWAYS | {"X-Grid-Version": str(version)}
    if paging.format == "json":
        return StreamingResponse(json_pieces(page), headers=headers, media_type="application/json")
    notes = result.notes + (("The grid is synthetic.",) if result.synthetic else ())
    pieces: Iterable[str]
    if paging.format == "csv" or paging.format == "csv-bom":
        pieces = csv_pieces(page, with_bom=paging.format == "csv-bom")
        ending, media_type = ".csv", "text/csv"
    else:
        assert grid is not None
        pieces = exported = export(grid(), page.items, paging.format)
        ending, media_type = ENDINGS[paging.format], MEDIA_TYPES[paging.format]
        notes += exported.notes
    filename = f"{result.grid}-v{version}-{title}{ending}"
    headers |= {"Content-Disposition": f'attachment; filename="{filename}"', "X-Notes": _fit(notes)}
    return StreamingResponse(iter(pieces), headers=headers, media_type=media_type)


def _fit(notes: tuple[str, ...]) -> str:
    """A JSON list in printable ASCII, which no name can break out of, short enough for a header."""
    for most_letters in (_MOST_NOTE_BYTES, 400, 100, 20):
        cut = [note if len(note) <= most_letters else note[:most_letters] + "..." for note in notes]
        if len(text := json.dumps(cut).replace("\x7f", "\\u007f")) <= _MOST_NOTE_BYTES:
            return text
    return json.dumps([f"There are {len(notes)} notes: ask for JSON to read them."])
