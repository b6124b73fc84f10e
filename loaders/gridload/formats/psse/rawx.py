"""RAWX: the tables of a RAW file as JSON."""

from collections import defaultdict
from typing import Any

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.psse.network import grid_of_tables
from gridload.formats.psse.tables import HOLDS, Tables
from gridload.formats.records import Record, check_section
from gridload.formats.sources import Reading
from gridload.grid import Grid


def grid_of_rawx(document: dict[str, Any], file: str, reading: Reading) -> Grid:
    """Read a parsed RAWX file."""
    network = document["network"]
    if not isinstance(network, dict) or "bus" not in network:
        raise InputError('"network" holds no "bus" table, so this is not RAWX', file)
    tables: Tables = defaultdict(list)
    for name, holds in HOLDS.items():
        if isinstance(table := network.get(name), dict) and isinstance(table.get("data"), list):
            check_section(holds, len(table["data"]), reading, file)
    for name, table in network.items():
        tables[name] = _records(name, table, file)
    for name in ("acline", "sysswd", "transformer"):
        if any(record.text("rsetnam", "0") != "0" for record in tables[name]):
            reading.notes.add("Named rating sets are not read: branches that use one are unrated.")
    reading.notes.tally(
        "Voltage droop control was not applied, at bus",
        *(unit.text("ibus") for unit in tables["generator"] if unit.has("droopname")),
    )
    return grid_of_tables(tables, file, "rawx", reading.notes)


def _records(name: str, table: Any, file: str) -> list[Record]:
    fields, rows = (table.get("fields"), table.get("data")) if isinstance(table, dict) else (0, 0)
    if not (isinstance(fields, list) and isinstance(rows, list)):
        raise InputError(f'the table {name} must have the lists "fields" and "data"', file)
    if rows and not any(isinstance(row, list) for row in rows):  # a table of one row
        rows = [rows]
    names = [str(field).lower() for field in fields]
    records = []
    for number, row in enumerate(rows, 1):
        place = Place(file, row=f"{name}, row {number}")
        if not isinstance(row, list):
            raise place.error("a row must be a list")
        records.append(Record(dict(zip(names, row, strict=False)), place))
    return records
