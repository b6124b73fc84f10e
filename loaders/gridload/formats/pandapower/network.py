"""From pandapower's elements to a grid. Buses keep their index as their id."""

import json
from contextlib import suppress
from typing import Any

from gridload.elements import Buses
from gridload.formats.builder import GridBuilder, coordinates
from gridload.formats.notes import Notes
from gridload.formats.pandapower.facts import add_converters, add_facts_devices
from gridload.formats.pandapower.injections import add_injections
from gridload.formats.pandapower.lines import add_lines
from gridload.formats.pandapower.net import Net
from gridload.formats.pandapower.slacks import with_slack_outputs
from gridload.formats.pandapower.windings import add_transformers
from gridload.formats.records import Record
from gridload.formats.sources import Reading
from gridload.grid import Grid

# Stored options of the power flow that change its answer, with the value that is followed here.
_FIXED_OPTIONS = {
    "distributed_slack": False,
    "enforce_p_lims": False,
    "neglect_open_switch_branches": False,
    "tdpf": False,
    "trafo_loading": "current",
}


def grid_of_net(net: Net, reading: Reading) -> Grid:
    """Branches come in the order lines, impedances, switches, transformers, and all others."""
    file, notes = net.facts.place.file, reading.notes
    if "sn_kva" in net.facts.fields or any("p_kw" in r.fields for r in net.tables["load"].values()):
        raise net.facts.place.error("the net is of pandapower 1. Open and save it with a later one")
    builder = GridBuilder(file)
    for index, record in net.tables["bus"].items():
        _add_bus(builder, net, index, record)
    add_lines(builder, net, notes)
    add_transformers(builder, net, notes)
    add_injections(builder, net, notes)
    add_facts_devices(builder, net, notes)
    add_converters(builder, net, notes)
    _note_controls(net, notes)
    reading.limits.check("branches", builder.branch_count, file)
    name = net.facts.text("name", "grid")
    grid = builder.finish(name=name, base_mva=net.base_mva, source_format="pandapower")
    return with_slack_outputs(grid, net, notes)


def _note_controls(net: Net, notes: Notes) -> None:
    if count := len(net.in_service("controller")):
        notes.add(
            f"Controllers are not run ({count} in service), so taps and set points stay as saved."
        )
    notes.tally(
        "These user_pf_options are not followed",
        *(
            name
            for name, usual in _FIXED_OPTIONS.items()
            if net.options.text(name, str(usual)) != str(usual)
        ),
    )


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
