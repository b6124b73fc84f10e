"""PowSyBl's lines, switches and transformers. Each has an ideal ratio at side 1, then a π."""

from collections import defaultdict
from typing import Any

from gridload.elements import Branches, Buses
from gridload.formats.notes import OPEN_AT_ONE_END
from gridload.formats.powsybl.model import BASE_MVA, Model
from gridload.formats.records import Record, frame_records
from gridload.formats.transformers import (
    Winding,
    add_three_winding,
    ampere_rating,
    current_to_mva,
    inner_shunts,
    keep_charging,
    rating_columns,
    two_winding,
)

_SIDES = {"": "NONE", "1": "ONE", "2": "TWO", "3": "THREE"}
_PERMANENT = -1.0  # as a limit's duration
_ENDLESS = 1e9  # PowSyBl ends a list of limits with one that is larger


def add_branches(model: Model) -> None:
    """In the order lines, boundary lines, switches, transformers."""
    branches = _Branches(model)
    for table, add in (
        ("lines", branches.add_line),
        ("boundary_lines", branches.add_boundary_line),
        ("switches", branches.add_switch),
        ("2_windings_transformers", branches.add_two_winding),
        ("3_windings_transformers", branches.add_three_winding),
    ):
        for element, record in model.table(table).items():
            add(element, record)


class _Branches:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._builder = model.builder
        self._tie_of_point: dict[str, str] = {}
        self._limits: dict[tuple[str, str], list[Record]] = defaultdict(list)
        limits = model.network.get_loading_limits().reset_index()
        for limit in frame_records(limits, model.builder.file, "limit").values():
            if 0 < limit.limit("value") < _ENDLESS:
                self._limits[limit.fields["element_id"], limit.text("side")].append(limit)
        self._alphas_deg: dict[tuple[str, str], list[float]] = defaultdict(list)
        steps = model.network.get_phase_tap_changer_steps()
        for (element, _), side, alpha_deg in zip(steps.index, steps.side, steps.alpha, strict=True):
            self._alphas_deg[element, side or "NONE"].append(alpha_deg)

    def _phase(self, element: str, record: Record, side: str = "") -> dict[str, Any]:
        """A winding's shift, which is PowSyBl's alpha with the other sign, and its other steps."""
        alpha_deg = record.number(f"alpha{side}", 0.0)
        steps_deg = self._alphas_deg.get((element, _SIDES[side]), ())
        return {"shift_deg": -alpha_deg, "moves_deg": [alpha_deg - step for step in steps_deg]}

    def add_line(self, element: str, record: Record) -> None:
        shunts = record.pair("g1", "b1"), record.pair("g2", "b2")
        self._add(element, record, _impedance_ohm(record), shunts, kind="line")

    def add_two_winding(self, element: str, record: Record) -> None:
        shunt = record.pair("g_at_current_tap", "b_at_current_tap")
        self._add(element, record, _impedance_ohm(record, "_at_current_tap"), (shunt, 0))

    def add_switch(self, element: str, record: Record) -> None:
        if record.has("bus_breaker_bus1_id") and record.flag("retained", True):
            is_closed = not record.flag("open", False)
            self._add(element, record, 0, (0, 0), kind="switch", in_service=is_closed)

    def add_boundary_line(self, element: str, record: Record) -> None:
        """Half of a tie line. Its boundary point becomes a bus, which the other half shares."""
        point = self._boundary_bus(element, record)
        if not record.flag("paired", False):
            self._model.open_boundaries[element] = (point, record)
        self._limits[element, "ONE"] = self._limits[element, "NONE"]
        half = record.changed(
            bus_breaker_bus1_id=record.text("bus_breaker_bus_id"),
            bus_breaker_bus2_id=point,
            connected1=record.flag("connected", True),
            connected2=record.flag("connected", True) or record.flag("paired", False),
            g1=record.number("g", 0.0),
            b1=record.number("b", 0.0),
            p1=record.number("p", 0.0),
        )
        self.add_line(element, half)

    def _boundary_bus(self, element: str, record: Record) -> str:
        tie = record.text("tie_line_id", element)
        point = record.text("pairing_key", f"{tie} boundary")
        if self._tie_of_point.get(point, tie) != tie:
            point = f"{tie} boundary"
        if point not in self._tie_of_point:
            self._tie_of_point[point] = tie
            base_kv = self._model.bus_at(record)[1]
            self._builder.add(
                Buses,
                record.place,
                id=point,
                base_kv=base_kv,
                voltage_pu=record.number("boundary_v_mag", 0.0) / base_kv or 1.0,
                angle_deg=record.number("boundary_v_angle", 0.0),
            )
        return point

    def _add(
        self,
        element: str,
        record: Record,
        z_ohm: complex,
        shunts_siemens: tuple[complex, complex],
        **own: Any,
    ) -> None:
        (start, start_kv), (end, end_kv) = (self._model.bus_at(record, side) for side in "12")
        is_connected = [record.flag(f"connected{side}", True) for side in "12"]
        ratio = end_kv / (record.positive("rho", 1.0) * start_kv)
        first = Winding(start, ratio, in_service=all(is_connected), **self._phase(element, record))
        base_ohm = end_kv * end_kv / BASE_MVA
        branch = {
            **two_winding(first, Winding(end), z_ohm / base_ohm, record.place),
            **inner_shunts(shunts_siemens[0] * base_ohm, shunts_siemens[1] * base_ohm, ratio),
            **self._ratings(element, {"1": start_kv, "2": end_kv}, ratio),
            "name": record.text("name"),
            "flow_mw": record.number("p1", 0.0),
            "source_id": element,
        }
        if is_connected[0] != is_connected[1]:
            closed_end = "from" if is_connected[0] else "to"
            if keep_charging(self._builder, record.place, branch, closed_end, BASE_MVA):
                self._model.notes.tally(OPEN_AT_ONE_END, element)
        self._builder.add(Branches, record.place, **branch | own)

    def add_three_winding(self, element: str, record: Record) -> None:
        star_kv = record.positive("rated_u0")
        base_ohm = star_kv * star_kv / BASE_MVA
        legs, star_mva = [], 0j
        for side in "123":
            bus, base_kv = self._model.bus_at(record, side)
            winding = Winding(
                bus,
                star_kv / (record.positive(f"rho{side}") * base_kv),
                in_service=record.flag(f"connected{side}", True),
                **self._phase(element, record, side),
            )
            z_pu = _impedance_ohm(record, f"{side}_at_current_tap") / base_ohm
            y_pu = record.pair(f"g{side}_at_current_tap", f"b{side}_at_current_tap") * base_ohm
            if not winding.in_service:  # the iron is then fed through the other windings
                star_mva += y_pu / (1 + z_pu * y_pu) * BASE_MVA
            rated_pu = record.positive(f"rated_u{side}") / base_kv
            columns = {
                **inner_shunts(y_pu, 0, winding.ratio),
                **self._ratings(element, {side: base_kv}, rated_pu),
                "name": record.text("name"),
                "flow_mw": record.number(f"p{side}", 0.0),
                "source_id": element,
            }
            legs.append((winding, z_pu, columns))
        star = {"shunt_mw": star_mva.real, "shunt_mvar": star_mva.imag}
        add_three_winding(self._builder, record.place, legs, name=record.text("name"), **star)

    def _ratings(self, element: str, kv_of_side: dict[str, float], ratio: float) -> dict[str, Any]:
        """The permanent limit, then the two longest temporary ones, at the tighter side."""
        limits = {side: self._limits.get((element, _SIDES[side]), []) for side in kv_of_side}
        in_amperes = any(each.text("type") == "CURRENT" for at in limits.values() for each in at)
        by_side = [_levels_mva(limits[side], kv) for side, kv in kv_of_side.items()]
        ratings_mva = []
        for level in range(max(map(len, by_side))):
            # A side that allows no further overload keeps its last limit.
            from_mva, to_mva, *_ = [*(each[: level + 1][-1] for each in by_side), 0.0]
            ratings_mva.append(ampere_rating(from_mva, to_mva, ratio if in_amperes else 1.0))
        return rating_columns(ratings_mva) | {"rated_in_amperes": in_amperes}


def _levels_mva(limits: list[Record], kv: float) -> list[float]:
    """One side's permanent limit, which is 0 if it has none, and then its longest ones."""
    mva: dict[float, float] = {}
    for limit in limits:
        value, seconds = limit.number("value"), limit.number("acceptable_duration")
        value = current_to_mva(value / 1000, kv) if limit.text("type") == "CURRENT" else value
        mva[seconds] = min(value, mva.get(seconds, value))
    levels = [mva.pop(_PERMANENT, 0.0), *(mva[seconds] for seconds in sorted(mva, reverse=True))]
    return levels[:3]


def _impedance_ohm(record: Record, suffix: str = "") -> complex:
    return complex(record.number(f"r{suffix}"), record.number(f"x{suffix}"))
