"""PyPSA's lines and transformers, and their standard types."""

import importlib.util
from math import nan, pi, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from gridload.formats.builder import GridBuilder
from gridload.formats.notes import TRIPPED_TOGETHER, Notes
from gridload.formats.options import ReadOptions
from gridload.formats.records import Record
from gridload.formats.sources import Reading, file_source
from gridload.formats.tables.delimited import plain_records
from gridload.formats.transformers import Winding, inner_shunts, pi_of_t, shift_range, two_winding

BASE_MVA = 100.0  # PyPSA's own base is 1 MVA, but its files are in ohms or on each rating


def capacity(record: Record, name: str) -> float:
    """The optimised capacity if there is one, and otherwise the nominal one. 0 if endless."""
    return record.number(f"{name}_opt", 0.0) or float(np.nan_to_num(record.limit(name)))


def types_of(table: str, own: list[Record]) -> dict[str, Record]:
    """By name, the file's own types and, since no file holds them, an installed PyPSA's."""
    standard: list[Record] = []
    if (package := importlib.util.find_spec("pypsa")) and package.origin:
        path = Path(package.origin).parent / "data" / "standard_types" / f"{table}.csv"
        if path.is_file():
            standard = list(plain_records(file_source(path), Reading(ReadOptions())))
    return {record.text("name"): record for record in standard + own}


def add_line(builder: GridBuilder, record: Record, kind: Record | None, notes: Notes) -> None:
    """`kind` is its type, which overrides its own values."""
    if kind:
        length_km, parallel = record.number("length", 0.0), record.positive("num_parallel", 1.0)
        nanofarads = kind.number("c_per_length", 0.0) * length_km * parallel
        record = record.changed(
            r=kind.number("r_per_length", 0.0) * length_km / parallel,
            x=kind.number("x_per_length") * length_km / parallel,
            b=2 * pi * kind.number("f_nom", 50.0) * nanofarads / 1e9,
        )
    base_ohm = builder.base_kv(record.text("bus0"), record.place) ** 2 / BASE_MVA
    end_pu = record.pair("g", "b") * base_ohm / 2
    values = {
        "r_pu": record.number("r", 0.0) / base_ohm,
        "x_pu": record.number("x", 0.0) / base_ohm,
    }
    _add_branch(builder, record, values | inner_shunts(end_pu, end_pu), notes)


def add_transformer(
    builder: GridBuilder, record: Record, kind: Record | None, notes: Notes
) -> None:
    """`kind` is its type, which overrides its own values."""
    record = _of_type(record, kind) if kind else record
    scale = BASE_MVA / record.positive("s_nom", BASE_MVA if _lacks_its_type(record) else None)
    z_pu, y_pu = record.pair("r", "x") * scale, record.pair("g", "b") / scale
    end_pu = y_pu / 2
    if record.text("model", "t") == "t":
        z_pu, end_pu, _ = pi_of_t(z_pu / 2, z_pu / 2, y_pu)
    ratios = [1.0, 1.0]
    ratios[record.integer("tap_side", 0) == 1] = record.positive("tap_ratio", 1.0)
    shift_deg = record.number("phase_shift", 0.0)
    limits_deg = [record.number(f"phase_shift_{edge}", 0.0) for edge in ("min", "max")]
    if free := shift_range(limits_deg):
        shift_deg = record.number("phase_shift_opt", shift_deg)
    first = Winding(record.text("bus0"), ratios[0], shift_deg)
    values = two_winding(first, Winding(record.text("bus1"), ratios[1]), z_pu, record.place) | free
    end_pu /= ratios[1] * ratios[1]
    _add_branch(builder, record, values | inner_shunts(end_pu, end_pu, values["tap_ratio"]), notes)


def _of_type(transformer: Record, kind: Record) -> Record:
    parallel, rated_mva = transformer.positive("num_parallel", 1.0), kind.positive("s_nom")
    z, r, y = (kind.number(name, 0.0) / 100 for name in ("vsc", "vscr", "i0"))
    g = kind.number("pfe", 0.0) / 1000 / rated_mva
    steps = transformer.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
    return transformer.changed(
        r=r / parallel,
        x=sqrt(max(z * z - r * r, 0.0)) / parallel,
        g=g * parallel,
        b=-sqrt(max(y * y - g * g, 0.0)) * parallel,
        s_nom=rated_mva,
        phase_shift=kind.number("phase_shift", 0.0),
        tap_side=kind.integer("tap_side", 0),
        tap_ratio=1 + steps * kind.number("tap_step", 0.0) / 100,
    )


def _lacks_its_type(record: Record) -> bool:
    return record.has("type") and not record.number("x", 0.0)


def _add_branch(builder: GridBuilder, record: Record, values: dict[str, Any], notes: Notes) -> None:
    name, count = record.text("name"), record.positive("num_parallel", 1.0)
    if _lacks_its_type(record):
        values["x_pu"] = nan
        notes.tally(
            "Standard types are not in the file, so these have no reactance "
            "(install PyPSA, or call calculate_dependent_values before the export)",
            name,
        )
    if count > 1 and not record.has("type"):
        count = 1
        notes.tally("As in PyPSA, num_parallel is ignored without a type", name)
    rating_mva = capacity(record, "s_nom") * record.number("s_max_pu", 1.0)
    values |= {
        "from_bus": record.text("bus0"),
        "to_bus": record.text("bus1"),
        "name": name,
        "in_service": record.flag("active", True),
        "rating_mva": rating_mva if rating_mva > 0 else 0.0,
        "flow_mw": record.number("p0", 0.0),
        "source_id": name,
    }
    if not builder.add_circuits(record.place, count, **values):
        notes.tally(TRIPPED_TOGETHER, name)
