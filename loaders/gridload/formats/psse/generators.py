"""PSS/E's machines, and the compensators that hold a voltage as they do."""

from collections import defaultdict
from math import nan
from typing import Any

from gridload.elements import Generators
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import STEP_UPS_SKIPPED, Notes
from gridload.formats.psse.tables import bus_number, is_on, powsybl_id
from gridload.formats.records import Record

LOAD_BUS, GENERATOR_BUS, SLACK_BUS, ISOLATED_BUS = 1, 2, 3, 4
_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR = 2, 3
_NO_LIMIT_MW = 9999.0


class Plants:
    """Adds what holds a voltage, and keeps each bus to one set point."""

    def __init__(self, builder: GridBuilder, bus_types: dict[int, int], notes: Notes) -> None:
        self._builder = builder
        self._bus_types = bus_types
        self._notes = notes
        self._set_points: dict[int, float] = {}

    def add_machines(self, records: list[Record]) -> None:
        """Add the generators, in the order of the file."""
        regulators: dict[int, set[int]] = defaultdict(set)
        for record in records:
            values = self._machine(record)
            self._builder.add(Generators, record.place, **values)
            if values["in_service"] and values["holds_voltage"]:
                regulators[values["regulated_bus"] or values["bus"]].add(values["bus"])
        self._notes.tally(
            "Plants that regulate one bus share by their Mvar ranges, not by RMPCT, at bus",
            *(bus for bus, plants in regulators.items() if len(plants) > 1),
        )
        running = list(filter(is_on, records))
        self._notes.tally(
            STEP_UPS_SKIPPED,
            *{
                bus_number(each): 0
                for each in running
                if each.number("xt", 0) or each.number("rt", 0)
            },
        )
        generating = set(map(bus_number, running))
        slacks = (bus for bus, kind in self._bus_types.items() if kind == SLACK_BUS)
        self._notes.tally(
            "Slack buses without a generator in service give way to a bus that has one, if any",
            *(bus for bus in slacks if bus not in generating),
        )

    def add_compensator(self, record: Record, bus: int, far_bus: int | None, **values: Any) -> None:
        """Add a unit of no MW. `values` are its other columns, with `voltage_pu` among them."""
        values["voltage_pu"] = self.set_point(far_bus or bus, values["voltage_pu"])
        self._builder.add_compensator(record.place, bus=bus, regulated_bus=far_bus, **values)

    def far_bus(self, record: Record, field: str, own_bus: int) -> int | None:
        """The regulated bus. PSS/E takes only one of type 1 or 2, and none for a slack."""
        bus = abs(record.integer(field, 0))
        if bus in (0, own_bus):
            return None
        is_usable = self._bus_types.get(bus) in (LOAD_BUS, GENERATOR_BUS)
        if is_usable and self._bus_types.get(own_bus) != SLACK_BUS:
            return bus
        if is_on(record):
            self._notes.tally(
                "As in PSS/E, units hold their own bus where they or their regulated bus are a "
                "slack, or that bus is absent or isolated, at bus",
                own_bus,
            )
        return None

    def set_point(self, bus: int, wanted_pu: float) -> float:
        """The voltage at which a bus is held: the first that a unit in service asks for."""
        held_pu = self._set_points.setdefault(bus, wanted_pu)
        if abs(held_pu - wanted_pu) > 1e-4:
            self._notes.tally("Of different set points the first one holds, at bus", bus)
        return held_pu

    def _machine(self, record: Record) -> dict[str, Any]:
        bus = bus_number(record)
        bus_type = self._bus_types.get(bus, GENERATOR_BUS)
        output_mw, output_mvar = record.number("pg", 0.0), record.number("qg", 0.0)
        min_mvar, max_mvar = _reactive_limits(record, output_mw)
        if min_mvar == max_mvar and bus_type == SLACK_BUS:  # PSS/E never limits a slack
            min_mvar = max_mvar = nan
        is_fixed = min_mvar == max_mvar and bus_type == GENERATOR_BUS
        holds_voltage = bus_type != LOAD_BUS and not is_fixed
        far_bus = self.far_bus(record, "ireg", bus) if holds_voltage else None
        voltage_pu = record.number("vs", 1.0)
        if is_on(record) and holds_voltage and bus_type != ISOLATED_BUS:
            voltage_pu = self.set_point(far_bus or bus, voltage_pu)
        if is_on(record) and bus_type == LOAD_BUS:
            self._notes.tally(
                "Machines at load buses (type 1) feed in their PG and QG, at bus", bus
            )
        min_mw, max_mw = record.limit("pb"), record.limit("pt")
        return {
            "bus": bus,
            "id": record.text("machid", "1"),
            "name": record.text("name"),
            "in_service": is_on(record),
            "output_mw": output_mw,
            "output_mvar": max_mvar if is_fixed else output_mvar,
            # The format's default is no size, and such a unit must not take all of an imbalance.
            "min_mw": nan if min_mw == -_NO_LIMIT_MW else min_mw,
            "max_mw": nan if max_mw == _NO_LIMIT_MW else max_mw,
            "min_mvar": min_mvar,
            "max_mvar": max_mvar,
            "holds_voltage": holds_voltage,
            "voltage_pu": voltage_pu,
            "regulated_bus": far_bus,
            "source_id": powsybl_id("G", record, ("ibus",), "machid"),
        }


def _reactive_limits(machine: Record, output_mw: float) -> tuple[float, float]:
    """A wind machine's control mode may put a power factor in place of QB and QT."""
    mode = machine.integer("wmod", 0)
    if mode not in (_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR):
        return machine.limit("qb"), machine.limit("qt")
    mvar = output_mw * machine.mvar_per_mw("wpf")
    return (mvar, mvar) if mode == _FIXED_POWER_FACTOR else (-abs(mvar), abs(mvar))
