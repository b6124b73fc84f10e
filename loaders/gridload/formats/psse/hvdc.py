"""PSS/E's three kinds of HVDC, as the power that each link draws and delivers."""

from collections import defaultdict
from math import acos, cos, pi, radians, sqrt, tan

from gridload.elements import HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.psse.tables import Tables, bus_number
from gridload.formats.records import Record

_BLOCKED, _HOLDS_CURRENT = 0, 2
_HOLDS_DC_VOLTAGE, _HOLDS_POWER = 1, 2


def add_hvdc_links(builder: GridBuilder, tables: Tables, notes: Notes) -> None:
    """Add every link at its scheduled power."""
    for record in tables["twotermdc"]:
        _add_link(builder, record, ("ipr", "ipi"), _line_commutated_powers(record))
    for record in tables["vscdc"]:
        _add_link(builder, record, ("ibus1", "ibus2"), _voltage_source_powers(record))
        first, second = (record.integer(f"type{end}", 0) for end in (1, 2))
        if record.integer("mdc", _BLOCKED) != _BLOCKED and first == second != 0:
            notes.tally(
                "VSC links were taken out of service, as both their converters hold power or "
                "both hold voltage",
                record.text("name"),
            )
    converters = defaultdict(list)
    for converter in tables["ntermdcconv"]:
        converters[converter.text("name")].append(converter)
    for record in tables["ntermdc"]:
        if record.integer("mdc", _BLOCKED) == _BLOCKED:
            notes.tally("Multi-terminal HVDC that is blocked was skipped", record.text("name"))
            continue
        _add_multi_terminal(builder, record, converters.pop(record.text("name"), []))
        notes.tally("Multi-terminal HVDC was taken as lossless links", record.text("name"))


def _add_link(
    builder: GridBuilder, record: Record, ends: tuple[str, str], powers: dict[str, float]
) -> None:
    builder.add(
        HvdcLinks,
        record.place,
        from_bus=bus_number(record, ends[0]),
        to_bus=bus_number(record, ends[1]),
        name=record.text("name"),
        **{"in_service": record.integer("mdc", _BLOCKED) != _BLOCKED} | powers,
    )


def _line_commutated_powers(record: Record) -> dict[str, float]:
    """The scheduled voltage holds `rcomp` ohms from the inverter."""
    demand, scheduled_kv = record.number("setvl", 0.0), record.number("vschd", 0.0)
    if scheduled_kv <= 0:
        return {"sent_mw": abs(demand), "delivered_mw": abs(demand)}
    inverter_ohm = -record.number("rcomp", 0.0)
    rectifier_ohm = record.number("rdc", 0.0) + inverter_ohm
    if record.integer("mdc", _BLOCKED) == _HOLDS_CURRENT:
        current_ka = abs(demand) / 1000
    else:  # a negative demand is meant at the inverter
        ohm = rectifier_ohm if demand > 0 else inverter_ohm
        current_ka = _current_ka(abs(demand), scheduled_kv, ohm)
    rectifier_kv = scheduled_kv + current_ka * rectifier_ohm
    inverter_kv = scheduled_kv + current_ka * inverter_ohm
    return {
        "sent_mw": rectifier_kv * current_ka,
        "delivered_mw": inverter_kv * current_ka,
        "from_mvar": -_drawn_mvar(record, "r", rectifier_kv, current_ka),
        "to_mvar": -_drawn_mvar(record, "i", inverter_kv, current_ka),
    }


def _current_ka(power_mw: float, held_kv: float, ohm: float) -> float:
    """Solve power = (held voltage + ohm × current) × current."""
    return 2 * power_mw / (held_kv + sqrt(max(held_kv * held_kv + 4 * ohm * power_mw, 0.0)))


def _drawn_mvar(record: Record, end: str, dc_kv: float, current_ka: float) -> float:
    """What a converter draws at its least firing angle, with the drop of its commutation."""
    drop_kv = 3 / pi * record.number(f"nb{end}", 1.0) * record.number(f"xc{end}", 0.0) * current_ka
    if not (dc_kv > 0 and drop_kv >= 0):
        return 0.0
    power_factor = cos(radians(record.number(f"anmn{end}", 0.0))) * dc_kv / (dc_kv + drop_kv)
    return dc_kv * current_ka * tan(acos(power_factor)) if power_factor > 0.1 else 0.0


def _voltage_source_powers(record: Record) -> dict[str, float]:
    """One converter sets what it feeds into its bus. The other holds the voltage, and pays."""
    types = {record.integer(f"type{end}", 0): end for end in (1, 2)}
    if set(types) != {_HOLDS_DC_VOLTAGE, _HOLDS_POWER}:  # one is out, or both are alike
        return {"in_service": False}
    setter = types[_HOLDS_POWER]
    fed_mw = record.number(f"dcset{setter}", 0.0)
    current_ka = abs(fed_mw) / record.positive(f"dcset{types[_HOLDS_DC_VOLTAGE]}")
    loss_mw = record.number("rdc", 0.0) * current_ka * current_ka
    for end in (1, 2):
        a_kw, b_kw_per_a, least_kw = (
            record.number(f"{name}{end}", 0.0) for name in ("aloss", "bloss", "minloss")
        )
        loss_mw += max(a_kw + b_kw_per_a * current_ka * 1000, least_kw) / 1000
    fed = {setter: fed_mw, 3 - setter: -fed_mw - loss_mw}
    return {"sent_mw": -fed[1], "delivered_mw": fed[2]}


def _add_multi_terminal(builder: GridBuilder, record: Record, converters: list[Record]) -> None:
    """A link from each converter to the one that holds its pole's voltage, and so balances it."""
    at_bus = {bus_number(converter, "ib"): converter for converter in converters}
    holders = {name: abs(record.integer(name, 0)) for name in ("vconv", "vconvn")}
    for bus, converter in at_bus.items():
        if bus in holders.values():
            continue
        name = "vconvn" if converter.integer("cnvcod", 1) < 0 and holders["vconvn"] else "vconv"
        if holders[name] not in at_bus:
            raise record.wrong(name, "the bus of one of the link's converters")
        power_mw = converter.number("setvl", 0.0)
        if record.integer("mdc", _BLOCKED) == _HOLDS_CURRENT:
            power_mw *= abs(at_bus[holders[name]].number("setvl", 0.0)) / 1000
        powers = {"sent_mw": power_mw, "delivered_mw": power_mw}
        _add_link(builder, record.changed(ib=bus), ("ib", name), powers)
