"""A grid while it is being read. Its rows remember their lines, so that errors can name them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, NamedTuple, TypeVar

from gridload.arrays import Texts
from gridload.elements import (
    Branches,
    Buses,
    Generators,
    HvdcLinks,
    number_circuits,
    number_repeats,
)
from gridload.errors import InputError, RowError
from gridload.grid import Grid
from gridload.table import Table

T = TypeVar("T", bound=Table)

_LARGEST_SHARE = 1000
_MOST_CIRCUITS = 12  # of one row. More would let a small file fill the memory
_SERIES_COLUMNS = ("r_pu", "x_pu")
_SUMMED_COLUMNS = (
    *("b_pu", "from_g_pu", "from_b_pu", "to_g_pu", "to_b_pu"),
    *("rating_mva", "flow_mw"),
)


class Place(NamedTuple):
    """Where something stands. `row` stands in where there are no lines: "branches, row 3"."""

    file: str
    line: int | None = None
    row: str = ""

    def error(self, cause: str) -> InputError:
        """An error at this place."""
        return InputError(f"{self.row}: {cause}" if self.row else cause, self.file, self.line)


@dataclass(frozen=True)
class RawTable:
    """Unchecked columns. `place` takes a row (from 0), and is called only for an error."""

    columns: Mapping[str, Any]
    place: Callable[[int], Place]


def assemble(file: str, tables: Mapping[type[Table], RawTable], **facts: Any) -> Grid:
    """Check the tables, number what has no id, and make the grid. `facts` are its other fields."""

    def checked(kind: type[T]) -> T:
        return kind(**tables[kind].columns) if kind in tables else kind()

    with _placing_errors(file, tables):
        buses, branches, generators = checked(Buses), checked(Branches), checked(Generators)
        if "" in branches.circuit:
            numbers = number_circuits(branches.from_bus, branches.to_bus)
            branches = branches.replace(circuit=_filled(branches.circuit, numbers))
        if "" in generators.id:
            numbers = number_repeats(generators.bus.tolist())
            generators = generators.replace(id=_filled(generators.id, numbers))
        return Grid(buses, branches, generators, checked(HvdcLinks), **facts)


def _filled(ids: Texts, numbers: list[str]) -> list[str]:
    return [given or number for given, number in zip(ids, numbers, strict=True)]


@contextmanager
def _placing_errors(file: str, tables: Mapping[type[Table], RawTable]) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        table = next(table for kind, table in tables.items() if kind.title == error.table)
        raise table.place(error.row).error(error.cause) from None
    except InputError as error:
        raise InputError(error.cause, file) from None


class GridBuilder:
    """Collects a grid element by element, for formats that are read record by record."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._rows: dict[type[Table], list[tuple[Place, dict[str, Any]]]] = {}
        self._buses: dict[object, dict[str, Any]] = {}
        self._varying_loads: dict[object, tuple[complex, complex]] = {}
        self._last_new_bus = 0
        self._further_circuits: list[tuple[Place, dict[str, Any], int]] = []

    def add(self, kind: type[Table], place: Place, /, **values: Any) -> None:
        """Add a row. A value of None takes the column's default."""
        row = {name: value for name, value in values.items() if value is not None}
        self._rows.setdefault(kind, []).append((place, row))
        if kind is Buses:
            self._buses.setdefault(row.get("id"), row)

    def add_circuits(self, place: Place, count: float, **whole: Any) -> bool:
        """Add equal circuits, from the values of them all. False if they stay one branch.

        The second and later ones follow all other branches, which so keep their rows.
        """
        if count % 1 or not 1 < count <= _MOST_CIRCUITS:
            self.add(Branches, place, **whole)
            return count <= 1
        one = whole | {name: whole[name] * count for name in _SERIES_COLUMNS}
        one |= {name: whole[name] / count for name in _SUMMED_COLUMNS if name in whole}
        self.add(Branches, place, **one)
        self._further_circuits.append((place, one, int(count)))
        return True

    @property
    def branch_count(self) -> int:
        """With each of the equal circuits."""
        further = sum(count - 1 for _, _, count in self._further_circuits)
        return len(self._rows.get(Branches, ())) + further

    def bus(self, bus: object, place: Place) -> dict[str, Any]:
        """The values of a bus that the element at `place` names. They may be changed."""
        if bus not in self._buses:
            raise place.error(f"unknown bus {bus}: it is not among the buses")
        return self._buses[bus]

    def base_kv(self, bus: object, place: Place) -> float:
        """The voltage of a bus, for a conversion that cannot do without it."""
        if not (base_kv := float(self.bus(bus, place).get("base_kv", 0.0))) > 0:
            raise place.error(f"bus {bus} has no base kV, and the way to per unit needs it")
        return base_kv

    def add_to_bus(self, bus: object, place: Place, **amounts: float) -> None:
        """Add a load or a shunt to what a bus has already."""
        values = self.bus(bus, place)
        for name, amount in amounts.items():
            values[name] = values.get(name, 0.0) + amount

    def add_load(
        self,
        bus: object,
        place: Place,
        power: complex,
        current: complex = 0,
        impedance: complex = 0,
    ) -> None:
        """Add a load's constant-power, -current and -impedance parts, in MW + j Mvar at 1 pu."""
        total = power + current + impedance
        self.add_to_bus(bus, place, load_mw=total.real, load_mvar=total.imag)
        if current or impedance:
            earlier = self._varying_loads.get(bus, (0, 0))
            self._varying_loads[bus] = (earlier[0] + current, earlier[1] + impedance)

    def add_compensator(self, place: Place, **values: Any) -> None:
        """Add a unit that holds a voltage and gives no MW, such as an SVC or a STATCOM."""
        self.add(Generators, place, min_mw=0.0, max_mw=0.0, **values)

    def add_svc(
        self,
        place: Place,
        range_mvar: tuple[float, float],
        output_mvar: float,
        band_pu: tuple[float, float],
        **values: Any,
    ) -> dict[str, Any]:
        """Add a continuous shunt, given at 1 pu, as a compensator at the stored voltage.

        It holds the stored voltage of its regulated bus, or the nearer edge of its band.
        Gives its values, which may be changed.
        """
        squared = (self.bus(values["bus"], place).get("voltage_pu") or 1.0) ** 2
        regulated = self.bus(values.get("regulated_bus") or values["bus"], place)
        self.add_compensator(
            place,
            output_mvar=output_mvar * squared,
            min_mvar=range_mvar[0] * squared,
            max_mvar=range_mvar[1] * squared,
            voltage_pu=sorted([*band_pu, regulated.get("voltage_pu") or 1.0])[1],
            **values,
        )
        return self._rows[Generators][-1][1]

    def add_star_bus(self, place: Place, **values: Any) -> int:
        """Add the inner bus of a three-winding transformer."""
        return self.add_new_bus(place, is_star=True, **values)

    def add_new_bus(self, place: Place, **values: Any) -> int:
        """Add a bus that the file does not list, after all that it does. Give its number."""
        if not self._last_new_bus:
            numbers = (int(text) for text in map(str, self._buses) if _is_number(text))
            self._last_new_bus = 10 ** len(str(max(numbers, default=0)))
        self._last_new_bus += 1
        self.add(Buses, place, **values | {"id": self._last_new_bus})
        return self._last_new_bus

    def finish(self, **facts: Any) -> Grid:
        """Check everything and make the grid."""
        for place, one, count in self._further_circuits:
            for number in range(2, count + 1):
                self.add(Branches, place, **one | {"source_id": f"{one['source_id']}/{number}"})
        for bus, (current, impedance) in self._varying_loads.items():
            _share_load(self._buses[bus], "mw", current.real, impedance.real)
            _share_load(self._buses[bus], "mvar", current.imag, impedance.imag)
        for _, unit in self._rows.get(Generators, ()):
            _fix_infeed(unit)
        tables = {kind: _raw_table(kind, rows) for kind, rows in self._rows.items()}
        return assemble(self.file, tables, **facts)


def _fix_infeed(unit: dict[str, Any]) -> None:
    """What holds no voltage and has no size is a fixed infeed, which takes up no imbalance."""
    if not unit.get("holds_voltage", True) and isnan(unit.get("max_mw", nan)):
        unit["min_mw"] = unit["max_mw"] = unit.get("output_mw", 0.0)


def _share_load(bus: dict[str, Any], unit: str, current: float, impedance: float) -> None:
    total = bus[f"load_{unit}"]
    if abs(total) * _LARGEST_SHARE > max(abs(current), abs(impedance)):
        bus[f"load_{unit}_current_share"] = current / total
        bus[f"load_{unit}_impedance_share"] = impedance / total
        return
    # Parts that cancel have no shares. Near 1 pu a current is half an impedance and half a power.
    drawn = impedance + current / 2
    bus[f"load_{unit}"] -= drawn
    bus[f"shunt_{unit}"] = bus.get(f"shunt_{unit}", 0.0) + (drawn if unit == "mw" else -drawn)


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) < 16


def _raw_table(kind: type[Table], rows: list[tuple[Place, dict[str, Any]]]) -> RawTable:
    given = set().union(*(row for _, row in rows))
    columns = {
        name: [row.get(name, column.default) for _, row in rows]
        for name, column in kind.schema.items()
        if name in given or column.default is None
    }
    return RawTable(columns, lambda row: rows[row][0])


def coordinates(x: float, y: float) -> dict[str, float]:
    """A bus's columns for a point, or none if that cannot be a longitude and a latitude."""
    is_on_earth = abs(x) <= 180 and abs(y) <= 90
    return {"longitude_deg": x, "latitude_deg": y} if is_on_earth else {}
