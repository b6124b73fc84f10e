"""From pandapower's elements to a grid. Buses keep their index as their id."""

import json
from contextlib import suppress
from math import pi, sqrt
from typing import Any

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder, coordinates
from gridload.formats.notes import Notes
from gridload.formats.pandapower.net import Net
from gridload.formats.pandapower.windings import add_transformers
from gridload.formats.records import Record
from gridload.formats.transformers import current_to_mva
from gridload.grid import Grid
from gridload.islands import island_of_buses

_SKIPPED = ("tcsc", "svc", "ssc", "vsc", "vsc_bipolar", "vsc_stacked", "b2b_vsc", "line_dc")
_PHASES = ("p_a_mw p_b_mw p_c_mw", "q_a_mvar q_b_mvar q_c_mvar")
# The columns that add up to a load's MW and its Mvar, and their sign.
_LOADS = {
    "load": ("p_mw", "q_mvar", 1),
    "storage": ("p_mw", "q_mvar", 1),
    "ward": ("ps_mw", "qs_mvar", 1),
    "xward": ("ps_mw", "qs_mvar", 1),
    "asymmetric_load": (*_PHASES, 1),
    "asymmetric_sgen": (*_PHASES, -1),
}
_SWITCH_R_PER_X = 2  # pandapower's default


def grid_of_net(net: Net, notes: Notes) -> Grid:
    """Branches come in the order lines, impedances, bus-to-bus switches, transformers."""
    file = net.facts.place.file
    if "sn_kva" in net.facts.fields or any("p_kw" in r.fields for r in net.tables["load"].values()):
        raise net.facts.place.error("the net is of pandapower 1. Open and save it with a later one")
    builder = GridBuilder(file)
    for index, record in net.tables["bus"].items():
        _add_bus(builder, net, index, record)
    for index, record in net.tables["line"].items():
        _add_line(builder, net, index, record, notes)
    for index, record in net.tables["impedance"].items():
        _add_impedance(builder, net, index, record, notes)
    for index, record in net.tables["switch"].items():
        if record.text("et") == "b":
            _add_switch(builder, net, index, record)
    add_transformers(builder, net, notes)
    _add_generators(builder, net)
    _add_loads(builder, net)
    _add_shunts(builder, net)
    for record in net.tables["dcline"].values():
        _add_hvdc_link(builder, record)
    notes.tally(
        "Tables that were skipped, with the power they move", *filter(net.tables.get, _SKIPPED)
    )
    name = net.facts.text("name", "grid")
    grid = builder.finish(name=name, base_mva=net.base_mva, source_format="pandapower")
    slack_islands = island_of_buses(grid)[grid.buses.is_slack].tolist()
    if len(set(slack_islands)) < len(slack_islands):
        notes.add(
            "Where several slacks share an island, only the first balances it. "
            "The others feed what the saved results say, or nothing."
        )
    return grid


def _add_bus(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    builder.add(
        Buses,
        record.place,
        id=index,
        name=record.text("name"),
        in_service=record.flag("in_service", True),
        base_kv=record.number("vn_kv"),
        area=record.text("zone"),
        voltage_pu=net.result("bus", index, "vm_pu", 1.0),
        angle_deg=net.result("bus", index, "va_degree"),
        min_voltage_pu=record.limit("min_vm_pu"),
        max_voltage_pu=record.limit("max_vm_pu"),
        **_coordinates(record, net.tables["bus_geodata"].get(index)),
    )


def _coordinates(bus: Record, geodata: Record | None) -> dict[str, float]:
    if geodata:
        return coordinates(geodata.limit("x"), geodata.limit("y"))
    point: Any = bus.fields.get("geo")
    with suppress(ValueError, TypeError, LookupError, OverflowError, RecursionError):
        x, y = (json.loads(point) if isinstance(point, str) else point)["coordinates"][:2]
        return coordinates(float(x), float(y))
    return {}


def _add_line(builder: GridBuilder, net: Net, index: object, record: Record, notes: Notes) -> None:
    start, end = record.integer("from_bus"), record.integer("to_bus")
    base_kv = builder.base_kv(start, record.place)
    base_ohm = base_kv * base_kv / net.base_mva
    length_km, parallel = record.number("length_km"), record.positive("parallel", 1.0)
    if parallel > 1:
        notes.tally(
            "Parallel systems in one row are one branch, and trip together", f"line {index}"
        )
    siemens_per_km = (
        2 * pi * net.facts.positive("f_hz", 50.0) * record.number("c_nf_per_km", 0.0) / 1e9
    )
    rating_mva = current_to_mva(record.limit("max_i_ka"), base_kv) * record.number("df", 1.0)
    builder.add(
        Branches,
        record.place,
        from_bus=start,
        to_bus=end,
        name=record.text("name"),
        in_service=record.flag("in_service", True) and net.is_closed("l", index, start, end),
        r_pu=record.number("r_ohm_per_km") * length_km / parallel / base_ohm,
        x_pu=record.number("x_ohm_per_km") * length_km / parallel / base_ohm,
        b_pu=siemens_per_km * length_km * parallel * base_ohm,
        rating_mva=rating_mva * parallel if rating_mva > 0 else 0.0,
        flow_mw=net.result("line", index, "p_from_mw"),
        source_id=f"line {index}",
    )


def _add_impedance(
    builder: GridBuilder, net: Net, index: object, record: Record, notes: Notes
) -> None:
    scale = net.base_mva / record.positive("sn_mva")
    if record.number("xtf_pu", record.number("xft_pu")) != record.number("xft_pu"):
        notes.tally("Asymmetric impedances were taken from their from end", index)
    builder.add(
        Branches,
        record.place,
        from_bus=record.integer("from_bus"),
        to_bus=record.integer("to_bus"),
        name=record.text("name"),
        in_service=record.flag("in_service", True),
        r_pu=record.number("rft_pu") * scale,
        x_pu=record.number("xft_pu") * scale,
        b_pu=(record.number("bf_pu", 0.0) + record.number("bt_pu", 0.0)) / scale,
        flow_mw=net.result("impedance", index, "p_from_mw"),
        source_id=f"impedance {index}",
    )


def _add_switch(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    base_kv = builder.base_kv(record.integer("bus"), record.place)
    z_pu = record.number("z_ohm", 0.0) * net.base_mva / (base_kv * base_kv)
    x_pu = z_pu / sqrt(1 + _SWITCH_R_PER_X**2)
    rating_mva = current_to_mva(record.limit("in_ka"), base_kv)
    builder.add(
        Branches,
        record.place,
        from_bus=record.integer("bus"),
        to_bus=record.integer("element"),
        name=record.text("name"),
        kind="switch",
        in_service=record.flag("closed", True),
        r_pu=x_pu * _SWITCH_R_PER_X,
        x_pu=x_pu,
        rating_mva=rating_mva if rating_mva > 0 else 0.0,
        flow_mw=net.result("switch", index, "p_from_mw"),
        source_id=f"switch {index}",
    )


def _add_generators(builder: GridBuilder, net: Net) -> None:
    for table in ("ext_grid", "gen", "sgen"):
        for index, record in net.tables[table].items():
            bus, in_service = record.integer("bus"), record.flag("in_service", True)
            if in_service and (table == "ext_grid" or record.flag("slack", False)):
                builder.bus(bus, record.place)["is_slack"] = True
            scaling = record.number("scaling", 1.0)
            solved = {name: net.result(table, index, name) for name in ("p_mw", "q_mvar")}
            builder.add(
                Generators,
                record.place,
                bus=bus,
                name=record.text("name"),
                in_service=in_service,
                output_mw=record.number("p_mw", solved["p_mw"]) * scaling,
                output_mvar=record.number("q_mvar", solved["q_mvar"]) * scaling,
                min_mw=record.limit("min_p_mw"),
                max_mw=record.limit("max_p_mw"),
                min_mvar=record.limit("min_q_mvar"),
                max_mvar=record.limit("max_q_mvar"),
                holds_voltage=table != "sgen",
                voltage_pu=record.number("vm_pu", 1.0),
                source_id=f"{table} {index}",
            )


def _in_service(net: Net, table: str) -> list[Record]:
    return [record for record in net.tables[table].values() if record.flag("in_service", True)]


def _add_loads(builder: GridBuilder, net: Net) -> None:
    for table, (active, reactive, sign) in _LOADS.items():
        for record in _in_service(net, table):
            scale = sign * record.number("scaling", 1.0)
            load_mw, load_mvar = (
                scale * sum(record.number(name, 0.0) for name in names.split())
                for names in (active, reactive)
            )
            builder.add_to_bus(
                record.integer("bus"), record.place, load_mw=load_mw, load_mvar=load_mvar
            )
    for record in _in_service(net, "motor"):
        share = record.number("loading_percent", 100.0) / record.positive(
            "efficiency_percent", 100.0
        )
        load_mw = record.number("pn_mech_mw") * share * record.number("scaling", 1.0)
        load_mvar = load_mw * sqrt(max(record.positive("cos_phi", 1.0) ** -2 - 1, 0.0))
        builder.add_to_bus(
            record.integer("bus"), record.place, load_mw=load_mw, load_mvar=load_mvar
        )


def _add_shunts(builder: GridBuilder, net: Net) -> None:
    for table in ("shunt", "ward", "xward"):
        active, reactive = ("p_mw", "q_mvar") if table == "shunt" else ("pz_mw", "qz_mvar")
        for record in _in_service(net, table):
            bus = record.integer("bus")
            base_kv = builder.base_kv(bus, record.place)
            scale = record.number("step", 1.0) * (base_kv / record.positive("vn_kv", base_kv)) ** 2
            builder.add_to_bus(
                bus,
                record.place,
                shunt_mw=record.number(active, 0.0) * scale,
                shunt_mvar=-record.number(reactive, 0.0) * scale,
            )


def _add_hvdc_link(builder: GridBuilder, record: Record) -> None:
    power_mw = record.number("p_mw")
    loss_mw = abs(power_mw) * record.number("loss_percent", 0.0) / 100 + record.number(
        "loss_mw", 0.0
    )
    builder.add(
        HvdcLinks,
        record.place,
        from_bus=record.integer("from_bus"),
        to_bus=record.integer("to_bus"),
        name=record.text("name"),
        in_service=record.flag("in_service", True),
        sent_mw=power_mw if power_mw > 0 else power_mw + loss_mw,
        delivered_mw=power_mw - loss_mw if power_mw > 0 else power_mw,
    )
