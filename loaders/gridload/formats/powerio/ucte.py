"""UCTE-DEF."""

import re
from cmath import phase, rect
from math import atan, degrees, radians
from typing import Any

from gridload.errors import InputError
from gridload.formats.notes import Notes
from gridload.formats.powerio.network import check_blocks, grid_of_network, parse
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_LEAST_WIDTH = {"##N": 25, "##L": 35, "##T": 53}
_TAP_COLUMNS = (slice(29, 32), slice(54, 57))
_NO_LIMIT = 9999
_LIMITS = ("pmin", "pmax", "qmin", "qmax")
_HEADING = re.compile(r"^##(?!Z)([A-Z]*+).*+", re.MULTILINE)
_HOLDS = {"N": "buses", "L": "branches", "T": "branches"}


def read_ucte(source: Source, reading: Reading) -> Grid:
    """Read a UCTE-DEF file. X-nodes are buses."""
    text = reading.text(source)
    check_blocks(text, _HEADING, _HOLDS, source.name, reading)
    lines = text.rstrip().split("\n")
    # The format has no end mark, and powerio reads half a record as one with defaults.
    block = next((line[:3] for line in reversed(lines) if line.startswith("##")), "")
    is_cut = not lines[-1].startswith("##") and len(lines[-1]) < _LEAST_WIDTH.get(block, 0)
    if is_cut or not re.search(r"^##[LT]", text, re.MULTILINE):
        raise InputError("the file is cut off before the end of its lines", source.name, len(lines))
    network = parse(text, source.name, "ucte", reading.notes)
    _note_combined_taps(lines, reading.notes)
    areas = {area["number"]: area["name"] for area in network["areas"]}
    nodes = {bus["id"]: bus["name"] for bus in network["buses"]}
    for bus in network["buses"]:
        name = bus["extras"].get("ucte_geographical_name")
        bus.update(our_id=bus["name"].strip(), name=name, area=areas.get(bus["area"]))
    for branch in [*network["branches"], *network["switches"]]:
        if branch.get("tap"):
            _reverse(branch)  # powerio puts the regulated winding, the file's second, first
        circuit = branch["extras"].get("ucte_order_code", "1")
        ends = f"{nodes[branch['from']]:8} {nodes[branch['to']]:8}"
        branch.update(our_circuit=circuit, our_id=f"{ends} {circuit}", our_amperes=True)
    for unit in network["generators"]:
        unit["our_id"] = f"{nodes[unit['bus']]:8}_generator"
        unit.update({name: None for name in _LIMITS if abs(unit[name]) >= _NO_LIMIT})
    return grid_of_network(network, source.name, "ucte", reading.notes)


def _note_combined_taps(lines: list[str], notes: Notes) -> None:
    """Tools differ on these: PowSyBl applies one after the other unless told to combine them."""
    in_regulations = False
    for line in lines:
        if line.startswith("##"):
            in_regulations = line.startswith("##R")
        elif in_regulations and all(line[tap].strip(" +-0") for tap in _TAP_COLUMNS):
            notes.tally(
                "Ratio and angle taps were combined as acting on one winding, "
                "which not every tool does",
                line[:19],
            )


def _extreme_shifts_deg(extras: dict[str, Any]) -> list[float]:
    """At the first and the last angle tap, from the file's first winding to its second."""
    if not (angle := extras.get("ucte_angle_regulation")):
        return []
    added_pu = [sign * (angle["n"] or 0) * (angle["du"] or 0) / 100 for sign in (-1, 1)]
    ratio = extras.get("ucte_phase_regulation") or {}
    in_phase_pu = 1 + (ratio.get("np") or 0) * (ratio.get("du") or 0) / 100 or 1.0
    if angle["type"] == "SYMM":
        return [-2 * degrees(atan(each / 2 / in_phase_pu)) for each in added_pu]
    theta_rad = radians(angle["theta"] or 0)
    return [-degrees(phase(in_phase_pu + rect(each, theta_rad))) for each in added_pu]


def _reverse(branch: dict[str, Any]) -> None:
    squared = branch["tap"] ** 2
    branch.update(
        {"from": branch["to"], "to": branch["from"]},
        tap=1 / branch["tap"],
        shift=0.0 - branch["shift"],
        r=branch["r"] * squared,
        x=branch["x"] * squared,
        our_shifts=_extreme_shifts_deg(branch["extras"]),
        b=0.0,
        # It stands between the regulated winding's ratio and the impedance.
        our_to_g=branch["charging"]["g_fr"] / squared,
        our_to_b=branch["charging"]["b_fr"] / squared,
    )
