"""From PSS/E's tables to a grid."""

from collections import defaultdict

from gridload.elements import Branches, Buses, Generators
from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes
from gridload.formats.psse.hvdc import add_hvdc_links
from gridload.formats.psse.substations import apply_substations
from gridload.formats.psse.tables import Tables, bus_number, is_on, powsybl_id, ratings_mva
from gridload.formats.psse.windings import Transformers
from gridload.formats.records import Record
from gridload.formats.transformers import rating_columns
from gridload.grid import Grid

_LOAD_BUS, _SLACK_BUS, _ISOLATED_BUS = 1, 3, 4


def grid_of_tables(tables: Tables, file: str, source_format: str, notes: Notes) -> Grid:
    """Make the grid. Branches come in the order lines, switching devices, transformers."""
    case = next(iter(tables["caseid"]), Record({}, Place(file)))
    base_mva = case.positive("sbase", 100.0)
    if case.integer("ic", 0):
        notes.add("The file is marked as a change to another case (IC=1). It was read as a whole.")
    builder = GridBuilder(file)
    bus_types: dict[int, int] = defaultdict(int)
    for record in tables["bus"]:
        bus_types[bus_number(record)] = _add_bus(builder, record)
    apply_substations(tables, builder, notes)
    for record in tables["acline"]:
        _add_line(builder, record, "line", base_mva)
    for record in tables["sysswd"]:
        _add_line(builder, record, "switch", base_mva)
    transformers = Transformers(builder, base_mva, tables["impcor"], notes)
    for record in tables["transformer"]:
        transformers.add(record)
    for record in tables["generator"]:
        _add_generator(builder, record, bus_types[bus_number(record)] != _LOAD_BUS, notes)
    _add_loads_and_shunts(builder, tables, notes)
    add_hvdc_links(builder, tables, notes)
    _note_skipped(tables, notes)
    _note_idle_slacks(tables, bus_types, notes)
    return builder.finish(base_mva=base_mva, source_format=source_format)


def _add_bus(builder: GridBuilder, record: Record) -> int:
    bus_type = abs(record.integer("ide", _LOAD_BUS))
    builder.add(
        Buses,
        record.place,
        id=bus_number(record),
        name=record.text("name"),
        in_service=bus_type != _ISOLATED_BUS,
        is_slack=bus_type == _SLACK_BUS,
        base_kv=record.number("baskv", 0.0),
        area=record.text("area", "1"),
        shunt_mw=record.number("gl", 0.0),
        shunt_mvar=record.number("bl", 0.0),
        voltage_pu=record.number("vm", 1.0),
        angle_deg=record.number("va", 0.0),
        min_voltage_pu=record.limit("nvlo"),
        max_voltage_pu=record.limit("nvhi"),
    )
    return bus_type


def _add_line(builder: GridBuilder, record: Record, kind: str, base_mva: float) -> None:
    ends = {"i": bus_number(record), "j": bus_number(record, "jbus")}
    prefix = "L" if kind == "line" else "Sw"
    builder.add(
        Branches,
        record.place,
        from_bus=ends["i"],
        to_bus=ends["j"],
        circuit=record.text("ckt", "1"),
        name=record.text("name"),
        kind=kind,
        in_service=is_on(record),
        r_pu=record.number("rpu", 0.0),
        x_pu=record.number("xpu", None if kind == "line" else 0.0),
        b_pu=record.number("bpu", 0.0),
        **rating_columns(ratings_mva(record)),
        source_id=powsybl_id(prefix, record, ("ibus", "jbus"), "ckt"),
    )
    for end, bus in ends.items():
        scale = base_mva * is_on(record)
        g_pu, b_pu = record.number(f"g{end}", 0.0), record.number(f"b{end}", 0.0)
        builder.add_to_bus(bus, record.place, shunt_mw=g_pu * scale, shunt_mvar=b_pu * scale)


def _add_generator(builder: GridBuilder, record: Record, holds_voltage: bool, notes: Notes) -> None:
    bus = bus_number(record)
    voltage_pu = record.number("vs", 1.0)
    if abs(record.integer("ireg", 0)) not in (0, bus):
        # The set point is meant for another bus. What it took here is in the solved case.
        voltage_pu = builder.bus(bus, record.place)["voltage_pu"]
        if is_on(record) and holds_voltage:
            notes.tally("Generators that regulate a far bus hold their own bus instead, at", bus)
    builder.add(
        Generators,
        record.place,
        bus=bus,
        id=record.text("machid", "1"),
        name=record.text("name"),
        in_service=is_on(record),
        output_mw=record.number("pg", 0.0),
        output_mvar=record.number("qg", 0.0),
        min_mw=record.limit("pb"),
        max_mw=record.limit("pt"),
        min_mvar=record.limit("qb"),
        max_mvar=record.limit("qt"),
        holds_voltage=holds_voltage,
        voltage_pu=voltage_pu,
        source_id=powsybl_id("G", record, ("ibus",), "machid"),
    )


def _add_loads_and_shunts(builder: GridBuilder, tables: Tables, notes: Notes) -> None:
    for record in filter(is_on, tables["load"]):
        pl, ql, ip, iq, yp, yq = (
            record.number(name, 0.0) for name in ["pl", "ql", "ip", "iq", "yp", "yq"]
        )
        if any((ip, iq, yp, yq)):
            notes.add("Loads that vary with voltage were taken as they are at 1 pu.")
        generates = record.integer("dgenm", 0) != 0
        builder.add_to_bus(
            bus_number(record),
            record.place,
            load_mw=pl + ip + yp - generates * record.number("dgenp", 0.0),
            load_mvar=ql + iq - yq - generates * record.number("dgenq", 0.0),
        )
    for record in filter(is_on, tables["indmach"]):
        builder.add_to_bus(bus_number(record), record.place, load_mw=record.number("pset", 0.0))
        notes.add("Induction machines were taken as loads of their scheduled MW.")
    for record in filter(is_on, [*tables["fixshunt"], *tables["swshunt"]]):
        shunt_mvar = record.number("bl", 0.0) + record.number("binit", 0.0)
        builder.add_to_bus(
            bus_number(record),
            record.place,
            shunt_mw=record.number("gl", 0.0),
            shunt_mvar=shunt_mvar,
        )


def _note_idle_slacks(tables: Tables, bus_types: dict[int, int], notes: Notes) -> None:
    generating = set(map(bus_number, filter(is_on, tables["generator"])))
    notes.tally(
        "Slack buses without a generator in service give way to a bus that has one, if any",
        *(bus for bus, kind in bus_types.items() if kind == _SLACK_BUS and bus not in generating),
    )


def _note_skipped(tables: Tables, notes: Notes) -> None:
    for record in tables["facts"]:
        if record.integer("mode", 1):
            what = "Series" if record.integer("jbus", 0) else "Shunt"
            notes.tally(f"{what} FACTS devices were left out of the grid", record.text("name"))
    notes.tally("GNE devices were skipped", *(record.text("name") for record in tables["gne"]))
