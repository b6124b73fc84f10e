"""From PowerWorld's objects to a grid."""

import re
from collections import defaultdict
from math import nan
from typing import Any

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.powerworld.blocks import parse_aux
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.transformers import UNCHECKED_SHIFT_SIGN, Winding, rating_columns, two_winding
from gridload.grid import Grid

_SWITCHES = re.compile("breaker|disconnect|fuse|switch|zbr")
_WINDING_BUSES = ("BusNumPri", "BusNumSec", "BusNumTer")
_UNREAD_DC = ("vscdcline", "mtdcrecord", "mtdcconverter")


def read_aux(source: Source, reading: Reading) -> Grid:
    """Read a case that PowerWorld exported, under its older field names or its concise ones."""
    objects = parse_aux(reading.text(source), source.name, reading.notes)
    return _Reader(source.name, objects, reading.notes).build()


class _Reader:
    def __init__(self, file: str, objects: dict[str, list[Record]], notes: Notes) -> None:
        self._builder = GridBuilder(file)
        self._objects = objects
        self._notes = notes
        self._base_mva = self._stated_base_mva()
        self._labelled = {bus.text("Label"): bus for bus in objects["bus"] if bus.has("Label")}

    def build(self) -> Grid:
        objects = self._objects
        substations = {record.text("Number"): record for record in objects["substation"]}
        for record in objects["bus"]:
            self._add_bus(record, substations.get(record.text("SubNumber"), record))
        stars = self._mark_stars()
        for record in objects["branch"]:
            self._add_branch(record, stars)
        for record in objects["gen"]:
            self._add_generator(record)
        for record in objects["load"]:
            self._add_load(record)
        for record in objects["shunt"]:
            if record.flag("Status", True):
                shunt = {"shunt_mw": "MWNom", "shunt_mvar": "MvarNom"}
                amounts = {ours: record.number(theirs, 0.0) for ours, theirs in shunt.items()}
                self._builder.add_to_bus(self._bus(record), record.place, **amounts)
        for record in objects["dctransmissionline"]:
            self._add_hvdc_link(record)
        if objects["lineshunt"]:
            self._notes.add("Line shunts were skipped.")
        self._notes.tally("HVDC, and its power, was skipped", *filter(objects.get, _UNREAD_DC))
        return self._builder.finish(base_mva=self._base_mva, source_format="aux")

    def _stated_base_mva(self) -> float:
        for option in self._objects["sim_solution_options_value"]:
            if option.text("VariableName").lower() == "mvabase":
                return option.positive("ValueField")
        self._notes.add("The file states no MVA base, so 100 was assumed.")
        return 100.0

    def _bus(self, record: Record, field: str = "BusNum") -> int:
        """A bus is given by its number, or by a label of its name and voltage."""
        labelled = self._labelled.get(record.text(field))
        return labelled.integer("Number") if labelled else record.integer(field)

    def _add_bus(self, record: Record, substation: Record) -> None:
        def degrees(name: str) -> float:
            own = next(filter(record.has, (name, f"Sub{name}")), None)
            return record.limit(own) if own else substation.limit(name)

        self._builder.add(
            Buses,
            record.place,
            id=record.integer("Number"),
            name=record.text("Name"),
            in_service=record.flag("Status", True) and record.text("Type") != "Disconnected",
            is_slack=record.flag("Slack", False) or record.text("Type") == "Slack",
            base_kv=record.number("NomkV", 0.0),
            area=record.text("AreaNumber"),
            shunt_mw=record.number("NomG", 0.0),
            shunt_mvar=record.number("NomB", 0.0),
            voltage_pu=record.number("Vpu", 1.0),
            angle_deg=record.number("Vangle", 0.0),
            min_voltage_pu=record.limit("LimitLowA"),
            max_voltage_pu=record.limit("LimitHighA"),
            longitude_deg=degrees("Longitude"),
            latitude_deg=degrees("Latitude"),
        )

    def _mark_stars(self) -> set[int]:
        """Find the bus whose three branches lead to the three buses of each three-winding unit."""
        neighbours = defaultdict(list)
        for record in self._objects["branch"]:
            start, end = self._bus(record, "BusNumFrom"), self._bus(record, "BusNumTo")
            if "transformer" in record.text("BranchDeviceType", "transformer").lower():
                neighbours[start].append(end)
                neighbours[end].append(start)
        between = defaultdict(list)
        for bus, others in neighbours.items():
            between[tuple(sorted(others))].append(bus)
        stars = set()
        for unit in self._objects["3wxformer"]:
            buses = self._buses_of(unit)
            if not (found := between.get(tuple(sorted(buses)))):
                raise unit.place.error(
                    "the star bus and the windings of this three-winding transformer are not "
                    "among the buses and branches. Export them too, or save the case as .raw"
                )
            stars.add(star := found.pop() if len(found) > 1 else found[0])
            self._builder.bus(star, unit.place)["is_star"] = True
            self._notes.tally(
                "Three-winding units have the values and status of their windings among the "
                "branches, not those of the 3WXFormer block",
                "-".join(map(str, buses)),
            )
        return stars

    def _buses_of(self, unit: Record) -> list[int]:
        """Versions name a unit's key fields differently, but write them first."""
        leading = [name for name in unit.fields if name.lower().startswith("bus")][:3]
        fields = _WINDING_BUSES if all(map(unit.has, _WINDING_BUSES)) else leading
        return [self._bus(unit, name) for name in fields]

    def _add_branch(self, record: Record, stars: set[int]) -> None:
        start, end = self._bus(record, "BusNumFrom"), self._bus(record, "BusNumTo")
        device = record.text("BranchDeviceType").lower()
        if record.has("Xxfbase") and not record.has("X"):
            values = self._from_own_base(record, start, end)
        else:
            is_switch = bool(_SWITCHES.search(device))
            tap_ratio, shift_deg = record.positive("Tap", 1.0), record.number("Phase", 0.0)
            is_transformer = "transformer" in device or tap_ratio != 1 or shift_deg != 0
            is_bypassed = record.text("ByPass").lower() in ("yes", "bypassed")
            values = {
                "kind": "switch" if is_switch else "transformer" if is_transformer else "line",
                "r_pu": 0.0 if is_bypassed else record.number("R", 0.0),
                "x_pu": 0.0 if is_bypassed else record.number("X", nan),
                "b_pu": record.number("B", 0.0),
                "tap_ratio": tap_ratio,
                "shift_deg": shift_deg,
            }
        values |= {
            "from_bus": start,
            "to_bus": end,
            "circuit": record.text("Circuit", "1"),
            "in_service": record.flag("Status", True),
            "flow_mw": record.number("MWFrom", 0.0),
            **rating_columns([record.number(f"LimitMVA{letter}", 0.0) for letter in "ABC"]),
        }
        if start in stars or end in stars:
            values["kind"] = "winding"
        self._builder.add(Branches, record.place, **values)
        label = f"{start}-{end}:{values['circuit']}"
        if values["shift_deg"]:
            self._notes.tally(UNCHECKED_SHIFT_SIGN, label)
        if record.number("ImpCorrTable", 0.0):
            self._notes.tally("Impedance correction tables were not applied to", label)

    def _from_own_base(self, record: Record, start: int, end: int) -> dict[str, Any]:
        def ratio(bus: int, side: str, tap: float) -> float:
            base_kv = self._builder.bus(bus, record.place)["base_kv"]
            nominal = record.positive(f"XFNomkVbase{side}", base_kv) / base_kv if base_kv else 1.0
            return float((record.positive(f"TapFixed{side}", 1.0) + tap - 1) * nominal)

        scale = self._base_mva / record.positive("XFMVABase", self._base_mva)
        z_pu = complex(record.number("Rxfbase", 0.0), record.number("Xxfbase")) * scale
        tap = record.positive("Tapxfbase", 1.0)
        first = Winding(start, ratio(start, "From", tap), record.number("Phase", 0.0))
        branch = two_winding(first, Winding(end, ratio(end, "To", 1.0)), z_pu, record.place)
        return branch | {"b_pu": record.number("Bxfbase", 0.0) / scale}

    def _add_generator(self, record: Record) -> None:
        bus = self._bus(record)
        is_local = record.integer("RegBusNum", 0) in (0, bus)
        solved_pu = self._builder.bus(bus, record.place)["voltage_pu"]
        self._builder.add(
            Generators,
            record.place,
            bus=bus,
            id=record.text("ID", "1"),
            in_service=record.flag("Status", True),
            output_mw=record.number("MWSetPoint", record.number("MW", 0.0)),
            output_mvar=record.number("MvarSetPoint", record.number("Mvar", 0.0)),
            min_mw=record.limit("MWMin"),
            max_mw=record.limit("MWMax"),
            min_mvar=record.limit("MvarMin"),
            max_mvar=record.limit("MvarMax"),
            holds_voltage=record.flag("AVR", True),
            voltage_pu=record.number("VoltSet", 1.0) if is_local else solved_pu,
        )

    def _add_load(self, record: Record) -> None:
        def drawn(unit: str) -> float:
            parts = [part + unit for part in "SIZ" if record.has(part + unit)] or [unit]
            own = record.number(f"Dist{unit}Input", 0.0) * record.flag("DistStatus", False)
            return sum(record.number(part, 0.0) for part in parts) - own

        if record.flag("Status", True):
            bus = self._bus(record)
            self._builder.add_to_bus(
                bus, record.place, load_mw=drawn("MW"), load_mvar=drawn("Mvar")
            )

    def _add_hvdc_link(self, record: Record) -> None:
        start, end = self._bus(record, "BusNumRect"), self._bus(record, "BusNumInv")
        mode = record.text("Mode").lower()
        if mode not in ("power", "mw", "blocked") or not record.has("SetpointMag"):
            self._notes.tally("HVDC, and its power, was skipped", f"{start}-{end}")
            return
        self._notes.add("HVDC links were taken as lossless.")
        power_mw = abs(record.number("SetpointMag"))
        self._builder.add(
            HvdcLinks,
            record.place,
            from_bus=start,
            to_bus=end,
            name=record.text("Name"),
            in_service=mode != "blocked" and record.flag("Status", True),
            sent_mw=power_mw,
            delivered_mw=power_mw,
        )
