"""From MATPOWER's matrices to a grid, row for row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridload.elements import Branches, Buses, Generators, HvdcLinks, number_repeats
from gridload.errors import InputError
from gridload.formats.builder import Place, RawTable, assemble
from gridload.formats.matpower.columns import BRANCH, BUS, BUS_TYPES, DCLINE, GEN
from gridload.formats.notes import Notes
from gridload.formats.records import check_rows
from gridload.formats.sources import Reading
from gridload.grid import Grid

# Each table with its columns, and the last one that it must have.
TABLES = {
    "bus": (BUS, "VA"),
    "gen": (GEN, "GEN_STATUS"),
    "branch": (BRANCH, "BR_STATUS"),
    "dcline": (DCLINE, "QT"),
}
# Elements that other programs add to the format.
EXTENSIONS = ("storage", "switch", "busdc", "convdc", "branchdc", "bus3p", "line3p", "xfmr3p")
_SAME_SET_POINT_PU = 1e-4


@dataclass(frozen=True)
class Case:
    """The fields of `mpc`. `place` says where a row (from 0) of a table stands in the file."""

    file: str
    fields: Mapping[str, Array]
    bus_names: list[str]
    place: Callable[[str, int], Place]


class _Matrix:
    """One table, whose columns are taken by MATPOWER's names."""

    def __init__(self, case: Case, name: str) -> None:
        self._name = name
        self._numbers, last = TABLES[name]
        self._values = np.asarray(case.fields.get(name, np.empty((0, 0))), dtype=np.float64)
        self.place = partial(case.place, name)
        width, least = self._values.shape[1], self._numbers[last]
        if len(self._values) and width < least:
            raise self.place(0).error(f"mpc.{name} has {width} columns, but needs {least}")

    def __getitem__(self, column: str) -> Floats:
        values = self._column(column, absent=0.0)
        self._refuse(column, ~np.isfinite(values), "a finite number")
        return values

    def has(self, column: str) -> bool:
        return bool(self._numbers[column] <= self._values.shape[1])

    def limit(self, column: str) -> Floats:
        """A column in which Inf means that there is no limit."""
        self._refuse(column, np.isnan(self._column(column, absent=0.0)), "a number")
        values = self._column(column, absent=np.inf)
        return np.where(np.isinf(values), np.nan, values)

    def bus_ids(self, column: str) -> Ints:
        values = self[column]
        self._refuse(column, (values % 1 != 0) | (abs(values) >= 1e15), "a whole bus number")
        return values.astype(np.int64)

    def _column(self, column: str, absent: float) -> Floats:
        if not self.has(column):
            return np.full(len(self._values), absent)
        return self._values[:, self._numbers[column] - 1]

    def _refuse(self, column: str, wrong: Array, expectation: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            value = self._column(column, np.nan)[row]
            shown = "NaN" if np.isnan(value) else f"{value:g}"
            cause = f"{column} in mpc.{self._name} is {shown}, but must be {expectation}"
            raise self.place(row).error(cause)


def note_extension(name: str, notes: Notes) -> None:
    """Say that one of the `EXTENSIONS` was not read."""
    notes.tally("Tables that MATPOWER's power flow ignores were skipped", f"mpc.{name}")


def grid_of_case(case: Case, source_format: str, reading: Reading) -> Grid:
    """Make the grid. Solved flows are kept."""
    notes = reading.notes
    for name, values in case.fields.items():
        check_rows(name, len(values), reading.limits, case.file)
    for name in ("bus", "branch", "baseMVA"):
        if name not in case.fields:
            cause = f"there is no mpc.{name}. The file is cut off, or is not a MATPOWER case"
            raise InputError(cause, case.file)
    if case.fields["baseMVA"].size != 1:
        raise InputError("mpc.baseMVA must be one number", case.file)
    if "gen" not in case.fields:
        notes.add("There is no mpc.gen, so the grid has no generators.")
    bus, branch, gen, dcline = (_Matrix(case, name) for name in ("bus", "branch", "gen", "dcline"))
    buses = _buses(bus)
    if len(case.bus_names) == len(buses["id"]):
        buses["name"] = case.bus_names
    elif case.bus_names:
        notes.add("mpc.bus_name does not have one name a bus, so the names were skipped.")
    generators = _generators(gen, buses["id"][bus["BUS_TYPE"] == BUS_TYPES["PQ"]], notes)
    links = _hvdc_links(dcline, notes)
    _settle_set_points(generators, links, notes)
    tables = {
        Buses: RawTable(buses, bus.place),
        Branches: RawTable(_branches(branch, buses), branch.place),
        Generators: RawTable(generators, gen.place),
        HvdcLinks: RawTable(links, dcline.place),
    }
    base_mva = float(case.fields["baseMVA"].item())
    return assemble(case.file, tables, base_mva=base_mva, source_format=source_format)


def _buses(bus: _Matrix) -> dict[str, Any]:
    return {
        "id": bus.bus_ids("BUS_I"),
        "in_service": bus["BUS_TYPE"] != BUS_TYPES["NONE"],
        "is_slack": bus["BUS_TYPE"] == BUS_TYPES["REF"],
        "base_kv": bus["BASE_KV"],
        "area": _as_texts(bus["BUS_AREA"]),
        "zone": _as_texts(bus.limit("ZONE")),
        "load_mw": bus["PD"],
        "load_mvar": bus["QD"],
        "shunt_mw": bus["GS"],
        "shunt_mvar": bus["BS"],
        "voltage_pu": bus["VM"],
        "angle_deg": bus["VA"],
        "min_voltage_pu": bus.limit("VMIN"),
        "max_voltage_pu": bus.limit("VMAX"),
    }


def _as_texts(numbers: Floats) -> Array:
    distinct, place = np.unique(numbers, return_inverse=True)
    return np.array(["" if np.isnan(x) else f"{x:.15g}" for x in distinct], dtype=object)[place]


def _branches(branch: _Matrix, buses: dict[str, Any]) -> dict[str, Any]:
    from_bus, to_bus, tap = branch.bus_ids("F_BUS"), branch.bus_ids("T_BUS"), branch["TAP"]
    is_transformer = (tap != 0) | (branch["SHIFT"] != 0)
    # To PowSyBl, a ratio of 1 between equal voltages is a line.
    kv_of = dict(zip(buses["id"].tolist(), buses["base_kv"].tolist(), strict=True))
    is_powsybl_transformer = is_transformer.copy()
    for row in np.flatnonzero((tap == 1) & (branch["SHIFT"] == 0)).tolist():
        is_powsybl_transformer[row] = kv_of.get(from_bus[row]) != kv_of.get(to_bus[row])
    parts = zip(is_powsybl_transformer.tolist(), from_bus.tolist(), to_bus.tolist(), strict=True)
    ids = [f"TWT-{start}-{end}" if flag else f"LINE-{start}-{end}" for flag, start, end in parts]
    return {
        "from_bus": from_bus,
        "to_bus": to_bus,
        "kind": np.array(["line", "transformer"], dtype=object)[is_transformer.astype(np.int64)],
        "in_service": branch["BR_STATUS"] != 0,
        "x_pu": branch["BR_X"],
        "r_pu": branch["BR_R"],
        "b_pu": branch["BR_B"],
        "tap_ratio": np.where(tap == 0, 1.0, tap),
        "shift_deg": branch["SHIFT"],
        "rating_mva": np.nan_to_num(branch.limit("RATE_A")),
        "rating_b_mva": np.nan_to_num(branch.limit("RATE_B")),
        "rating_c_mva": np.nan_to_num(branch.limit("RATE_C")),
        "flow_mw": branch["PF"],
        "source_id": _powsybl_ids(ids),
    }


def _generators(gen: _Matrix, load_buses: Ints, notes: Notes) -> dict[str, Any]:
    bus = gen.bus_ids("GEN_BUS")
    min_mvar, max_mvar = _reactive_limits(gen, notes)
    return {
        "bus": bus,
        "in_service": gen["GEN_STATUS"] > 0,
        "output_mw": gen["PG"],
        "output_mvar": gen["QG"],
        "min_mw": gen.limit("PMIN"),
        "max_mw": gen.limit("PMAX"),
        "min_mvar": min_mvar,
        "max_mvar": max_mvar,
        "holds_voltage": ~np.isin(bus, load_buses),
        "voltage_pu": gen["VG"],
        "source_id": _powsybl_ids([f"GEN-{number}" for number in bus.tolist()]),
    }


def _reactive_limits(gen: _Matrix, notes: Notes) -> tuple[Floats, Floats]:
    """QMIN and QMAX, narrowed to what a unit's capability curve allows at its output."""
    low, high = gen.limit("QMIN"), gen.limit("QMAX")
    if not gen.has("QC2MAX"):
        return low, high
    span_mw = gen.limit("PC2") - gen.limit("PC1")
    along = (gen["PG"] - gen.limit("PC1")) / np.where(span_mw == 0, np.nan, span_mw)
    least, most = (
        gen.limit(f"QC1{side}") * (1 - along) + gen.limit(f"QC2{side}") * along
        for side in ("MIN", "MAX")
    )
    narrow_low, narrow_high = np.fmax(low, least), np.fmin(high, most)
    has_curve = np.isfinite(along) & (least != most)
    is_empty = has_curve & (narrow_low > narrow_high)
    notes.tally(
        "Capability curves that allow no Mvar at the unit's MW were ignored, in mpc.gen row",
        *np.flatnonzero(is_empty & (gen["GEN_STATUS"] > 0)) + 1,
    )
    applies = has_curve & ~is_empty
    return np.where(applies, narrow_low, low), np.where(applies, narrow_high, high)


def _hvdc_links(dcline: _Matrix, notes: Notes) -> dict[str, Any]:
    sent_mw, delivered_mw = dcline["PF"], dcline["PT"]
    in_service = dcline["BR_STATUS"] > 0
    if dcline.has("LOSS1"):
        delivered_mw = sent_mw - dcline["LOSS0"] - dcline["LOSS1"] * sent_mw
        differs = in_service & (dcline["PT"] != 0) & (abs(dcline["PT"] - delivered_mw) > 0.01)
        notes.tally(
            "As in MATPOWER, DC lines deliver PF less their losses, not PT, in mpc.dcline row",
            *np.flatnonzero(differs) + 1,
        )
    links = {"in_service": in_service, "sent_mw": sent_mw, "delivered_mw": delivered_mw}
    links |= {"min_mw": dcline.limit("PMIN"), "max_mw": dcline.limit("PMAX")}
    for end, letter in (("from", "F"), ("to", "T")):
        set_point = dcline[f"V{letter}"]
        links |= {
            f"{end}_bus": dcline.bus_ids(f"{letter}_BUS"),
            f"{end}_mvar": dcline[f"Q{letter}"],
            f"{end}_holds_voltage": set_point > 0,
            f"{end}_voltage_pu": np.where(set_point > 0, set_point, 1.0),
            f"{end}_min_mvar": dcline.limit(f"QMIN{letter}"),
            f"{end}_max_mvar": dcline.limit(f"QMAX{letter}"),
        }
    return links


def _settle_set_points(units: dict[str, Any], links: dict[str, Any], notes: Notes) -> None:
    """Give each bus one set point: as in runpf, that of its last generator in service."""
    rows = np.flatnonzero(units["holds_voltage"] & units["in_service"])
    buses, stated = units["bus"][rows], units["voltage_pu"][rows]
    held = dict(zip(buses.tolist(), stated.tolist(), strict=True))
    units["voltage_pu"] = units["voltage_pu"].copy()
    units["voltage_pu"][rows] = [held[bus] for bus in buses.tolist()]
    notes.tally(
        "Generators with different set points all take that of the last one, at bus",
        *np.unique(buses[abs(units["voltage_pu"][rows] - stated) > _SAME_SET_POINT_PU]),
    )
    for end in ("from", "to"):
        for row in np.flatnonzero(links[f"{end}_holds_voltage"] & links["in_service"]):
            bus, own = int(links[f"{end}_bus"][row]), links[f"{end}_voltage_pu"][row]
            if abs(held.setdefault(bus, own) - own) > _SAME_SET_POINT_PU:
                links[f"{end}_holds_voltage"][row] = False
                notes.tally(
                    "DC line ends keep their Mvar where another set point holds, at bus", bus
                )
            else:
                links[f"{end}_voltage_pu"][row] = held[bus]


def _powsybl_ids(ids: list[str]) -> list[str]:
    """PowSyBl ends the second element of one name in #0, and the third in #1."""
    numbered = zip(ids, number_repeats(ids), strict=True)
    return [name if number == "1" else f"{name}#{int(number) - 2}" for name, number in numbered]
