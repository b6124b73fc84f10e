"""From a PowSyBl network, which is in ohms, kV and amperes, to a grid."""

from collections import defaultdict
from typing import Any

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.records import Record, frame_records
from gridload.formats.transformers import (
    Winding,
    add_three_winding,
    current_to_mva,
    two_winding,
)
from gridload.grid import Grid

_BASE_MVA = 100.0
_Places = dict[str, dict[str, float]]
_SIDES = {"": "NONE", "1": "ONE", "2": "TWO", "3": "THREE"}


def grid_of_network(network: Any, places: _Places, file: str, notes: Notes) -> Grid:
    """Read the network's bus-breaker view. `places` are the coordinates of its substations."""
    return _Builder(network, file, notes).build(places)


class _Builder:
    def __init__(self, network: Any, file: str, notes: Notes) -> None:
        self._network = network
        self._notes = notes
        self._builder = GridBuilder(file)
        self._boundary_buses: set[str] = set()
        self._limits: dict[tuple[str, str], list[Record]] = defaultdict(list)
        limits = network.get_loading_limits().reset_index()
        for limit in frame_records(limits, file, "limit").values():
            self._limits[limit.fields["element_id"], limit.text("side")].append(limit)

    def build(self, places: _Places) -> Grid:
        self._add_buses(places)
        for table, add in (
            ("lines", self._add_line),
            ("boundary_lines", self._add_boundary_line),
            ("switches", self._add_switch),
            ("2_windings_transformers", self._add_two_winding),
            ("3_windings_transformers", self._add_three_winding),
            ("generators", self._add_generator),
            ("batteries", self._add_generator),
            ("loads", self._add_load),
            ("shunt_compensators", self._add_shunt),
        ):
            for element, record in self._table(table).items():
                add(element, record)
        self._add_hvdc_links()
        self._mark_slacks()
        self._notes.tally(
            "Static var compensators were skipped", *self._table("static_var_compensators")
        )
        return self._builder.finish(base_mva=_BASE_MVA, source_format="cgmes")

    def _table(self, name: str) -> dict[str, Record]:
        frame = getattr(self._network, f"get_{name}")(all_attributes=True)
        return frame_records(frame, self._builder.file, name)

    def _extension(self, name: str) -> dict[str, Record]:
        return frame_records(self._network.get_extensions(name), self._builder.file, name)

    def _add_buses(self, places: _Places) -> None:
        levels, substations = self._table("voltage_levels"), self._table("substations")
        for bus, record in self._table("bus_breaker_view_buses").items():
            level = levels[record.fields["voltage_level_id"]]
            base_kv, substation = level.positive("nominal_v"), level.fields["substation_id"]
            self._builder.add(
                Buses,
                record.place,
                id=bus.strip(),
                name=record.text("name", level.text("name")),
                base_kv=base_kv,
                area=substations.get(substation, level).text("country"),
                voltage_pu=record.number("v_mag", 0.0) / base_kv or 1.0,
                angle_deg=record.number("v_angle", 0.0),
                min_voltage_pu=level.limit("low_voltage_limit") / base_kv,
                max_voltage_pu=level.limit("high_voltage_limit") / base_kv,
                **places.get(substation, {}),
            )

    def _end(self, record: Record, side: str = "") -> tuple[str, float]:
        """The bus at one side of an element, and its kV."""
        bus = record.text(f"bus_breaker_bus{side}_id")
        return bus, self._builder.base_kv(bus, record.place)

    def _ratings(self, element: str, kv_of_side: dict[str, float]) -> list[float]:
        """The permanent limit, then the temporary ones from the longest, at the tighter side."""
        by_side = []
        for side, kv in kv_of_side.items():
            mva: dict[float, float] = {}
            for limit in self._limits[element, _SIDES[side]]:
                value = limit.limit("value")
                value = (
                    current_to_mva(value / 1000, kv) if limit.text("type") == "CURRENT" else value
                )
                seconds = limit.number("acceptable_duration")
                if 0 < value < 1e9:  # PowSyBl ends a list of limits with an endless one
                    rank = -1e99 if seconds < 0 else -seconds
                    mva[rank] = min(value, mva.get(rank, value))
            by_side.append([mva.pop(-1e99, 0.0), *map(mva.__getitem__, sorted(mva)), 0.0, 0.0])
        return [min(filter(None, values), default=0.0) for values in zip(*by_side, strict=False)]

    def _add_branch(
        self, element: str, record: Record, z_ohm: complex, rho: float, **own: Any
    ) -> None:
        """PowSyBl puts an ideal ratio `rho` at side 1, and the impedance after it."""
        (start, start_kv), (end, end_kv) = self._end(record, "1"), self._end(record, "2")
        first = Winding(
            start,
            end_kv / (rho * start_kv),
            -record.number("alpha", 0.0),
            self._ratings(element, {"1": start_kv, "2": end_kv}),
            record.flag("connected1", True) and record.flag("connected2", True),
        )
        base_ohm = end_kv * end_kv / _BASE_MVA
        siemens = sum(record.number(name, 0.0) for name in ("b1", "b2", "b_at_current_tap"))
        values = two_winding(first, Winding(end), z_ohm / base_ohm, record.place) | {
            "name": record.text("name"),
            "b_pu": siemens * base_ohm,
            "flow_mw": record.number("p1", 0.0),
            "source_id": element,
        }
        self._builder.add(Branches, record.place, **values | own)

    def _add_line(self, element: str, record: Record) -> None:
        self._add_branch(element, record, _impedance_ohm(record), 1.0, kind="line")

    def _add_two_winding(self, element: str, record: Record) -> None:
        z_ohm = _impedance_ohm(record, "_at_current_tap")
        self._add_branch(element, record, z_ohm, record.positive("rho"))

    def _add_switch(self, element: str, record: Record) -> None:
        if record.has("bus_breaker_bus1_id") and record.flag("retained", True):
            self._add_branch(
                element, record, 0, 1.0, kind="switch", in_service=not record.flag("open", False)
            )

    def _add_boundary_line(self, element: str, record: Record) -> None:
        """Half of a tie line. Its boundary point becomes a bus, which the other half shares."""
        bus, _ = self._end(record)
        point = record.text("pairing_key", f"{element} boundary")
        if point not in self._boundary_buses:
            self._boundary_buses.add(point)
            near = self._builder.bus(bus, record.place)
            voltage = {name: near[name] for name in ("base_kv", "voltage_pu", "angle_deg")}
            self._builder.add(Buses, record.place, id=point, **voltage)
        connected = record.flag("connected", True)
        if connected and not record.flag("paired", False):
            self._add_load(element, record.changed(bus_breaker_bus_id=point))
        self._limits[element, "ONE"] = self._limits[element, "NONE"]
        half = record.changed(
            bus_breaker_bus1_id=bus,
            bus_breaker_bus2_id=point,
            connected1=connected,
            b1=record.number("b", 0.0),
            p1=record.number("p", 0.0),
        )
        self._add_line(element, half)

    def _add_three_winding(self, element: str, record: Record) -> None:
        star_kv = record.positive("rated_u0")
        base_ohm = star_kv * star_kv / _BASE_MVA
        legs = []
        for side in "123":
            bus, base_kv = self._end(record, side)
            winding = Winding(
                bus,
                star_kv / (record.positive(f"rho{side}") * base_kv),
                -record.number(f"alpha{side}", 0.0),
                self._ratings(element, {side: base_kv}),
                record.flag(f"connected{side}", True),
            )
            columns = {
                "name": record.text("name"),
                "b_pu": record.number(f"b{side}_at_current_tap", 0.0) * base_ohm,
                "flow_mw": record.number(f"p{side}", 0.0),
                "source_id": element,
            }
            legs.append(
                (winding, _impedance_ohm(record, f"{side}_at_current_tap") / base_ohm, columns)
            )
        add_three_winding(self._builder, record.place, legs, name=record.text("name"))

    def _add_generator(self, element: str, record: Record) -> None:
        bus, base_kv = self._end(record)
        is_local = record.text("regulated_bus_id") == record.text("bus_id")
        held_pu = record.number("target_v", 0.0) / base_kv if is_local else 0.0
        limits = {"min_mw": "min_p", "max_mw": "max_p"}
        limits |= {"min_mvar": "min_q_at_target_p", "max_mvar": "max_q_at_target_p"}
        given = {ours: record.limit(theirs) for ours, theirs in limits.items()}
        self._builder.add(
            Generators,
            record.place,
            bus=bus,
            name=record.text("name"),
            in_service=record.flag("connected", True),
            output_mw=record.number("target_p", 0.0),
            output_mvar=record.number("target_q", 0.0),
            holds_voltage=record.flag("voltage_regulator_on", False),
            voltage_pu=held_pu or self._builder.bus(bus, record.place)["voltage_pu"],
            source_id=element,
            **{name: value for name, value in given.items() if abs(value) < 1e30},
        )

    def _add_load(self, _: str, record: Record) -> None:
        if record.flag("connected", True):
            load_mw, load_mvar = record.number("p0", 0.0), record.number("q0", 0.0)
            bus, _kv = self._end(record)
            self._builder.add_to_bus(bus, record.place, load_mw=load_mw, load_mvar=load_mvar)

    def _add_shunt(self, _: str, record: Record) -> None:
        if record.flag("connected", True):
            bus, base_kv = self._end(record)
            shunt_mw, shunt_mvar = (record.number(name, 0.0) * base_kv**2 for name in "gb")
            self._builder.add_to_bus(bus, record.place, shunt_mw=shunt_mw, shunt_mvar=shunt_mvar)

    def _add_hvdc_links(self) -> None:
        stations = self._table("vsc_converter_stations") | self._table("lcc_converter_stations")
        for element, record in self._table("hvdc_lines").items():
            ends = [stations[record.fields[f"converter_station{side}_id"]] for side in "12"]
            if record.text("converters_mode").startswith("SIDE_1_INVERTER"):
                ends.reverse()
            kept = [1 - end.number("loss_factor", 0.0) / 100 for end in ends]
            sent_mw = record.number("target_p", 0.0)
            current_ka = sent_mw * kept[0] / record.positive("nominal_v")
            self._builder.add(
                HvdcLinks,
                record.place,
                from_bus=self._end(ends[0])[0],
                to_bus=self._end(ends[1])[0],
                name=record.text("name", element),
                in_service=all(end.flag("connected", True) for end in ends),
                sent_mw=sent_mw,
                delivered_mw=(sent_mw * kept[0] - record.number("r", 0.0) * current_ka**2)
                * kept[1],
                from_mvar=-ends[0].number("q", 0.0),
                to_mvar=-ends[1].number("q", 0.0),
            )

    def _mark_slacks(self) -> None:
        generators = self._table("generators")
        priorities = {
            element: record.number("priority", 0.0)
            for element, record in self._extension("referencePriorities").items()
            if element in generators and record.number("priority", 0.0) > 0
        }
        for element, priority in priorities.items():
            if priority == min(priorities.values()):
                unit = generators[element]
                self._builder.bus(self._end(unit)[0], unit.place)["is_slack"] = True


def _impedance_ohm(record: Record, suffix: str = "") -> complex:
    return complex(record.number(f"r{suffix}"), record.number(f"x{suffix}"))
