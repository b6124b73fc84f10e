"""ANDES's tables, as a workbook, as JSON or as CSV files. Its powers are in per unit too."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridload.arrays import Floats
from gridload.formats.sources import Reading
from gridload.formats.tables.headers import Role, simplified
from gridload.formats.tables.parts import Converted, Part, cut_part
from gridload.formats.tables.sheets import Heading, Sheet

_UNIT = "bus name p0 q0 pmax pmin qmax qmin v0"
# Each model's role, and the columns that are read beside `idx` and `u`.
_MODELS: dict[str, tuple[Role, str]] = {
    "bus": ("buses", "name vn vmax vmin v0 a0 area zone"),
    "line": (
        "branches",
        "bus1 bus2 name sn vn1 r x b g b1 g1 b2 g2 trans tap phi ratea rateb ratec",
    ),
    "jumper": ("branches", "bus1 bus2 name"),
    "slack": ("generators", _UNIT),
    "pv": ("generators", _UNIT),
    "pq": ("loads", "bus p0 q0"),
    "shunt": ("shunts", "bus sn vn g b"),
    "shuntsw": ("shunts", "bus sn vn g b"),
}
_OTHER_TITLES = {"buses": "bus", "lines": "line"}
_KEYS = {"buses": {"idx"}, "branches": {"idx", "bus1", "bus2"}}
# They move nothing in ANDES's own power flow, which holds no remote bus either. Below `vmin` it
# turns a load into an impedance.
_HARMLESS = "uid name fn sn vn vn2 vmax vmin a0 busr ra xs xcoord ycoord zone owner subidx type"
_DEVICE_MVA = 100.0


def model_of(title: str) -> str | None:
    """The model that a table of this name would hold."""
    name = _OTHER_TITLES.get(simplified(title), simplified(title))
    return name if name in _MODELS else None


def is_andes(sheets: Sequence[Sheet]) -> bool:
    """True if buses and lines go by `idx`, and the lines have no column that ANDES lacks."""
    headers = {
        model_of(each.title): set(map(simplified, each.rows[0])) for each in sheets if each.rows
    }
    known = {"idx", "u", "", "none", *_MODELS["line"][1].split(), *_HARMLESS.split()}
    is_whole = headers.keys() & {"pq", "pv", "slack"} or headers.get("line", set()) <= known
    return bool(is_whole) and all(
        _KEYS[_MODELS[model][0]] <= headers.get(model, set()) for model in ("bus", "line")
    )


def cut_models(sheets: Sequence[Sheet], reading: Reading) -> list[Part]:
    """The tables of the power flow, each titled by its model."""
    parts = []
    for sheet in sheets:
        if (model := model_of(sheet.title)) and len(sheet.rows) > 1:
            parts.append(_cut(sheet, model, reading))
        elif sheet.rows and not model and sheet.title != "grid":
            reading.notes.tally("Tables that were skipped", sheet.title)
    return parts


def _cut(sheet: Sheet, model: str, reading: Reading) -> Part:
    role, columns = _MODELS[model]
    names = list(map(simplified, sheet.rows[0]))
    for key in _KEYS.get(role, {"idx", "bus"}) - set(names):
        raise sheet.place(0).error(f"the column {key} of ANDES's {sheet.title} is missing")
    wanted = {"idx", "u", *columns.split(), *_HARMLESS.split()}
    positions = {name: [at] for at, name in enumerate(names) if name in wanted}
    return cut_part(sheet, Heading(role, 0, positions), None, reading.notes)


def read_models(parts: Sequence[Part], base_mva: float, reading: Reading) -> list[Converted]:
    """The tables in the model's columns and units."""
    tables = [_Table(part, reading, base_mva) for part in parts]
    bus_kv = {
        bus: kv
        for each in tables
        if each.model == "bus"
        for bus, kv in zip(each.ids("idx"), each.numbers("vn", 0.0), strict=True)
    }
    slacks = {
        bus
        for each in tables
        if each.model == "slack"
        for bus, is_on in zip(each.ids("bus"), each.numbers("u", 1.0), strict=True)
        if is_on
    }
    if any(each.model == "shuntsw" for each in tables):
        reading.notes.add("Switched shunts stay at their first susceptance, b.")
    return [Converted(each.part, each.values(bus_kv, slacks)) for each in tables]


class _Table:
    def __init__(self, part: Part, reading: Reading, base_mva: float) -> None:
        self.part = part
        self.model = model_of(part.title)
        self._mark = reading.options.decimal or "point"
        self._base_mva = base_mva

    def ids(self, name: str) -> list[str]:
        columns = self.part.columns
        return columns[name].ids() if name in columns else [""] * self.part.row_count

    def numbers(self, name: str, default: float | Floats) -> Floats:
        cells = self.part.columns.get(name)
        given = cells.numbers(self._mark) if cells else np.full(self.part.row_count, np.nan)
        return np.where(np.isnan(given), default, given)

    def values(self, bus_kv: dict[str, float], slacks: set[str]) -> dict[str, Any]:
        common = {"in_service": self.numbers("u", 1.0) != 0, "name": self.ids("name")}
        if self.part.role == "buses":
            return common | self._buses(slacks)
        if self.part.role == "branches":
            ends = {"from_bus": self.ids("bus1"), "to_bus": self.ids("bus2")}
            own = self._lines(bus_kv) if self.model == "line" else self._jumpers()
            return common | ends | {"source_id": self.ids("idx")} | own
        common["bus"] = self.ids("bus")
        if self.part.role == "generators":
            return common | self._generators()
        if self.part.role == "loads":
            return common | self._powers(load_mw="p0", load_mvar="q0")
        mva = self._base_mva / self._impedance_scale("bus", "vn", bus_kv)
        shunt = {"shunt_mw": self.numbers("g", 0.0), "shunt_mvar": self.numbers("b", 0.0)}
        return common | {name: admittance * mva for name, admittance in shunt.items()}

    def _buses(self, slacks: set[str]) -> dict[str, Any]:
        return {
            "id": self.ids("idx"),
            "is_slack": [bus in slacks for bus in self.ids("idx")],
            "base_kv": self.numbers("vn", 0.0),
            "area": self.ids("area"),
            "zone": self.ids("zone"),
            "voltage_pu": self.numbers("v0", 1.0),
            "angle_deg": np.degrees(self.numbers("a0", 0.0)),
            "min_voltage_pu": self.numbers("vmin", np.nan),
            "max_voltage_pu": self.numbers("vmax", np.nan),
        }

    def _lines(self, bus_kv: dict[str, float]) -> dict[str, Any]:
        """In ANDES the from end's shunt lies behind the tap."""
        scale, tap = self._impedance_scale("bus1", "vn1", bus_kv), self.numbers("tap", 1.0)
        shift_deg, half_g = np.degrees(self.numbers("phi", 0.0)), self.numbers("g", 0.0) / 2
        is_transformer = (self.numbers("trans", 0.0) != 0) | (tap != 1) | (shift_deg != 0)
        return {
            "kind": np.where(is_transformer, "transformer", "line").tolist(),
            "x_pu": self.numbers("x", np.nan) * scale,
            "r_pu": self.numbers("r", 0.0) * scale,
            "b_pu": self.numbers("b", 0.0) / scale,
            "tap_ratio": tap,
            "shift_deg": shift_deg,
            "rating_mva": self.numbers("ratea", 0.0),
            "rating_b_mva": self.numbers("rateb", 0.0),
            "rating_c_mva": self.numbers("ratec", 0.0),
            "from_g_pu": (self.numbers("g1", 0.0) + half_g) / scale / tap**2,
            "from_b_pu": self.numbers("b1", 0.0) / scale / tap**2,
            "to_g_pu": (self.numbers("g2", 0.0) + half_g) / scale,
            "to_b_pu": self.numbers("b2", 0.0) / scale,
        }

    def _jumpers(self) -> dict[str, Any]:
        return {"kind": ["switch"] * self.part.row_count, "x_pu": np.zeros(self.part.row_count)}

    def _generators(self) -> dict[str, Any]:
        return {
            "source_id": self.ids("idx"),
            "voltage_pu": self.numbers("v0", 1.0),
            **self._powers(output_mw="p0", output_mvar="q0"),
            **self._powers(np.nan, min_mw="pmin", max_mw="pmax", min_mvar="qmin", max_mvar="qmax"),
        }

    def _powers(self, default: float = 0.0, /, **names: str) -> dict[str, Floats]:
        return {ours: self.numbers(name, default) * self._base_mva for ours, name in names.items()}

    def _impedance_scale(self, bus: str, own_kv: str, bus_kv: dict[str, float]) -> Floats:
        """From a device's own MVA and kV to the grid's and its bus's."""
        kv = np.array([bus_kv.get(each, 0.0) for each in self.ids(bus)])
        ratio = np.where(kv > 0, self.numbers(own_kv, kv) / kv, 1.0)
        return np.asarray(ratio**2 * self._base_mva / self.numbers("sn", _DEVICE_MVA))
