"""A MATPOWER change table as snapshots: one for each label, as `apply_changes` would make it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Ints, Texts
from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.notes import Notes, listing, shortened
from gridload.formats.sources import Source
from gridload.formats.text import decode
from gridload.grid import Grid
from gridload.series.model import Change, How, Snapshots, TableName, blank_values
from gridload.series.times import counted

_BUS, _GEN, _BRANCH, _AREA_BUS, _AREA_GEN, _AREA_BRANCH, _LOAD, _AREA_LOAD = range(1, 9)
_COSTS = (9, 10)
_BY_AREA = {_AREA_BUS: _BUS, _AREA_GEN: _GEN, _AREA_BRANCH: _BRANCH, _AREA_LOAD: _LOAD}
_TABLES: dict[int, TableName] = {_BUS: "buses", _GEN: "generators", _BRANCH: "branches"}
# By table: each column's constant, its number, and our name for it.
_COLUMNS = {
    _BUS: "PD 3 load_mw, QD 4 load_mvar, GS 5 shunt_mw, BS 6 shunt_mvar, "
    "VMAX 12 max_voltage_pu, VMIN 13 min_voltage_pu",
    _GEN: "PG 2 output_mw, QG 3 output_mvar, QMAX 4 max_mvar, QMIN 5 min_mvar, VG 6 voltage_pu, "
    "GEN_STATUS 8 in_service, PMAX 9 max_mw, PMIN 10 min_mw",
    _BRANCH: "BR_R 3 r_pu, BR_X 4 x_pu, BR_B 5 b_pu, RATE_A 6 rating_mva, RATE_B 7 rating_b_mva, "
    "RATE_C 8 rating_c_mva, TAP 9 tap_ratio, SHIFT 10 shift_deg, BR_STATUS 11 in_service",
}
_ENTRIES = [(table, each.split()) for table, text in _COLUMNS.items() for each in text.split(",")]
_FIELDS = {(table, int(number)): field for table, (_, number, field) in _ENTRIES}
_CONSTANTS = {name: float(number) for _, (name, number, _) in _ENTRIES} | {
    f"CT_{name}": float(number)
    for names in (
        "TBUS TGEN TBRCH TAREABUS TAREAGEN TAREABRCH TLOAD TAREALOAD TGENCOST TAREAGENCOST",
        "REP REL ADD",
        "LOAD_ALL_PQ LOAD_FIX_PQ LOAD_DIS_PQ LOAD_ALL_P LOAD_FIX_P LOAD_DIS_P",
    )
    for number, name in enumerate(names.split(), start=1)
}
_HOWS: dict[int, tuple[How, How]] = {
    1: ("set", "total"),
    2: ("scale", "scale"),
    3: ("add", "add to total"),
}
_START = re.compile(r"\w+\s*=\s*\[")
_HARMLESS = re.compile(r"(function\b.*|define_constants|end|return|)\s*;?")


class _Key(NamedTuple):
    """A row of the change table, without its label, its probability and its value."""

    table: int
    row: int
    column: int
    kind: int


def read_change_table(grid: Grid, source: Source) -> Snapshots:
    """A label's changes apply in their order, each to what the one before it left."""
    notes, keys, places = Notes(), list[_Key](), list[Place]()
    columns_of: defaultdict[_Key, list[int]] = defaultdict(list)
    given: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for line, text in change_rows(decode(source.load(), source.name)[0].split("\n"), source.name):
        label, key, value = _parsed(text, Place(source.name, line))
        own = given[label]
        if key is None:
            notes.add("Changes of costs were skipped, since nothing is dispatched by cost.")
            continue
        last = next(reversed(own), -1)
        if (column := next((each for each in columns_of[key] if each > last), None)) is None:
            columns_of[key].append(column := len(keys))
            keys.append(key)
            places.append(Place(source.name, line))
        own[column] = 1.0 if key[::2] == (_BRANCH, 9) and not value else value  # no tap
    if not keys:
        raise InputError("there is no change table here, such as chgtab = [ ... ]", source.name)
    labels = list(given)
    refusal = places[0].error
    timeline = counted([*map(float, labels)], [*map(str, labels)], lambda _, c: refusal(c), notes)
    values = blank_values(len(labels), len(keys), source.name)
    for row, at in enumerate(timeline.order):
        values[row, list(given[labels[at]])] = list(given[labels[at]].values())
    area = _areas(grid, keys, notes)
    changes = tuple(_change(grid, area, key, at, places[at]) for at, key in enumerate(keys))
    if any(
        each.field == "load_mw" and "total" in each.how and not each.follower for each in changes
    ):
        notes.add("As the change table asks, loads change their MW and keep the case's Mvar.")
    times = np.array(timeline.labels, object)
    return Snapshots(grid, times, np.ones(len(times)), values, changes, notes=tuple(notes))


def change_rows(lines: list[str], file: str) -> Iterator[tuple[int, str]]:
    """Each row of a change table's matrix, with its line."""
    is_inside = False
    for number, line in enumerate(lines, start=1):
        code = line.partition("%")[0].strip().removesuffix("...")
        if not is_inside and (start := _START.match(code)):
            is_inside, code = True, code[start.end() :]
        if is_inside:
            rows, closed, code = code.partition("]")
            is_inside = not closed
            yield from ((number, row) for row in rows.split(";") if row.strip())
        if not _HARMLESS.fullmatch(code.strip()):
            cause = f"{shortened(code)!r} is not understood: gridrank runs no MATLAB code"
            raise InputError(cause, file, number)
    if is_inside:
        raise InputError("the change table is not closed by ]", file, len(lines))


def _parsed(text: str, place: Place) -> tuple[int, _Key | None, float]:
    cells = text.replace(",", " ").split()
    try:
        if len(cells) == 7 and _number(cells[2]) in _COSTS:
            return int(cells[0]), None, 0.0
        label, _, *key, value = map(_number, cells)
        if len(key) == 4 and isfinite(value) and not any(each % 1 for each in (label, *key)):
            return int(label), _Key(*map(int, key)), value
    except ValueError:
        pass
    raise place.error(
        f"{shortened(text)!r} is not understood. A change is a label, a probability, a table, a "
        "row, a column that gridrank reads, a kind of change and a finite number"
    )


def _number(cell: str) -> float:
    if (known := _CONSTANTS.get(cell.removeprefix("-"))) is None:
        return float(cell)
    return -known if cell.startswith("-") else known


def _areas(grid: Grid, keys: list[_Key], notes: Notes) -> Texts:
    """Some published tables mean the zones, and ask to swap the two columns of the case first."""
    named = {str(key.row) for key in keys if key.table in _BY_AREA}
    if named <= set(grid.buses.area) or not named <= set(grid.buses.zone):
        return grid.buses.area
    notes.add(
        f"The change table's areas ({listing(sorted(named))}) are not those of {grid.name}, but "
        "its zones. They were taken as the zones."
    )
    return grid.buses.zone


def _change(grid: Grid, area: Texts, key: _Key, column: int, place: Place) -> Change:
    table = _BY_AREA.get(key.table, key.table)
    is_load, name = table == _LOAD, _TABLES.get(table, "buses")
    field = "load_mw" if is_load and 0 < abs(key.column) < 7 else _FIELDS.get((table, key.column))
    if field is None or key.kind not in _HOWS or (field == "in_service" and key.kind != 1):
        raise place.error(
            f"gridrank does not read change {key.kind} to column {key.column} of table {key.table}"
        )
    if key.table in _BY_AREA:
        rows = _rows_in_area(grid, name, area == str(key.row))
        if not (area == str(key.row)).any():
            known = listing(sorted(set(area) - {""})) or "none"
            raise place.error(f"{grid.name} has no area {key.row}. It has: {known}")
    else:
        rows = _numbered_rows(grid, name, key.row, place)
    if is_load:
        _refuse_dispatchable(grid, abs(key.column), rows, place)
    follower = "load_mvar" if is_load and abs(key.column) <= 3 else ""
    return Change(name, field, _HOWS[key.kind][is_load], rows, np.full(len(rows), column), follower)


def _rows_in_area(grid: Grid, table: TableName, is_inside: Flags) -> Ints:
    if table == "branches":
        return np.flatnonzero(is_inside[grid.from_index] | is_inside[grid.to_index])
    return np.flatnonzero(is_inside if table == "buses" else is_inside[grid.generator_bus_index])


def _numbered_rows(grid: Grid, table: TableName, row: int, place: Place) -> Ints:
    count = len(getattr(grid, table))
    if row and grid.source_format not in ("matpower", "mat"):
        raise place.error(
            f"a change table names elements by their rows in a MATPOWER case, but {grid.name} was "
            "not read from one"
        )
    if not 0 <= row <= count:
        raise place.error(f"{grid.name} has {count} {table}, so it has no row {row}")
    return np.array([row - 1]) if row else np.arange(count)


def _refuse_dispatchable(grid: Grid, column: int, buses: Ints, place: Place) -> None:
    """MATPOWER holds those as generators that can only draw."""
    units = grid.generators
    is_load = (units.min_mw < 0) & (units.max_mw == 0) & np.isin(grid.generator_bus_index, buses)
    if column % 3 == 0 or (column % 3 == 1 and is_load.any()):
        raise place.error("this changes dispatchable loads, which gridrank does not read")
