"""PowSyBl's HVDC lines and their converter stations."""

from typing import Any

from gridload.elements import HvdcLinks
from gridload.formats.powsybl.injections import reactive_limits, voltage_control
from gridload.formats.powsybl.model import Model
from gridload.formats.records import Record

_ASSUMED_POWER_FACTOR = 0.8


def add_hvdc_links(model: Model) -> None:
    """Add each line at its set power, from its rectifier to its inverter."""
    stations = model.table("vsc_converter_stations") | model.table("lcc_converter_stations")
    droops = model.extension("hvdcAngleDroopActivePowerControl")
    ranges = model.extension("hvdcOperatorActivePowerRange")
    for element, record in model.table("hvdc_lines").items():
        names = [record.fields[f"converter_station{side}_id"] for side in "12"]
        if record.text("converters_mode").startswith("SIDE_1_INVERTER"):
            names.reverse()
        sent_mw = record.number("target_p", 0.0)
        if element in droops and droops[element].flag("enabled", False):
            model.notes.tally("Links that emulate an AC line keep their solved or set MW", element)
            if stations[names[1]].number("p", 0.0) > 0:
                names.reverse()
            sent_mw = stations[names[0]].number("p", sent_mw)
        ends = [stations[name] for name in names]
        kept = [1 - end.number("loss_factor", 0.0) / 100 for end in ends]
        current_ka = sent_mw * kept[0] / record.positive("nominal_v")
        delivered_mw = (sent_mw * kept[0] - record.number("r", 0.0) * current_ka**2) * kept[1]
        is_connected = [end.flag("connected", True) for end in ends]
        if is_connected[0] != is_connected[1]:
            model.notes.tally("Links with one converter cut off give no Mvar at the other", element)
        most_mw = [_most_mw(record, ranges.get(element), name) for name in names]
        model.builder.add(
            HvdcLinks,
            record.place,
            name=record.text("name", element),
            in_service=all(is_connected),
            sent_mw=sent_mw,
            delivered_mw=delivered_mw,
            source_id=element,
            min_mw=0.0 - most_mw[1],
            max_mw=most_mw[0],
            **_converter(model, "from", names[0], ends[0], sent_mw),
            **_converter(model, "to", names[1], ends[1], delivered_mw),
        )
    _add_dc_grids(model)


def _most_mw(line: Record, allowed: Record | None, sender: str) -> float:
    """What this station may send: the operator's limit, or else the line's."""
    way = "cs1_to_cs2" if sender == line.fields["converter_station1_id"] else "cs2_to_cs1"
    return allowed.limit(f"opr_from_{way}") if allowed else line.limit("max_p")


def _converter(model: Model, end: str, name: str, station: Record, mw: float) -> dict[str, Any]:
    bus, _ = model.bus_at(station)
    columns: dict[str, Any] = {"bus": bus}
    if station.has("power_factor"):  # it is line-commutated
        columns["mvar"] = 0.0 - abs(mw * station.mvar_per_mw("power_factor"))
        if mw and abs(station.number("power_factor") - _ASSUMED_POWER_FACTOR) < 1e-6:
            model.notes.tally(
                "Converters at a power factor of 0.8, as PowSyBl assumes of CGMES", name
            )
    else:
        is_on = station.flag("voltage_regulator_on", False)
        columns |= voltage_control(model, name, station, is_on) | reactive_limits(station)
        columns["mvar"] = station.number("target_q", 0.0)
        if columns.pop("regulated_bus"):
            columns["voltage_pu"] = model.builder.bus(bus, station.place)["voltage_pu"]
            model.notes.tally(
                "Converters that regulate a far bus keep their own bus's stored voltage", name
            )
    return {f"{end}_{column}": value for column, value in columns.items()}


def _add_dc_grids(model: Model) -> None:
    if not model.table("dc_nodes"):
        return
    model.notes.add(
        "Detailed DC grids are not solved. Their voltage-source converters draw their solved or "
        "set MW and Mvar, and line-commutated ones draw nothing."
    )
    for record in model.table("voltage_source_converters").values():
        if record.flag("connected1", True):
            mw, mvar = (
                record.number(f"{part}_ac", record.number(f"target_{part}", 0.0)) for part in "pq"
            )
            model.builder.add_load(model.bus_at(record, "1")[0], record.place, complex(mw, mvar))
