"""From PSS/E's tables to a grid."""

from collections import defaultdict
from itertools import pairwise

from gridload.elements import Branches, Buses
from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes, note_fixed_controls
from gridload.formats.psse.generators import ISOLATED_BUS, LOAD_BUS, SLACK_BUS, Plants
from gridload.formats.psse.hvdc import add_hvdc_links
from gridload.formats.psse.layouts import DUMMY_BUSES
from gridload.formats.psse.loads import add_loads
from gridload.formats.psse.multi_terminal import add_multi_terminal_links
from gridload.formats.psse.shunts import add_facts, add_shunts, is_stepped
from gridload.formats.psse.substations import apply_substations
from gridload.formats.psse.tables import Tables, bus_number, is_on, powsybl_id, ratings_mva
from gridload.formats.psse.windings import Transformers
from gridload.formats.records import Record
from gridload.formats.transformers import rating_columns
from gridload.grid import Grid


def grid_of_tables(tables: Tables, file: str, source_format: str, notes: Notes) -> Grid:
    """Make the grid. Branches come in the order lines, switching devices, transformers, FACTS."""
    case = next(iter(tables["caseid"]), Record({}, Place(file)))
    base_mva = case.positive("sbase", 100.0)
    if case.integer("ic", 0):
        notes.add("The file is marked as a change to another case (IC=1). It was read as a whole.")
    builder = GridBuilder(file)
    bus_types = {bus_number(record): _add_bus(builder, record) for record in tables["bus"]}
    _mark_sections(tables, notes)
    apply_substations(tables, builder, notes)
    in_amperes = case.number("nxfrat", 0.0) > 0
    for record in tables["acline"]:
        _add_line(builder, record, "line", in_amperes)
    for record in tables["sysswd"]:
        _add_line(builder, record, "switch", in_amperes)
    transformers = Transformers(builder, case, tables["impcor"], notes)
    for record in tables["transformer"]:
        transformers.add(record)
    plants = Plants(builder, bus_types, notes)
    plants.add_machines(tables["generator"])
    add_loads(builder, tables, base_mva, notes)
    add_shunts(builder, tables, plants)
    add_hvdc_links(builder, tables, plants, notes)
    add_multi_terminal_links(builder, tables, notes)
    add_facts(builder, tables, plants, notes)
    notes.tally("GNE devices were skipped", *(record.text("name") for record in tables["gne"]))
    note_fixed_controls(
        notes,
        sum(map(_is_adjusted, filter(is_on, tables["transformer"]))),
        sum(map(is_stepped, filter(is_on, tables["swshunt"]))),
    )
    return builder.finish(base_mva=base_mva, source_format=source_format)


def _is_adjusted(transformer: Record) -> bool:
    return any(transformer.number(f"cod{number}", 0.0) > 0 for number in (1, 2, 3))


def _add_bus(builder: GridBuilder, record: Record) -> int:
    bus_type = abs(record.integer("ide", LOAD_BUS))
    builder.add(
        Buses,
        record.place,
        id=bus_number(record),
        name=record.text("name"),
        in_service=bus_type != ISOLATED_BUS,
        is_slack=bus_type == SLACK_BUS,
        base_kv=record.number("baskv", 0.0),
        area=record.text("area", "1"),
        zone=record.text("zone", "1"),
        shunt_mw=record.number("gl", 0.0),
        shunt_mvar=record.number("bl", 0.0),
        voltage_pu=record.number("vm", 1.0),
        angle_deg=record.number("va", 0.0),
        min_voltage_pu=record.limit("nvlo") or None,
        max_voltage_pu=record.limit("nvhi") or None,
        emergency_min_voltage_pu=record.limit("evlo") or None,
        emergency_max_voltage_pu=record.limit("evhi") or None,
    )
    return bus_type


def _add_line(builder: GridBuilder, record: Record, kind: str, in_amperes: bool) -> None:
    prefix = "L" if kind == "line" else "Sw"
    builder.add(
        Branches,
        record.place,
        from_bus=bus_number(record),
        to_bus=bus_number(record, "jbus"),
        circuit=record.text("ckt", "1"),
        name=record.text("name"),
        kind=kind,
        in_service=is_on(record),
        r_pu=record.number("rpu", 0.0),
        x_pu=record.number("xpu", None if kind == "line" else 0.0),
        b_pu=record.number("bpu", 0.0),
        **rating_columns(ratings_mva(record)),
        source_id=powsybl_id(prefix, record, ("ibus", "jbus"), "ckt"),
        from_g_pu=record.number("gi", 0.0),
        from_b_pu=record.number("bi", 0.0),
        to_g_pu=record.number("gj", 0.0),
        to_b_pu=record.number("bj", 0.0),
        rated_in_amperes=in_amperes,
        multi_section_line=record.text("multi_section_line"),
    )


def _mark_sections(tables: Tables, notes: Notes) -> None:
    """Name each multi-section line in the records of the branches along its dummy buses."""
    if not tables["msline"]:
        return
    between: dict[frozenset[int], list[tuple[str, int]]] = defaultdict(list)
    for table in ("acline", "sysswd", "transformer"):
        for row, record in enumerate(tables[table]):
            if not record.integer("kbus", 0):
                between[frozenset((bus_number(record), bus_number(record, "jbus")))].append(
                    (table, row)
                )
    for line in tables["msline"]:
        dummies = [bus_number(line, name) for name in DUMMY_BUSES if line.integer(name, 0)]
        path = [bus_number(line), *dummies, bus_number(line, "jbus")]
        label = f"{path[0]}-{path[-1]}:{line.text('mslid', '&1')}"
        sections = [between[frozenset(ends)] for ends in pairwise(path)]
        if any(len(found) != 1 for found in sections):
            notes.tally(
                "Multi-section lines without one branch for each section were skipped", label
            )
            continue
        for [(table, row)] in sections:
            tables[table][row] = tables[table][row].changed(multi_section_line=label)
