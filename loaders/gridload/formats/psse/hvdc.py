"""PSS/E's two-terminal and VSC HVDC, as the power that each link draws and delivers."""

from collections.abc import Sequence
from math import inf, sqrt
from typing import Any

from gridload.elements import HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.converters import Bridges, two_terminal_state
from gridload.formats.notes import Notes
from gridload.formats.psse.generators import Plants
from gridload.formats.psse.tables import Tables, bus_number, stored_voltage
from gridload.formats.records import Record
from gridload.formats.transformers import current_to_mva

_BLOCKED, _HOLDS_CURRENT = 0, 2
_OUT, _HOLDS_DC_VOLTAGE, _HOLDS_POWER = 0, 1, 2
_HOLDS_AC_VOLTAGE = 1
_BRIDGE_FIELDS = ("nb", "anmn", "anmx", "rc", "xc", "ebas", "tr", "tap")


def add_hvdc_links(builder: GridBuilder, tables: Tables, plants: Plants, notes: Notes) -> None:
    """Add every link at its scheduled power."""
    for record in tables["twotermdc"]:
        values = _line_commutated(builder, record)
        values["source_id"] = f"TwoTerminalDc-{record.text('name')}"
        _add_link(builder, record, ("ipr", "ipi"), values)
        if values["in_service"] and any(record.number(f"xcap{end}", 0.0) for end in "ri"):
            notes.tally(
                "Commutating capacitors do not lower the Mvar drawn by", record.text("name")
            )
    for record in tables["vscdc"]:
        _add_voltage_source_link(builder, record, plants, notes)


def _add_link(
    builder: GridBuilder, record: Record, ends: tuple[str, str], values: dict[str, Any]
) -> None:
    start, end = (bus_number(record, name) for name in ends)
    builder.add(
        HvdcLinks, record.place, from_bus=start, to_bus=end, name=record.text("name"), **values
    )


def bridges_of(
    builder: GridBuilder, record: Record, bus_field: str, fields: Sequence[str]
) -> Bridges:
    """A converter, from the fields of its count, angles, impedance, base kV, ratio and tap."""
    count, least, most, r, x, base_kv, ratio, tap = fields
    voltage_pu = abs(stored_voltage(builder, bus_number(record, bus_field), record))
    turns = record.positive(ratio, 1.0) / record.positive(tap, 1.0)
    return Bridges(
        in_series=record.positive(count, 1.0),
        angles_deg=(record.number(least, 0.0), record.number(most, 0.0)),
        commutating_ohm=complex(record.number(r, 0.0), record.number(x, 0.0)),
        valve_kv=voltage_pu * record.number(base_kv, 0.0) * turns,
    )


def _line_commutated(builder: GridBuilder, record: Record) -> dict[str, Any]:
    mode, demand = record.integer("mdc", _BLOCKED), record.number("setvl", 0.0)
    rectifier, inverter = (
        bridges_of(builder, record, f"ip{end}", [name + end for name in _BRIDGE_FIELDS])
        for end in "ri"
    )
    powers = two_terminal_state(
        (rectifier, inverter),
        scheduled_kv=record.number("vschd", 0.0),
        line_ohm=record.number("rdc", 0.0),
        compounding_ohm=record.number("rcomp", 0.0),
        demand=demand,
        in_amperes=mode == _HOLDS_CURRENT,
    )
    return {"in_service": mode != _BLOCKED} | powers


def _add_voltage_source_link(
    builder: GridBuilder, record: Record, plants: Plants, notes: Notes
) -> None:
    name, is_on = record.text("name"), record.integer("mdc", 1) != _BLOCKED
    types = [record.integer(f"type{number}", _OUT) for number in (1, 2)]
    is_whole = set(types) == {_HOLDS_DC_VOLTAGE, _HOLDS_POWER}
    fed_mw = _fed_mw(record, types.index(_HOLDS_POWER) + 1) if is_whole else {1: 0.0, 2: 0.0}
    values = {
        "in_service": is_on and is_whole,
        "sent_mw": 0.0 - fed_mw[1],
        "delivered_mw": fed_mw[2],
        "source_id": f"VscDcTransmissionLine-{name}",
    }
    if is_on and types[0] == types[1] != _OUT:
        notes.tally(
            "VSC links were taken out of service, as both their converters hold power or "
            "both hold voltage",
            name,
        )
    ratings_mva = {number: _rating_mva(builder, record, number) for number in (1, 2)}
    if (most_mw := min(ratings_mva.values())) < inf:
        values |= {"min_mw": -most_mw, "max_mw": most_mw}
    for number, end in ((1, "from"), (2, "to")):
        bus, rating_mva = bus_number(record, f"ibus{number}"), ratings_mva[number]
        control = _ac_control(record, number, fed_mw[number], rating_mva)
        if values["in_service"] and abs(fed_mw[number]) > rating_mva:
            notes.tally("VSC links keep a scheduled power that is above their rating", name)
        if is_on and "voltage_pu" in control:
            far_bus = plants.far_bus(record, f"vsreg{number}", bus)
            if is_whole:
                if far_bus:
                    control["voltage_pu"] = abs(stored_voltage(builder, bus, record))
                    notes.tally(
                        "Converters that regulate a far bus keep their own bus's stored voltage",
                        name,
                    )
                control["voltage_pu"] = plants.set_point(bus, control["voltage_pu"])
            elif types[number - 1] != _OUT == types[2 - number]:  # alone, it is a STATCOM
                plants.add_compensator(record, bus, far_bus, id=name, name=name, **control)
        values |= {f"{end}_{column}": value for column, value in control.items()}
    _add_link(builder, record, ("ibus1", "ibus2"), values)


def _fed_mw(record: Record, setter: int) -> dict[int, float]:
    """One converter sets what it feeds into its bus. The other holds the voltage, and pays."""

    def loss_mw(number: int, current_ka: float) -> float:
        a_kw, b_kw_per_a, least_kw = (
            record.number(f"{name}{number}", 0.0) for name in ("aloss", "bloss", "minloss")
        )
        return max(a_kw + b_kw_per_a * abs(current_ka) * 1000, least_kw) / 1000

    holder, fed_mw = 3 - setter, record.number(f"dcset{setter}", 0.0)
    held_kv, ohm = record.positive(f"dcset{holder}"), record.number("rdc", 0.0)
    current_ka = 0.0  # towards the setter
    for _ in range(20):
        current_ka = (fed_mw + loss_mw(setter, current_ka)) / (held_kv - ohm * current_ka)
    return {setter: fed_mw, holder: -held_kv * current_ka - loss_mw(holder, current_ka)}


def _rating_mva(builder: GridBuilder, record: Record, number: int) -> float:
    bus = bus_number(record, f"ibus{number}")
    kv = abs(stored_voltage(builder, bus, record)) * builder.bus(bus, record.place)["base_kv"]
    by_current = current_to_mva(record.number(f"imax{number}", 0.0) / 1000, kv)
    return min(record.number(f"smax{number}", 0.0) or inf, by_current or inf)


def _ac_control(record: Record, number: int, fed_mw: float, rating_mva: float) -> dict[str, Any]:
    """A converter's columns, without their end. Its Mvar yield to its MW within its rating."""
    spare_mvar = sqrt(max(rating_mva * rating_mva - fed_mw * fed_mw, 0.0))

    def within_rating(mvar: float) -> float:
        return min(max(mvar, -spare_mvar), spare_mvar)

    if record.integer(f"mode{number}", _HOLDS_AC_VOLTAGE) != _HOLDS_AC_VOLTAGE:
        return {"mvar": within_rating(fed_mw * record.mvar_per_mw(f"acset{number}"))}
    return {
        "holds_voltage": True,
        "voltage_pu": record.positive(f"acset{number}", 1.0),
        "min_mvar": within_rating(record.number(f"minq{number}", -9999.0)),
        "max_mvar": within_rating(record.number(f"maxq{number}", 9999.0)),
    }
