"""What RAW and RAWX have in common once they are parsed."""

from cmath import rect
from collections import defaultdict
from math import radians
from typing import TypeAlias

from gridload.formats.builder import GridBuilder
from gridload.formats.records import Record

Tables: TypeAlias = defaultdict[str, list[Record]]

HOLDS = {"bus": "buses", **dict.fromkeys(("acline", "sysswd", "transformer"), "branches")}


def bus_number(record: Record, name: str = "ibus") -> int:
    """A minus sign before a bus only marks the end at which flow is metered."""
    return abs(record.integer(name))


def stored_voltage(builder: GridBuilder, bus: int, record: Record) -> complex:
    """In per unit. A bus without one has 1."""
    values = builder.bus(bus, record.place)
    return rect(values["voltage_pu"] or 1.0, radians(values["angle_deg"]))


def is_on(record: Record) -> bool:
    """The status of anything but a three-winding transformer."""
    return record.integer("stat", 1) != 0


def powsybl_id(prefix: str, record: Record, ends: tuple[str, ...], id_field: str) -> str:
    """PowSyBl's id: the buses as the file lists them, and the element's id with its blanks."""
    listed = record.fields.get("as_listed")
    record = listed if isinstance(listed, Record) else record
    buses = "-".join(str(bus_number(record, end)) for end in ends)
    own_id = str(record.fields[id_field]) if record.has(id_field) else "1"
    return f"B{buses}-G{own_id}" if prefix == "G" else f"{prefix}-{buses}-{own_id}"


def ratings_mva(record: Record, prefix: str = "") -> list[float]:
    """The first three ratings."""
    return [record.number(f"{prefix}rate{number}", 0.0) for number in (1, 2, 3)]
