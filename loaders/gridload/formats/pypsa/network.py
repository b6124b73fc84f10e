"""From PyPSA's components to a grid."""

from dataclasses import replace
from math import degrees

import numpy as np

from gridload.elements import Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder, coordinates
from gridload.formats.notes import Notes
from gridload.formats.pypsa.branches import BASE_MVA, add_line, add_transformer, capacity, types_of
from gridload.formats.records import Record
from gridload.formats.sources import Reading
from gridload.grid import Grid
from gridload.islands import island_of_buses

Components = dict[str, list[Record]]


def grid_of_components(components: Components, facts: Record, reading: Reading) -> Grid:
    """`facts` hold the network's `name`, and the investment `period` of the snapshot, if any."""
    builder, notes = GridBuilder(facts.place.file), reading.notes
    if facts.has("period"):
        components = _standing_in(facts.number("period"), components)
    buses = {record.text("name"): record for record in components["buses"]}
    for record in components["buses"]:
        _add_bus(builder, record, notes)
    _add_branches(builder, components, {bus for bus in buses if not _is_ac(buses[bus])}, notes)
    for table in ("generators", "storage_units", "stores"):
        for record in components[table]:
            _add_unit(builder, record, buses, is_storage=table != "generators")
    _add_loads_and_shunts(builder, components)
    reading.limits.check("branches", builder.branch_count, builder.file)
    name = facts.text("name", "grid").replace("Unnamed Network", "grid")
    grid = builder.finish(name=name, base_mva=BASE_MVA, source_format="pypsa")
    if grid.buses.load_mw.any() and not grid.generators.output_mw.any():
        notes.add("The network is not dispatched, so each slack supplies its whole island.")
    return _with_controls(grid, components["generators"])


def _standing_in(period: float, components: Components) -> Components:
    """What is not yet built in that year, or is retired, is not active."""

    def stands(asset: Record) -> bool:
        built = asset.number("build_year", 0.0)
        return built <= period and not period >= built + asset.limit("lifetime")

    return {
        table: [each if stands(each) else each.changed(active=False) for each in records]
        for table, records in components.items()
    }


def _is_ac(bus: Record) -> bool:
    return bus.text("carrier", "AC") == "AC"


def _add_bus(builder: GridBuilder, record: Record, notes: Notes) -> None:
    x, y = record.number("x", 0.0), record.number("y", 0.0)
    if not _is_ac(record):
        notes.tally("Buses that are not AC have links only", record.text("name"))
    builder.add(
        Buses,
        record.place,
        id=record.text("name"),
        base_kv=record.number("v_nom", 1.0),
        area=record.text("country"),
        voltage_pu=record.number("v_mag_pu", 1.0),
        angle_deg=degrees(record.number("v_ang", 0.0)),
        min_voltage_pu=record.number("v_mag_pu_min", 0.0) or None,
        max_voltage_pu=record.limit("v_mag_pu_max"),
        **(coordinates(x, y) if x or y else {}),
    )


def _add_branches(
    builder: GridBuilder, components: Components, not_ac: set[str], notes: Notes
) -> None:
    """Links, processes, and lines at buses that are not AC become HVDC links."""
    line_types, transformer_types = (
        types_of(table, components[table]) for table in ("line_types", "transformer_types")
    )
    for record in components["lines"]:
        if not_ac.isdisjoint((record.text("bus0"), record.text("bus1"))):
            add_line(builder, record, line_types.get(record.text("type")), notes)
        else:
            _add_link(builder, record)
    for record in components["transformers"]:
        add_transformer(builder, record, transformer_types.get(record.text("type")), notes)
    for record in components["links"]:
        _add_link(builder, record)
    for record in components["processes"]:
        _add_link(builder, record, "rate", -record.number("rate0", -1.0))


def _add_link(
    builder: GridBuilder, record: Record, gain: str = "efficiency", drawn_share: float = 1.0
) -> None:
    """One leg to each port after the first. The first leg draws all of the power."""
    sent_mw = record.number("p0", record.number("p_set", 0.0) * drawn_share)
    set_mw = sent_mw / drawn_share if drawn_share else record.number("p_set", 0.0)
    further = [name[3:] for name in record.fields if name[:3] == "bus" and name[3:].isdecimal()]
    ports = ["1", *(at for at in further if at not in ("0", "1") and record.has(f"bus{at}"))]
    # The legs of one link cannot be moved one at a time.
    range_mw = _range_mw(record, drawn_share) if len(ports) == 1 else {}
    for port in ports:
        share = record.number(f"{gain}{port}", record.number(gain, 1.0) if port == "1" else 1.0)
        builder.add(
            HvdcLinks,
            record.place,
            from_bus=record.text("bus0"),
            to_bus=record.text(f"bus{port}"),
            name=record.text("name"),
            in_service=record.flag("active", True),
            sent_mw=sent_mw if port == "1" else 0.0,
            delivered_mw=0.0 - record.number(f"p{port}", -set_mw * share),
            source_id=record.text("name"),
            **range_mw,
        )


def _range_mw(record: Record, scale: float) -> dict[str, float]:
    """The columns for what a unit can give or a link can draw. None if it has no size."""
    if not (size_mw := scale * capacity(record, "p_nom")):
        return {}
    shares = record.number("p_min_pu", 0.0), record.number("p_max_pu", 1.0)
    return dict(zip(("min_mw", "max_mw"), sorted(size_mw * share for share in shares), strict=True))


def _add_unit(
    builder: GridBuilder, record: Record, buses: dict[str, Record], is_storage: bool
) -> None:
    bus, sign = record.text("bus"), record.number("sign", 1.0)
    builder.bus(bus, record.place)
    output_mw = sign * record.number("p", record.number("p_set", 0.0))
    fixed = {"min_mw": output_mw, "max_mw": output_mw}
    builder.add(
        Generators,
        record.place,
        bus=bus,
        name=record.text("name"),
        in_service=record.flag("active", True),
        output_mw=output_mw,
        output_mvar=sign * record.number("q", record.number("q_set", 0.0)),
        **(fixed if is_storage else _range_mw(record, sign)),
        voltage_pu=buses[bus].number("v_mag_pu_set", 1.0),
        source_id=record.text("name"),
    )


def _add_loads_and_shunts(builder: GridBuilder, components: Components) -> None:
    for record in components["loads"]:
        scale = -record.number("sign", -1.0) * record.flag("active", True)
        builder.add_load(record.text("bus"), record.place, scale * record.pair("p_set", "q_set"))
    for record in components["shunt_impedances"]:
        bus = record.text("bus")
        scale = builder.base_kv(bus, record.place) ** 2 * record.flag("active", True)
        shunt_mw, shunt_mvar = (scale * record.number(name, 0.0) for name in "gb")
        builder.add_to_bus(bus, record.place, shunt_mw=shunt_mw, shunt_mvar=shunt_mvar)


def _with_controls(grid: Grid, generators: list[Record]) -> Grid:
    """As in PyPSA, an island's slack is its first generator marked so, or else its first.

    Only generators hold a voltage, and storage does not. A slack without a result takes up its
    island's imbalance here, or other units would share that.
    """
    island, at_bus = island_of_buses(grid), grid.generator_bus_index
    control = np.array([record.text("control", "PQ") for record in generators], dtype=object)
    live = np.flatnonzero(grid.live_generators[: len(generators)])
    claims = live[np.argsort(control[live] != "Slack", kind="stable")]
    slacks = claims[np.unique(island[at_bus[claims]], return_index=True)[1]]
    holds_voltage = np.zeros(len(at_bus), np.bool_)
    holds_voltage[: len(generators)] = control != "PQ"
    holds_voltage[slacks] = True
    output_mw = grid.generators.output_mw.copy()
    unsolved = [row for row in slacks if not generators[row].has("p")]
    output_mw[unsolved] -= np.bincount(island, grid.injection_mw)[island[at_bus[unsolved]]]
    # What holds no voltage and has no size is a fixed infeed.
    is_fixed = ~holds_voltage & np.isnan(grid.generators.max_mw)
    units = grid.generators.replace(
        holds_voltage=holds_voltage,
        output_mw=output_mw,
        min_mw=np.where(is_fixed, output_mw, grid.generators.min_mw),
        max_mw=np.where(is_fixed, output_mw, grid.generators.max_mw),
    )
    return replace(
        grid,
        buses=grid.buses.replace(is_slack=np.isin(np.arange(len(island)), at_bus[slacks])),
        generators=units,
    )
