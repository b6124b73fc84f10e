"""One plan: the cheapest changes under the linear model of one state.

A constraint is added only once a plan would break it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.contingency.ac.rules import Limits
from gridrank.contingency.remedies.actions import LOAD, SET_POINT
from gridrank.contingency.remedies.goals import Goals, readings_of
from gridrank.contingency.remedies.incident import Trial
from gridrank.contingency.remedies.levers import Levers
from gridrank.contingency.remedies.programme import Constraint, Ranges, cheapest
from gridrank.contingency.remedies.sensitivities import Sensitivities
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.network import Phasors
from gridrank.powerflow.ac.solution import Solution

_MOST_PASSES = 60
_NEW_CONSTRAINTS = 6  # on flows, and on voltages, in one pass: the worst settle their neighbours
_SET_POINT_STEP_PU = 1e-3
_RESERVE_MARGIN, _RESERVE_MARGIN_MW = 1.002, 0.01


class Plan(NamedTuple):
    """The levers' changes, and what they are to make of the readings that have constraints."""

    changes: Floats
    watched: Ints
    readings: Floats


class Planner:
    """Plans from the state that `changes` have led to."""

    def __init__(self, trial: Trial, changes: Floats, levers: Levers, limits: Limits) -> None:
        self._levers, self._limits = levers, limits
        equations, rows = trial.solution.equations, levers.table["row"][levers.span(SET_POINT)]
        place = np.searchsorted(equations.controls.node, equations.unit_node[rows])
        self._control = equations.controls.control[place]
        self._solution, self._changes = self._holding(trial.solution, changes)
        self._linear = Sensitivities(self._solution, limits, levers, trial.partly)

    def plan(self, goals: Goals, watched: Iterable[int], corrects: bool) -> Plan | None:
        """None if there is none. `watched` are readings that have needed a constraint before.

        A plan that `corrects` is the cheapest step from this state, not the cheapest in all.
        """
        planned, origin = self._changes, self._changes * corrects
        ranges = self._ranges(goals, origin)
        allowed, constrained = goals.aim - goals.margin / 2, []
        constraints: list[Constraint] = []
        readings, powers = self._foreseen(planned)
        broken = list(dict.fromkeys([*watched, *self._broken(readings - allowed)]))
        for _ in range(_MOST_PASSES):
            constrained += broken
            constraints += (self._constraint(reading, goals, powers, origin) for reading in broken)
            allowed[broken] = goals.bound[broken] - goals.margin[broken] / 2
            if (optimum := cheapest(self._levers, ranges, constraints, planned - origin)) is None:
                return None
            planned = origin + optimum.changes
            readings, powers = self._foreseen(planned)
            if not (broken := self._broken(readings - allowed)):
                break
        planned, places = self._in_steps(planned), np.unique(np.array(constrained, np.int64))
        return Plan(planned, places, self._foreseen(planned)[0][places])

    def _foreseen(self, planned: Floats) -> tuple[Floats, Phasors]:
        step = self._linear.step(planned - self._changes)
        powers = self._linear.end_loadings(step, planned - self._changes)
        return readings_of(np.abs(powers).max(axis=0), self._linear.voltages_pu(step)), powers

    def _broken(self, excess: Floats) -> list[int]:
        broken = np.flatnonzero(excess > 0)
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        is_flow = broken < len(self._limits.rating_mva)
        return [
            each for own in (is_flow, ~is_flow) for each in broken[own][:_NEW_CONSTRAINTS].tolist()
        ]

    def _constraint(
        self, reading: int, goals: Goals, powers: Phasors, origin: Floats
    ) -> Constraint:
        if reading < (count := powers.shape[1]):
            (value, slopes), sign = self._linear.loading(reading, powers[:, reading]), 1
        else:
            is_upper, bus = divmod(reading - count, len(self._solution.voltage_pu))
            (value, slopes), sign = self._linear.voltage(bus), 2 * is_upper - 1
        aim, bound, margin, weight = (each[reading] for each in goals[:4])
        most = aim - margin - sign * (value - slopes @ (self._changes - origin))
        leeway = weight * (bound - aim)
        return Constraint(weight * sign * slopes, weight * most, leeway, goals.price)

    def _ranges(self, goals: Goals, origin: Floats) -> Ranges:
        """A set point moves no further than its generators' Mvar are likely to take it."""
        table, own, changes = self._levers.table, self._levers.span(SET_POINT), self._changes
        least, most = table["least"].copy(), table["most"].copy()
        if own.stop > own.start:
            fall_pu, rise_pu = (each[self._control] for each in self._linear.set_point_room_pu())
            least[own] = np.maximum(least[own], np.minimum(changes[own] + fall_pu, 0))
            most[own] = np.minimum(most[own], np.maximum(changes[own] + rise_pu, 0))
        added_mw = (each - self._levers.balance @ origin for each in self._added_mw(goals))
        return Ranges(least - origin, most - origin, *added_mw)

    def _added_mw(self, goals: Goals) -> tuple[Floats, Floats]:
        """Moves balance, but for what the reserve lacks. A slack without a generator takes any
        rest. Where only loads move, those that share the imbalance take it."""
        base, solution, balance = self._limits.base, self._solution, self._levers.balance
        lacking_mw, slacks = solution.rest_pu * solution.grid.base_mva, solution.slack_buses
        is_short = np.abs(lacking_mw) > goals.reserve_mw[base.solution.island[slacks]]
        lacking_mw = lacking_mw * _RESERVE_MARGIN + _RESERVE_MARGIN_MW * np.sign(lacking_mw)
        added_mw = balance @ self._changes + is_short * lacking_mw
        is_bare = base.supply.is_bare_slack[slacks]
        is_open = is_bare | ~balance[:, self._levers.span(LOAD).stop :].any(axis=1)
        least_mw = np.where(is_open & ~is_short, -np.inf, added_mw)
        return least_mw, np.where(is_open, np.inf, added_mw)

    def _in_steps(self, planned: Floats) -> Floats:
        """Set points move by whole steps, so that the instruction is what was solved."""
        own, table = self._levers.span(SET_POINT), self._levers.table
        steps = np.ceil(np.abs(planned[own]) / _SET_POINT_STEP_PU - 0.05) * np.sign(planned[own])
        planned[own] = (steps * _SET_POINT_STEP_PU).clip(table["least"][own], table["most"][own])
        return planned

    def _holding(self, solution: Solution, changes: Floats) -> tuple[Solution, Floats]:
        """A control that its move has driven to a limit is taken to hold the voltage reached."""
        own, state, controls = (
            self._levers.span(SET_POINT),
            solution.state,
            solution.equations.controls,
        )
        control, places = self._control[changes[own] != 0], own.start + np.flatnonzero(changes[own])
        if (state.mode[control] == HOLDING).all():
            return solution, changes
        mode, reached = state.mode.copy(), changes.copy()
        mode[control] = HOLDING
        reached[places] += np.abs(state.voltage_pu[controls.target[control]])
        reached[places] -= controls.set_point_pu[control]
        return Solution(solution.grid, solution.equations, state._replace(mode=mode)), reached
