"""One outage, or the base case, solved again with any actions and judged by the same limits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.ac.alarms import read
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.plain import faded_admittance_pu
from gridrank.contingency.ac.rules import VIOLATION, Limits
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.limits import TOLERANCE
from gridrank.contingency.outages import Contingency
from gridrank.contingency.remedies.actions import (
    LOAD,
    OUTPUT,
    SET_POINT,
    SHIFT,
    TRANSFER,
    Actions,
)
from gridrank.contingency.topology import Aftermath, aftermath
from gridrank.powerflow.ac.equations import Equations, State, equations_of
from gridrank.powerflow.ac.network import build_network
from gridrank.powerflow.ac.newton import Effort, continuation, newton
from gridrank.powerflow.ac.solution import Solution
from gridrank.powerflow.ac.units import Units

CURED, RELIEVED, NONE = range(3)

_LEAST_RELIEF = 1e-3  # of severity: less would not show in the figures of an instruction


class Trial(NamedTuple):
    """The state that some actions lead to.

    Without a solution, `solution` is the furthest that the outage could be applied, `partly` has
    the equations that hold there, and `weakest_node` is where the voltage gave way.
    """

    actions: Actions
    after: Aftermath
    solution: Solution
    violations: Array
    partly: Equations | None = None
    weakest_node: int = -1

    @property
    def is_solved(self) -> bool:
        """Whether the whole outage was applied."""
        return self.partly is None


@dataclass(frozen=True, eq=False)
class Incident:
    """`limits` are those after an outage. For the base case they are its own, and there is no
    `solver`, since that knows only the rules that hold after an outage."""

    limits: Limits
    outage: Contingency
    solver: Solver | None

    @property
    def base(self) -> BaseCase:
        """The solved grid before the outage."""
        return self.limits.base

    @cached_property
    def untreated(self) -> Trial:
        """The state with no action taken."""
        if self.solver is None:
            after = aftermath(self.base.grid, self.outage, self.base.supply)
            return self.judged(Actions(), after, self.base.solution)
        outcome = self.solver.outcome(self.outage)
        if outcome.solution is None:
            return self.by_degrees(Actions())
        return self.judged(Actions(), outcome.after, outcome.solution)

    def solved(self, actions: Actions, near: Trial) -> Trial | None:
        """By Newton's method from a state that is near. None if that finds no solution."""
        after, equations = self._set_up(actions)
        start = equations.carried(near.solution.state, near.solution.equations)
        attempt = newton(equations, start, Effort())
        if not attempt.is_solved:
            return None
        return self.judged(actions, after, Solution(after.grid, equations, attempt.state))

    def by_degrees(self, actions: Actions) -> Trial:
        """Go from the base case towards the outage and the actions, as far as there is a state."""
        after, equations = self._set_up(actions)
        origin, state = self._origin
        faded_pu = faded_admittance_pu(self.base, after, equations)
        attempt = continuation(equations, equations.carried(state, origin), faded_pu)
        solution = Solution(after.grid, equations, attempt.state)
        if attempt.is_solved:
            return self.judged(actions, after, solution)
        left = 1 - (attempt.share or 0)
        admittance_pu = equations.admittance_pu + left * (faded_pu - equations.admittance_pu)
        partly = equations._replace(admittance_pu=admittance_pu)
        return Trial(actions, after, solution, np.zeros(0, VIOLATION), partly, attempt.node)

    def judged(self, actions: Actions, after: Aftermath, solution: Solution) -> Trial:
        """Find a solved state's violations."""
        findings, _ = read(solution, self.limits.alarms, 0, self.base.solution)
        return Trial(actions, after, solution, self.limits.violations(findings))

    def result(self, trial: Trial) -> int:
        """What a trial does for this incident."""
        if not trial.is_solved:
            return NONE
        return self.result_of(trial.violations, np.flatnonzero(trial.after.cut_off))

    def result_of(self, violations: Array, cut_off: Ints) -> int:
        """The same, for a solved state with these violations, worst first, and buses cut off."""
        before = self.untreated
        if not np.array_equal(cut_off, np.flatnonzero(before.after.cut_off)):
            return NONE
        if not len(violations):
            return CURED
        if not before.is_solved:
            return RELIEVED
        severity, after = dict(_severities(before.violations)), _severities(violations)
        is_harmless = all(now <= severity.get(key, -np.inf) + TOLERANCE for key, now in after)
        has_fallen = after[0][1] < max(severity.values(), default=0) - _LEAST_RELIEF
        return RELIEVED if is_harmless and has_fallen else NONE

    def with_openings(self, actions: Actions) -> Contingency:
        """The outage and the branches to open, as one contingency."""
        return self.outage._replace(branches=self.outage.branches + actions.opened)

    @property
    def _origin(self) -> tuple[Equations, State]:
        if self.solver is None:
            return self.base.solution.equations, self.base.solution.state
        return self.base.equations, self.base.state

    def _set_up(self, actions: Actions) -> tuple[Aftermath, Equations]:
        base, (origin, _) = self.base, self._origin
        after = aftermath(_changed(base.grid, actions), self.with_openings(actions), base.supply)
        network, is_shifted = origin.network, any(move.kind == SHIFT for move in actions.moves)
        if actions.closed or is_shifted or (network.is_switch & ~after.grid.live_branches).any():
            network = build_network(after.grid, network.is_dc)
        units = origin.units if self.solver is None else base.units
        units = _moved(units, after.grid, actions, network.node)
        return after, equations_of(after.grid, network, units, after.slack, base.model)


def worst_severity(violations: Array) -> float:
    """0 if there are none."""
    return float(violations["severity"].max(initial=0))


def _severities(violations: Array) -> list[tuple[tuple[int, int], float]]:
    return [
        ((kind, row), value)
        for kind, row, value in violations[["kind", "row", "severity"]].tolist()
    ]


def _changes(actions: Actions, kind: int, count: int) -> Floats:
    changes = np.zeros(count)
    for move in actions.moves:
        if move.kind == kind:
            changes[move.row] = move.change
    return changes


def _changed(grid: Grid, actions: Actions) -> Grid:
    """With the closings, the shifts and the loads. Shedding keeps a load's power factor."""
    buses, branches = grid.buses, grid.branches
    if not (actions.closed or any(move.kind in (LOAD, SHIFT) for move in actions.moves)):
        return grid
    in_service = branches.in_service.copy()
    in_service[list(actions.closed)] = True
    shift_deg = branches.shift_deg + _changes(actions, SHIFT, len(branches))
    kept = 1 + _changes(actions, LOAD, len(buses)) / np.where(buses.load_mw > 0, buses.load_mw, 1)
    return replace(
        grid,
        buses=buses.replace(load_mw=buses.load_mw * kept, load_mvar=buses.load_mvar * kept),
        branches=branches.replace(in_service=in_service, shift_deg=shift_deg),
    )


def _moved(units: Units, grid: Grid, actions: Actions, node: Ints) -> Units:
    """With the outputs, transfers and set points. A link's losses stay as they are."""
    output_pu, set_point_pu = units.output_pu.copy(), units.set_point_pu.copy()
    first_link, link_count = len(grid.generators), len(grid.hvdc_links)
    for kind, row, change, schedule_mw, _ in actions.moves:
        if kind == OUTPUT:
            output_pu[row] = schedule_mw / grid.base_mva
        elif kind == TRANSFER:
            output_pu[first_link + row] -= change / grid.base_mva
            output_pu[first_link + link_count + row] += change / grid.base_mva
        elif kind == SET_POINT:
            target = node[units.regulated_bus]
            set_point_pu[target == target[row]] = units.set_point_pu[row] + change
    return units._replace(output_pu=output_pu, set_point_pu=set_point_pu)
