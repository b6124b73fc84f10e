"""Line-commutated HVDC: what its converters take from the AC grid at the scheduled power."""

from math import acos, cos, pi, radians, sin, sqrt
from typing import NamedTuple

_DC_PER_AC_VOLT = 3 * sqrt(2) / pi


class Bridges(NamedTuple):
    """A converter. The impedance is each bridge's, and `valve_kv` is 0 where it is not known."""

    in_series: float
    angles_deg: tuple[float, float]  # the range of the firing or the extinction angle
    commutating_ohm: complex
    valve_kv: float

    def drawn_mva(self, dc_kv: float, current_ka: float) -> complex:
        """A rectifier's current is positive. Taps are taken to keep the angle in its range."""
        resistive_kv = 2 * self.commutating_ohm.real * current_ka
        drawn_mw = dc_kv * current_ka  # as in PSS/E, the resistance moves only the angle
        overlap_kv = 3 / pi * self.commutating_ohm.imag * abs(current_ka)
        fired_kv = dc_kv / self.in_series + resistive_kv + overlap_kv
        if not 0 <= 2 * overlap_kv < fired_kv:
            return drawn_mw
        least = radians(min(max(self.angles_deg[0], 0.0), 80.0))
        most = max(radians(min(self.angles_deg[1], 80.0)), least)
        no_load_kv = max(_DC_PER_AC_VOLT * self.valve_kv, fired_kv)
        start = min(max(acos(fired_kv / no_load_kv), least), most)
        end = acos(cos(start) * (1 - 2 * overlap_kv / fired_kv))
        if end - start < 1e-6:
            return complex(drawn_mw, abs(drawn_mw) * sin(start) / cos(start))
        reactive = 2 * (end - start) + sin(2 * start) - sin(2 * end)
        return complex(drawn_mw, abs(drawn_mw) * reactive / (cos(2 * start) - cos(2 * end)))


def two_terminal_state(
    ends: tuple[Bridges, Bridges],
    *,
    scheduled_kv: float,
    line_ohm: float,
    compounding_ohm: float,
    demand: float,
    in_amperes: bool,
) -> dict[str, float]:
    """A link's columns, from its rectifier to its inverter.

    The scheduled voltage holds `compounding_ohm` from the inverter. A demand in MW is meant at the
    rectifier, and at the inverter if it is negative.
    """
    if scheduled_kv <= 0:
        power_mw = 0.0 if in_amperes else abs(demand)
        return {"sent_mw": power_mw, "delivered_mw": power_mw}
    rectifier_ohm, inverter_ohm = line_ohm - compounding_ohm, -compounding_ohm
    if in_amperes:
        current_ka = abs(demand) / 1000
    else:
        # The root of power = (scheduled voltage + ohm × current) × current.
        ohm = rectifier_ohm if demand > 0 else inverter_ohm
        root = sqrt(max(scheduled_kv * scheduled_kv + 4 * ohm * abs(demand), 0.0))
        current_ka = 2 * abs(demand) / (scheduled_kv + root)
    sent = ends[0].drawn_mva(scheduled_kv + current_ka * rectifier_ohm, current_ka)
    taken = ends[1].drawn_mva(scheduled_kv + current_ka * inverter_ohm, -current_ka)
    return {
        "sent_mw": sent.real,
        "delivered_mw": 0.0 - taken.real,
        "from_mvar": 0.0 - sent.imag,
        "to_mvar": 0.0 - taken.imag,
    }
