"""Takes the tables out of a live net or a JSON document."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.limits import chunks_of, count_json
from gridload.formats.pandapower.net import Net
from gridload.formats.pandapower.network import grid_of_net
from gridload.formats.records import Record, frame_records
from gridload.formats.sources import Reading
from gridload.formats.tables.records import parse_json
from gridload.grid import Grid


def grid_of_live_net(net: Mapping[str, Any], reading: Reading) -> Grid:
    """Read a `pandapowerNet`, which is left as it is."""
    frames = {name: value for name, value in net.items() if hasattr(value, "columns")}
    tables = {name: frame_records(frame, "", name) for name, frame in frames.items()}
    return grid_of_net(Net(Record(net, Place("")), defaultdict(dict, tables)), reading)


def grid_of_document(document: dict[str, Any], file: str, reading: Reading) -> Grid:
    """Read what `pandapower.to_json` wrote."""
    content = _unwrapped(document, file, reading) if "_object" in document else document
    if not isinstance(content, dict):
        raise InputError("the pandapower net holds no tables", file)
    tables = {
        name: _records(name, _unwrapped(value, file, reading), file)
        for name, value in content.items()
        if isinstance(value, dict) and _is_plain_frame(value)
    }
    # NumPy's numbers are wrapped as the tables are.
    facts = {
        name: value.get("_object", value) if isinstance(value, dict) else value
        for name, value in content.items()
    }
    return grid_of_net(Net(Record(facts, Place(file)), defaultdict(dict, tables)), reading)


def _is_plain_frame(wrapper: dict[str, Any]) -> bool:
    """Elements have a plain index. Users' own tables and short-circuit results may not."""
    is_plain = not (wrapper.get("is_multiindex") or wrapper.get("is_multicolumn"))
    return wrapper.get("_class") == "DataFrame" and is_plain


def _unwrapped(wrapper: dict[str, Any], file: str, reading: Reading) -> Any:
    """Each table is JSON within a string, which the count of the file did not look into."""
    if not isinstance(inner := wrapper.get("_object"), str):
        return inner
    count_json(chunks_of(inner.encode("utf-8", "replace")), file, reading.usage)
    return parse_json(inner, file)


def _records(name: str, table: Any, file: str) -> dict[Any, Record]:
    try:
        return {
            index: Record(
                dict(zip(table["columns"], row, strict=True)), Place(file, row=f"{name} {index}")
            )
            for index, row in zip(table["index"], table["data"], strict=True)
        }
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"the table {name} is not laid out as pandapower 2 and 3 write it", file
        ) from None
