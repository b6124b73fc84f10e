"""UCTE-DEF and IEEE CDF, through powerio. No other module knows that library."""

import json
import re
from typing import Any

import powerio

from gridload.elements import Branches, Buses, Generators
from gridload.errors import InputError
from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes, note_fixed_controls, shortened
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.transformers import current_to_mva, end_shunt, rating_columns
from gridload.grid import Grid

_LINE_PREFIX = re.compile(r"\bline ([0-9]+): ")
# These tell of defaults for data that no calculation here uses.
_IDLE_WARNINGS = re.compile(r"control block|voltage limits|active power limits|matrix builders")
_UCTE_LEAST_WIDTH = {"##N": 25, "##L": 35, "##T": 53}
_UCTE_TAP_COLUMNS = (slice(29, 32), slice(54, 57))
_UCTE_NO_LIMIT = 9999
_LIMITS = ("pmin", "pmax", "qmin", "qmax")
_ASSUMED_VOLTAGE_LIMITS = (0.9, 1.1)
_CDF_CIRCUIT_COLUMN = 16
_POWERIO_NAMES = {"ucte": "ucte", "cdf": "ieee-cdf"}

# powerio's tables. Each format adds to their rows what only it knows: `our_...`.
_Network = dict[str, Any]


def read_ucte(source: Source, reading: Reading) -> Grid:
    """Read a UCTE-DEF file. X-nodes are buses."""
    text = reading.text(source)
    lines = text.rstrip().split("\n")
    # The format has no end mark, and powerio reads half a record as one with defaults.
    block = next((line[:3] for line in reversed(lines) if line.startswith("##")), "")
    is_cut = not lines[-1].startswith("##") and len(lines[-1]) < _UCTE_LEAST_WIDTH.get(block, 0)
    if is_cut or not re.search(r"^##[LT]", text, re.MULTILINE):
        raise InputError("the file is cut off before the end of its lines", source.name, len(lines))
    network = _parse(text, source.name, "ucte", reading.notes)
    _note_combined_taps(lines, reading.notes)
    areas = {area["number"]: area["name"] for area in network["areas"]}
    nodes = {bus["id"]: bus["name"] for bus in network["buses"]}
    for bus in network["buses"]:
        name = bus["extras"].get("ucte_geographical_name")
        bus.update(our_id=bus["name"].strip(), name=name, area=areas.get(bus["area"]))
    for branch in [*network["branches"], *network["switches"]]:
        if branch.get("tap"):
            _reverse(branch)  # powerio puts the regulated winding, the file's second, first
        circuit = branch["extras"].get("ucte_order_code", "1")
        ends = f"{nodes[branch['from']]:8} {nodes[branch['to']]:8}"
        branch.update(our_circuit=circuit, our_id=f"{ends} {circuit}", our_amperes=True)
    for unit in network["generators"]:
        unit["our_id"] = f"{nodes[unit['bus']]:8}_generator"
        unit.update({name: None for name in _LIMITS if abs(unit[name]) >= _UCTE_NO_LIMIT})
    return _grid(network, source.name, "ucte", reading.notes)


def _note_combined_taps(lines: list[str], notes: Notes) -> None:
    """Tools differ on these: PowSyBl applies one after the other unless told to combine them."""
    in_regulations = False
    for line in lines:
        if line.startswith("##"):
            in_regulations = line.startswith("##R")
        elif in_regulations and all(line[tap].strip(" +-0") for tap in _UCTE_TAP_COLUMNS):
            notes.tally(
                "Ratio and angle taps were combined as acting on one winding, "
                "which not every tool does",
                line[:19],
            )


def _reverse(branch: dict[str, Any]) -> None:
    squared = branch["tap"] ** 2
    branch.update(
        {"from": branch["to"], "to": branch["from"]},
        tap=1 / branch["tap"],
        shift=0.0 - branch["shift"],
        r=branch["r"] * squared,
        x=branch["x"] * squared,
        b=0.0,
        # It stands between the regulated winding's ratio and the impedance.
        our_to_g=branch["charging"]["g_fr"] / squared,
        our_to_b=branch["charging"]["b_fr"] / squared,
    )


def read_cdf(source: Source, reading: Reading) -> Grid:
    """Read a file in the IEEE Common Data Format."""
    text = reading.text(source)
    _, heading, rest = text.upper().partition("BRANCH DATA FOLLOWS")
    if not (heading and re.search(r"^[ \t]*+-99", rest, re.MULTILINE)):
        cause = "the file is cut off: no -999 ends its branch data"
        raise InputError(cause, source.name, text.rstrip().count("\n") + 1)
    network = _parse(text, source.name, "cdf", reading.notes)
    cards = [line for line in rest.split("\n")[1:] if line.strip()]
    last_number: dict[str, int] = {}
    for branch, card in zip(network["branches"], cards, strict=False):
        # PowSyBl's id has the circuit column, with 0 for a blank, and counts on where it repeats.
        stem = f"{'T' if branch['tap'] else 'L'}{branch['from']}-{branch['to']}"
        digit = card[_CDF_CIRCUIT_COLUMN : _CDF_CIRCUIT_COLUMN + 1]
        number = max(int(digit) if digit.isdecimal() else 0, last_number.get(stem, -1) + 1)
        last_number[stem] = number
        circuit = branch["extras"].get("ieee_cdf_circuit", 1)
        branch.update(our_circuit=circuit, our_id=f"{stem}-{number}")
    for unit in network["generators"]:
        unit.update(our_id=f"B{unit['bus']}-G", pmin=None, pmax=None)  # the format has no limits
        if unit["qmin"] == unit["qmax"] == 0 and unit["voltage_regulation_on"]:  # left blank
            unit.update(qmin=None, qmax=None)
    for bus in network["buses"]:
        if (bus["vmin"], bus["vmax"]) != _ASSUMED_VOLTAGE_LIMITS:
            bus.update(our_vmin=bus["vmin"], our_vmax=bus["vmax"])
    return _grid(network, source.name, "cdf", reading.notes)


def _grid(network: _Network, file: str, source_format: str, notes: Notes) -> Grid:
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


def _parse(text: str, file: str, source_format: str, notes: Notes) -> _Network:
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
