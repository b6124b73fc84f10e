"""PSS/E's transformers, whose codes CW, CZ and CM say in which units their numbers are."""

from collections import defaultdict
from math import sqrt
from operator import mul
from typing import Any

from gridload.elements import Branches
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.psse.tables import bus_number, powsybl_id, ratings_mva
from gridload.formats.records import Record
from gridload.formats.transformers import (
    Winding,
    add_three_winding,
    correction_factor,
    end_shunt,
    star_impedances,
    stated_moves_deg,
    two_winding,
)

_BUS_FIELDS = {1: "ibus", 2: "jbus", 3: "kbus"}
# For each status code, the windings that are out.
_WINDINGS_OUT = {0: (1, 2, 3), 1: (), 2: (2,), 3: (3,), 4: (1,)}
_PHASE_SHIFTING_CODES = (3, 5)


class Transformers:
    """Adds transformer records to a builder."""

    def __init__(
        self, builder: GridBuilder, case: Record, correction_points: list[Record], notes: Notes
    ) -> None:
        self._builder = builder
        self._base_mva = case.positive("sbase", 100.0)
        self._rated_in_amperes = case.number("xfrrat", 0.0) > 0
        self._notes = notes
        self._corrections: dict[int, list[tuple[float, complex]]] = defaultdict(list)
        for point in correction_points:
            if factor := complex(point.number("refact", 0.0), point.number("imfact", 0.0)):
                self._corrections[point.integer("itable")].append(
                    (point.number("tap", 0.0), factor)
                )

    def add(self, record: Record) -> None:
        """Add one branch, or a star bus and three."""
        numbers = (1, 2, 3) if record.integer("kbus", 0) else (1, 2)
        windings = [self._winding(record, number) for number in numbers]
        ends = tuple(_BUS_FIELDS[number] for number in numbers)
        names: dict[str, Any] = {
            "circuit": record.text("ckt", "1"),
            "name": record.text("name"),
            "source_id": powsybl_id("T", record, ends, "ckt"),
            "rated_in_amperes": self._rated_in_amperes,
            "multi_section_line": record.text("multi_section_line"),
        }
        magnetising = end_shunt("from", self._magnetising_pu(record, windings[0]))
        factors = [self._correction(record, *each) for each in zip(numbers, windings, strict=True)]
        if len(windings) == 2:
            z_pu = self._impedance_pu(record, "1_2") * factors[0]
            branch = two_winding(windings[0], windings[1], z_pu, record.place)
            self._builder.add(Branches, record.place, **branch, **names, **magnetising)
            return
        own = self._star_impedances_pu(record, factors)
        legs = list(zip(windings, own, (names | magnetising, names, names), strict=True))
        star = {
            "voltage_pu": record.number("vmstar", 1.0) or 1.0,
            "angle_deg": record.number("anstar", 0.0),
        }
        is_stored = star != {"voltage_pu": 1, "angle_deg": 0}
        add_three_winding(
            self._builder, record.place, legs, name=names["name"], **(star if is_stored else {})
        )

    def _star_impedances_pu(self, record: Record, factors: list[complex]) -> list[complex]:
        """ZCOD says whether the corrections act between buses or on each winding's own part."""
        between = [self._impedance_pu(record, pair) for pair in ("1_2", "2_3", "3_1")]
        if record.number("zcod", 0.0) == 1:
            return star_impedances(*map(mul, between, factors))
        return list(map(mul, star_impedances(*between), factors))

    def _winding(self, record: Record, number: int) -> Winding:
        bus = bus_number(record, _BUS_FIELDS[number])
        self._builder.bus(bus, record.place)
        code = _code(record, "cw", 3)
        nominal_kv = record.number(f"nomv{number}", 0.0)
        ratio = record.number(f"windv{number}", 0.0)
        if code == 2 and ratio:  # in kV
            ratio /= self._builder.base_kv(bus, record.place)
        elif code == 3 and nominal_kv:  # of the winding's own nominal voltage
            ratio = (ratio or 1.0) * nominal_kv / self._builder.base_kv(bus, record.place)
        if (out := _WINDINGS_OUT.get(record.integer("stat", 1))) is None:
            raise record.wrong("stat", "0 to 4")
        in_service = number not in out and not record.has(f"open_at_{_BUS_FIELDS[number]}")
        shift_deg = record.number(f"ang{number}", 0.0)
        limits = (record.number(f"{name}{number}", 0.0) for name in ("rmi", "rma"))
        moves_deg = stated_moves_deg(shift_deg, *limits) if _shifts(record, number) else []
        ratings = ratings_mva(record, f"wdg{number}")
        return Winding(bus, ratio or 1.0, shift_deg, ratings, in_service, moves_deg)

    def _impedance_pu(self, record: Record, pair: str) -> complex:
        r, x = record.number(f"r{pair}", 0.0), record.number(f"x{pair}")
        if (code := _code(record, "cz", 3)) == 1:
            return complex(r, x)
        own_base_mva = record.positive(f"sbase{pair}", self._base_mva)
        if code == 3:  # load loss in watts, and the magnitude of the impedance
            r = r / 1e6 / own_base_mva
            if abs(x) < abs(r):
                raise record.wrong(f"x{pair}", "at least the resistance that the load loss gives")
            x = sqrt(x * x - r * r)
        return complex(r, x) * self._base_mva / own_base_mva

    def _magnetising_pu(self, record: Record, first: Winding) -> complex:
        """The admittance at the first winding's bus."""
        given = complex(record.number("mag1", 0.0), record.number("mag2", 0.0))
        if _code(record, "cm", 2) == 1 or not given:
            return given
        # No-load loss in watts, and the exciting current on the winding's own MVA and kV.
        loss_mw, drawn_mva = (
            given.real / 1e6,
            given.imag * record.positive("sbase1_2", self._base_mva),
        )
        drawn_mvar = sqrt(max(drawn_mva * drawn_mva - loss_mw * loss_mw, 0.0))
        nominal_kv = record.number("nomv1", 0.0)
        off_nominal = (
            self._builder.base_kv(first.bus, record.place) / nominal_kv if nominal_kv else 1
        )
        return complex(loss_mw, -drawn_mvar) * off_nominal**2 / self._base_mva

    def _correction(self, record: Record, number: int, winding: Winding) -> complex:
        if not (table := record.integer(f"tab{number}", 0)):
            return 1.0
        if table not in self._corrections:
            self._notes.tally("Impedance correction tables that are named but absent", table)
            return 1.0
        return correction_factor(self._corrections[table], winding, _shifts(record, number))


def _shifts(record: Record, number: int) -> bool:
    """True for a winding that controls MW. A negative code only switches the control off."""
    return abs(record.integer(f"cod{number}", 0)) in _PHASE_SHIFTING_CODES


def _code(record: Record, name: str, highest: int) -> int:
    code = record.integer(name, 1) or 1
    if not 1 <= code <= highest:
        raise record.wrong(name, f"1 to {highest}")
    return code
