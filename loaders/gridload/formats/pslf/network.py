"""From the records of an .epc file to a grid."""

from typing import Any

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.pslf.records import parse_epc
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.transformers import (
    UNCHECKED_SHIFT_SIGN,
    Winding,
    add_three_winding,
    rating_columns,
    star_impedances,
    two_winding,
)
from gridload.grid import Grid

_SWING_BUS, _LOAD_BUS, _ISOLATED_BUS = 0, 1, 4
_INVERTER = 2
# A three-winding unit's status code, with the windings that it takes out.
_WINDINGS_OUT = {0: "pst", 1: "", 2: "s", 3: "t", 4: "p"}


def read_epc(source: Source, reading: Reading) -> Grid:
    """Read an .epc file. The sections of a line are joined into one branch."""
    tables, base_mva = parse_epc(reading.text(source), source.name, reading.notes)
    builder = GridBuilder(source.name)
    buses = {record.integer("bus"): record for record in tables["bus"]}
    for record in tables["bus"]:
        _add_bus(builder, record)
    _add_lines(builder, tables["branch"], base_mva, reading.notes)
    for record in tables["transformer"]:
        _add_transformer(builder, record, base_mva)
        _note_doubts(record, reading.notes)
    for record in tables["generator"]:
        builder.bus(record.integer("bus"), record.place)
        _add_generator(builder, record, buses.get(record.integer("bus"), record))
    _add_loads_and_shunts(builder, tables, base_mva)
    _add_hvdc_links(builder, tables, reading.notes)
    return builder.finish(base_mva=base_mva, source_format="epc")


def _is_on(record: Record) -> bool:
    return record.integer("st") > 0


def _label(record: Record) -> str:
    return f"{record.integer('bus')}-{record.integer('to_bus')}:{record.text('ck', '1')}"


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
        voltage_pu=record.number("volt", 1.0),
        angle_deg=record.number("angle", 0.0),
        min_voltage_pu=record.number("vmin", 0.0) or None,
        max_voltage_pu=record.number("vmax", 0.0) or None,
        **{f"{name}_deg": degrees for name, degrees in place.items() if any(place.values())},
    )


def _add_lines(builder: GridBuilder, records: list[Record], base_mva: float, notes: Notes) -> None:
    lines: list[dict[str, Record]] = []
    open_lines: dict[tuple[int, int, str], dict[str, Record]] = {}
    for record in records:
        key = (record.integer("bus"), record.integer("to_bus"), record.text("ck", "1"))
        # A section number that comes again is another line under the same id.
        if key not in open_lines or record.text("se") in open_lines[key]:
            lines.append({})
            open_lines[key] = lines[-1]
        open_lines[key][record.text("se")] = record
    for line in lines:
        first, *more = sections = list(line.values())
        values = _joined_sections(builder, sections, base_mva)
        builder.add(Branches, first.place, **values)
        if more:
            notes.tally("Lines whose sections were joined in series", _label(first))
        taps = {each.number(tap, 0.0) for each in sections for tap in ("from_tap", "to_tap")}
        if taps - {0, 1}:
            notes.tally("Taps in the records of lines were ignored", _label(first))


def _joined_sections(
    builder: GridBuilder, sections: list[Record], base_mva: float
) -> dict[str, Any]:
    first = sections[0]
    z_pu, b_pu = 0j, 0.0
    for record in sections:
        if record.integer("st") == 2:  # bypassed, as a series capacitor may be
            continue
        z = complex(record.number("resist"), record.number("react"))
        b = record.number("charge", 0.0)
        if record.number("ohms", 0.0) == 1:  # and microsiemens
            base_ohm = builder.base_kv(record.integer("bus"), record.place) ** 2 / base_mva
            z, b = z / base_ohm, b * 1e-6 * base_ohm
        z_pu, b_pu = z_pu + z, b_pu + b
    ratings = [[record.number(f"rate{number}", 0.0) for record in sections] for number in (1, 2, 3)]
    return {
        "from_bus": first.integer("bus"),
        "to_bus": first.integer("to_bus"),
        "circuit": first.text("ck", "1"),
        "name": first.text("long_id"),
        "in_service": all(map(_is_on, sections)),
        "r_pu": z_pu.real,
        "x_pu": z_pu.imag,
        "b_pu": b_pu,
        **rating_columns([min(filter(None, values), default=0.0) for values in ratings]),
    }


def _add_transformer(builder: GridBuilder, record: Record, base_mva: float) -> None:
    if record.number("ohms", 0.0) == 1:
        raise record.place.error("transformer impedances in ohms are not read. Save them in pu")
    own_base_mva = record.positive("tbase", base_mva)

    def impedance_pu(pair: str) -> complex:
        z_pu = complex(record.number(f"{pair}_r"), record.number(f"{pair}_x"))
        return z_pu * base_mva / record.positive(f"tbase{pair}", own_base_mva)

    names = {"circuit": record.text("ck", "1"), "name": record.text("long_id")}
    primary = _winding(builder, record, "p", "bus")
    secondary = _winding(builder, record, "s", "to_bus")
    if primary.in_service:
        magnetising_mvar = record.number("bmag", 0.0) * own_base_mva
        builder.add_to_bus(primary.bus, record.place, shunt_mvar=magnetising_mvar)
    if record.integer("tert") <= 0:
        branch = two_winding(primary, secondary, impedance_pu("ps"), record.place)
        builder.add(Branches, record.place, **branch, **names)
        return
    windings = (primary, secondary, _winding(builder, record, "t", "tert"))
    own = star_impedances(*map(impedance_pu, ("ps", "ts", "pt")))
    legs = [(winding, z_pu, names) for winding, z_pu in zip(windings, own, strict=True)]
    add_three_winding(builder, record.place, legs, name=names["name"])


def _note_doubts(transformer: Record, notes: Notes) -> None:
    if not 0 <= transformer.number("aloss", 0.0) <= 1:
        notes.tally(
            "Loss factors outside 0 to 1 were ignored (powerio writes phase shifts there)",
            f"line {transformer.place.line}",
        )
    if any(transformer.number(f"angl{side}", 0.0) for side in "pst"):
        notes.tally(UNCHECKED_SHIFT_SIGN, _label(transformer))
    if transformer.integer("tert") > 0:
        notes.tally(
            "The reading of each winding's own status, MVA base and ratings is unchecked "
            "against PSLF. Compare the flows of the three-winding units",
            _label(transformer),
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
    return Winding(bus, ratio, record.number(f"angl{side}", 0.0), ratings, side not in out)


def _add_generator(builder: GridBuilder, record: Record, bus: Record) -> None:
    # The schedule is the regulated bus's. Where that is another, the solved voltage stands in.
    is_local = record.integer("reg", 0) in (0, record.integer("bus"))
    builder.add(
        Generators,
        record.place,
        bus=record.integer("bus"),
        id=record.text("id", "1"),
        name=record.text("long_id"),
        in_service=_is_on(record),
        output_mw=record.number("pgen"),
        output_mvar=record.number("qgen", 0.0),
        min_mw=record.limit("pmin"),
        max_mw=record.limit("pmax"),
        min_mvar=record.limit("qmin"),
        max_mvar=record.limit("qmax"),
        holds_voltage=bus.integer("ty", _LOAD_BUS) != _LOAD_BUS,
        voltage_pu=bus.number("vsched" if is_local else "volt", 1.0) or 1.0,
    )


def _add_loads_and_shunts(
    builder: GridBuilder, tables: dict[str, list[Record]], base_mva: float
) -> None:
    for record in filter(_is_on, tables["load"]):
        load = {
            f"load_{unit}": sum(record.number(unit + part, 0.0) for part in ("", "_i", "_z"))
            for unit in ("mw", "mvar")
        }
        builder.add_to_bus(record.integer("bus"), record.place, **load)
    for record in filter(_is_on, [*tables["shunt"], *tables["svd"]]):
        shunt_mw, shunt_mvar = (record.number(name) * base_mva for name in "gb")
        builder.add_to_bus(
            record.integer("bus"), record.place, shunt_mw=shunt_mw, shunt_mvar=shunt_mvar
        )


def _add_hvdc_links(builder: GridBuilder, tables: dict[str, list[Record]], notes: Notes) -> None:
    converters = {record.integer("dc_bus"): record for record in tables["dc converter"]}
    for line in tables["dc line"]:
        dc_buses = (line.integer("bus"), line.integer("to_bus"))
        label = "{}-{}".format(*dc_buses)
        # Popping keeps a converter that two DC lines share from counting twice.
        ends = [converters.pop(bus) for bus in dc_buses if bus in converters]
        if len(ends) < 2 or ends[0].integer("ty", 0) == ends[1].integer("ty", 0) != 0:
            notes.tally(
                "DC lines without a rectifier and an inverter of their own were skipped, "
                "and so was their power",
                label,
            )
            continue
        ends.sort(key=_rectifier_first)
        in_service = all(map(_is_on, (line, *ends)))
        if in_service and not ends[0].number("p_ac"):
            notes.tally("DC lines in service carry nothing, as the file has no solved power", label)
        builder.add(
            HvdcLinks,
            line.place,
            from_bus=ends[0].integer("bus"),
            to_bus=ends[1].integer("bus"),
            name=label,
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
