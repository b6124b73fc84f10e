"""PSS/E's loads and induction machines."""

from collections.abc import Callable

import numpy as np

from gridload.arrays import Array, Floats
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.psse.tables import Tables, bus_number, is_on, stored_voltage
from gridload.formats.records import Record

_NOT_GIVEN = 999.0
_ELECTRICAL_POWER = 2
# What PSS/E's own generic circuits come to in its solved sample case.
_TYPICAL_EFFICIENCY, _TYPICAL_MVAR_PER_MW = 0.945, 0.56
_SLIPS = np.geomspace(1e-7, 0.5, 400)


def add_loads(builder: GridBuilder, tables: Tables, base_mva: float, notes: Notes) -> None:
    """Sum what is in service at its bus."""
    for record in filter(is_on, tables["load"]):
        power = record.pair("pl", "ql")
        if record.integer("dgenm", 0):
            power -= record.pair("dgenp", "dgenq")
        current, admittance = record.pair("ip", "iq"), record.pair("yp", "yq")
        builder.add_load(bus_number(record), record.place, power, current, admittance.conjugate())
    for record in filter(is_on, tables["indmach"]):
        bus = bus_number(record)
        voltage_pu = abs(stored_voltage(builder, bus, record))
        if rated_kv := record.number("ratekv", 0.0):
            voltage_pu *= (builder.bus(bus, record.place)["base_kv"] or rated_kv) / rated_kv
        drawn = _induction_machine_mva(record, voltage_pu, record.positive("mbase", base_mva))
        if drawn is None:
            drawn = _typical_mva(record)
            notes.tally(
                "Induction machines whose circuit is absent or stalls were given a power factor "
                "of 0.87, at bus",
                bus,
            )
        else:
            notes.tally(
                "Induction machines keep the MW and Mvar of the stored voltage, at bus", bus
            )
        builder.add_load(bus, record.place, drawn)


def _typical_mva(machine: Record) -> complex:
    drawn_mw = machine.number("pset", 0.0)
    if machine.integer("pcode", 1) != _ELECTRICAL_POWER:
        drawn_mw *= _TYPICAL_EFFICIENCY if drawn_mw < 0 else 1 / _TYPICAL_EFFICIENCY
    return complex(drawn_mw, abs(drawn_mw) * _TYPICAL_MVAR_PER_MW)


def _induction_machine_mva(machine: Record, voltage_pu: float, own_mva: float) -> complex | None:
    """What the unsaturated circuit draws at the slip that gives the scheduled power."""
    if machine.number("r1", _NOT_GIVEN) in (0, _NOT_GIVEN):
        return None
    wanted_pu = machine.number("pset", 0.0) / own_mva
    sign = -1 if wanted_pu < 0 else 1  # a generator runs above the field's speed
    powers = _circuit(machine, voltage_pu)
    slips = sign * _SLIPS
    for _ in range(3):  # each round narrows the first crossing, which is the stable one
        drawn, shaft = powers(slips)
        scheduled = drawn.real if machine.integer("pcode", 1) == _ELECTRICAL_POWER else shaft
        if not (reached := sign * scheduled >= abs(wanted_pu)).any():
            return None
        first = int(reached.argmax())
        slips = np.linspace(slips[max(first - 1, 0)], slips[first], len(_SLIPS))
    return complex(drawn[first]) * own_mva


def _circuit(machine: Record, voltage_pu: float) -> Callable[[Floats], tuple[Array, Floats]]:
    """From slips to the power at the terminals and at the shaft, on the machine's own base."""
    stator = complex(machine.number("ra", 0.0), machine.number("xa", 0.0))
    magnetising = 1j * machine.positive("xm", 2.5)
    cages = [
        (machine.number(f"r{cage}"), machine.number(f"x{cage}", 0.0))
        for cage in (1, 2)
        if machine.number(f"r{cage}", _NOT_GIVEN) not in (0, _NOT_GIVEN)
    ]

    def powers(slip: Floats) -> tuple[Array, Floats]:
        rotor = 1j * machine.number("x3", 0.0) + 1 / sum(1 / (r / slip + 1j * x) for r, x in cages)
        air_gap = np.asarray(1 / (1 / magnetising + 1 / rotor))
        current = voltage_pu / (stator + air_gap)
        return voltage_pu * current.conj(), abs(current) ** 2 * air_gap.real * (1 - slip)

    return powers
