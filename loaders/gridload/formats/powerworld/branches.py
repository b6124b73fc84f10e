"""PowerWorld's lines, switches and transformers, with their shunts."""

import re
from collections import defaultdict
from math import nan
from typing import Any

from gridload.elements import Branches
from gridload.formats.powerworld.case import Case
from gridload.formats.records import Record
from gridload.formats.transformers import (
    Winding,
    correction_factor,
    end_shunt,
    rating_columns,
    shift_range,
    stated_moves_deg,
    two_winding,
)

_SWITCHES = re.compile("breaker|disconnect|fuse|switch|zbr")
_WINDING_BUSES = ("BusNumPri", "BusNumSec", "BusNumTer")

# The admittances of line shunts, by the bus at which they stand, the far bus and the circuit.
_LineShunts = dict[tuple[int, int, str], complex]


def add_branches(case: Case) -> None:
    """Add every branch, in the order of the file."""
    stars, shunts = _mark_stars(case), _line_shunts(case)
    tables = {each.text("Number"): _points(each) for each in case.objects["xfcorrection"]}
    for record in case.objects["branch"]:
        start, end = case.bus(record, "BusNumFrom"), case.bus(record, "BusNumTo")
        circuit = record.text("Circuit", "1")
        has_both = record.has("X") and (record.has("Tap") or not record.has("Tapxfbase"))
        on_own_base = record.has("Xxfbase") and not has_both
        values = _from_own_base(case, record, start, end) if on_own_base else _as_given(record)
        if start in stars or end in stars:
            values["kind"] = "winding"
        if table := record.integer("ImpCorrTable", 0):
            if points := tables.get(str(table)):
                _correct(values, points, record)
            else:
                case.notes.tally("Impedance correction tables that are named but absent", table)
        for side, near, far in (("From", start, end), ("To", end, start)):
            total_mva = record.pair(f"LineShuntMW{side}", f"LineShuntMvar{side}")
            shunt_pu = shunts.pop((near, far, circuit), total_mva / case.base_mva)
            values |= end_shunt(side.lower(), values.pop(side) + shunt_pu)
        in_amperes = case.limit_set(record).text("AmpMVA").lower().startswith("amp")
        values |= {
            "from_bus": start,
            "to_bus": end,
            "circuit": circuit,
            "in_service": record.flag("Status", True),
            "flow_mw": record.number("MWFrom", 0.0),
            **_shift_range(record),
            "rated_in_amperes": in_amperes and values["kind"] in ("line", "switch"),
            **rating_columns([record.number(f"LimitMVA{letter}", 0.0) for letter in "ABC"]),
        }
        case.builder.add(Branches, record.place, **values)
    lost = ("{}-{}:{}".format(*key) for key, admittance in shunts.items() if admittance)
    case.notes.tally("Shunts of branches that are absent were skipped", *lost)


def _as_given(record: Record) -> dict[str, Any]:
    """On the system's base. "From" and "To" are the admittances at the ends."""
    device = record.text("BranchDeviceType").lower()
    tap_ratio, shift_deg = record.positive("Tap", 1.0), record.number("Phase", 0.0)
    is_transformer = "transformer" in device or record.flag("IsXF", False)
    kind = "transformer" if is_transformer or tap_ratio != 1 or shift_deg != 0 else "line"
    is_bypassed = record.text("ByPass").lower() in ("yes", "bypassed")
    half_g_pu = record.number("G", 0.0) / 2
    return {
        "kind": "switch" if _SWITCHES.search(device) else kind,
        "r_pu": 0.0 if is_bypassed else record.number("R", 0.0),
        "x_pu": 0.0 if is_bypassed else record.number("X", nan),
        "b_pu": record.number("B", 0.0),
        "tap_ratio": tap_ratio,
        "shift_deg": shift_deg,
        "From": half_g_pu / tap_ratio**2 + record.pair("Gmag", "Bmag"),
        "To": half_g_pu,
    }


def _from_own_base(case: Case, record: Record, start: int, end: int) -> dict[str, Any]:
    def nominal(bus: int, side: str) -> float:
        base_kv = float(case.builder.bus(bus, record.place)["base_kv"])
        return record.positive(f"XFNomkVbase{side}", base_kv) / base_kv if base_kv else 1.0

    scale = case.base_mva / record.positive("XFMVABase", case.base_mva)
    z_pu = complex(record.number("Rxfbase", 0.0), record.number("Xxfbase")) * scale
    tap = record.positive("TapFixedFrom", 1.0) + record.positive("Tapxfbase", 1.0) - 1
    first = Winding(start, tap * nominal(start, "From"), record.number("Phase", 0.0))
    second = Winding(end, record.positive("TapFixedTo", 1.0) * nominal(end, "To"))
    branch = two_winding(first, second, z_pu, record.place)
    charging_pu = record.pair("Gxfbase", "Bxfbase") / scale / second.ratio**2
    magnetising_pu = record.pair("Gmagxfbase", "Bmagxfbase") / scale / nominal(start, "From") ** 2
    return branch | {
        "b_pu": charging_pu.imag,
        "From": charging_pu.real / 2 / branch["tap_ratio"] ** 2
        + (magnetising_pu or record.pair("Gmag", "Bmag")),
        "To": charging_pu.real / 2,
    }


def _is_phase_shifter(record: Record) -> bool:
    return record.text("ControlType").lower() == "phase"


def _shift_range(record: Record) -> dict[str, float]:
    if not _is_phase_shifter(record):
        return {}
    low, high = (
        record.number(f"Tap{edge}", record.number(f"Tap{edge}xfbase", 0.0))
        for edge in ("Min", "Max")
    )
    return shift_range(stated_moves_deg(0.0, low, high))


def _points(table: Record) -> list[tuple[float, complex]]:
    factors = ((n, table.number(f"Factor{n}", 0.0)) for n in range(100))
    return [(table.number(f"Tap{n}", 0.0), factor) for n, factor in factors if factor]


def _correct(values: dict[str, Any], points: list[tuple[float, complex]], record: Record) -> None:
    winding = Winding(None, values["tap_ratio"], values["shift_deg"])
    factor = correction_factor(points, winding, _is_phase_shifter(record)).real
    values.update(r_pu=values["r_pu"] * factor, x_pu=values["x_pu"] * factor)


def _line_shunts(case: Case) -> _LineShunts:
    shunts: _LineShunts = defaultdict(complex)
    for record in case.objects["lineshunt"]:
        near, far = case.bus(record, "BusNumFrom"), case.bus(record, "BusNumTo")
        circuit = record.text("Circuit", "1")
        if not (record.has("BusNumLoc") and (record.has("MvarNom") or record.has("B"))):
            case.notes.tally(
                "Line shunts without an end or a size were skipped", f"{near}-{far}:{circuit}"
            )
            continue
        if case.bus(record, "BusNumLoc") == far:
            near, far = far, near
        admittance_pu = record.pair("MWNom", "MvarNom") / case.base_mva or record.pair("G", "B")
        shunts[near, far, circuit] += admittance_pu * record.flag("Status", True)
    return shunts


def _mark_stars(case: Case) -> set[int]:
    """Find the bus whose three branches lead to the three buses of each three-winding unit."""
    neighbours = defaultdict(list)
    for record in case.objects["branch"] if case.objects["3wxformer"] else ():
        start, end = case.bus(record, "BusNumFrom"), case.bus(record, "BusNumTo")
        if "transformer" in record.text("BranchDeviceType", "transformer").lower():
            neighbours[start].append(end)
            neighbours[end].append(start)
    between = defaultdict(list)
    for bus, others in neighbours.items():
        between[tuple(sorted(others))].append(bus)
    stars = set()
    for unit in case.objects["3wxformer"]:
        buses = _buses_of(case, unit)
        if not (found := between.get(tuple(sorted(buses)))):
            raise unit.place.error(
                "the star bus and the windings of this three-winding transformer are not "
                "among the buses and branches. Export them too, or save the case as .raw"
            )
        stars.add(star := found.pop() if len(found) > 1 else found[0])
        case.builder.bus(star, unit.place)["is_star"] = True
        case.notes.tally(
            "Three-winding units have the values and status of their windings among the "
            "branches, not those of the 3WXFormer block",
            "-".join(map(str, buses)),
        )
    return stars


def _buses_of(case: Case, unit: Record) -> list[int]:
    """Versions name a unit's key fields differently, but write them first."""
    if len(in_one_field := unit.text("Buses").split()) == 3:
        unit = unit.changed(**dict(zip(_WINDING_BUSES, in_one_field, strict=True)))
    leading = [name for name in unit.fields if name.lower().startswith("bus")][:3]
    fields = _WINDING_BUSES if all(map(unit.has, _WINDING_BUSES)) else leading
    return [case.bus(unit, name) for name in fields]
