"""pandapower's lines, impedances and bus-to-bus switches."""

from collections.abc import Sequence
from math import pi, sqrt
from typing import Any

from gridload.elements import Branches
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import OPEN_AT_ONE_END, TRIPPED_TOGETHER, Notes
from gridload.formats.pandapower.net import Net
from gridload.formats.records import Record
from gridload.formats.transformers import current_to_mva, inner_shunts, keep_charging

_SWITCH_R_PER_X = 2.0
_RESISTANCE_PER_KELVIN = 0.004
_RATED_CELSIUS = 20.0


def add_lines(builder: GridBuilder, net: Net, notes: Notes) -> None:
    """Add the lines, then the impedances, then the switches between buses."""
    for index, record in net.tables["line"].items():
        branch = _line(builder, net, index, record)
        # pandapower leaves a line hanging from one bus if the other is out of service.
        is_closed = [
            net.is_closed("l", index, bus) and builder.bus(bus, record.place)["in_service"]
            for bus in (branch["from_bus"], branch["to_bus"])
        ]
        add_parallel(builder, net, record, branch, is_closed, notes)
    for index, record in net.tables["impedance"].items():
        _add_impedance(builder, net, index, record, notes)
    for index, record in net.tables["switch"].items():
        if record.text("et") == "b":
            _add_switch(builder, net, index, record)
        elif record.limit("in_ka") > 0:
            notes.tally("Switches at lines and transformers have no rating of their own", index)


def add_parallel(
    builder: GridBuilder,
    net: Net,
    record: Record,
    branch: dict[str, Any],
    is_closed: Sequence[bool],
    notes: Notes,
) -> None:
    """Add the circuits of a line or a transformer, from the values of them all."""
    if branch["in_service"] and is_closed[0] != is_closed[1]:
        end = "from" if is_closed[0] else "to"
        if keep_charging(builder, record.place, branch, end, net.base_mva):
            notes.tally(OPEN_AT_ONE_END, branch["source_id"])
    branch["in_service"] &= all(is_closed)
    if not builder.add_circuits(record.place, record.positive("parallel", 1.0), **branch):
        notes.tally(TRIPPED_TOGETHER, branch["source_id"])


def allowed_share(record: Record) -> float:
    """How much of its nameplate's rating a branch may carry."""
    percent = record.limit("max_loading_percent")
    return record.number("df", 1.0) * (percent / 100 if percent > 0 else 1.0)


def _line(builder: GridBuilder, net: Net, index: object, record: Record) -> dict[str, Any]:
    start = record.integer("from_bus")
    base_kv = builder.base_kv(start, record.place)
    base_ohm = base_kv * base_kv / net.base_mva
    length_km, parallel = record.number("length_km"), record.positive("parallel", 1.0)
    siemens_per_km = complex(
        record.number("g_us_per_km", 0.0) / 1e6,
        2 * pi * net.facts.positive("f_hz", 50.0) * record.number("c_nf_per_km", 0.0) / 1e9,
    )
    end_pu = siemens_per_km * length_km * parallel * base_ohm / 2
    rating_mva = current_to_mva(record.limit("max_i_ka"), base_kv) * allowed_share(record)
    ohm_per_km = record.number("r_ohm_per_km") * _heating(net, record)
    return {
        "from_bus": start,
        "to_bus": record.integer("to_bus"),
        "name": record.text("name"),
        "in_service": record.flag("in_service", True),
        "r_pu": ohm_per_km * length_km / parallel / base_ohm,
        "x_pu": record.number("x_ohm_per_km") * length_km / parallel / base_ohm,
        **inner_shunts(end_pu, end_pu),
        "rating_mva": rating_mva * parallel if rating_mva > 0 else 0.0,
        "rated_in_amperes": True,
        "flow_mw": net.result("line", index, "p_from_mw"),
        "source_id": f"line {index}",
    }


def _heating(net: Net, line: Record) -> float:
    if not net.options.flag("consider_line_temperature", False):
        return 1.0
    per_kelvin = line.number("alpha", 0.0) if "alpha" in line.fields else _RESISTANCE_PER_KELVIN
    celsius = line.number("temperature_degree_celsius", _RATED_CELSIUS)
    return 1 + per_kelvin * (celsius - _RATED_CELSIUS)


def _add_impedance(
    builder: GridBuilder, net: Net, index: object, record: Record, notes: Notes
) -> None:
    scale = net.base_mva / record.positive("sn_mva")
    r, x = record.number("rft_pu"), record.number("xft_pu")
    if (record.number("rtf_pu", r), record.number("xtf_pu", x)) != (r, x):
        notes.tally("Asymmetric impedances were taken from their from end", index)
    builder.add(
        Branches,
        record.place,
        from_bus=record.integer("from_bus"),
        to_bus=record.integer("to_bus"),
        name=record.text("name"),
        in_service=record.flag("in_service", True),
        r_pu=r * scale,
        x_pu=x * scale,
        **inner_shunts(
            record.pair("gf_pu", "bf_pu") / scale, record.pair("gt_pu", "bt_pu") / scale
        ),
        flow_mw=net.result("impedance", index, "p_from_mw"),
        source_id=f"impedance {index}",
    )


def _add_switch(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    base_kv = builder.base_kv(record.integer("bus"), record.place)
    z_pu = max(record.number("z_ohm", 0.0), 0.0) * net.base_mva / (base_kv * base_kv)
    r_per_x = net.options.number("switch_rx_ratio", _SWITCH_R_PER_X)
    x_pu = z_pu / sqrt(1 + r_per_x * r_per_x)
    rating_mva = current_to_mva(record.limit("in_ka"), base_kv)
    builder.add(
        Branches,
        record.place,
        from_bus=record.integer("bus"),
        to_bus=record.integer("element"),
        name=record.text("name"),
        kind="switch",
        in_service=record.flag("closed", True),
        r_pu=x_pu * r_per_x,
        x_pu=x_pu,
        rating_mva=rating_mva if rating_mva > 0 else 0.0,
        rated_in_amperes=True,
        flow_mw=net.result("switch", index, "p_from_mw"),
        source_id=f"switch {index}",
    )
