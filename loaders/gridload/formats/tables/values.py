"""From the named columns of one table to the model's columns, in the model's units."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from gridload.arrays import Array, Floats
from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.notes import Notes
from gridload.formats.options import DecimalMark
from gridload.formats.tables.cells import Cells
from gridload.formats.tables.headers import Role, simplified
from gridload.formats.tables.parts import Part
from gridload.table import Table

TABLE_OF: dict[Role, type[Table]] = {
    "buses": Buses,
    "branches": Branches,
    "generators": Generators,
    "hvdc_links": HvdcLinks,
}
_IDS = ("id", "bus", "from_bus", "to_bus", "circuit", "type", "area", "zone", "regulated_bus")
_TEXTS = ("name", "kind", "source_id", "source_format", "multi_section_line")
_FLAGS = (
    "in_service",
    "out_of_service",
    "is_slack",
    "is_star",
    "synthetic",
    "rated_in_amperes",
    "holds_voltage",
    "from_holds_voltage",
    "to_holds_voltage",
)
_NOT_NUMBERS = (*_IDS, *_TEXTS, *_FLAGS)
_OPTIONAL = re.compile(r"(rating|(emergency_|from_|to_)?(min|max)|longitude|latitude)_.*|base_kv")
# An empty cell in one of these changes the answer, so the user hears of it.
_WEIGHTY = ("in_service", "flow_mw", "output_mw", "sent_mw")
_BUS_TYPES = {
    word: kind
    for kind, words in {
        "slack": "3 ref reference slack swing sl vθ vδ 平衡",
        "pv": "2 pv gen generator generation voltagecontrolled regulated",
        "pq": "1 0 pq load",
        "isolated": "4 none isolated",
    }.items()
    for word in words.split()
}
_DIRECT_CURRENT = re.compile(r"\b(hv)?dc\b|直流", re.IGNORECASE)
_KINDS = {
    "transformer": "trans(?!mission)|trafo|xf|变压器",
    "winding": "winding",
    "switch": "switch|breaker|disconnector|开关",
}


def number_cells(part: Part) -> list[Cells]:
    """The columns that hold numbers."""
    return [cells for name, cells in part.columns.items() if name not in _NOT_NUMBERS]


def read_values(part: Part, mark: DecimalMark, notes: Notes) -> dict[str, Any]:
    """Convert every column. Those that the model lacks, such as `x_ohm`, keep their names."""
    schema = TABLE_OF[part.role].schema if part.role in TABLE_OF else Buses.schema
    values: dict[str, Any] = {}
    for name, cells in part.columns.items():
        column = schema.get(name)
        if name not in _NOT_NUMBERS:
            numbers = cells.numbers(mark, is_optional=bool(_OPTIONAL.fullmatch(name)))
            if column is not None:
                numbers[np.isnan(numbers)] = cast(float, column.default)
            values[name] = numbers
        elif name in _FLAGS:
            values[name] = cells.flags(bool(column and column.default))
        elif name in _IDS:
            values[name] = cells.ids()
        elif name == "source_id":  # its padding counts
            values[name] = cells.texts(trim=False)
        else:
            values[name] = cells.texts()
        if name in _WEIGHTY:
            _note_empty_cells(cells, "true" if name == "in_service" else "0", notes)
    return _FINISHERS[part.role](part, values, notes) if part.role in _FINISHERS else values


def _note_empty_cells(cells: Cells, default: str, notes: Notes) -> None:
    places = [cells.place(row) for row, text in enumerate(cells.texts()) if not text]
    notes.tally(
        f"Empty cells of {cells.header} were taken as {default}",
        *(place.row or f"line {place.line}" for place in places),
    )


def _finish_buses(part: Part, values: dict[str, Any], notes: Notes) -> dict[str, Any]:
    if "type" in values:
        types = values["type"] = _bus_types(values["type"], notes)
        values.setdefault("is_slack", types == "slack")
        values["in_service"] = values.get("in_service", True) & (types != "isolated")
    return values


def _bus_types(texts: list[str], notes: Notes) -> Array:
    """Each as "slack", "pv", "pq", "isolated", or "" if it is not known."""
    words = {
        text: simplified(text).removesuffix("bus").removesuffix("节点")
        for text in dict.fromkeys(texts)
    }
    meaning, counts = _BUS_TYPES, Counter(texts)
    if counts["1"] == 1 and (counts["3"] > 1 or (counts["0"] and not counts["3"])):
        meaning = meaning | {"1": "slack", "3": "pq"}
        notes.add(
            "Only one bus is of type 1, so as in textbooks it is the slack, and 0 or 3 is PQ."
        )
    unknown = (text for text, word in words.items() if text and word not in meaning)
    notes.tally("Bus types that are not known, and change nothing", *unknown)
    return np.array([meaning.get(words[text], "") for text in texts], np.str_)


def _finish_branches(part: Part, values: dict[str, Any], notes: Notes) -> dict[str, Any]:
    if "out_of_service" in values:
        values["in_service"] = values.get("in_service", True) & ~values.pop("out_of_service")
    # MATPOWER writes a tap of 0 for a line.
    tap: Floats = values.get("tap_ratio", np.ones(part.row_count))
    values["tap_ratio"] = np.where(tap == 0, 1.0, tap)
    is_tapped = (values["tap_ratio"] != 1) | (values.get("shift_deg", 0.0) != 0)
    texts = values.get("kind", [""] * part.row_count)
    kind_of = {text: _kind(text or part.title) for text in set(texts)}
    notes.tally(
        "Branches are AC, and links belong in a table hvdc_links. Read as AC lines",
        *sorted(filter(_DIRECT_CURRENT.search, kind_of)),
    )
    values["kind"] = [
        "transformer" if tapped and not text else kind_of[text]
        for text, tapped in zip(texts, is_tapped.tolist(), strict=True)
    ]
    return values


def _kind(text: str) -> str:
    return next((kind for kind, words in _KINDS.items() if re.search(words, text.lower())), "line")


def _finish_hvdc_links(part: Part, values: dict[str, Any], _: Notes) -> dict[str, Any]:
    if "sent_mw" in values:
        is_given, own_mw = part.is_given("delivered_mw"), values.get("delivered_mw", 0)
        values["delivered_mw"] = np.where(is_given, own_mw, values["sent_mw"])
    return values


_FINISHERS: Mapping[str, Callable[[Part, dict[str, Any], Notes], dict[str, Any]]] = {
    "buses": _finish_buses,
    "branches": _finish_branches,
    "hvdc_links": _finish_hvdc_links,
}
