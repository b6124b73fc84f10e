"""pandapower's transformers, from their nameplates and tap positions."""

import cmath
from collections.abc import Sequence
from math import asin, copysign, degrees, radians, sqrt
from typing import Any

from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.pandapower.lines import add_parallel, allowed_share
from gridload.formats.pandapower.net import Net
from gridload.formats.records import Record
from gridload.formats.transformers import (
    Winding,
    add_three_winding,
    ampere_rating,
    inner_shunts,
    pi_of_t,
    shift_range,
    star_impedances,
    two_winding,
)

_SIDES = ("hv", "mv", "lv")
_TAP_TABLE = "trafo_characteristic_table"


def add_transformers(builder: GridBuilder, net: Net, notes: Notes) -> None:
    """Add those of two windings, and then those of three."""
    for index, record in net.tables["trafo"].items():
        _add_two_winding(builder, net, index, _at_tap(net, record, notes), notes)
    for index, record in net.tables["trafo3w"].items():
        _add_three_winding(builder, net, index, _at_tap(net, record, notes))


def _at_tap(net: Net, record: Record, notes: Notes) -> Record:
    if record.flag("tap_dependent_impedance", False):
        notes.add("Impedances that follow a spline of the tap were taken as rated.")
    if record.flag("tap_dependency_table", False):
        return net.at_step(record, _TAP_TABLE, "tap_pos")
    return record


def _tap(record: Record, side: str, changer: str = "tap") -> complex:
    """What a tap changer multiplies this side's rated voltage by."""
    if record.text(f"{changer}_side") != side:
        return 1.0
    if changer == "tap" and record.has("voltage_ratio"):
        return cmath.rect(record.number("voltage_ratio"), radians(record.number("angle_deg", 0.0)))
    neutral = record.number(f"{changer}_neutral", 0.0)
    steps = record.number(f"{changer}_pos", neutral) - neutral
    added = steps * record.number(f"{changer}_step_percent", 0.0) / 100
    step_rad = radians(record.number(f"{changer}_step_degree", 0.0))
    if f"{changer}_changer_type" in record.fields:
        kind = record.text(f"{changer}_changer_type")
    else:  # before version 3
        kind = "Ideal" if record.flag(f"{changer}_phase_shifter", False) else "Ratio"
    if kind == "Ideal":
        return cmath.rect(1, steps * step_rad or 2 * asin(max(-1.0, min(added / 2, 1.0))))
    return 1 + cmath.rect(added, step_rad) if kind in ("Ratio", "Symmetrical") else 1.0


def _moves_deg(net: Net, record: Record, side: str) -> list[float]:
    """How far the ends of a tap changer's range would turn this side's voltage."""
    for changer in ("tap", "tap2"):
        ends = [record.limit(f"{changer}_{edge}") for edge in ("min", "max")]
        if record.text(f"{changer}_side") != side or not ends[0] < ends[1]:
            continue
        at_ends = [record.changed(**{f"{changer}_pos": end}) for end in ends]
        if changer == "tap" and record.has("voltage_ratio"):
            steps = net.steps(record, _TAP_TABLE)
            at_ends = [steps[end].changed(tap_side=side) for end in ends if end in steps]
        now_rad, *ends_rad = (cmath.phase(_tap(at, side, changer)) for at in (record, *at_ends))
        if shift_range(moves_deg := [degrees(end_rad - now_rad) for end_rad in ends_rad]):
            return moves_deg
    return []


def _rated_pu(builder: GridBuilder, record: Record, side: str) -> float:
    """A side's rated voltage, in per unit of its bus's."""
    base_kv = builder.base_kv(record.integer(f"{side}_bus"), record.place)
    return record.positive(f"vn_{side}_kv") / base_kv


def _winding(builder: GridBuilder, net: Net, record: Record, side: str, tap: complex) -> Winding:
    return Winding(
        record.integer(f"{side}_bus"),
        abs(tap) * _rated_pu(builder, record, side),
        degrees(cmath.phase(tap)),
        in_service=record.flag("in_service", True),
        moves_deg=_moves_deg(net, record, side),
    )


def _impedance(record: Record, side: str = "") -> complex:
    """Per unit of the transformer's own rating."""
    z, r = (record.number(f"{name}{side}_percent") / 100 for name in ("vk", "vkr"))
    if abs(r) > abs(z):
        raise record.wrong(f"vkr{side}_percent", f"at most vk{side}_percent")
    return complex(r, copysign(sqrt(z * z - r * r), z))


def _magnetising_mva(record: Record, rated_mva: float) -> complex:
    loss_mw = record.number("pfe_kw", 0.0) / 1000
    drawn_mva = record.number("i0_percent", 0.0) / 100 * rated_mva
    return complex(loss_mw, -sqrt(max(drawn_mva * drawn_mva - loss_mw * loss_mw, 0.0)))


def _as_pi(net: Net, first_pu: complex, second_pu: complex, middle_pu: complex) -> list[complex]:
    if net.options.text("trafo_model") == "pi":
        return [first_pu + second_pu, middle_pu / 2, middle_pu / 2]
    return pi_of_t(first_pu, second_pu, middle_pu)


def _add_two_winding(
    builder: GridBuilder, net: Net, index: object, record: Record, notes: Notes
) -> None:
    high, low = (
        _winding(builder, net, record, side, _tap(record, side) * _tap(record, side, "tap2"))
        for side in ("hv", "lv")
    )
    high = high._replace(shift_deg=high.shift_deg + record.number("shift_degree", 0.0))
    parallel, rated_mva = record.positive("parallel", 1.0), record.positive("sn_mva")
    whole_pu = _impedance(record) * net.base_mva / (rated_mva * parallel)
    high_pu = complex(
        whole_pu.real * record.number("leakage_resistance_ratio_hv", 0.5),
        whole_pu.imag * record.number("leakage_reactance_ratio_hv", 0.5),
    )
    y_pu = _magnetising_mva(record, rated_mva) * parallel / net.base_mva
    z_pu, *shunts_pu = _as_pi(net, high_pu, whole_pu - high_pu, y_pu)
    branch = two_winding(high, low, z_pu, record.place)
    from_pu, to_pu = (each / (low.ratio * low.ratio) for each in shunts_pu)
    # pandapower holds the current of each side to that of the nameplate.
    allowed_mva = rated_mva * parallel * allowed_share(record)
    from_mva, to_mva = (allowed_mva / _rated_pu(builder, record, side) for side in ("hv", "lv"))
    branch |= inner_shunts(from_pu, to_pu, branch["tap_ratio"]) | {
        "name": record.text("name"),
        "rating_mva": ampere_rating(from_mva, to_mva, branch["tap_ratio"]),
        "rated_in_amperes": True,
        "flow_mw": net.result("trafo", index, "p_hv_mw"),
        "source_id": f"trafo {index}",
    }
    is_closed = [net.is_closed("t", index, side.bus) for side in (high, low)]
    add_parallel(builder, net, record, branch, is_closed, notes)


def _add_three_winding(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    rated_mva = [record.positive(f"sn_{side}_mva") for side in _SIDES]
    own = _own_impedances(record, rated_mva, net.base_mva)
    loss_side = record.text("loss_side", net.options.text("trafo3w_losses", "hv")).lower()
    star_mva = _magnetising_mva(record, rated_mva[0]) if loss_side == "star" else 0j
    legs: list[tuple[Winding, complex, dict[str, Any]]] = []
    for side, side_mva, z_pu in zip(_SIDES, rated_mva, own, strict=True):
        tap, rated_pu = _tap(record, side), _rated_pu(builder, record, side)
        y_pu = _magnetising_mva(record, side_mva) / net.base_mva if side == loss_side else 0j
        if record.flag("tap_at_star_point", False):  # then the impedance lies before the tap
            z_pu, y_pu = z_pu / abs(tap) ** 2, y_pu * abs(tap) ** 2
        z_pu, end_pu, _ = _as_pi(net, z_pu / 2, z_pu / 2, y_pu)
        winding = _winding(builder, net, record, side, tap)
        winding = winding._replace(
            shift_deg=winding.shift_deg - record.number(f"shift_{side}_degree", 0.0),
            ratings_mva=[ampere_rating(side_mva * allowed_share(record) / rated_pu, 0, rated_pu)],
            in_service=winding.in_service and net.is_closed("t3", index, winding.bus),
        )
        if not winding.in_service:  # the iron is then fed through the other windings
            star_mva += (end_pu + end_pu / (1 + z_pu * end_pu)) * net.base_mva
        columns = inner_shunts(end_pu, end_pu, winding.ratio) | {
            "name": record.text("name"),
            "rated_in_amperes": True,
            "flow_mw": net.result("trafo3w", index, f"p_{side}_mw"),
            "source_id": f"trafo3w {index}",
        }
        legs.append((winding, z_pu, columns))
    star = {"name": record.text("name"), "shunt_mw": star_mva.real, "shunt_mvar": star_mva.imag}
    add_three_winding(builder, record.place, legs, **star)


def _own_impedances(record: Record, rated_mva: Sequence[float], base_mva: float) -> list[complex]:
    """vk_hv is measured from hv to mv, vk_mv from mv to lv, and vk_lv from lv to hv."""
    return star_impedances(
        *(
            _impedance(record, f"_{side}") * base_mva / min(rated_mva[at], rated_mva[(at + 1) % 3])
            for at, side in enumerate(_SIDES)
        )
    )
