"""From text to powerio's tables, and from those to a grid."""

import json
import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import powerio

from gridload.elements import Branches, Buses, Generators
from gridload.errors import InputError
from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes, note_fixed_controls, shortened
from gridload.formats.records import Record, check_section, count_matches
from gridload.formats.sources import Reading
from gridload.formats.transformers import current_to_mva, end_shunt, rating_columns, shift_range
from gridload.grid import Grid

_LINE_PREFIX = re.compile(r"\bline ([0-9]+): ")
# These tell of defaults for data that no calculation here uses.
_IDLE_WARNINGS = re.compile(r"control block|voltage limits|active power limits|matrix builders")
_RECORD = re.compile(r"^[ \t]*+[^\s#].*+", re.MULTILINE)
_POWERIO_NAMES = {"ucte": "ucte", "cdf": "ieee-cdf"}

# powerio's tables. Each format adds to their rows what only it knows: `our_...`.
_Network = dict[str, Any]


def check_blocks(
    text: str, headings: re.Pattern[str], holds: Mapping[str, str], file: str, reading: Reading
) -> None:
    """Count the lines under each heading, whose first group says what they hold."""
    kind, start = "", 0
    for heading in chain(headings.finditer(text), [None]):
        count = count_matches(_RECORD, text, start, heading.start() if heading else len(text))
        check_section(holds.get(kind), count, reading, file)
        if heading:
            kind, start = (heading[1] or "").upper(), heading.end()


def grid_of_network(network: _Network, file: str, source_format: str, notes: Notes) -> Grid:
    """Make the grid."""

    def records(table: str) -> list[Record]:
        return [
            Record(item, Place(file, row=f"{table}, row {row}"))
            for row, item in enumerate(network[table], 1)
        ]

    builder = GridBuilder(file)
    buses = {bus.integer("id"): bus for bus in records("buses")}
    ids = {number: bus.text("our_id", str(number)) for number, bus in buses.items()}
    for number, bus in buses.items():
        _add_bus(builder, bus, ids[number])
    for branch in [*records("branches"), *records("switches")]:
        _add_branch(builder, branch, ids)
    for unit in records("generators"):
        holds_voltage = buses[unit.integer("bus")].text("kind") != "PQ"
        _add_generator(builder, unit, ids, holds_voltage)
    for table, columns in (
        ("loads", {"load_mw": "p", "load_mvar": "q"}),
        ("shunts", {"shunt_mw": "g", "shunt_mvar": "b"}),
    ):
        for each in records(table):
            amounts = {ours: each.number(theirs) for ours, theirs in columns.items()}
            builder.add_to_bus(ids[each.integer("bus")], each.place, **amounts)
    controls = (branch.get("control") or {} for branch in network["branches"])
    note_fixed_controls(
        notes, sum(control.get("mode", "fixed") != "fixed" for control in controls), 0
    )
    return builder.finish(base_mva=network["base_mva"], source_format=source_format)


def parse(text: str, file: str, source_format: str, notes: Notes) -> _Network:
    """powerio's tables. Its warnings become notes."""
    try:
        # Given bytes, powerio opens no file. Only its serialised form has names and circuit ids.
        module = powerio.parse(
            text.encode("utf-8", "replace"), format=_POWERIO_NAMES[source_format]
        )
        network: dict[str, Any] = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except (powerio.PowerIOError, ValueError) as error:
        line = _LINE_PREFIX.search(str(error))
        cause = str(error)[line.end() if line else 0 :]
        raise InputError(shortened(cause, 300), file, int(line[1]) if line else None) from None
    warnings: dict[str, list[str]] = {}
    for each in module.diagnostics:
        if each.severity != "remark" and not _IDLE_WARNINGS.search(each.message):
            warnings.setdefault(each.code, []).append(each.message)
    for first, *more in warnings.values():
        alike = f" (and {len(more)} more like it)" if more else ""
        notes.add(f"The reader reports: {shortened(first, 200)}{alike}.")
    return network


def _add_bus(builder: GridBuilder, bus: Record, bus_id: object) -> None:
    builder.add(
        Buses,
        bus.place,
        id=bus_id,
        name=bus.text("name"),
        in_service=bus.text("kind") != "ISOLATED",
        is_slack=bus.text("kind") == "REF",
        base_kv=bus.number("base_kv"),
        area=bus.text("area"),
        voltage_pu=bus.number("vm"),
        angle_deg=bus.number("va"),
        min_voltage_pu=bus.limit("our_vmin"),
        max_voltage_pu=bus.limit("our_vmax"),
    )


def _add_branch(builder: GridBuilder, branch: Record, ids: dict[int, str]) -> None:
    start, end = ids[branch.integer("from")], ids[branch.integer("to")]
    if branch.has("closed"):
        kind, in_service = "switch", branch.flag("closed", True)
        kv = builder.bus(start, branch.place)["base_kv"]
        ratings = [current_to_mva(branch.number("current_rating", 0.0) / 1000, kv)]
    else:
        is_transformer = branch.number("tap") or branch.number("shift")
        kind = "transformer" if is_transformer else "line"
        in_service = branch.flag("in_service", True)
        ratings = [branch.number(f"rate_{letter}") for letter in "abc"]
    builder.add(
        Branches,
        branch.place,
        from_bus=start,
        to_bus=end,
        circuit=branch.text("our_circuit", "1"),
        name=branch.text("name"),
        kind=kind,
        in_service=in_service,
        r_pu=branch.number("r", 0.0),
        x_pu=branch.number("x", 0.0),
        b_pu=branch.number("b", 0.0),
        tap_ratio=branch.number("tap", 0.0) or 1.0,
        shift_deg=branch.number("shift", 0.0),
        **shift_range(branch.fields.get("our_shifts", ())),
        **rating_columns(ratings),
        source_id=branch.fields.get("our_id"),
        **end_shunt("to", branch.pair("our_to_g", "our_to_b")),
        rated_in_amperes=branch.flag("our_amperes", False),
    )


def _add_generator(
    builder: GridBuilder, unit: Record, ids: dict[int, str], holds_voltage: bool
) -> None:
    bus = ids[unit.integer("bus")]
    regulated = ids.get(unit.integer("regulated_bus", -1), bus)
    builder.add(
        Generators,
        unit.place,
        bus=bus,
        in_service=unit.flag("in_service", True),
        output_mw=unit.number("pg"),
        output_mvar=unit.number("qg"),
        min_mw=unit.limit("pmin"),
        max_mw=unit.limit("pmax"),
        min_mvar=unit.limit("qmin"),
        max_mvar=unit.limit("qmax"),
        holds_voltage=holds_voltage,
        voltage_pu=unit.number("vg"),
        source_id=unit.fields["our_id"],
        regulated_bus=None if regulated == bus else regulated,
    )
