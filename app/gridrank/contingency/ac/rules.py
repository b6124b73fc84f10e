"""The operator's rules: the limits that a solution is held to, and the violations of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.ac.alarms import Alarms, loadings
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.findings import Findings
from gridrank.contingency.choices import Loading, Rating
from gridrank.contingency.limits import TOLERANCE, limits_after, ratings_mva
from gridrank.contingency.selection import Monitoring
from gridrank.powerflow.islands import sums_at

Kind = Literal["overload", "low_voltage", "high_voltage", "voltage_drop", "reserve"]
OVERLOAD, LOW_VOLTAGE, HIGH_VOLTAGE, VOLTAGE_DROP, RESERVE = range(len(get_args(Kind)))

DEFAULT_VOLTAGE_RANGE_PU = (0.9, 1.1)
_SEVERITY_PU = 0.1  # a voltage this far past its limit weighs as much as twice a branch's limit
_RESERVE_TOLERANCE_PU = 1e-5

# The row is a branch for an overload, the island's slack for a reserve, and otherwise a bus.
# The values are loadings, pu and MW.
VIOLATION = np.dtype(
    [
        ("case", "i4"),
        ("row", "i4"),
        ("kind", "i1"),
        *((name, "f8") for name in ("before", "after", "limit", "severity")),
    ]
)


class Rules(NamedTuple):
    """The options of `assess` that say what a violation is."""

    rating: Rating = "b"
    threshold: float = 1.0
    worsening: float = 0.05
    min_change: float = 0.01
    loading: Loading = "auto"
    min_voltage: float | None = None
    max_voltage: float | None = None
    max_drop: float = 0.08
    min_voltage_change: float = 0.005


def in_amperes(grid: Grid, loading: Loading) -> Flags:
    """The branches whose loading is a current."""
    return grid.branches.rated_in_amperes & (loading == "auto") | (loading == "current")


@dataclass(frozen=True, eq=False)
class Limits:
    """The limits after an outage, or else those of the base case: rating A and normal voltages.

    `margins`, a share of the limit and pu, make the base case's alarms sound that much sooner.
    With `watches_idle`, a branch that is open in the base case is judged once it is closed.
    """

    base: BaseCase
    rules: Rules
    monitoring: Monitoring
    after_outage: bool = True
    margins: tuple[float, float] = (0.0, 0.0)
    watches_idle: bool = False

    @cached_property
    def rating_mva(self) -> Floats:
        """0 for a branch that is not watched."""
        rating_mva = ratings_mva(self.base.grid, self.rules.rating if self.after_outage else "a")
        monitored = self.monitoring.branches
        is_read = self.base.solution.grid.live_branches | self.watches_idle
        return rating_mva * is_read * (monitored is None or monitored)

    @cached_property
    def in_amperes(self) -> Flags:
        """The branches whose loading is a current."""
        return in_amperes(self.base.grid, self.rules.loading) & (not self.base.model.dc)

    @cached_property
    def base_loading(self) -> Floats:
        """On these ratings."""
        return loadings(self.base.solution, self.rating_mva, self.in_amperes)

    @cached_property
    def is_watched(self) -> Flags:
        """The buses whose voltage is judged."""
        buses, monitored = self.base.solution.grid.buses, self.monitoring.buses
        watched = buses.in_service & ~buses.is_star & (monitored is None or monitored)
        return watched & (not self.base.model.dc)

    @cached_property
    def min_voltage_pu(self) -> Floats:
        """NaN for a bus that is not watched."""
        limit_pu = np.nan_to_num(self._given_pu("min"), nan=DEFAULT_VOLTAGE_RANGE_PU[0])
        return np.where(self.is_watched, limit_pu, np.nan)

    @cached_property
    def max_voltage_pu(self) -> Floats:
        """NaN for a bus that is not watched."""
        limit_pu = np.nan_to_num(self._given_pu("max"), nan=DEFAULT_VOLTAGE_RANGE_PU[1])
        return np.where(self.is_watched, limit_pu, np.nan)

    @property
    def has_default_range(self) -> Flags:
        """The watched buses for which nothing gives both limits."""
        return self.is_watched & np.isnan(self._given_pu("min") + self._given_pu("max"))

    @cached_property
    def drop_limit_pu(self) -> Floats:
        """The voltage below which a bus has fallen too far, and NaN where it cannot."""
        buses, asked_pu = self.base.grid.buses, self.monitoring.max_drop_pu
        has_load = (buses.load_mw != 0) | (buses.load_mvar != 0)
        most_pu = np.fmin(asked_pu, np.where(has_load, self.rules.max_drop, np.nan))
        limit_pu = self.base.solution.voltage_pu - most_pu
        return np.where(self.is_watched & self.after_outage, limit_pu, np.nan)

    @cached_property
    def island_load_mw(self) -> Floats:
        """At least 1 MW, as it divides."""
        solution = self.base.solution
        live = solution.island >= 0
        load_mw = solution.grid.buses.load_mw[live].clip(min=0)
        return sums_at(solution.island[live], load_mw, len(solution.slack_buses)).clip(min=1)

    @cached_property
    def alarms(self) -> Alarms:
        """Just the readings that are violations pass these."""
        rules, loading = self.rules, np.full(len(self.rating_mva), self.rules.threshold)
        if self.after_outage:
            loading = limits_after(self.base_loading, rules.threshold, rules.worsening)
        loading = loading * (1 + TOLERANCE - self.margins[0])
        if self.after_outage:
            loading = np.fmax(loading, self.base_loading + rules.min_change)
        low_pu, high_pu = np.fmax(self._low_alarm_pu, self.drop_limit_pu), self._high_alarm_pu
        return Alarms(self.rating_mva, self.in_amperes, loading, low_pu, high_pu, self._reserve_mw)

    def violations(self, findings: Findings) -> Array:
        """An array of `VIOLATION`, by case, and worst first in each."""
        voltages, voltage_pu = findings.voltages, self.base.solution.voltage_pu
        threshold = np.full(len(self.rating_mva), self.rules.threshold)
        parts = [_violations(OVERLOAD, findings.loadings, self.base_loading, threshold)]
        parts[0]["severity"] = parts[0]["after"] / self.rules.threshold - 1
        for kind, sign, alarm_pu, limit_pu in (
            (LOW_VOLTAGE, -1, self._low_alarm_pu, self.min_voltage_pu),
            (HIGH_VOLTAGE, 1, self._high_alarm_pu, self.max_voltage_pu),
            (VOLTAGE_DROP, -1, self.drop_limit_pu, self.drop_limit_pu),
        ):
            past = voltages[sign * (voltages["value"] - alarm_pu[voltages["row"]]) > 0]
            parts.append(part := _violations(kind, past, voltage_pu, limit_pu))
            part["severity"] = sign * (part["after"] - part["limit"]) / _SEVERITY_PU
        nothing = np.zeros(len(voltage_pu))
        parts.append(part := _violations(RESERVE, findings.reserves, nothing, nothing))
        island: Ints = self.base.solution.island[part["row"]]
        part["severity"] = np.abs(part["after"]) / self.island_load_mw[island]
        found = np.concatenate(parts)
        return found[np.lexsort((-found["severity"].round(9), found["case"]))]

    def _given_pu(self, end: str) -> Floats:
        """The option, else the .mon file's limit, else the emergency one, else the normal one."""
        buses = self.base.grid.buses
        limit_pu = np.full(len(buses), np.nan)
        for own_pu in (
            getattr(buses, f"{end}_voltage_pu"),
            getattr(buses, f"emergency_{end}_voltage_pu") * self.after_outage,
            getattr(self.monitoring, f"{end}_voltage_pu"),
            getattr(self.rules, f"{end}_voltage") or 0.0,
        ):
            limit_pu = np.where(own_pu > 0, own_pu, limit_pu)
        return limit_pu

    @cached_property
    def _low_alarm_pu(self) -> Floats:
        moved_pu = self.base.solution.voltage_pu - self._dead_band_pu
        return np.minimum(self.min_voltage_pu - TOLERANCE + self.margins[1], moved_pu)

    @cached_property
    def _high_alarm_pu(self) -> Floats:
        moved_pu = self.base.solution.voltage_pu + self._dead_band_pu
        return np.maximum(self.max_voltage_pu + TOLERANCE - self.margins[1], moved_pu)

    @property
    def _dead_band_pu(self) -> float:
        return max(self.rules.min_voltage_change, TOLERANCE) if self.after_outage else -np.inf

    @property
    def _reserve_mw(self) -> Floats:
        """Where the base case is short already, any added loss would count, but for a dead band."""
        base, least_mw = self.base, _RESERVE_TOLERANCE_PU * self.base.grid.base_mva
        if not base.model.shared_slack:
            return np.full(len(self.island_load_mw), np.inf)
        was_short = np.abs(base.solution.rest_pu) > _RESERVE_TOLERANCE_PU
        dead_band_mw = self.rules.min_change * self.island_load_mw * (was_short & self.after_outage)
        return np.maximum(least_mw, dead_band_mw)


def _violations(kind: int, found: Array, before: Floats, limit: Floats) -> Array:
    made = np.zeros(len(found), VIOLATION)
    made["case"], made["row"], made["kind"], made["after"] = (
        found["case"],
        found["row"],
        kind,
        found["value"],
    )
    made["before"], made["limit"] = before[found["row"]], limit[found["row"]]
    return made
