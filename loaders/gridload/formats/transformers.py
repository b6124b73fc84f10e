"""Transformers and lines as vendors describe them, turned into branches with one tap."""

from cmath import phase, rect
from collections.abc import Mapping, Sequence
from math import degrees, radians, sqrt
from typing import Any, NamedTuple

import numpy as np

from gridload.elements import Branches
from gridload.formats.builder import GridBuilder, Place

_LEAST_RANGE_DEG = 1e-6


class Winding(NamedTuple):
    """One side of a transformer. `ratio` is its voltage in per unit of its bus's base.

    `moves_deg` are what the ends or the steps of a phase shifter's range would add to `shift_deg`.
    """

    bus: object
    ratio: float = 1.0
    shift_deg: float = 0.0
    ratings_mva: Sequence[float] = ()
    in_service: bool = True
    moves_deg: Sequence[float] = ()


def rating_columns(ratings_mva: Sequence[float]) -> dict[str, float]:
    """Up to three ratings under the model's names."""
    return dict(zip(("rating_mva", "rating_b_mva", "rating_c_mva"), ratings_mva, strict=False))


def shift_range(shifts_deg: Sequence[float]) -> dict[str, float]:
    """A branch's columns for the shifts that it can take. None unless they differ."""
    low_deg, high_deg = min(shifts_deg, default=0.0), max(shifts_deg, default=0.0)
    is_range = high_deg - low_deg > _LEAST_RANGE_DEG
    return {"min_shift_deg": low_deg, "max_shift_deg": high_deg} if is_range else {}


def stated_moves_deg(shift_deg: float, low: float, high: float) -> list[float]:
    """From a vendor's tap range, which is in degrees unless it was left at one of ratios."""
    is_of_ratios = 0.5 <= low <= 1 <= high <= 1.51
    return [] if is_of_ratios or not low < high else [low - shift_deg, high - shift_deg]


def two_winding(first: Winding, second: Winding, z_pu: complex, place: Place) -> dict[str, Any]:
    """The branch for an impedance that stands between two ideal ratios."""
    if not (first.ratio > 0 and second.ratio > 0):
        raise place.error("a transformer's tap ratios and voltages must be positive")
    referred_pu = z_pu * second.ratio * second.ratio
    shift_deg = first.shift_deg - second.shift_deg
    moves_deg = first.moves_deg or [-move for move in second.moves_deg]
    return {
        "from_bus": first.bus,
        "to_bus": second.bus,
        "kind": "transformer",
        "in_service": first.in_service and second.in_service,
        "r_pu": referred_pu.real,
        "x_pu": referred_pu.imag,
        "tap_ratio": first.ratio / second.ratio,
        "shift_deg": shift_deg,
        **shift_range([shift_deg + move for move in moves_deg]),
        **rating_columns(first.ratings_mva),
    }


def star_impedances(z12: complex, z23: complex, z31: complex) -> list[complex]:
    """Each winding's own impedance, from those measured between two of them."""
    return [(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2]


def add_three_winding(
    builder: GridBuilder,
    place: Place,
    legs: Sequence[tuple[Winding, complex, dict[str, Any]]],
    **star_values: Any,
) -> None:
    """Add a star bus, and a branch to it for each winding, its impedance and its other columns."""
    first_bus = builder.bus(legs[0][0].bus, place)
    inherited = {name: first_bus.get(name) for name in ("area", "longitude_deg", "latitude_deg")}
    inherited |= _star_voltage(builder, place, legs)
    # Filters by voltage then treat the whole unit as one of its highest level.
    base_kv = max(builder.bus(winding.bus, place).get("base_kv", 0.0) for winding, _, _ in legs)
    in_service = any(winding.in_service for winding, _, _ in legs)
    star = builder.add_star_bus(
        place, in_service=in_service, base_kv=base_kv, **inherited | star_values
    )
    for winding, z_pu, columns in legs:
        branch = two_winding(winding, Winding(star), z_pu, place)
        builder.add(Branches, place, **branch | {"kind": "winding"} | columns)


def _star_voltage(
    builder: GridBuilder, place: Place, legs: Sequence[tuple[Winding, complex, dict[str, Any]]]
) -> dict[str, float]:
    """The voltage at which the windings' currents balance, given those stored at their buses."""
    current, admittance, first_deg = 0j, 0j, None
    for winding, z_pu, _ in legs:
        if winding.in_service and winding.ratio > 0:
            bus = builder.bus(winding.bus, place)
            angle_deg = bus.get("angle_deg", 0.0) - winding.shift_deg
            first_deg = angle_deg if first_deg is None else first_deg
            inner = rect(bus.get("voltage_pu", 1.0) / winding.ratio, radians(angle_deg - first_deg))
            current += inner / (z_pu or 1e-9)
            admittance += 1 / (z_pu or 1e-9)
    voltage = current / admittance if admittance else 1
    if not 0.5 < abs(voltage) < 1.5:  # the buses hold no solution
        voltage = 1
    return {"voltage_pu": abs(voltage), "angle_deg": (first_deg or 0.0) + degrees(phase(voltage))}


def correction_factor(
    points: Sequence[tuple[float, complex]], winding: Winding, shifts: bool = False
) -> complex:
    """An impedance correction table's factor, from its points of a tap and a factor."""
    taps, factors = zip(*sorted(points[:100], key=lambda point: point[0]), strict=True)
    # A table that leaves the range of ratios is one of angles.
    by_angle = shifts or taps[0] < 0.5 or taps[-1] > 1.5
    return complex(np.interp(winding.shift_deg if by_angle else winding.ratio, taps, factors))


def end_shunt(end: str, admittance_pu: complex) -> dict[str, float]:
    """A branch's columns for a shunt at its "from" or its "to" end."""
    return {f"{end}_g_pu": admittance_pu.real, f"{end}_b_pu": admittance_pu.imag}


def current_to_mva(current_ka: float, voltage_kv: float) -> float:
    """The three-phase power of a current at a line voltage."""
    return sqrt(3) * current_ka * voltage_kv


def ampere_rating(from_mva: float, to_mva: float, tap_ratio: float) -> float:
    """One rating for the larger of a branch's two per-unit currents, from a limit at each end.

    Each is in MVA at 1 pu, and 0 where there is none.
    """
    loading = max(from_mva and 1 / from_mva, to_mva and tap_ratio / to_mva)
    return max(1.0, tap_ratio) / loading if loading else 0.0


def pi_of_t(first_pu: complex, second_pu: complex, middle_pu: complex) -> list[complex]:
    """The impedance and the two shunts that equal two impedances with a shunt between them."""
    series_pu = first_pu + second_pu + first_pu * second_pu * middle_pu
    if not series_pu:
        return [0j, middle_pu / 2, middle_pu / 2]
    return [series_pu, second_pu * middle_pu / series_pu, first_pu * middle_pu / series_pu]


def inner_shunts(from_pu: complex, to_pu: complex, tap_ratio: float = 1.0) -> dict[str, float]:
    """A branch's columns for the shunts at the two ends of its impedance, behind its tap."""
    shared = 1j * sorted([from_pu.imag, to_pu.imag, 0.0])[1]
    return {
        "b_pu": 2 * shared.imag,
        **end_shunt("from", (from_pu - shared) / (tap_ratio * tap_ratio)),
        **end_shunt("to", to_pu - shared),
    }


def keep_charging(
    builder: GridBuilder, place: Place, branch: Mapping[str, Any], closed_end: str, base_mva: float
) -> bool:
    """Add a branch that is open at one end as a shunt at the other. False if it draws nothing."""
    squared_tap = branch.get("tap_ratio", 1.0) ** 2
    from_pu, to_pu = (
        complex(branch.get(f"{end}_g_pu", 0.0), branch.get(f"{end}_b_pu", 0.0)) * scale
        + 0.5j * branch.get("b_pu", 0.0)
        for end, scale in (("from", squared_tap), ("to", 1.0))
    )
    near_pu, far_pu = (from_pu, to_pu) if closed_end == "from" else (to_pu, from_pu)
    seen_pu = near_pu + far_pu / (1 + complex(branch["r_pu"], branch["x_pu"]) * far_pu)
    drawn = seen_pu * base_mva / (squared_tap if closed_end == "from" else 1.0)
    builder.add_to_bus(
        branch[f"{closed_end}_bus"], place, shunt_mw=drawn.real, shunt_mvar=drawn.imag
    )
    return bool(drawn)
