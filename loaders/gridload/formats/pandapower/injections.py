"""pandapower's generators, loads, shunts and wards."""

from collections import defaultdict
from math import sqrt
from typing import Any

import numpy as np

from gridload.arrays import Floats
from gridload.elements import Branches, Generators
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.pandapower.net import Net
from gridload.formats.records import Record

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


def add_injections(builder: GridBuilder, net: Net, notes: Notes) -> None:
    """Generators come in the order external grids, `gen`, `sgen`, extended wards."""
    curves = _capability_curves(net)
    for table in ("ext_grid", "gen", "sgen"):
        for index, record in net.tables[table].items():
            values = _generator(net, table, index, record) | _reactive_limits(record, curves)
            if values["in_service"] and is_slack(table, record):
                builder.bus(values["bus"], record.place)["is_slack"] = True
            builder.add(Generators, record.place, **values)
    _add_loads(builder, net)
    _add_shunts(builder, net)
    for index, record in net.in_service("xward").items():
        _add_inner_source(builder, net, index, record)
        notes.tally(
            "Each extended ward adds a bus, a branch and a unit that holds the voltage", index
        )


def is_slack(table: str, record: Record) -> bool:
    """True for a unit whose MW the power flow finds."""
    return table == "ext_grid" or record.flag("slack", False)


def _generator(net: Net, table: str, index: object, record: Record) -> dict[str, Any]:
    scaling = record.number("scaling", 1.0)
    output_mw = record.number("p_mw", 0.0) * scaling
    output_mvar = record.number("q_mvar", 0.0) * scaling
    min_mw, max_mw = record.limit("min_p_mw"), record.limit("max_p_mw")
    if is_slack(table, record):
        output_mw = net.result(table, index, "p_mw", output_mw)
    if table != "sgen":
        output_mvar = net.result(table, index, "q_mvar")
    elif not record.flag("controllable", False):  # so that it takes up no imbalance
        min_mw = max_mw = output_mw
    return {
        "bus": record.integer("bus"),
        "name": record.text("name"),
        "in_service": record.flag("in_service", True),
        "output_mw": output_mw,
        "output_mvar": output_mvar,
        "min_mw": min_mw,
        "max_mw": max_mw,
        "holds_voltage": table != "sgen",
        "voltage_pu": record.number("vm_pu", 1.0),
        "source_id": f"{table} {index}",
    }


def _capability_curves(net: Net) -> dict[str, Floats]:
    """By id, three rows: MW in rising order, and the least and the most Mvar there."""
    points = defaultdict(list)
    for row in net.tables["q_capability_curve_table"].values():
        point = [row.number(name) for name in ("p_mw", "q_min_mvar", "q_max_mvar")]
        points[row.text("id_q_capability_curve")].append(point)
    return {curve: np.array(sorted(rows)).T.copy() for curve, rows in points.items()}


def _reactive_limits(record: Record, curves: dict[str, Floats]) -> dict[str, float]:
    if not record.flag("reactive_capability_curve", False):
        return {"min_mvar": record.limit("min_q_mvar"), "max_mvar": record.limit("max_q_mvar")}
    if (curve := curves.get(record.text("id_q_capability_characteristic"))) is None:
        raise record.wrong("id_q_capability_characteristic", "a curve of q_capability_curve_table")
    # As in pandapower, the curve is read before the scaling.
    least, most = (float(np.interp(record.number("p_mw", 0.0), curve[0], q)) for q in curve[1:])
    return {"min_mvar": least, "max_mvar": most}


def _add_loads(builder: GridBuilder, net: Net) -> None:
    varies = net.options.flag("voltage_depend_loads", True)
    for table, (active, reactive, sign) in _LOADS.items():
        for record in net.in_service(table).values():
            scale = sign * record.number("scaling", 1.0)
            mw, mvar = (
                scale * sum(record.number(name, 0.0) for name in names.split())
                for names in (active, reactive)
            )
            current, impedance = (_part(record, kind, mw, mvar) * varies for kind in "iz")
            power = complex(mw, mvar) - current - impedance
            builder.add_load(record.integer("bus"), record.place, power, current, impedance)
    for record in net.in_service("motor").values():
        share = record.number("loading_percent", 100.0) / record.positive(
            "efficiency_percent", 100.0
        )
        mw = record.number("pn_mech_mw") * share * record.number("scaling", 1.0)
        mvar = mw * sqrt(max(record.positive("cos_phi", 1.0) ** -2 - 1, 0.0))
        builder.add_load(record.integer("bus"), record.place, complex(mw, mvar))


def _part(load: Record, kind: str, mw: float, mvar: float) -> complex:
    """Of constant current ("i") or impedance ("z"). Older nets have one share for MW and Mvar."""
    both = load.number(f"const_{kind}_percent", 0.0)
    active, reactive = (load.number(f"const_{kind}_{of}_percent", both) / 100 for of in "pq")
    return complex(mw * active, mvar * reactive)


def _add_shunts(builder: GridBuilder, net: Net) -> None:
    for table in ("shunt", "ward", "xward"):
        columns = ("p_mw", "q_mvar") if table == "shunt" else ("pz_mw", "qz_mvar")
        for record in net.in_service(table).values():
            bus = record.integer("bus")
            base_kv = builder.base_kv(bus, record.place)
            if record.flag("step_dependency_table", False):
                drawn = net.at_step(record, "shunt_characteristic_table", "step").pair(*columns)
            else:
                drawn = record.pair(*columns) * record.number("step", 1.0)
            drawn *= (base_kv / record.positive("vn_kv", base_kv)) ** 2
            builder.add_to_bus(bus, record.place, shunt_mw=drawn.real, shunt_mvar=-drawn.imag)


def _add_inner_source(builder: GridBuilder, net: Net, index: object, ward: Record) -> None:
    """An extended ward's voltage behind its impedance."""
    bus, name, place = ward.integer("bus"), f"xward {index}", ward.place
    outer = builder.bus(bus, place)
    inherited = ("in_service", "base_kv", "area", "longitude_deg", "latitude_deg")
    inner = builder.add_new_bus(
        place,
        name=name,
        voltage_pu=net.result("xward", index, "vm_internal_pu", 1.0),
        angle_deg=net.result("xward", index, "va_internal_degree", outer["angle_deg"]),
        **{column: outer.get(column) for column in inherited},
    )
    z_pu = ward.pair("r_ohm", "x_ohm") * net.base_mva / builder.base_kv(bus, place) ** 2
    names = {"name": ward.text("name", name), "source_id": name}
    builder.add(
        Branches, place, from_bus=bus, to_bus=inner, r_pu=z_pu.real, x_pu=z_pu.imag, **names
    )
    builder.add_compensator(place, bus=inner, voltage_pu=ward.number("vm_pu", 1.0), **names)
