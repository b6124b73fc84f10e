"""What each switching would do to the violations, by outage factors on the solved flows.

In DC this is exact. In AC it only puts the switchings in order, to be solved.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.contingency.ac.alarms import loadings
from gridrank.contingency.ac.rules import HIGH_VOLTAGE, LOW_VOLTAGE, VOLTAGE_DROP, Limits
from gridrank.contingency.remedies.actions import Actions, Means
from gridrank.contingency.remedies.factors import Factors
from gridrank.contingency.remedies.incident import Incident, Trial
from gridrank.contingency.remedies.levers import levers_of
from gridrank.contingency.remedies.sensitivities import Sensitivities
from gridrank.powerflow.ac.network import Phasors
from gridrank.powerflow.ac.solution import Solution

_MOST_BRANCHES, _MOST_BUSES = 6, 3  # of the worst, by which all switchings are ranked
_SEVERITY_PU = 0.1
_NO_MEANS = Means(None, 0, redispatch=False, shedding=False, ramp_mw=0.0)


class _Voltages(NamedTuple):
    """Some buses' excess over their limits, as a severity, and what a switching adds to it.

    Attributes:
        by_transfer: For each bus and branch, by the MW and the Mvar sent along the branch.
        by_losses: For each bus and branch, once what the branch itself draws is gone.
    """

    excess: Floats
    by_transfer: Phasors
    by_losses: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """A state after some switchings. An excess is above 0 where there is a violation.

    Attributes:
        flow_pu: Through each branch. For an open one, what it would carry at these voltages.
        per_pu: Turns the size of a flow into a loading, and `offset` adds what that leaves out.
        alarm: The loading past which a branch is overloaded, and infinity if it is not watched.
    """

    actions: Actions
    factors: Factors
    is_switchable: Flags
    flow_pu: Phasors
    per_pu: Floats
    offset: Floats
    alarm: Floats
    voltages: _Voltages

    @cached_property
    def excess(self) -> Floats:
        """By branch."""
        return self._branch_excess(self.flow_pu, self.factors.is_closed)

    @property
    def worst(self) -> float:
        """The largest excess, or 0."""
        return float(np.append(self.excess, self.voltages.excess).max(initial=0))

    @cached_property
    def relief(self) -> Floats:
        """For each switching, the largest excess that it leaves among the worst violations."""
        left = self._voltage_excess.max(axis=0, initial=-np.inf)
        overloaded = np.flatnonzero(self.excess > -1e-4)
        for branch in overloaded[np.argsort(-self.excess[overloaded])[:_MOST_BRANCHES]].tolist():
            shares = self.factors.susceptance_pu[branch] * self.factors.angles(branch)
            size_pu = np.abs(self.flow_pu[branch] + shares * self._transfer_pu)
            size_pu[branch] = 0  # if it is opened itself
            own = size_pu * self.per_pu[branch] + self.offset[branch] - self.alarm[branch]
            left = np.maximum(left, own)
        return np.where(self.is_switchable & (self._gains != 0) & (left > -np.inf), left, np.inf)

    def best(self, below: float, count: int) -> Ints:
        """The switchings whose `relief` is below a value, best first, and at most `count`."""
        found = np.flatnonzero(self.relief < below)
        return found[np.argsort(self.relief[found].round(9), kind="stable")[:count]]

    def harm(self, branch: int) -> float:
        """The largest excess that a switching leaves on the branches that have none now."""
        is_closed = self.factors.is_closed.copy()
        is_closed[branch] ^= True
        excess = self._branch_excess(self._flows_after_pu(branch), is_closed)
        return float(excess.max(where=self.excess <= 0, initial=-np.inf))

    def with_switching(self, branch: int) -> Actions:
        """These actions and one more."""
        opened, closed, _ = self.actions
        if self.factors.is_closed[branch]:
            return Actions(tuple(sorted((*opened, branch))), closed)
        return Actions(opened, tuple(sorted((*closed, branch))))

    def switched(self, branch: int) -> "Estimate":
        """After one more switching."""
        is_switchable = self.is_switchable.copy()
        is_switchable[branch] = False
        return replace(
            self,
            actions=self.with_switching(branch),
            factors=self.factors.switched(branch),
            is_switchable=is_switchable,
            flow_pu=self._flows_after_pu(branch),
            voltages=self.voltages._replace(excess=self._voltage_excess[:, branch]),
        )

    @cached_property
    def _gains(self) -> Floats:
        return self.factors.gains()

    @cached_property
    def _transfer_pu(self) -> Phasors:
        return self._gains * self.flow_pu

    @cached_property
    def _voltage_excess(self) -> Floats:
        excess, by_transfer, by_losses = self.voltages
        added: Floats = (by_transfer.conj() * self._transfer_pu).real + by_losses
        return excess[:, None] + added

    def _flows_after_pu(self, branch: int) -> Phasors:
        shares = self.factors.susceptance_pu * self.factors.angles(branch)
        flow_pu: Phasors = self.flow_pu + shares * self._transfer_pu[branch]
        return flow_pu

    def _branch_excess(self, flow_pu: Phasors, is_closed: Flags) -> Floats:
        excess = np.abs(flow_pu) * self.per_pu + self.offset - self.alarm
        return np.where(is_closed, excess, -np.inf)


def estimate_of(incident: Incident, factors: Factors, switchable: Flags) -> Estimate:
    """The state after the outage. `factors` are the base case's."""
    trial, limits = incident.untreated, incident.limits
    solution, grid, given = trial.solution, trial.solution.grid, incident.base.grid
    is_live, island = grid.live_branches, solution.island
    ends = island[grid.from_index], island[grid.to_index]
    is_idle = ~given.branches.in_service & (ends[0] == ends[1]) & (ends[0] >= 0)
    lost = factors.is_closed & ~is_live & ((ends[0] >= 0) | (ends[1] >= 0))
    for branch in np.flatnonzero(lost).tolist():
        factors = factors.switched(branch)
    at_from, at_to = solution.branch_power_pu
    flow_pu = np.where(is_live, (at_from - at_to) / 2, _idle_flows_pu(solution, factors, is_idle))
    rating_mva = limits.rating_mva
    is_watched = (rating_mva > 0) & (is_live | is_idle) & trial.is_solved
    per_pu = is_watched * grid.base_mva / np.where(is_watched, rating_mva, 1)
    loading = np.nan_to_num(loadings(solution, rating_mva, limits.in_amperes))
    return Estimate(
        Actions(),
        factors,
        switchable & (is_live | is_idle),
        flow_pu,
        per_pu,
        (loading - np.abs(flow_pu) * per_pu) * is_live,
        np.where(is_watched, limits.alarms.loading, np.inf),
        _voltages(trial, limits, is_idle),
    )


def _idle_flows_pu(solution: Solution, factors: Factors, is_idle: Flags) -> Phasors:
    grid, flow_pu = solution.grid, np.zeros(len(is_idle), np.complex128)
    if len(idle := np.flatnonzero(is_idle)):
        tail, head, branches = grid.from_index[idle], grid.to_index[idle], grid.branches
        across_deg = solution.angle_deg[tail] - solution.angle_deg[head] - branches.shift_deg[idle]
        flow_pu[idle] = np.radians(across_deg)
        if not solution.equations.network.is_dc:
            voltage_pu = solution.voltage_pu
            flow_pu[idle] += 1j * (voltage_pu[tail] / branches.tap_ratio[idle] - voltage_pu[head])
    return flow_pu * factors.susceptance_pu


def _voltages(trial: Trial, limits: Limits, is_idle: Flags) -> _Voltages:
    """Without a solution, the aim is to lift the voltage that gave way."""
    solution, grid, found = trial.solution, trial.solution.grid, trial.violations
    found = found[np.isin(found["kind"], (LOW_VOLTAGE, HIGH_VOLTAGE, VOLTAGE_DROP))]
    bus = np.array(list(dict.fromkeys(found["row"].tolist()))[:_MOST_BUSES], np.int64)
    if not trial.is_solved:
        bus = np.flatnonzero(solution.equations.network.node == trial.weakest_node)[:1]
    if not len(bus):
        return _Voltages(
            np.zeros(0), np.zeros((0, len(is_idle)), np.complex128), np.zeros((0, len(is_idle)))
        )
    voltage_pu, alarms = solution.voltage_pu[bus], limits.alarms
    is_high = voltage_pu > alarms.high_pu[bus]
    excess_pu = np.where(is_high, voltage_pu - alarms.high_pu[bus], alarms.low_pu[bus] - voltage_pu)
    linear = Sensitivities(solution, limits, levers_of(solution, limits, _NO_MEANS), trial.partly)
    by_injection = np.array(list(map(linear.voltage_by_injection, bus.tolist())))
    by_injection *= np.where(is_high, 1, -1)[:, None] / _SEVERITY_PU
    at_tail, at_head = by_injection[:, grid.from_index], by_injection[:, grid.to_index]
    drawn_pu = np.add(*solution.branch_power_pu) + 1j * grid.branches.b_pu * is_idle
    by_losses = ((at_tail + at_head).conj() * drawn_pu).real / 2
    return _Voltages(np.fmax(excess_pu, 0) / _SEVERITY_PU, at_tail - at_head, by_losses)
