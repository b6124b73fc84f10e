"""Puts a grid together from plain tables."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from gridload.elements import Branches, Buses
from gridload.errors import InputError
from gridload.formats.builder import Place, RawTable, assemble
from gridload.formats.sources import Reading
from gridload.formats.tables import andes, injections
from gridload.formats.tables.cells import decimal_mark
from gridload.formats.tables.headers import Role, simplified
from gridload.formats.tables.impedances import to_model_units
from gridload.formats.tables.parts import Converted
from gridload.formats.tables.recognition import recognise
from gridload.formats.tables.sheets import Sheet, check_row_counts
from gridload.formats.tables.values import TABLE_OF, number_cells, read_values
from gridload.grid import Grid
from gridload.table import Table

_Tables = dict[Role, list[Converted]]
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "合计", "总计")


def grid_of_sheets(
    sheets: Sequence[Sheet], file: str, reading: Reading, source_format: str = "tables"
) -> Grid:
    """Make a grid of branches, and of whichever other tables are there."""
    facts: dict[str, Any] = {"base_mva": 100.0, "source_format": source_format}
    is_andes = not reading.options.columns and andes.is_andes(sheets)
    read = (_read_andes if is_andes else _read_plain)(sheets, file, reading, facts)
    tables = {kind: _joined(kind, read[role]) for role, kind in TABLE_OF.items() if read.get(role)}
    if Branches not in tables:
        raise InputError("there are no lines under the header", file)
    if Buses in tables:
        _refuse_total(tables[Buses], tables[Branches])
    else:
        tables[Buses] = _buses_of_branches(tables[Branches])
    for each in (*read.get("loads", []), *read.get("shunts", [])):
        tables[Buses] = injections.with_sums(tables[Buses], each)
    return assemble(file, tables, **facts)


def _read_andes(
    sheets: Sequence[Sheet], file: str, reading: Reading, facts: dict[str, Any]
) -> _Tables:
    parts = andes.cut_models(sheets, reading)
    check_row_counts([(part.role, part.row_count) for part in parts], reading.limits, file)
    facts["base_mva"] = reading.options.base_mva or facts["base_mva"]
    if reading.options.impedance_unit not in (None, "pu"):
        raise InputError("these are ANDES's tables, in per unit: drop --impedance-unit", file)
    return _by_role(andes.read_models(parts, facts["base_mva"], reading))


def _read_plain(
    sheets: Sequence[Sheet], file: str, reading: Reading, facts: dict[str, Any]
) -> _Tables:
    parts, notes = recognise(sheets, file, reading), reading.notes
    mark = reading.options.decimal or decimal_mark(chain.from_iterable(map(number_cells, parts)))
    read = _by_role([Converted(part, read_values(part, mark, notes)) for part in parts])
    facts |= _stated_facts(read)
    facts["base_mva"] = reading.options.base_mva or facts["base_mva"]
    buses = read.get("buses", [])
    bus_kv = {
        bus: kv
        for each in buses
        for bus, kv in zip(each.values["id"], each.values.get("base_kv", []), strict=False)
    }
    for each in read["branches"]:
        to_model_units(each.part, each.values, bus_kv, facts["base_mva"], reading)
    for each in buses if "generators" in read else ():
        injections.note_generation_beside_generators(each, notes)
    for each in read.setdefault("generators", list(map(injections.generators_of_buses, buses))):
        injections.settle_voltage_control(each, buses, notes)
    return read


def _by_role(tables: Sequence[Converted]) -> _Tables:
    read: _Tables = {}
    for each in tables:
        read.setdefault(each.part.role, []).append(each)
    return read


def _stated_facts(read: _Tables) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for each in read.get("grid", []):
        if each.part.row_count != 1:
            raise each.part.header_place.error("the grid table must have one row")
        facts |= {name: np.asarray(values).item() for name, values in each.values.items()}
        if not facts["base_mva"] > 0:
            raise each.part.columns["base_mva"].error(0, "a positive number")
    return {name: value for name, value in facts.items() if value}


def _joined(kind: type[Table], tables: list[Converted]) -> RawTable:
    columns = {
        name: list(
            chain.from_iterable(
                each.values.get(name, [column.default] * each.part.row_count) for each in tables
            )
        )
        if len(tables) > 1
        else tables[0].values[name]
        for name, column in kind.schema.items()
        if any(name in each.values for each in tables)
    }
    starts = np.cumsum([0, *(each.part.row_count for each in tables)])

    def place(row: int) -> Place:
        table = int(np.searchsorted(starts, row, side="right")) - 1
        return tables[table].part.place(row - int(starts[table]))

    return RawTable(columns, place)


def _refuse_total(buses: RawTable, branches: RawTable) -> None:
    """A last row of sums would be a bus that holds all the load a second time."""
    ids = buses.columns["id"]
    words = [*ids[-1:], *buses.columns.get("name", [])[-1:]]
    is_named_so = any(simplified(word) in _TOTALS for word in words)
    if is_named_so and all(ids[-1] not in branches.columns[end] for end in ("from_bus", "to_bus")):
        cause = "this row looks like a total, and no branch meets it. Remove it, or rename the bus"
        raise buses.place(len(ids) - 1).error(cause)


def _buses_of_branches(branches: RawTable) -> RawTable:
    """The buses in the order in which the branches first name them."""
    first_row: dict[str, int] = {}
    for row, ends in enumerate(
        zip(*map(branches.columns.get, ("from_bus", "to_bus")), strict=True)
    ):
        for bus in filter(None, ends):
            first_row.setdefault(bus, row)
    ids = list(first_row) or [""]
    return RawTable({"id": ids}, lambda row: branches.place(first_row.get(ids[row], 0)))
