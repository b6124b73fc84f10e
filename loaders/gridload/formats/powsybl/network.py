"""From a PowSyBl network, which is in ohms, kV and amperes, to a grid."""

import logging
from typing import Any
from xml.parsers.expat import ExpatError

from gridload.elements import Buses
from gridload.errors import InputError
from gridload.extras import import_extra
from gridload.formats.builder import coordinates
from gridload.formats.notes import Notes, note_fixed_controls, shortened
from gridload.formats.powsybl.branches import add_branches
from gridload.formats.powsybl.hvdc import add_hvdc_links
from gridload.formats.powsybl.injections import add_injections
from gridload.formats.powsybl.model import BASE_MVA, Model
from gridload.grid import Grid

_Places = dict[str, dict[str, float]]

_NOT_FOLLOWED = {
    "generatorRemoteReactivePowerControl": "Units that regulate a far flow of Mvar give their own "
    "set Mvar",
    "overloadManagementSystem": "Overload management systems do not act",
    "secondaryVoltageControl": "Secondary voltage control does not act, in",
}


def import_powsybl(extra: str, purpose: str) -> Any:
    """pypowsybl, or an error that names the extra."""
    # Its import warns of an extra of its own, which is nothing to a user of this one.
    logging.getLogger("powsybl").addHandler(logging.NullHandler())
    return import_extra("pypowsybl", extra, purpose)


def grid_of_network(
    network: Any, places: _Places, file: str, notes: Notes, xiidm: str = ""
) -> Grid:
    """Read the network's bus-breaker view.

    `places` are the coordinates of its substations. `xiidm` is its text, unless it was CGMES.
    """
    from pypowsybl import PyPowsyblError

    model = Model(network, file, notes, xiidm)
    try:
        _take_solved_steps(model)
        _add_buses(model, places)
        add_branches(model)
        add_injections(model)
        add_hvdc_links(model)
        _mark_slacks(model)
        _note_controls(model)
    except (PyPowsyblError, ExpatError) as error:
        cause = f"PowSyBl cannot give the network's values ({shortened(str(error), 300)})"
        raise InputError(cause, file) from None
    return model.builder.finish(base_mva=BASE_MVA, source_format="xiidm" if xiidm else "cgmes")


def _take_solved_steps(model: Model) -> None:
    """Taps and shunts stay where they are, so those of a solution must be its own."""
    moved = [
        element
        for table, given, solved in (
            ("ratio_tap_changers", "tap", "solved_tap_position"),
            ("phase_tap_changers", "tap", "solved_tap_position"),
            ("shunt_compensators", "section_count", "solved_section_count"),
        )
        for element, record in model.table(table).items()
        if record.has(solved) and record.number(solved) != record.limit(given)
    ]
    if moved:
        model.network.apply_solved_tap_position_and_section_count_values()
        model.notes.tally("Taps and shunts are at their solved steps, not their set ones", *moved)


def _add_buses(model: Model, places: _Places) -> None:
    levels, substations = model.table("voltage_levels"), model.table("substations")
    places = places | {
        substation: coordinates(point.limit("longitude"), point.limit("latitude"))
        for substation, point in model.extension("substationPosition").items()
    }
    for bus, record in model.table("bus_breaker_view_buses").items():
        level = levels[record.fields["voltage_level_id"]]
        base_kv, substation = level.positive("nominal_v"), level.fields["substation_id"]
        model.builder.add(
            Buses,
            record.place,
            id=bus.strip(),
            name=record.text("name", level.text("name")),
            base_kv=base_kv,
            area=substations.get(substation, level).text("country"),
            load_mw=record.number("fictitious_p0", 0.0),
            load_mvar=record.number("fictitious_q0", 0.0),
            voltage_pu=record.number("v_mag", 0.0) / base_kv or 1.0,
            angle_deg=record.number("v_angle", 0.0),
            min_voltage_pu=level.limit("low_voltage_limit") / base_kv,
            max_voltage_pu=level.limit("high_voltage_limit") / base_kv,
            **places.get(substation, {}),
        )


def _mark_slacks(model: Model) -> None:
    """The units of first priority, or else those at a slack terminal's bus.

    PowSyBl's own slack is mostly a bus without a unit. Marked, that would count as a source.
    """
    units = model.table("generators")
    priorities = {
        element: record.number("priority", 0.0)
        for element, record in model.extension("referencePriorities").items()
        if element in units and record.number("priority", 0.0) > 0
    }
    first = min(priorities.values(), default=0)
    slacks = [units[element] for element, priority in priorities.items() if priority == first]
    if not slacks:
        buses = {record.text("bus_id") for record in model.extension("slackTerminal").values()}
        regulating = (unit for unit in units.values() if unit.flag("voltage_regulator_on", False))
        slacks = [unit for unit in regulating if unit.text("bus_id") in buses - {""}]
    for unit in slacks:
        model.builder.bus(model.bus_at(unit)[0], unit.place)["is_slack"] = True


def _note_controls(model: Model) -> None:
    def flagged(table: str, flag: str) -> list[str]:
        return [name for name, each in model.table(table).items() if each.flag(flag, False)]

    note_fixed_controls(
        model.notes,
        len(
            {
                *flagged("ratio_tap_changers", "regulating"),
                *flagged("phase_tap_changers", "regulating"),
            }
        ),
        len(flagged("shunt_compensators", "voltage_regulation_on")),
    )
    model.notes.tally("Connected grounds are left out", *flagged("grounds", "connected"))
    for tag, sentence in _NOT_FOLLOWED.items():
        model.notes.tally(sentence, *model.xml_only[tag])
