"""From PowerWorld's objects to a grid."""

from collections import defaultdict
from math import nan

import numpy as np

from gridload.elements import Buses, Generators, HvdcLinks
from gridload.formats.converters import Bridges, two_terminal_state
from gridload.formats.notes import STEP_UPS_SKIPPED, note_fixed_controls
from gridload.formats.powerworld.blocks import parse_aux
from gridload.formats.powerworld.branches import add_branches
from gridload.formats.powerworld.case import Case
from gridload.formats.powerworld.fields import SKIPPED
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid


def read_aux(source: Source, reading: Reading) -> Grid:
    """Read a case that PowerWorld exported, under its older field names or its concise ones."""
    objects = parse_aux(reading.text(source), source.name, reading)
    case = Case(source.name, objects, reading.notes)
    substations = {record.text("Number"): record for record in objects["substation"]}
    for record in objects["bus"]:
        _add_bus(case, record, substations.get(record.text("SubNumber"), record))
    add_branches(case)
    curves = defaultdict(list)
    for point in objects["reactivecapability"]:
        curves[case.bus(point), point.text("ID", "1")].append(point)
    for record in objects["gen"]:
        _add_generator(case, record, curves[case.bus(record), record.text("ID", "1")])
    for record in filter(_is_on, objects["load"]):
        _add_load(case, record)
    switched = [_add_shunt(case, record) for record in filter(_is_on, objects["shunt"])]
    for record in objects["dctransmissionline"]:
        _add_hvdc_link(case, record)
    case.notes.tally(
        "Objects that were skipped, with their MW and Mvar", *filter(objects.get, SKIPPED)
    )
    note_fixed_controls(case.notes, sum(map(_is_adjusted, objects["branch"])), sum(switched))
    case.notes.tally(
        "The sections of multi-section lines trip one at a time",
        *(f"{at.text('BusNumFrom')}-{at.text('BusNumTo')}" for at in objects["multisectionline"]),
    )
    _note_limit_sets(case)
    return case.builder.finish(base_mva=case.base_mva, source_format="aux")


def _is_on(record: Record) -> bool:
    return record.flag("Status", True)


def _is_adjusted(branch: Record) -> bool:
    is_automatic = branch.text("AutoControl").lower() == "yes"
    return is_automatic and branch.text("ControlType").lower() != "fixed" and _is_on(branch)


def _add_bus(case: Case, record: Record, substation: Record) -> None:
    def degrees(name: str) -> float:
        own = next(filter(record.has, (name, f"Sub{name}")), None)
        return record.limit(own) if own else substation.limit(name)

    limits, group = {}, case.limit_set(record)
    for side, ours in (("Low", "min_voltage_pu"), ("High", "max_voltage_pu")):
        own = f"Limit{side}A"
        if record.has(own) and (record.flag("UseSpecificLimits", True) or not group.fields):
            limits[ours] = record.limit(own)
        else:
            limits[ours] = group.limit(f"{side}Volt")
            limits[f"emergency_{ours}"] = group.limit(f"{side}VoltCTG")
    case.builder.add(
        Buses,
        record.place,
        id=record.integer("Number"),
        name=record.text("Name"),
        in_service=_is_on(record) and record.text("Type") != "Disconnected",
        is_slack=record.flag("Slack", False) or record.text("Type") == "Slack",
        base_kv=record.number("NomkV", 0.0),
        area=record.text("AreaNumber"),
        zone=record.text("ZoneNumber"),
        shunt_mw=record.number("NomG", 0.0),
        shunt_mvar=record.number("NomB", 0.0),
        voltage_pu=record.number("Vpu", 1.0),
        angle_deg=record.number("Vangle", 0.0),
        longitude_deg=degrees("Longitude"),
        latitude_deg=degrees("Latitude"),
        **limits,
    )


def _add_generator(case: Case, record: Record, curve: list[Record]) -> None:
    bus = case.bus(record)
    output_mw = record.number("MWSetPoint", record.number("MW", 0.0))
    output_mvar = record.number("MvarSetPoint", record.number("Mvar", 0.0))
    min_mvar, max_mvar = _reactive_limits(record, output_mw, curve)
    if min_mvar == max_mvar and case.builder.bus(bus, record.place)["is_slack"]:
        min_mvar = max_mvar = nan
    is_fixed = min_mvar == max_mvar and record.flag("AVR", True)
    case.builder.add(
        Generators,
        record.place,
        bus=bus,
        id=record.text("ID", "1"),
        in_service=_is_on(record),
        output_mw=output_mw,
        output_mvar=max_mvar if is_fixed else output_mvar,
        min_mw=record.limit("MWMin"),
        max_mw=record.limit("MWMax"),
        min_mvar=min_mvar,
        max_mvar=max_mvar,
        holds_voltage=record.flag("AVR", True) and not is_fixed,
        voltage_pu=record.number("VoltSet", 1.0),
        regulated_bus=case.far_bus(record),
    )
    doubts = {
        STEP_UPS_SKIPPED: record.pair("StepR", "StepX"),
        "Line drop compensation was not applied, at bus": record.text("UseLineDrop").lower()
        == "yes",
        "Units without a ReactiveCapability block keep their stated Mvar limits, "
        "at bus": record.flag("UseCapCurve", False) and not curve,
    }
    for doubt, applies in doubts.items():
        if applies and _is_on(record):
            case.notes.tally(doubt, bus)


def _reactive_limits(unit: Record, output_mw: float, curve: list[Record]) -> tuple[float, float]:
    mode = unit.text("WindContMode").lower()
    if mode.startswith(("boundary", "constant")):
        mvar = output_mw * unit.mvar_per_mw("WindContModePF")
        return (mvar, mvar) if mode.startswith("constant") else (-abs(mvar), abs(mvar))
    if curve and unit.flag("UseCapCurve", False):
        points = sorted(
            [point.number(name) for name in ("MW", "MvarMin", "MvarMax")] for point in curve
        )
        mw, low, high = zip(*points, strict=True)
        return float(np.interp(output_mw, mw, low)), float(np.interp(output_mw, mw, high))
    return unit.limit("MvarMin"), unit.limit("MvarMax")


def _add_load(case: Case, record: Record) -> None:
    def parts(unit: str) -> list[float]:
        if any(record.has(part + unit) for part in "SIZ"):
            return [record.number(part + unit, 0.0) for part in "SIZ"]
        return [record.number(unit, 0.0), 0.0, 0.0]

    power, current, impedance = map(complex, parts("MW"), parts("Mvar"))
    power -= record.pair("DistMWInput", "DistMvarInput") * record.flag("DistStatus", False)
    case.builder.add_load(case.bus(record), record.place, power, current, impedance)


def _add_shunt(case: Case, record: Record) -> bool:
    """A continuous one acts at once. Gives True for an automatic one that stays as it is."""
    bus, mvar = case.bus(record), record.number("MvarNom", 0.0)
    mode = record.text("ShuntMode", "fixed").lower()
    blocks = [
        record.number(f"BlockNumberStep{n}", 0.0) * record.number(f"BlockMvarPerStep{n}", 0.0)
        for n in range(1, 11)
    ]
    low = record.number("MvarNomMin", sum(min(block, 0.0) for block in blocks))
    high = record.number("MvarNomMax", sum(max(block, 0.0) for block in blocks))
    has_band = record.has("RegLow") and record.text("RegulationType", "volt").lower() == "volt"
    is_svc = mode == "continuous" and has_band and low < high
    if is_svc:
        case.builder.add_svc(
            record.place,
            (low, high),
            mvar,
            (record.number("RegLow"), record.number("RegHigh", record.number("RegLow"))),
            bus=bus,
            regulated_bus=case.far_bus(record),
            id=f"SVC{record.text('ID', '1')}",
        )
    shunt_mw = record.number("MWNom", 0.0)
    case.builder.add_to_bus(bus, record.place, shunt_mw=shunt_mw, shunt_mvar=0 if is_svc else mvar)
    return not is_svc and mode not in ("fixed", "bus shunt")


def _add_hvdc_link(case: Case, record: Record) -> None:
    start, end = case.bus(record, "BusNumRect"), case.bus(record, "BusNumInv")
    mode, scheduled_kv = record.text("Mode").lower(), record.number("SetVolt", 0.0)
    in_amperes = mode in ("current", "amps") and scheduled_kv > 0
    if not ((mode in ("power", "mw", "blocked") or in_amperes) and record.has("SetpointMag")):
        case.notes.tally("HVDC, and its power, was skipped", f"{start}-{end}")
        return
    if not scheduled_kv > 0:
        case.notes.tally(
            "HVDC without a DC voltage is lossless and draws no Mvar", f"{start}-{end}"
        )

    def bridges(side: str, angle: str) -> Bridges:
        angle_deg = record.number(angle, record.number(f"{angle}Min", 0.0))
        ohm = record.pair(f"{side}RComm", f"{side}XComm")
        return Bridges(record.positive(f"{side}Bridges", 1.0), (angle_deg, angle_deg), ohm, 0.0)

    demand = record.number("SetpointMag")
    is_at_inverter = record.text("SetpointEnd").lower() == "inverter"
    powers = two_terminal_state(
        (bridges("Rect", "Alpha"), bridges("Inv", "Gamma")),
        scheduled_kv=scheduled_kv,
        line_ohm=record.number("R", 0.0),
        compounding_ohm=record.number("RComp", 0.0),
        demand=-abs(demand) if is_at_inverter else demand,
        in_amperes=in_amperes,
    )
    case.builder.add(
        HvdcLinks,
        record.place,
        from_bus=start,
        to_bus=end,
        name=record.text("Name"),
        in_service=mode != "blocked" and _is_on(record),
        **powers,
    )


def _note_limit_sets(case: Case) -> None:
    """Which rating holds, and what share of it, is an option of each study."""
    has_rating_b = any(each.number("LimitMVAB", 0.0) for each in case.objects["branch"])
    for group in case.objects["limitset"]:
        percent = group.number("BranchPercent", 100.0)
        before, after = group.text("BranchRateSet", "A"), group.text("BranchRateSetCTG", "B")
        if percent != 100 or before != "A" or after not in ("B", "B" if has_rating_b else "A"):
            case.notes.tally(
                "Limit groups' ratings are left to --rating and --threshold",
                f"{group.text('Name')} ({percent:g}% of {before}, after an outage of {after})",
            )
