"""Puts a grid together from plain tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from gridload.elements import Branches, Buses
from gridload.formats.builder import Place, RawTable, assemble
from gridload.formats.sources import Reading
from gridload.formats.tables.cells import decimal_mark
from gridload.formats.tables.headers import Role
from gridload.formats.tables.impedances import to_per_unit
from gridload.formats.tables.parts import Part
from gridload.formats.tables.recognition import recognise
from gridload.formats.tables.sheets import Sheet
from gridload.formats.tables.values import TABLE_OF, number_cells, read_values
from gridload.grid import Grid
from gridload.table import Table


@dataclass(frozen=True)
class _Read:
    part: Part
    values: dict[str, Any]


def grid_of_sheets(
    sheets: Sequence[Sheet], file: str, reading: Reading, source_format: str = "tables"
) -> Grid:
    """Make a grid of branches, and of whichever other tables are there."""
    parts = recognise(sheets, file, reading)
    mark = reading.options.decimal or decimal_mark(chain.from_iterable(map(number_cells, parts)))
    read: dict[Role, list[_Read]] = {}
    for part in parts:
        read.setdefault(part.role, []).append(_Read(part, read_values(part, mark, reading.notes)))
    facts = {"base_mva": 100.0, "source_format": source_format, **_stated_facts(read)}
    facts["base_mva"] = reading.options.base_mva or facts["base_mva"]
    bus_kv = {
        bus: kv
        for each in read.get("buses", [])
        for bus, kv in zip(each.values["id"], each.values.get("base_kv", []), strict=False)
    }
    for each in read["branches"]:
        to_per_unit(each.part, each.values, bus_kv, facts["base_mva"], reading)
    if "generators" not in read:
        read["generators"] = list(map(_generators_of_buses, read.get("buses", [])))
    tables = {kind: _joined(kind, read[role]) for role, kind in TABLE_OF.items() if read.get(role)}
    if Buses not in tables:
        tables[Buses] = _buses_of_branches(tables[Branches])
    for each in read.get("loads", []):
        tables[Buses] = _with_loads(tables[Buses], each)
    return assemble(file, tables, **facts)


def _stated_facts(read: dict[Role, list[_Read]]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for each in read.get("grid", []):
        if each.part.row_count != 1:
            raise each.part.header_place.error("the grid table must have one row")
        facts |= {name: np.asarray(values).item() for name, values in each.values.items()}
        if not facts["base_mva"] > 0:
            raise each.part.columns["base_mva"].error(0, "a positive number")
    return {name: value for name, value in facts.items() if value}


def _generators_of_buses(buses: _Read) -> _Read:
    """Textbook tables give the generation beside the load."""
    output_mw = np.nan_to_num(buses.values.get("generation_mw", np.zeros(0)))
    rows = np.flatnonzero(output_mw)
    part = replace(buses.part, row_count=len(rows), place=lambda row: buses.part.place(rows[row]))
    return _Read(
        part, {"bus": [buses.values["id"][row] for row in rows], "output_mw": output_mw[rows]}
    )


def _joined(kind: type[Table], tables: list[_Read]) -> RawTable:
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


def _with_loads(buses: RawTable, loads: _Read) -> RawTable:
    row_of = {bus: row for row, bus in enumerate(buses.columns["id"])}
    for row, bus in enumerate(loads.values["bus"]):
        if bus not in row_of:
            raise loads.part.place(row).error(f"unknown bus {bus}: it is not among the buses")
    rows = np.array([row_of[bus] for bus in loads.values["bus"]], dtype=np.int64)
    columns = dict(buses.columns)
    for name in {"load_mw", "load_mvar"} & set(loads.values):
        if np.any(columns.get(name, 0.0)) and loads.values[name].any():
            cause = f"another table gives {name} too, so it might count twice. Keep one of them"
            raise loads.part.header_place.error(cause)
        drawn = loads.values[name] * loads.values.get("in_service", True)
        columns[name] = np.bincount(rows, drawn, len(columns["id"])) + columns.get(name, 0.0)
    return RawTable(columns, buses.place)
