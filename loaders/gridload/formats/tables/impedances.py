"""Brings a table's impedances to per unit, or says why their unit is in doubt."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridload.arrays import Floats
from gridload.formats.sources import Reading
from gridload.formats.tables.headers import IMPEDANCES
from gridload.formats.tables.parts import Part

# Half of a transmission grid's reactances lie under 0.1 pu, and over 5 ohms.
_SUSPECT_MEDIAN_PU = 1.0


def to_per_unit(
    part: Part,
    values: dict[str, Any],
    bus_kv: Mapping[str, float],
    base_mva: float,
    reading: Reading,
) -> None:
    """Replace the columns `x`, `x_ohm`, `r_percent` and the like by `x_pu`, `r_pu` and `b_pu`."""
    own_kv = np.nan_to_num(values.pop("base_kv", np.zeros(part.row_count)))
    from_kv = np.array([bus_kv.get(bus, 0.0) for bus in values["from_bus"]])
    kv = np.where(own_kv > 0, own_kv, from_kv)
    asked = reading.options.impedance_unit
    if "x" in values and asked is None:
        _check_unstated_unit(part, values["x"], kv, reading)
    for name in [name for name in values if name.partition("_")[0] in IMPEDANCES]:
        stem, _, stated = name.partition("_")
        numbers = values.pop(name)
        unit = stated or asked or "pu"
        if stem != "b" and stated and asked and stated != asked:
            header = part.columns[name].header
            reading.notes.add(f"The column {header} was read in {asked}, as --impedance-unit asks.")
            unit = asked
        if unit == "percent":
            numbers = numbers / 100
        elif unit != "pu":
            base_ohm = _base_ohm(part, name, numbers, kv, base_mva)
            siemens = 1e-6 if unit == "us" else 1.0
            numbers = numbers * siemens * base_ohm if stem == "b" else numbers / base_ohm
        values[f"{stem}_pu"] = numbers if stem == "x" else np.where(np.isnan(numbers), 0, numbers)


def _base_ohm(part: Part, name: str, numbers: Floats, kv: Floats, base_mva: float) -> Floats:
    if (lacking := (kv <= 0) & (np.nan_to_num(numbers) != 0)).any():
        raise part.place(int(lacking.argmax())).error(
            f"{part.columns[name].header} is not in per unit, and converting it needs the voltage. "
            "Add a base_kv column to the branches or the buses. If the whole grid has one "
            "voltage, --impedance-unit pu takes x and r as they stand"
        )
    return np.asarray(np.where(kv > 0, kv, 1.0) ** 2 / base_mva)


def _check_unstated_unit(part: Part, x: Floats, kv: Floats, reading: Reading) -> None:
    known = abs(x[np.nan_to_num(x) != 0])
    if not len(known) or (median := float(np.median(known))) <= _SUSPECT_MEDIAN_PU:
        return
    doubt = (
        f"{part.columns['x'].header} states no unit, and its median of {median:g} "
        "looks more like ohms than per unit"
    )
    remedy = "Give --impedance-unit ohm, percent or pu"
    # At one voltage the unit scales every branch alike, which moves no flow and no rank.
    if len(np.unique(kv[kv > 0])) > 1:
        raise part.header_place.error(f"{doubt}. {remedy}")
    reading.notes.add(f"The column {doubt}. It was read as per unit. {remedy} to settle it.")
