"""PyPSA's CSV folders, at their first snapshot."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from math import pi
from typing import Any

import numpy as np

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder, coordinates
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.delimited import plain_records
from gridload.formats.tables.headers import role_of_title
from gridload.formats.tables.sheets import check_row_counts
from gridload.formats.transformers import Winding, two_winding
from gridload.grid import Grid
from gridload.islands import island_of_buses

_BASE_MVA = 100.0  # PyPSA's own base is 1 MVA, but its files are in ohms or on each rating
_SERIES = ("p", "p0", "p1", "p_set", "q", "q_set", "s_max_pu", "efficiency", "v_mag_pu_set")


def read_pypsa(sources: Sequence[Source], folder: str, reading: Reading) -> Grid:
    """Read a network. Links, and lines between buses that are not AC, become HVDC links."""
    counts = [
        (role_of_title(each.path.stem), reading.count(each))
        for each in sources
        if "-" not in each.path.stem
    ]
    check_row_counts(counts, reading.limits, folder)
    return _Network(sources, folder, reading).grid()


class _Network:
    def __init__(self, sources: Sequence[Source], folder: str, reading: Reading) -> None:
        self._files = {source.path.stem.lower(): source for source in sources}
        self._reading = reading
        self._notes = reading.notes
        self._builder = GridBuilder(folder)
        self._buses = {record.text("name"): record for record in self._table("buses")}
        self._line_types = {record.text("name"): record for record in self._table("line_types")}

    def grid(self) -> Grid:
        for record in self._table("buses"):
            self._add_bus(record)
        for record in self._table("lines"):
            if all(self._is_ac(record.text(end)) for end in ("bus0", "bus1")):
                self._add_line(record)
            else:
                self._add_link(record)
        for record in self._table("transformers"):
            self._add_transformer(record)
        for record in self._table("links"):
            self._add_link(record)
        for table in ("generators", "storage_units", "stores"):
            for record in self._table(table):
                self._add_generator(record)
        self._add_loads_and_shunts()
        names = [record.text("name") for record in self._table("network")]
        name = next((name for name in names if name and name != "Unnamed Network"), "grid")
        grid = self._builder.finish(name=name, base_mva=_BASE_MVA, source_format="pypsa")
        if grid.buses.load_mw.any() and not grid.generators.output_mw.any():
            self._notes.add(
                "The network is not dispatched, so each slack supplies its whole island."
            )
        return _with_slacks(grid)

    def _table(self, name: str) -> list[Record]:
        """A component's rows, with what varies in time as it is at the first snapshot."""
        if name not in self._files:
            return []
        records = list(plain_records(self._files[name], self._reading))
        for attribute in _SERIES:
            source = self._files.get(f"{name}-{attribute}")
            snapshots = list(islice(plain_records(source, self._reading), 2)) if source else []
            if len(snapshots) > 1:
                self._notes.add("Of several snapshots, the first was read.")
            for row, record in enumerate(records if snapshots else ()):
                if snapshots[0].has(element := record.text("name")):
                    records[row] = record.changed(**{attribute: snapshots[0].number(element)})
        return records

    def _is_ac(self, bus: str) -> bool:
        return bus not in self._buses or self._buses[bus].text("carrier", "AC") == "AC"

    def _add_bus(self, record: Record) -> None:
        x, y = record.number("x", 0.0), record.number("y", 0.0)
        if not self._is_ac(record.text("name")):
            self._notes.tally("Buses that are not AC have links only", record.text("name"))
        self._builder.add(
            Buses,
            record.place,
            id=record.text("name"),
            base_kv=record.number("v_nom", 1.0),
            area=record.text("country"),
            min_voltage_pu=record.number("v_mag_pu_min", 0.0) or None,
            max_voltage_pu=record.limit("v_mag_pu_max"),
            **(coordinates(x, y) if x or y else {}),
        )

    def _add_line(self, record: Record) -> None:
        base_ohm = self._builder.base_kv(record.text("bus0"), record.place) ** 2 / _BASE_MVA
        if line_type := self._line_types.get(record.text("type")):
            length_km, parallel = record.number("length", 0.0), record.positive("num_parallel", 1.0)
            nanofarads = line_type.number("c_per_length", 0.0) * length_km * parallel
            record = record.changed(
                r=line_type.number("r_per_length", 0.0) * length_km / parallel,
                x=line_type.number("x_per_length") * length_km / parallel,
                b=2 * pi * line_type.number("f_nom", 50.0) * nanofarads / 1e9,
            )
        self._add_branch(
            record,
            r_pu=record.number("r", 0.0) / base_ohm,
            x_pu=self._reactance(record) / base_ohm,
            b_pu=record.number("b", 0.0) * base_ohm,
        )

    def _add_transformer(self, record: Record) -> None:
        x = self._reactance(record)
        scale = _BASE_MVA / record.positive("s_nom", _BASE_MVA if np.isnan(x) else None)
        ratios = [1.0, 1.0]
        ratios[record.integer("tap_side", 0) == 1] = record.positive("tap_ratio", 1.0)
        first = Winding(record.text("bus0"), ratios[0], record.number("phase_shift", 0.0))
        values = two_winding(first, Winding(record.text("bus1"), ratios[1]), scale, record.place)
        referred = values["r_pu"]  # of an impedance of 1 on the transformer's own rating
        values |= {"r_pu": record.number("r", 0.0) * referred, "x_pu": x * referred}
        self._add_branch(record, **values, b_pu=record.number("b", 0.0) / referred)

    def _reactance(self, record: Record) -> float:
        if record.has("type") and not record.number("x", 0.0):
            self._notes.tally(
                "Standard types are not in the folder, so these have no reactance "
                "(call calculate_dependent_values before the export)",
                record.text("name"),
            )
            return float("nan")
        return record.number("x", 0.0)

    def _add_branch(self, record: Record, **values: Any) -> None:
        rating_mva = _capacity(record, "s_nom") * record.number("s_max_pu", 1.0)
        values |= {
            "from_bus": record.text("bus0"),
            "to_bus": record.text("bus1"),
            "name": record.text("name"),
            "in_service": record.flag("active", True),
            "rating_mva": rating_mva if rating_mva > 0 else 0.0,
            "flow_mw": record.number("p0", 0.0),
            "source_id": record.text("name"),
        }
        self._builder.add(Branches, record.place, **values)

    def _add_link(self, record: Record) -> None:
        sent_mw = record.number("p0", record.number("p_set", 0.0))
        if record.has("bus2"):
            self._notes.tally("Links lose their third and later ports", record.text("name"))
        self._builder.add(
            HvdcLinks,
            record.place,
            from_bus=record.text("bus0"),
            to_bus=record.text("bus1"),
            name=record.text("name"),
            in_service=record.flag("active", True),
            sent_mw=sent_mw,
            delivered_mw=-record.number("p1", -sent_mw * record.number("efficiency", 1.0)),
        )

    def _add_generator(self, record: Record) -> None:
        bus, sign = record.text("bus"), record.number("sign", 1.0)
        values = self._builder.bus(bus, record.place)
        control, in_service = record.text("control", "PQ"), record.flag("active", True)
        if control == "Slack" and in_service:
            values["is_slack"] = True
        self._builder.add(
            Generators,
            record.place,
            bus=bus,
            name=record.text("name"),
            in_service=in_service,
            output_mw=sign * record.number("p", record.number("p_set", 0.0)),
            output_mvar=sign * record.number("q", record.number("q_set", 0.0)),
            max_mw=_capacity(record, "p_nom") or None,
            holds_voltage=control != "PQ",
            voltage_pu=self._buses[bus].number("v_mag_pu_set", 1.0),
            source_id=record.text("name"),
        )

    def _add_loads_and_shunts(self) -> None:
        for record in self._table("loads"):
            scale = -record.number("sign", -1.0) * record.flag("active", True)
            self._builder.add_to_bus(
                record.text("bus"),
                record.place,
                load_mw=scale * record.number("p_set", 0.0),
                load_mvar=scale * record.number("q_set", 0.0),
            )
        for record in self._table("shunt_impedances"):
            bus = record.text("bus")
            scale = self._builder.base_kv(bus, record.place) ** 2 * record.flag("active", True)
            shunt_mw, shunt_mvar = (scale * record.number(name, 0.0) for name in "gb")
            self._builder.add_to_bus(bus, record.place, shunt_mw=shunt_mw, shunt_mvar=shunt_mvar)


def _capacity(record: Record, name: str) -> float:
    """The optimised capacity if there is one, and otherwise the nominal one."""
    return record.number(f"{name}_opt", 0.0) or float(np.nan_to_num(record.limit(name)))


def _with_slacks(grid: Grid) -> Grid:
    """As in PyPSA, an island with no slack is balanced by its first generator."""
    island = island_of_buses(grid)
    buses = grid.generator_bus_index[grid.live_generators]
    buses = buses[~np.isin(island[buses], island[grid.buses.is_slack])]
    is_slack = grid.buses.is_slack.copy()
    is_slack[buses[np.unique(island[buses], return_index=True)[1]]] = True
    return replace(grid, buses=grid.buses.replace(is_slack=is_slack))
