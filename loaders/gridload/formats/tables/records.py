"""Tables whose cells have types already: JSON grids and pandas frames."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.notes import shortened
from gridload.formats.sources import Reading
from gridload.formats.tables.andes import model_of
from gridload.formats.tables.building import grid_of_sheets
from gridload.formats.tables.headers import role_of_title
from gridload.formats.tables.sheets import Sheet, is_blank
from gridload.grid import Grid

_FACTS = ("name", "base_mva", "source_format", "synthetic")
_MAX_CELLS_A_VALUE = 30
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


def parse_json(text: str, file: str) -> Any:
    """Parse JSON, or name the line at which it is wrong."""
    try:
        document = json.loads(text)
        if _SURROGATE.search(text):
            json.dumps(document, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise InputError("a \\u escape in the JSON is only half of a character", file) from None
    except json.JSONDecodeError as error:
        is_cut = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "the JSON is cut off" if is_cut else "this is not valid JSON"
        raise InputError(
            f"{cause} ({error.msg}, column {error.colno})", file, error.lineno
        ) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or has an endless number", file) from None
    return document


def grid_of_json(document: Any, file: str, reading: Reading) -> Grid:
    """Read {"branches": [{...}], "buses": [...], ...}, or a plain list of branches."""
    if isinstance(document, list):
        document = {"branches": document}
    if not isinstance(document, dict) or "branches" not in map(role_of_title, document):
        raise InputError('a JSON grid needs "branches": [{"from_bus": 1, "to_bus": 2}, ...]', file)
    sheets = []
    for key, records in document.items():
        if role_of_title(key) or (model_of(key) and isinstance(records, list)):
            sheets.append(_sheet_of_records(key, records, file))
        elif key not in _FACTS:
            reading.notes.tally("Keys that were skipped", key)
    facts = {"base_mva": 100.0} | {
        key: document[key] for key in _FACTS if document.get(key) is not None
    }
    if any(isinstance(value, list | dict) for value in facts.values()):
        raise InputError(f"{', '.join(_FACTS)} must each be one value", file)
    sheets.append(Sheet("grid", [list(facts), list(facts.values())], lambda _: Place(file)))
    return grid_of_sheets(sheets, file, reading, "json")


def _sheet_of_records(title: str, records: Any, file: str) -> Sheet:
    if not isinstance(records, list | None):
        raise InputError(f"{title} must be a list of objects, one a row", file)
    place = _row_places(file, title)
    keys: dict[str, None] = {}
    for row, record in enumerate(records or [], 1):
        if not isinstance(record, dict) or any(isinstance(v, list | dict) for v in record.values()):
            shown = shortened(json.dumps(record))
            raise place(row).error(f"{shown} must be an object of numbers, strings and flags")
        keys |= dict.fromkeys(record)
    if records and len(keys) * len(records) > _MAX_CELLS_A_VALUE * sum(map(len, records)):
        raise place(0).error("the rows have hardly a key in common, so they make no table")
    rows = [[record.get(key) for key in keys] for record in records or []]
    return Sheet(title, [list(keys), *rows] if rows else [], place)


def grid_of_frames(frames: Mapping[str, Any], reading: Reading) -> Grid:
    """Read DataFrames, keyed by what they hold: "branches", "buses" and so on."""
    sheets = [_sheet_of_frame(str(title), frame) for title, frame in frames.items()]
    return grid_of_sheets(sheets, "", reading)


def _sheet_of_frame(title: str, frame: Any) -> Sheet:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = [
        list(frame.columns),
        *frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    ]
    kept = [row for row, cells in enumerate(rows) if not is_blank(cells)] or [0]
    place = _row_places("", title)
    return Sheet(title, [rows[row] for row in kept], lambda row: place(kept[row]))


def _row_places(file: str, title: str) -> Callable[[int], Place]:
    """Row 0 is the header, so the others count from 1."""
    return lambda row: Place(file, row=f"{title}, row {row}" if row else title)
