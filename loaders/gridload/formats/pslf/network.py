"""From the records of an .epc file to a grid."""

from math import nan
from typing import Any

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import STEP_UPS_SKIPPED, Notes, note_fixed_controls
from gridload.formats.pslf.lines import LineShunts, add_lines
from gridload.formats.pslf.records import is_on, label, parse_epc
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.transformers import (
    Winding,
    add_three_winding,
    end_shunt,
    star_impedances,
    stated_moves_deg,
    two_winding,
)
from gridload.grid import Grid

_SWING_BUS, _LOAD_BUS, _ISOLATED_BUS, _UNLIMITED_BUS = 0, 1, 4, -2
_CONTINUOUS = 2
_PHASE_SHIFTERS = (4, 14)
_ADJUSTED = (2, 12, *_PHASE_SHIFTERS)  # types of transformers that move their tap or their angle
_INVERTER = 2
# A three-winding unit's status code, with the windings that it takes out.
_WINDINGS_OUT = {0: "pst", 1: "", 2: "s", 3: "t", 4: "p"}


def read_epc(source: Source, reading: Reading) -> Grid:
    """Read an .epc file. The sections of a line are joined into one branch."""
    tables, base_mva = parse_epc(reading.text(source), source.name, reading)
    builder = GridBuilder(source.name)
    buses = {record.integer("bus"): record for record in tables["bus"]}
    for record in tables["bus"]:
        _add_bus(builder, record)
    notes, shunts = reading.notes, LineShunts(tables["shunt"])
    add_lines(builder, tables["branch"], shunts, base_mva, notes)
    for record in tables["transformer"]:
        _add_transformer(builder, record, shunts, base_mva)
        _note_doubts(record, notes)
    for record in tables["generator"]:
        _add_generator(builder, record, buses)
        if is_on(record) and record.pair("rtran", "xtran"):
            notes.tally(STEP_UPS_SKIPPED, record.integer("bus"))
    for record in filter(is_on, tables["load"]):
        _add_load(builder, record, notes)
    for record in shunts.at_buses(notes):
        _add_shunt(builder, record, base_mva)
    for record in filter(is_on, tables["svd"]):
        _add_svd(builder, record, buses, base_mva)
    note_fixed_controls(
        notes,
        sum(each.integer("ty", 1) in _ADJUSTED for each in filter(is_on, tables["transformer"])),
        sum(each.integer("ty", 0) not in (0, _CONTINUOUS) for each in filter(is_on, tables["svd"])),
    )
    _add_hvdc_links(builder, tables, reading.notes)
    return builder.finish(base_mva=base_mva, source_format="epc")


def _add_bus(builder: GridBuilder, record: Record) -> None:
    place = {name: record.number(name, 0.0) for name in ("latitude", "longitude")}
    builder.add(
        Buses,
        record.place,
        id=record.integer("bus"),
        name=record.text("name"),
        in_service=abs(record.integer("ty")) != _ISOLATED_BUS,
        is_slack=record.integer("ty") == _SWING_BUS,
        base_kv=record.number("kv", 0.0),
        area=record.text("ar"),
        zone=record.text("zone"),
        voltage_pu=record.number("volt", 1.0),
        angle_deg=record.number("angle", 0.0),
        min_voltage_pu=record.number("vmin", 0.0) or None,
        max_voltage_pu=record.number("vmax", 0.0) or None,
        emergency_min_voltage_pu=record.number("vmin1", 0.0) or None,
        emergency_max_voltage_pu=record.number("vmax1", 0.0) or None,
        **{f"{name}_deg": degrees for name, degrees in place.items() if any(place.values())},
    )


def _add_transformer(
    builder: GridBuilder, record: Record, shunts: LineShunts, base_mva: float
) -> None:
    if record.number("ohms", 0.0) == 1:
        raise record.place.error("transformer impedances in ohms are not read. Save them in pu")
    own_base_mva = record.positive("tbase", base_mva)

    def impedance_pu(pair: str) -> complex:
        z_pu = complex(record.number(f"{pair}_r"), record.number(f"{pair}_x"))
        return z_pu * base_mva / record.positive(f"tbase{pair}", own_base_mva)

    names: dict[str, Any] = {"circuit": record.text("ck", "1"), "name": record.text("long_id")}
    primary = _winding(builder, record, "p", "bus")
    secondary = _winding(builder, record, "s", "to_bus")
    magnetising_pu = record.pair("gmag", "bmag") * own_base_mva / base_mva
    if base_kv := builder.bus(primary.bus, record.place)["base_kv"]:
        magnetising_pu *= (base_kv / record.positive("vnomp", base_kv)) ** 2
    if record.integer("tert") <= 0:
        branch = two_winding(primary, secondary, impedance_pu("ps"), record.place)
        at_from, at_to = shunts.take(record)
        branch |= end_shunt("from", magnetising_pu + at_from) | end_shunt("to", at_to)
        builder.add(Branches, record.place, **branch, **names)
        return
    windings = (primary, secondary, _winding(builder, record, "t", "tert"))
    own = star_impedances(*map(impedance_pu, ("ps", "ts", "pt")))
    columns = (names | end_shunt("from", magnetising_pu), names, names)
    legs = list(zip(windings, own, columns, strict=True))
    add_three_winding(builder, record.place, legs, name=names["name"])


def _note_doubts(transformer: Record, notes: Notes) -> None:
    if not 0 <= transformer.number("aloss", 0.0) <= 1:
        notes.tally(
            "Loss factors outside 0 to 1 were ignored (powerio writes phase shifts there)",
            f"line {transformer.place.line}",
        )
    if transformer.integer("zt", 0) > 0:
        notes.tally("Impedance correction tables were not applied to", label(transformer))
    if transformer.integer("tert") > 0:
        notes.tally(
            "The reading of each winding's own status, MVA base and ratings is unchecked "
            "against PSLF. Compare the flows of the three-winding units",
            label(transformer),
        )


def _winding(builder: GridBuilder, record: Record, side: str, bus_field: str) -> Winding:
    bus = record.integer(bus_field)
    ratio = record.positive(f"tapf{side}", 1.0)
    if side == "p":  # the variable tap adds to the fixed one
        ratio += record.positive("tapp", 1.0) - 1
    base_kv = builder.bus(bus, record.place)["base_kv"]
    if base_kv > 0:
        ratio *= record.positive(f"vnom{side}", base_kv) / base_kv
    if (out := _WINDINGS_OUT.get(record.integer("st"))) is None:
        raise record.wrong("st", "0 to 4")
    ratings = [record.number(f"rate{side}{number}", 0.0) for number in (1, 2, 3)]
    shift_deg, moves_deg = record.number(f"angl{side}", 0.0), []
    if side == "p" and record.integer("ty", 1) in _PHASE_SHIFTERS:
        moves_deg = stated_moves_deg(shift_deg, record.limit("tmin"), record.limit("tmax"))
    return Winding(bus, ratio, shift_deg, ratings, side not in out, moves_deg)


def _regulated_bus(record: Record, buses: dict[int, Record]) -> Record:
    """Its schedule is the set point. A swing bus holds itself."""
    if (own := buses.get(record.integer("bus"))) is None:
        raise record.wrong("bus", "among the buses")
    return own if own.integer("ty") == _SWING_BUS else buses.get(record.integer("reg", 0), own)


def _add_generator(builder: GridBuilder, record: Record, buses: dict[int, Record]) -> None:
    builder.bus(bus := record.integer("bus"), record.place)
    regulated = _regulated_bus(record, buses)
    bus_type = buses[bus].integer("ty")
    min_mvar, max_mvar = record.limit("qmin"), record.limit("qmax")
    if bus_type == _UNLIMITED_BUS or (bus_type == _SWING_BUS and min_mvar == max_mvar):
        min_mvar = max_mvar = nan
    is_fixed = min_mvar == max_mvar and bus_type != _LOAD_BUS
    builder.add(
        Generators,
        record.place,
        bus=bus,
        id=record.text("id", "1"),
        name=record.text("long_id"),
        in_service=is_on(record),
        output_mw=record.number("pgen"),
        output_mvar=max_mvar if is_fixed else record.number("qgen", 0.0),
        min_mw=record.limit("pmin"),
        max_mw=record.limit("pmax"),
        min_mvar=min_mvar,
        max_mvar=max_mvar,
        holds_voltage=bus_type != _LOAD_BUS and not is_fixed,
        voltage_pu=regulated.number("vsched", 1.0) or 1.0,
        regulated_bus=None if regulated is buses[bus] else regulated.integer("bus"),
    )


def _add_load(builder: GridBuilder, record: Record, notes: Notes) -> None:
    parts = (record.pair(f"mw{part}", f"mvar{part}") for part in ("", "_i", "_z"))
    builder.add_load(record.integer("bus"), record.place, *parts)
    if any(record.text(f"late{number}").strip("0.") for number in (1, 2, 3, 4)):
        notes.tally(
            "The last fields of loads, which may be distributed generation, were not read, at bus",
            record.integer("bus"),
        )


def _add_shunt(builder: GridBuilder, record: Record, base_mva: float) -> None:
    shunt_mw, shunt_mvar = (record.number(name) * base_mva for name in "gb")
    builder.add_to_bus(
        record.integer("bus"), record.place, shunt_mw=shunt_mw, shunt_mvar=shunt_mvar
    )


def _add_svd(
    builder: GridBuilder, record: Record, buses: dict[int, Record], base_mva: float
) -> None:
    """A continuous one acts at once. The others stay as they are."""
    low_pu, high_pu = record.number("bmin", 0.0), record.number("bmax", 0.0)
    if low_pu == high_pu:
        low_pu, high_pu = record.number("min_c", 0.0), record.number("max_c", 0.0)
    if record.integer("ty", 0) == _CONTINUOUS and low_pu < high_pu:
        regulated = _regulated_bus(record, buses)
        scheduled_pu, band_pu = regulated.positive("vsched", 1.0), record.number("vband", 0.0)
        far_bus = regulated.integer("bus")
        builder.add_svc(
            record.place,
            (low_pu * base_mva, high_pu * base_mva),
            record.number("b") * base_mva,
            (scheduled_pu - band_pu, scheduled_pu + band_pu),
            bus=record.integer("bus"),
            regulated_bus=None if far_bus == record.integer("bus") else far_bus,
            id=f"SVC{record.text('id', '1')}",
        )
        record = record.changed(b=0.0)
    _add_shunt(builder, record, base_mva)


def _add_hvdc_links(builder: GridBuilder, tables: dict[str, list[Record]], notes: Notes) -> None:
    converters = {record.integer("dc_bus"): record for record in tables["dc converter"]}
    for line in tables["dc line"]:
        dc_buses = (line.integer("bus"), line.integer("to_bus"))
        name = "{}-{}".format(*dc_buses)
        # Popping keeps a converter that two DC lines share from counting twice.
        ends = [converters.pop(bus) for bus in dc_buses if bus in converters]
        if len(ends) < 2 or ends[0].integer("ty", 0) == ends[1].integer("ty", 0) != 0:
            notes.tally(
                "DC lines without a rectifier and an inverter of their own were skipped, "
                "and so was their power",
                name,
            )
            continue
        ends.sort(key=_rectifier_first)
        in_service = all(map(is_on, (line, *ends)))
        if in_service and not ends[0].number("p_ac"):
            notes.tally("DC lines in service carry nothing, as the file has no solved power", name)
        builder.add(
            HvdcLinks,
            line.place,
            from_bus=ends[0].integer("bus"),
            to_bus=ends[1].integer("bus"),
            name=name,
            in_service=in_service,
            sent_mw=abs(ends[0].number("p_ac")),
            delivered_mw=abs(ends[1].number("p_ac")),
            from_mvar=-abs(ends[0].number("q_ac", 0.0)),
            to_mvar=-abs(ends[1].number("q_ac", 0.0)),
        )
    notes.tally("DC converters without a DC line were skipped, at DC bus", *converters)


def _rectifier_first(converter: Record) -> tuple[bool, float, float]:
    """Without a type, the rectifier is the end with more power, whichever signs the file uses."""
    power_mw = converter.number("p_ac")
    return converter.integer("ty", 0) == _INVERTER, -abs(power_mw), -power_mw
