"""PSS/E's multi-terminal HVDC, as a link from each converter to the one that balances its pole."""

from collections import defaultdict

import numpy as np

from gridload.elements import HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.psse.hvdc import bridges_of
from gridload.formats.psse.layouts import MULTI_TERMINAL_PARTS
from gridload.formats.psse.tables import Tables, bus_number
from gridload.formats.records import Record

_BLOCKED, _HOLDS_CURRENT = 0, 2
_BRIDGE_FIELDS = ("n", "angmn", "angmx", "rc", "xc", "ebas", "tr", "tap")
_MOST_DC_BUSES = 100  # PSS/E allows 20


def add_multi_terminal_links(builder: GridBuilder, tables: Tables, notes: Notes) -> None:
    """Add every link that is not blocked. Its legs share its name."""
    parts: dict[str, Tables] = defaultdict(lambda: defaultdict(list))
    for table, _, _ in MULTI_TERMINAL_PARTS:
        for part in tables[table]:
            parts[part.text("name")][table].append(part)
    for record in tables["ntermdc"]:
        if record.integer("mdc", _BLOCKED) == _BLOCKED:
            notes.tally("Multi-terminal HVDC that is blocked was skipped", record.text("name"))
        else:
            _add_poles(builder, record, parts.pop(record.text("name"), defaultdict(list)), notes)


def _add_poles(builder: GridBuilder, record: Record, parts: Tables, notes: Notes) -> None:
    name = record.text("name")
    converters = {bus_number(converter, "ib"): converter for converter in parts["ntermdcconv"]}
    holders = {field: abs(record.integer(field, 0)) for field in ("vconv", "vconvn")}
    poles: dict[str, dict[int, float]] = defaultdict(dict)
    for bus, converter in converters.items():
        if bus not in holders.values():
            is_negative = converter.integer("cnvcod", 1) < 0 and holders["vconvn"]
            poles["vconvn" if is_negative else "vconv"][bus] = converter.number("setvl", 0.0)
    for field, demands in poles.items():
        if (holder := holders[field]) not in converters:
            raise record.wrong(field, "the bus of one of the link's converters")
        pole = _Pole(holder, abs(converters[holder].number("setvl")), demands, record)
        if not pole.solve(parts):
            notes.tally(
                "Multi-terminal HVDC whose DC network has no plain solution is lossless", name
            )
        drawn = {
            bus: bridges_of(builder, converters[bus], "ib", _BRIDGE_FIELDS).drawn_mva(*state)
            for bus, state in pole.states().items()
        }
        loss_mw = sum(drawn.values()).real
        for bus in demands:
            builder.add(
                HvdcLinks,
                record.place,
                from_bus=bus,
                to_bus=holder,
                name=name,
                sent_mw=drawn[bus].real,
                delivered_mw=drawn[bus].real - loss_mw / len(demands),
                from_mvar=-drawn[bus].imag,
                to_mvar=-drawn[holder].imag / len(demands),
            )


class _Pole:
    """Converters by their AC bus. One holds the DC voltage, and the others have demands."""

    def __init__(
        self, holder: int, held_kv: float, demands: dict[int, float], link: Record
    ) -> None:
        if not held_kv:
            raise link.place.error(f"the converter at bus {holder} holds a DC voltage of 0")
        self._holder, self._held_kv, self._demands = holder, held_kv, demands
        self._in_amperes = link.integer("mdc") == _HOLDS_CURRENT
        self._kv = dict.fromkeys(demands, held_kv)

    def states(self) -> dict[int, tuple[float, float]]:
        """Each converter's DC kV, and the kA that it feeds in."""
        states = {
            bus: (kv, self._demands[bus] / (1000 if self._in_amperes else kv))
            for bus, kv in self._kv.items()
        }
        return states | {self._holder: (self._held_kv, -sum(ka for _, ka in states.values()))}

    def solve(self, parts: Tables) -> bool:
        """Find the voltages, where every converter stands between its DC bus and earth."""
        dc_buses = parts["ntermdcbus"]
        row_of = {each.integer("idc"): row for row, each in enumerate(dc_buses)}
        row_at = {abs(each.integer("ib", 0)): row for row, each in enumerate(dc_buses)}
        in_series = any(each.integer("idc2", 0) for each in dc_buses)
        if in_series or len(dc_buses) > _MOST_DC_BUSES or {self._holder, *self._kv} - set(row_at):
            return False
        siemens = np.zeros((len(dc_buses), len(dc_buses)))
        for line in parts["ntermdclink"]:
            ends = [row_of.get(bus_number(line, end), -1) for end in ("idc", "jdc")]
            if -1 in ends:
                return False
            siemens[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / max(
                line.number("rdc", 0.0), 1e-6
            )
        held = row_at[self._holder]
        siemens[held, :] = siemens[:, held] = 0
        rows = [row_at[bus] for bus in self._kv]
        ohms = np.linalg.pinv(siemens)[np.ix_(rows, rows)]
        for _ in range(30):
            rise_kv = ohms @ [ka for _, ka in self.states().values()][:-1]
            if not (abs(rise_kv) < self._held_kv / 2).all():
                self._kv = dict.fromkeys(self._kv, self._held_kv)
                return False
            self._kv = dict(zip(self._kv, (self._held_kv + rise_kv).tolist(), strict=True))
        return True
