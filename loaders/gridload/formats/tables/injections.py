"""What tables put at the buses: generators and their set points, loads and shunts."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.formats.builder import RawTable
from gridload.formats.notes import Notes
from gridload.formats.tables.parts import Converted

# The columns of a table of buses that belong to a generator there.
_OF_GENERATORS = {
    "generation_mw": "output_mw",
    "generation_mvar": "output_mvar",
    **{name: name for name in ("min_mw", "max_mw", "min_mvar", "max_mvar")},
}
_SUMMED = ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar")
_HIGHEST_SET_POINT_PU = 2.0


def generators_of_buses(buses: Converted) -> Converted:
    """Textbook tables give the generation beside the load. A PV or slack bus has a unit anyway."""
    part, values = buses
    has_unit: Flags = np.isin(values.get("type", [""] * part.row_count), ["pv", "slack"])
    columns = {ours: values[name] for name, ours in _OF_GENERATORS.items() if name in values}
    for name in columns.keys() & {"output_mw", "output_mvar"}:
        columns[name] = np.nan_to_num(columns[name])
        has_unit |= columns[name] != 0
    rows = np.flatnonzero(has_unit)
    return Converted(
        replace(
            part, columns={}, row_count=len(rows), place=lambda row: buses.part.place(rows[row])
        ),
        {"bus": [values["id"][row] for row in rows]}
        | {name: column[rows] for name, column in columns.items()},
    )


def note_generation_beside_generators(buses: Converted, notes: Notes) -> None:
    """A table of generators comes first."""
    given = (name for name in _OF_GENERATORS if np.nan_to_num(buses.values.get(name, 0)).any())
    notes.tally(
        "The generators have a table of their own, so these columns of the buses are not used",
        *(buses.part.columns[name].header for name in given),
    )


def settle_voltage_control(units: Converted, buses: list[Converted], notes: Notes) -> None:
    """What a generator's row leaves open, its bus's type and voltage say."""
    part, values = units
    types = {
        bus: kind
        for each in buses
        for bus, kind in zip(each.values["id"], each.values.get("type", ()), strict=False)
    }
    is_at_load_bus = np.array([types.get(bus) == "pq" for bus in values["bus"]], np.bool_)
    values["holds_voltage"] = np.where(
        part.is_given("holds_voltage"), values.get("holds_voltage", True), ~is_at_load_bus
    )
    set_points: dict[str, float] = {}
    for name in ("voltage_pu", "set_voltage_pu"):
        for each in buses:
            pairs = zip(each.values["id"], each.values.get(name, ()), strict=False)
            set_points |= {bus: voltage_pu for bus, voltage_pu in pairs if voltage_pu > 0}
    regulated = values.get("regulated_bus", [""] * part.row_count)
    if "0" in regulated and not any("0" in each.values["id"] for each in buses):
        regulated = values["regulated_bus"] = ["" if bus == "0" else bus for bus in regulated]
    held = (far or own for far, own in zip(regulated, values["bus"], strict=True))
    own_pu = values.get("voltage_pu", 0.0)
    values["voltage_pu"] = np.where(
        part.is_given("voltage_pu") & (own_pu > 0),
        own_pu,
        [set_points.get(bus, 1.0) for bus in held],
    )
    is_absurd = values["holds_voltage"] & (values["voltage_pu"] > _HIGHEST_SET_POINT_PU)
    notes.tally(
        "Set points were read as per unit, but look more like kV or percent, at bus",
        *(values["bus"][row] for row in np.flatnonzero(is_absurd)),
    )


def with_sums(buses: RawTable, table: Converted) -> RawTable:
    """The buses with a table of loads or of shunts added to them."""
    part, values = table
    row_of = {bus: row for row, bus in enumerate(buses.columns["id"])}
    for row, bus in enumerate(values["bus"]):
        if bus not in row_of:
            raise part.place(row).error(f"unknown bus {bus}: it is not among the buses")
    rows = np.array([row_of[bus] for bus in values["bus"]], dtype=np.int64)
    columns, count = dict(buses.columns), len(buses.columns["id"])
    for name in (name for name in _SUMMED if name in values):
        if np.any(columns.get(name, 0.0)) and values[name].any() and part.role == "loads":
            cause = f"another table gives {name} too, so it might count twice. Keep one of them"
            raise part.header_place.error(cause)
        drawn = values[name] * values.get("in_service", True)
        columns[name] = np.bincount(rows, drawn, count) + columns.get(name, 0.0)
        columns |= _shares(name, values, rows, drawn, np.asarray(columns[name]))
    return RawTable(columns, buses.place)


def _shares(
    name: str, values: dict[str, Any], rows: Ints, drawn: Floats, total: Floats
) -> dict[str, Floats]:
    """Each load counts towards its bus's shares by its size."""
    return {
        share: np.bincount(rows, drawn * values[share], len(total)) / np.where(total, total, np.inf)
        for share in (f"{name}_current_share", f"{name}_impedance_share")
        if share in values
    }
