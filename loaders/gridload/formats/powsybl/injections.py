"""PowSyBl's generators, batteries, compensators, loads and shunts."""

from typing import Any

from gridload.elements import Generators
from gridload.formats.powsybl.model import Model
from gridload.formats.records import Record

_ENDLESS = 1e30
# PowSyBl's own power flow drops a set point outside this band, except at low voltage levels.
_PLAUSIBLE_PU = (0.8, 1.2)
_LOW_KV = 20.0
_SAME_SET_POINT_PU = 1e-4


def add_injections(model: Model) -> None:
    """Units come in the order generators, batteries, compensators, boundaries."""
    for element, record in model.table("generators").items():
        _add_generator(model, element, record)
    regulations = model.extension("voltageRegulation")
    for element, record in model.table("batteries").items():
        _add_battery(model, element, record, regulations.get(element))
    _add_compensators(model)
    _add_boundary_injections(model)
    for element, record in model.table("loads").items():
        if record.flag("connected", True):
            _add_load(model, element, record)
    for record in model.table("shunt_compensators").values():
        _add_shunt(model, record, record.pair("g", "b"))
    _note_sharing(model)


def reactive_limits(record: Record) -> dict[str, float]:
    """Those of its capability curve at its MW, if it has a curve."""
    return _limits(record, min_mvar="min_q_at_target_p", max_mvar="max_q_at_target_p")


def _limits(record: Record, **fields: str) -> dict[str, float]:
    given = {ours: record.limit(theirs) for ours, theirs in fields.items()}
    return {name: value for name, value in given.items() if abs(value) < _ENDLESS}


def voltage_control(model: Model, element: str, record: Record, is_on: bool) -> dict[str, Any]:
    """A unit's columns for the bus that it regulates and the voltage that it holds there."""
    own_bus, _ = model.bus_at(record)
    bus = record.text("regulated_bus_breaker_bus_id", own_bus)
    if record.text("regulated_bus_id") == record.text("bus_id") != "":
        bus = own_bus  # only closed switches lie between them
    base_kv = model.builder.base_kv(bus, record.place)
    held_pu = record.number("target_v", 0.0) / base_kv
    is_plausible = _PLAUSIBLE_PU[0] <= held_pu <= _PLAUSIBLE_PU[1] or base_kv <= _LOW_KV
    is_usable = is_plausible and held_pu > 0 and (bus == own_bus or record.has("regulated_bus_id"))
    if is_on and not is_usable and record.flag("connected", True):
        model.notes.tally(
            "Units hold no voltage where the set point is not within 0.8 and 1.2 pu, or the "
            "regulated bus is cut off",
            element,
        )
    if is_on and is_usable and record.flag("connected", True):
        wanted_pu = held_pu
        held_pu = model.set_points_pu.setdefault(record.text("regulated_bus_id", bus), wanted_pu)
        if abs(held_pu - wanted_pu) > _SAME_SET_POINT_PU:
            model.notes.tally("Of different set points for a bus the first holds, not", element)
    return {
        "holds_voltage": is_on and is_usable,
        "voltage_pu": held_pu if is_usable else 1.0,
        "regulated_bus": bus if is_on and is_usable and bus != own_bus else None,
    }


def _add_unit(model: Model, element: str, record: Record, is_on: bool, **values: Any) -> None:
    common = {
        "bus": model.bus_at(record)[0],
        "name": record.text("name"),
        "in_service": record.flag("connected", True),
        "output_mw": record.number("target_p", 0.0),
        "output_mvar": record.number("target_q", 0.0),
        "source_id": element,
        **_limits(record, min_mw="min_p", max_mw="max_p"),
        **reactive_limits(record),
        **voltage_control(model, element, record, is_on),
    }
    model.builder.add(Generators, record.place, **common | values)


def _add_generator(model: Model, element: str, record: Record) -> None:
    is_on = record.flag("voltage_regulator_on", False)
    is_stopped = record.number("target_p", 0.0) == 0 < record.limit("min_p")
    if (
        is_on
        and is_stopped
        and record.flag("connected", True)
        and not record.flag("condenser", False)
    ):
        is_on = False
        model.notes.tally("As in PowSyBl, units at 0 MW with a minimum hold no voltage", element)
    _add_unit(model, element, record, is_on)


def _add_battery(model: Model, element: str, record: Record, regulation: Record | None) -> None:
    if not (regulation and regulation.flag("voltage_regulator_on", False)):
        _add_unit(model, element, record, False)
    elif regulation.text("regulated_element_id", element) == element:
        _add_unit(model, element, record.changed(target_v=regulation.number("target_v")), True)
    else:
        model.notes.tally("Batteries that regulate a far bus give their set Mvar", element)
        _add_unit(model, element, record, False)


def _add_compensators(model: Model) -> None:
    """An SVC's limits are susceptances, which are taken at its stored voltage."""
    automata = model.extension("standbyAutomaton")
    for element, record in model.table("static_var_compensators").items():
        bus, base_kv = model.bus_at(record)
        mode = record.text("regulation_mode") if record.flag("regulating", False) else ""
        if automaton := automata.get(element):
            _add_shunt(model, record, 1j * automaton.number("b0", 0.0))
            if automaton.flag("standby", False):
                mode = ""
                model.notes.tally("SVCs in standby stay so, whatever the voltage", element)
        squared_kv = (base_kv * model.builder.bus(bus, record.place)["voltage_pu"]) ** 2
        susceptances = _limits(record, min_mvar="b_min", max_mvar="b_max")
        _add_unit(
            model,
            element,
            record,
            mode == "VOLTAGE",
            min_mw=0.0,
            max_mw=0.0,
            output_mvar=0.0 - record.number("target_q", 0.0) * (mode == "REACTIVE_POWER"),
            **{name: siemens * squared_kv for name, siemens in susceptances.items()},
        )
    slopes = model.extension("voltagePerReactivePowerControl")
    model.notes.tally(
        "SVCs hold their set point without a slope",
        *(element for element, record in slopes.items() if record.number("slope", 0.0)),
    )


def _add_boundary_injections(model: Model) -> None:
    """What an unpaired boundary line draws and generates at its boundary point."""
    generations = model.table("boundary_lines_generation")
    for element, (point, line) in model.open_boundaries.items():
        if line.flag("connected", True):
            model.builder.add_load(point, line.place, line.pair("p0", "q0"))
        if unit := generations.get(element):
            unit = unit.changed(bus_breaker_bus_id=point, connected=line.flag("connected", True))
            limits = model.xml_only["minMaxReactiveLimits"].get(element, unit)
            is_on = unit.flag("voltage_regulator_on", False)
            if is_on and limits is unit:
                model.notes.tally("Capability curves at boundary points set no limit", element)
            _add_unit(
                model, element, unit, is_on, **_limits(limits, min_mvar="minQ", max_mvar="maxQ")
            )


def _add_load(model: Model, element: str, record: Record) -> None:
    shares = {}  # by "p" and "q": of constant current, and of constant impedance
    for part in "pq":
        if given := model.xml_only["zipModel"].get(element):
            shares[part] = given.number(f"c1{part}"), given.number(f"c2{part}")
        elif given := model.xml_only["exponentialModel"].get(element):
            # These have the slope and the curvature of Vⁿ at 1 pu.
            exponent = given.number(f"n{part}")
            shares[part] = exponent * (2 - exponent), exponent * (exponent - 1) / 2
    drawn = record.pair("p0", "q0")
    current, impedance = (
        complex(drawn.real * shares["p"][at], drawn.imag * shares["q"][at]) if shares else 0j
        for at in (0, 1)
    )
    bus, _ = model.bus_at(record)
    model.builder.add_load(bus, record.place, drawn - current - impedance, current, impedance)


def _add_shunt(model: Model, record: Record, siemens: complex) -> None:
    if record.flag("connected", True):
        bus, base_kv = model.bus_at(record)
        mva = siemens * base_kv * base_kv
        model.builder.add_to_bus(bus, record.place, shunt_mw=mva.real, shunt_mvar=mva.imag)


def _note_sharing(model: Model) -> None:
    controls = model.extension("activePowerControl")
    model.notes.tally(
        "Units share an imbalance by their size, also those marked as taking no part",
        *(element for element, each in controls.items() if not each.flag("participate", True)),
    )
    if model.extension("coordinatedReactiveControl"):
        model.notes.add(
            "Units that regulate one bus share by their Mvar ranges, not by their keys."
        )
