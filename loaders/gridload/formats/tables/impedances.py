"""Brings impedances to per unit and amperes to MVA, or says why a unit is in doubt."""

from collections.abc import Mapping
from math import sqrt
from typing import Any

import numpy as np

from gridload.arrays import Floats
from gridload.formats.sources import Reading
from gridload.formats.tables.headers import IMPEDANCES
from gridload.formats.tables.parts import Part

# Half of a transmission grid's reactances lie under 0.1 pu, and over 5 ohms.
_SUSPECT_MEDIAN_PU = 1.0
# 1,000 km of overhead line have 0.005 S, and 200 km of cable 0.015 S.
_MOST_SIEMENS = 0.02
_SUSPECT_CHARGING_PU = 10.0
_SIEMENS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_UNIT_NAMES = {"ohm": "ohms", "percent": "percent", "s": "siemens", "us": "microsiemens"}
_KILOAMPERES = {"rating_ka": 1.0, "rating_amperes": 1e-3}


def to_model_units(
    part: Part,
    values: dict[str, Any],
    bus_kv: Mapping[str, float],
    base_mva: float,
    reading: Reading,
) -> None:
    """Replace the columns `x`, `r_ohm`, `halfb_us`, `rating_ka` and the like by the model's."""
    own_kv = np.nan_to_num(values.pop("base_kv", np.zeros(part.row_count)))
    from_kv = np.array([bus_kv.get(bus, 0.0) for bus in values["from_bus"]])
    kv = np.where(own_kv > 0, own_kv, from_kv)
    if "x" in values and reading.options.impedance_unit is None:
        _check_unstated_unit(part, values["x"], kv, reading)
    for name in [name for name in values if name.partition("_")[0] in IMPEDANCES]:
        stem, numbers = name.partition("_")[0], values.pop(name)
        unit = _unit(part, name, numbers, reading)
        if unit == "percent":
            numbers = numbers / 100
        elif unit != "pu":
            base_ohm = _base_ohm(part, name, numbers, kv, base_mva)
            numbers = numbers / base_ohm if unit == "ohm" else numbers * _SIEMENS[unit] * base_ohm
        values[f"{stem}_pu"] = numbers if stem == "x" else np.where(np.isnan(numbers), 0, numbers)
    if "halfb_pu" in values:
        values["b_pu"] = 2 * values.pop("halfb_pu")
    if "g_pu" in values:  # like the charging, it lies behind the tap
        half = values.pop("g_pu") / 2
        values["from_g_pu"] = values.get("from_g_pu", 0.0) + half / values["tap_ratio"] ** 2
        values["to_g_pu"] = values.get("to_g_pu", 0.0) + half
    for name in _KILOAMPERES.keys() & values.keys():
        _rate_by_current(part, name, values, kv, reading)


def _unit(part: Part, name: str, numbers: Floats, reading: Reading) -> str:
    """The option's, else the header's, else that of the reactance."""
    stem, _, stated = name.partition("_")
    header, asked = part.columns[name].header, reading.options.impedance_unit
    is_series = stem in ("x", "r")
    if is_series and stated and asked and stated != asked:
        reading.notes.add(f"The column {header} was read in {asked}, as --impedance-unit asks.")
        return asked
    if stated:
        return stated
    of_x = next((each[2:] for each in part.columns if each.startswith("x_")), "pu")
    unit: str = asked or of_x
    largest = float(abs(np.nan_to_num(numbers)).max(initial=0))
    if unit == "ohm" and not is_series:
        unit = "s" if largest < _MOST_SIEMENS else "us"
    remedy = f"If that is wrong, put the unit in its header, as in {header} (pu)"
    if largest and unit not in ("pu", asked):
        reading.notes.add(
            f"The column {header} states no unit, and was read in {_UNIT_NAMES[unit]}. {remedy}."
        )
    elif (
        unit == "pu"
        and not is_series
        and len(numbers)
        and np.median(abs(numbers)) > _SUSPECT_CHARGING_PU
    ):
        reading.notes.add(
            f"The column {header} was read as per unit, but looks more like microsiemens or Mvar. "
            f"If it is the former, call it {header} (uS)."
        )
    return unit


def _rate_by_current(
    part: Part, name: str, values: dict[str, Any], kv: Floats, reading: Reading
) -> None:
    """A rating in MVA comes first, where a row has both."""
    current_ka = np.nan_to_num(values.pop(name)) * _KILOAMPERES[name]
    rating_mva = values.get("rating_mva", np.zeros(part.row_count))
    is_used = (current_ka != 0) & (rating_mva == 0)
    values["rating_mva"] = np.where(is_used, sqrt(3) * kv * current_ka, rating_mva)
    values["rated_in_amperes"] = values.get("rated_in_amperes", False) | (is_used & (kv > 0))
    if count := np.count_nonzero(is_used & (kv <= 0)):
        reading.notes.add(
            f"The column {part.columns[name].header} is a current, and needs the voltage. Add a "
            f"base_kv column. Branches that are unrated without it: {count:,}."
        )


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
