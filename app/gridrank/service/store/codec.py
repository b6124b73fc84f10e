"""The stored form of a grid: one named part a column, in encodings that never change.

| Part | Encoding |
|---|---|
| `buses.load_mw` and other numbers | `f8`: little-endian float64 |
| ids that are all integers | `i8`: little-endian int64 |
| flags, such as `freshness.stale` | `b1`: a byte each |
| text, and `grid.name` and other single values | `json`: UTF-8 |

A column that a stored grid lacks takes its default, so the model can grow.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple, get_type_hints

import numpy as np
import orjson

from gridload.errors import InputError
from gridload.grid import Grid
from gridload.table import Table
from gridrank.service.errors import StoreError
from gridrank.service.store.freshness import Freshness, every_injection

_DTYPES = {"f8": np.dtype("<f8"), "i8": np.dtype("<i8"), "b1": np.dtype("?")}
_ENCODING_OF_KIND = {"f": "f8", "i": "i8", "b": "b1"}


class Part(NamedTuple):
    """One encoded column or value."""

    encoding: str
    data: bytes


def values_of(grid: Grid, freshness: Freshness) -> dict[str, object]:
    """Everything to store, by part name. What a patch left alone is the same object as before."""
    values: dict[str, object] = {}
    for owner, whole in (("grid", grid), ("freshness", freshness)):
        for name in (field.name for field in fields(whole) if field.init):
            value = getattr(whole, name)
            if isinstance(value, Table):
                values |= {f"{name}.{column}": each for column, each in value.columns().items()}
            else:
                values[f"{owner}.{name}"] = value
    return values


def encode(name: str, value: object) -> Part:
    """Encode one of `values_of`."""
    if isinstance(value, np.ndarray):
        if encoding := _ENCODING_OF_KIND.get(value.dtype.kind):
            return Part(encoding, value.astype(_DTYPES[encoding], copy=False).tobytes())
        value = value.tolist()
    try:
        return Part("json", orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY))
    except orjson.JSONEncodeError as error:
        raise InputError(f"{name} holds text that is not valid Unicode ({error})") from None


def decode(parts: Mapping[str, Part]) -> tuple[Grid, Freshness]:
    """Rebuild what was stored, checking it as any new grid is checked."""
    try:
        groups: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, part in parts.items():
            owner, _, member = name.partition(".")
            groups[owner][member] = _decode(part)
        single: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in groups.pop("grid").items()
        }
        freshness = groups.pop("freshness")
        types = get_type_hints(Grid)
        tables = {name: types[name](**columns) for name, columns in groups.items()}
        grid = Grid(**tables, **single)
        # Version 1 of the store had one flag for all. Later patches leave it among the parts.
        for_all = every_injection(grid, freshness.pop("injections_behind", False))
        freshness.setdefault("stale_injections", for_all)
        return grid, Freshness(**freshness)
    except (KeyError, TypeError, ValueError) as error:
        raise StoreError(
            f"the stored grid cannot be read ({error}). It is damaged, or a newer gridrank wrote it"
        ) from error


def _decode(part: Part) -> Any:
    if part.encoding == "json":
        return orjson.loads(part.data)
    return np.frombuffer(part.data, _DTYPES[part.encoding])
