"""The cheapest moves that clear an incident: plan on a linear model, solve, and plan again."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.contingency.remedies.actions import LOAD, SET_POINT, Means
from gridrank.contingency.remedies.goals import Goals, goals_of, readings_of, trial_readings
from gridrank.contingency.remedies.incident import CURED, NONE, Incident, Trial
from gridrank.contingency.remedies.levers import PRICES, Levers, levers_of
from gridrank.contingency.remedies.programme import Constraint, Ranges, cheapest
from gridrank.contingency.remedies.sensitivities import Line, Sensitivities
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.network import Phasors
from gridrank.powerflow.ac.solution import Solution

_MOST_ROUNDS, _MOST_PASSES = 12, 60
# Plans that each start afresh can swing between two corners. Later ones only add to the last.
_FRESH_ROUNDS = 4
_NEW_CONSTRAINTS = 6  # of a kind in one pass: the worst few usually settle their neighbours
_LEEWAY_PRICE = 30.0  # MW moved for a MW of flow, where the rules do not demand it
_VAR_MARGIN_PU = 1e-3
_SET_POINT_STEP_PU = 1e-3
_RESERVE_MARGIN = 1.002


def redispatched(
    incident: Incident, start: Trial, means: Means, only_relief: bool = False
) -> Trial | None:
    """The best state found from `start`, whose switchings it keeps. None if none is a remedy."""
    limits = incident.limits
    levers = levers_of(start.solution, limits, means)
    if not len(levers.table):
        return None
    planner = _Planner(incident, levers, goals_of(start, limits, only_relief), only_relief)
    trial, changes, found = start, np.zeros(len(levers.table)), []
    for rounds in range(_MOST_ROUNDS):
        planned = planner.plan(trial, changes, rounds)
        if planned is None or np.allclose(planned, changes, atol=1e-6, rtol=0):
            break
        if (reached := _reach(incident, trial, levers, changes, planned)) is None:
            break
        trial, changes = reached
        if (result := incident.result(trial)) != NONE:
            price = PRICES[levers.table["kind"]] @ np.abs(changes)
            severity = trial.violations["severity"].max(initial=0)
            found.append((result, severity, price, rounds, trial))
            is_enough = result == CURED or only_relief
            if is_enough and (planner.is_as_planned(trial) or rounds >= _FRESH_ROUNDS):
                return trial if result == CURED and rounds < _FRESH_ROUNDS else min(found)[-1]
    return min(found)[-1] if found else None


def _reach(
    incident: Incident, trial: Trial, levers: Levers, changes: Floats, planned: Floats
) -> tuple[Trial, Floats] | None:
    """Solve a plan. If it leads from a solution to none, go only part of the way."""
    for share in (1, 1 / 2, 1 / 4):
        tried = changes + share * (planned - changes)
        actions = trial.actions._replace(moves=levers.moves(tried))
        if reached := incident.solved(actions, trial):
            return reached, tried
        if not trial.is_solved:
            return incident.by_degrees(actions), tried
    return None


@dataclass(eq=False)
class _Planner:
    """It keeps the readings, and the voltage controls, that have ever needed a constraint."""

    incident: Incident
    levers: Levers
    goals: Goals
    only_relief: bool
    watched: dict[int, float] = field(default_factory=dict)  # with each one's planned value
    strained: set[tuple[int, int]] = field(default_factory=set)
    may_shed: bool = False

    def plan(self, trial: Trial, changes: Floats, rounds: int) -> Floats | None:
        """The cheapest changes under the linear model of `trial`, which `changes` led to."""
        model = _Model(self, trial, changes, 1 + max(rounds - _FRESH_ROUNDS, 0))
        planned = changes
        readings = model.readings(planned)
        constraints = [*map(model.on_reading, self.watched), *map(model.on_vars, self.strained)]
        for passes in range(_MOST_PASSES):
            new = model.new_constraints(readings, planned)
            if passes and not new:
                break
            constraints += new
            if (optimum := self._solve(trial, changes, constraints, rounds)) is None:
                return None
            planned = optimum
            readings = model.readings(planned)
            model.accept(readings)
        self.watched = {reading: readings[reading] for reading in self.watched}
        return self._in_steps(planned)

    def is_as_planned(self, trial: Trial) -> bool:
        """Whether the readings that shaped the plan came out as foreseen, so that none is wasted."""
        places, planned = list(self.watched), np.array(list(self.watched.values()))
        margin = self.goals.margin[places]
        binds = planned > self.goals.aim[places] - 2 * margin
        error = trial_readings(trial, self.incident.limits)[places] - planned
        return bool(((error < margin) & (~binds | (error > -3 * margin))).all())

    def _solve(
        self, trial: Trial, changes: Floats, constraints: list[Constraint], rounds: int
    ) -> Floats | None:
        """Loads come in only once nothing else will do."""
        optimum = cheapest(self.levers, self._ranges(trial, changes, rounds), constraints)
        if optimum is None and not self.may_shed and self.levers.span(LOAD).stop:
            self.may_shed = True
            return self._solve(trial, changes, constraints, rounds)
        return optimum and optimum.changes

    def _ranges(self, trial: Trial, changes: Floats, rounds: int) -> Ranges:
        least, most = self.levers.table["least"].copy(), self.levers.table["most"].copy()
        least[self.levers.span(LOAD)] *= self.may_shed
        if rounds >= _FRESH_ROUNDS:
            least, most = (
                np.where(changes > 0, changes, least),
                np.where(changes < 0, changes, most),
            )
        return Ranges(least, most, *self._added_mw(trial.solution, changes))

    def _added_mw(self, solution: Solution, changes: Floats) -> tuple[Floats, Floats]:
        """Moves balance, but for what the reserve lacks. Where no generator can be told to take up
        the rest, it is left to those that share the imbalance."""
        base, grid = self.incident.base, solution.grid
        lacking_mw = solution.rest_pu * grid.base_mva
        was_in = base.solution.island[solution.slack_buses]
        is_short = np.abs(lacking_mw) > self.incident.limits.alarms.reserve_mw[was_in]
        is_short &= not self.only_relief
        added_mw = self.levers.balance @ changes
        added_mw += is_short * (lacking_mw * _RESERVE_MARGIN + 0.01 * np.sign(lacking_mw))
        others = self.levers.balance[:, self.levers.span(LOAD).stop :]
        is_open = base.supply.is_bare_slack[solution.slack_buses] | ~others.any(axis=1)
        has_reserve = is_open & ~is_short & base.supply.is_bare_slack[solution.slack_buses]
        least_mw = np.where(is_open, np.where(is_short, added_mw, 0), added_mw)
        return np.where(has_reserve, -np.inf, least_mw), np.where(is_open, np.inf, added_mw)

    def _in_steps(self, planned: Floats) -> Floats:
        """Set points move by whole steps, so that the instruction is what was solved."""
        own, table = self.levers.span(SET_POINT), self.levers.table
        steps = np.ceil(np.abs(planned[own]) / _SET_POINT_STEP_PU - 0.05) * np.sign(planned[own])
        planned[own] = (steps * _SET_POINT_STEP_PU).clip(table["least"][own], table["most"][own])
        return planned


class _Model:
    """The linear model of one trial, and the constraints that it gives."""

    def __init__(self, planner: _Planner, trial: Trial, changes: Floats, caution: int) -> None:
        self._planner, self._goals, self._levers = planner, planner.goals, planner.levers
        self._margin = caution * self._goals.margin
        self._allowed = self._goals.aim - self._margin / 2
        self._solution, self._changes = self._with_moved_controls_holding(trial.solution, changes)
        self._linear = Sensitivities(
            self._solution, planner.incident.limits, self._levers, trial.partly
        )
        self._constrained: set[tuple[int, int]] = set(planner.strained)
        self._bounded: list[int] = []

    def readings(self, planned: Floats) -> Floats:
        """As foreseen for these changes."""
        moved = planned - self._changes
        self._step = self._linear.step(moved)
        self._powers: Phasors = self._linear.end_loadings(self._step, moved)
        return readings_of(np.abs(self._powers).max(axis=0), self._linear.voltages_pu(self._step))

    def accept(self, readings: Floats) -> None:
        """What a plan has paid to leave past its aim needs no further constraint."""
        own = self._bounded
        most = self._goals.bound[own] - self._margin[own] / 2
        self._allowed[own] = most

    def new_constraints(self, readings: Floats, planned: Floats) -> list[Constraint]:
        """For the worst of what the last readings break."""
        excess, count = np.nan_to_num(readings - self._allowed, nan=-1), self._powers.shape[1]
        broken = [*_worst(excess[:count]), *(count + _worst(excess[count:]))]
        self._planner.watched |= dict.fromkeys(map(int, broken), 0.0)
        strained = self._strained(planned) - self._constrained
        self._constrained |= strained
        self._planner.strained |= strained
        return [*map(self.on_reading, broken), *map(self.on_vars, sorted(strained))]

    def on_reading(self, reading: int) -> Constraint:
        """Keep a reading to its goal."""
        count, goals = self._powers.shape[1], self._goals
        weight, most = goals.weight[reading], goals.aim[reading] - self._margin[reading]
        self._bounded.append(reading)
        if reading < count:
            line, sign = self._linear.loading(reading, self._powers[:, reading]), 1
        else:
            is_upper, bus = divmod(reading - count, len(self._solution.voltage_pu))
            line, sign = self._linear.voltage(bus), 2 * is_upper - 1
        leeway = weight * (goals.bound[reading] - goals.aim[reading])
        return Constraint(*self._held(line, sign * weight, weight * most), leeway, _LEEWAY_PRICE)

    def on_vars(self, strain: tuple[int, int]) -> Constraint:
        """Keep a control whose set point moves within its lower (-1) or upper (1) limit."""
        (control, sign), controls = strain, self._solution.equations.controls
        limit_pu = controls.max_var_pu[control] if sign > 0 else controls.min_var_pu[control]
        weight, line = self._solution.grid.base_mva, self._linear.control_vars(control)
        most_pu = sign * limit_pu - _VAR_MARGIN_PU
        return Constraint(*self._held(line, sign * weight, weight * most_pu))

    def _held(self, line: Line, scale: float, most: float) -> tuple[Floats, float]:
        return scale * line.slopes, most - scale * (line.value - line.slopes @ self._changes)

    def _strained(self, planned: Floats) -> set[tuple[int, int]]:
        moved = self._controls[planned[self._levers.span(SET_POINT)] != 0]
        if not len(moved):
            return set()
        controls = self._solution.equations.controls
        excess_pu = controls.excess_pu(self._linear.control_vars_pu(self._step))
        signs = np.sign(excess_pu * controls.is_limited).astype(np.int64)[moved]
        return {each for each in zip(moved.tolist(), signs.tolist(), strict=True) if each[1]}

    @cached_property
    def _controls(self) -> Ints:
        return _controls_of(self._solution, self._levers)

    def _with_moved_controls_holding(
        self, solution: Solution, changes: Floats
    ) -> tuple[Solution, Floats]:
        """A control that a move has driven to a limit is taken to hold what voltage it reached."""
        own, state = self._levers.span(SET_POINT), solution.state
        controls, control = solution.equations.controls, _controls_of(solution, self._levers)
        control, places = control[changes[own] != 0], own.start + np.flatnonzero(changes[own])
        if (state.mode[control] == HOLDING).all():
            return solution, changes
        mode, reached = state.mode.copy(), changes.copy()
        mode[control] = HOLDING
        reached[places] += np.abs(state.voltage_pu[controls.target[control]])
        reached[places] -= controls.set_point_pu[control]
        return Solution(solution.grid, solution.equations, state._replace(mode=mode)), reached


def _controls_of(solution: Solution, levers: Levers) -> Ints:
    """The voltage control of each set point's lever."""
    equations = solution.equations
    node = equations.unit_node[levers.table["row"][levers.span(SET_POINT)]]
    return equations.controls.control[np.searchsorted(equations.controls.node, node)]


def _worst(excess: Floats) -> Ints:
    broken = np.flatnonzero(excess > 0)
    return broken[np.argsort(-excess[broken], kind="stable")[:_NEW_CONSTRAINTS]]
