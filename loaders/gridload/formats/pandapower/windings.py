"""pandapower's transformers, from their nameplates and tap positions."""

import cmath
from collections.abc import Sequence
from math import asin, copysign, degrees, radians, sqrt
from typing import Any

from gridload.elements import Branches
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.pandapower.net import Net
from gridload.formats.records import Record
from gridload.formats.transformers import (
    Winding,
    add_three_winding,
    pi_impedance,
    star_impedances,
    two_winding,
)

_SIDES = ("hv", "mv", "lv")


def add_transformers(builder: GridBuilder, net: Net, notes: Notes) -> None:
    """Add those of two windings, and then those of three."""
    tabled = {
        (row.text("id_characteristic"), row.number("step", 0.0)): row
        for row in net.tables["trafo_characteristic_table"].values()
    }
    for table, add in (("trafo", _add_two_winding), ("trafo3w", _add_three_winding)):
        for index, record in net.tables[table].items():
            if record.flag("tap_dependency_table", False):
                record = _at_tabled_tap(record, tabled)
            if record.flag("tap_dependent_impedance", False):
                notes.add("Impedances that follow a spline of the tap were taken as rated.")
            add(builder, net, index, record)


def _at_tabled_tap(record: Record, tabled: dict[tuple[str, float], Record]) -> Record:
    row = tabled.get((record.text("id_characteristic_table"), record.number("tap_pos", 0.0)))
    if row is None:
        raise record.wrong("tap_pos", "a step of its trafo_characteristic_table")
    return record.changed(**{name: row.fields[name] for name in row.fields if row.has(name)})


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


def _winding(builder: GridBuilder, record: Record, side: str, tap: complex) -> Winding:
    bus = record.integer(f"{side}_bus")
    ratio = abs(tap) * record.positive(f"vn_{side}_kv") / builder.base_kv(bus, record.place)
    return Winding(bus, ratio, degrees(cmath.phase(tap)), (), record.flag("in_service", True))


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


def _add_two_winding(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    high, low = (
        _winding(builder, record, side, _tap(record, side) * _tap(record, side, "tap2"))
        for side in ("hv", "lv")
    )
    parallel, rated_mva = record.positive("parallel", 1.0), record.positive("sn_mva")
    high = high._replace(
        shift_deg=high.shift_deg + record.number("shift_degree", 0.0),
        ratings_mva=[rated_mva * parallel * record.number("df", 1.0)],
        in_service=high.in_service and net.is_closed("t", index, high.bus, low.bus),
    )
    y_pu = _magnetising_mva(record, rated_mva) * parallel / net.base_mva
    z_pu = pi_impedance(_impedance(record) * net.base_mva / (rated_mva * parallel), y_pu)
    builder.add(
        Branches,
        record.place,
        **two_winding(high, low, z_pu, record.place),
        name=record.text("name"),
        b_pu=y_pu.imag / (low.ratio * low.ratio),
        flow_mw=net.result("trafo", index, "p_hv_mw"),
        source_id=f"trafo {index}",
    )


def _add_three_winding(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    rated_mva = [record.positive(f"sn_{side}_mva") for side in _SIDES]
    own = _own_impedances(record, rated_mva, net.base_mva)
    y_pu = _magnetising_mva(record, rated_mva[0]) / net.base_mva
    legs: list[tuple[Winding, complex, dict[str, Any]]] = []
    for side, rating_mva, z_pu in zip(_SIDES, rated_mva, own, strict=True):
        tap = _tap(record, side)
        winding = _winding(builder, record, side, tap)
        winding = winding._replace(
            shift_deg=winding.shift_deg - record.number(f"shift_{side}_degree", 0.0),
            ratings_mva=[rating_mva],
            in_service=winding.in_service and net.is_closed("t3", index, winding.bus),
        )
        columns = {
            "name": record.text("name"),
            "flow_mw": net.result("trafo3w", index, f"p_{side}_mw"),
            "source_id": f"trafo3w {index}",
        }
        if side == "hv":
            z_pu, columns["b_pu"] = pi_impedance(z_pu, y_pu), y_pu.imag
        if record.flag("tap_at_star_point", False):  # then the impedance lies before the tap
            z_pu /= abs(tap) ** 2
        legs.append((winding, z_pu, columns))
    add_three_winding(builder, record.place, legs, name=record.text("name"))


def _own_impedances(record: Record, rated_mva: Sequence[float], base_mva: float) -> list[complex]:
    """vk_hv is measured from hv to mv, vk_mv from mv to lv, and vk_lv from lv to hv."""
    return star_impedances(
        *(
            _impedance(record, f"_{side}") * base_mva / min(rated_mva[at], rated_mva[(at + 1) % 3])
            for at, side in enumerate(_SIDES)
        )
    )
