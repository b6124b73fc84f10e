"""The IEEE Common Data Format."""

import re

from gridload.errors import InputError
from gridload.formats.powerio.network import check_blocks, grid_of_network, parse
from gridload.formats.sources import Reading, Source
from gridload.formats.transformers import stated_moves_deg
from gridload.grid import Grid

_ASSUMED_VOLTAGE_LIMITS = (0.9, 1.1)
_CIRCUIT_COLUMN = 16
_HEADING = re.compile(r"^(?:(BUS|BRANCH) DATA FOLLOWS|[ \t]*+-99).*+", re.MULTILINE | re.IGNORECASE)
_HOLDS = {"BUS": "buses", "BRANCH": "branches"}


def read_cdf(source: Source, reading: Reading) -> Grid:
    """Read a file in the IEEE Common Data Format."""
    text = reading.text(source)
    check_blocks(text, _HEADING, _HOLDS, source.name, reading)
    _, heading, rest = text.upper().partition("BRANCH DATA FOLLOWS")
    if not (heading and re.search(r"^[ \t]*+-99", rest, re.MULTILINE)):
        cause = "the file is cut off: no -999 ends its branch data"
        raise InputError(cause, source.name, text.rstrip().count("\n") + 1)
    network = parse(text, source.name, "cdf", reading.notes)
    cards = [line for line in rest.split("\n")[1:] if line.strip()]
    last_number: dict[str, int] = {}
    for branch, card in zip(network["branches"], cards, strict=False):
        # PowSyBl's id has the circuit column, with 0 for a blank, and counts on where it repeats.
        stem = f"{'T' if branch['tap'] else 'L'}{branch['from']}-{branch['to']}"
        digit = card[_CIRCUIT_COLUMN : _CIRCUIT_COLUMN + 1]
        number = max(int(digit) if digit.isdecimal() else 0, last_number.get(stem, -1) + 1)
        last_number[stem] = number
        circuit = branch["extras"].get("ieee_cdf_circuit", 1)
        branch.update(our_circuit=circuit, our_id=f"{stem}-{number}")
        if (control := branch.get("control") or {}).get("mode") == "active_flow":
            branch["our_shifts"] = stated_moves_deg(0.0, control["tap_min"], control["tap_max"])
    for unit in network["generators"]:
        unit.update(our_id=f"B{unit['bus']}-G", pmin=None, pmax=None)  # the format has no limits
        if unit["qmin"] == unit["qmax"] == 0 and unit["voltage_regulation_on"]:  # left blank
            unit.update(qmin=None, qmax=None)
    for bus in network["buses"]:
        if (bus["vmin"], bus["vmax"]) != _ASSUMED_VOLTAGE_LIMITS:
            bus.update(our_vmin=bus["vmin"], our_vmax=bus["vmax"])
    return grid_of_network(network, source.name, "cdf", reading.notes)
