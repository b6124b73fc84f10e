"""Results as CSV and JSON text, in pieces, so that a large one is never whole in memory."""

import json
from collections.abc import Iterator
from typing import Any

from gridload.spreadsheet import csv_text
from gridrank.studies.results import Result, Rows

BOM = "\ufeff"
"""Without this byte-order mark, Excel reads a CSV file in the system's code page."""

_PIECE_ROWS = 4096


def csv_pieces(result: Result[Any], with_bom: bool = False) -> Iterator[str]:
    """A header and every row, at full precision."""
    yield (BOM if with_bom else "") + csv_text([result.items.fields])
    yield from map(csv_text, _pieces(result.items))


def json_pieces(result: Result[Any]) -> Iterator[str]:
    """The text of `result.to_dict()`, with one row a line."""
    encode = json.JSONEncoder(allow_nan=False).encode
    yield encode(result.about()).removesuffix("}") + ', "items": ['
    separator = "\n"
    for rows in _pieces(result.items):
        yield separator + ",\n".join(encode(row._asdict()) for row in rows)
        separator = ",\n"
    yield "\n]}\n"


def _pieces(rows: Rows[Any]) -> Iterator[Rows[Any]]:
    return (rows[start : start + _PIECE_ROWS] for start in range(0, len(rows), _PIECE_ROWS))
