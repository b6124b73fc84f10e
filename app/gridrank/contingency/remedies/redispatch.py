"""The cheapest moves that clear an incident: plan on a linear model, solve, and plan again."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from gridload.arrays import Floats
from gridrank.contingency.remedies.actions import Means
from gridrank.contingency.remedies.goals import Goals, goals_of, trial_readings
from gridrank.contingency.remedies.incident import CURED, NONE, Incident, Trial, worst_severity
from gridrank.contingency.remedies.levers import Levers, levers_of
from gridrank.contingency.remedies.planning import Plan, Planner

_MOST_ROUNDS = 10
# Plans that each start afresh can swing between two corners. Later ones only correct the last,
# and keep further from the limits.
_FRESH_ROUNDS = 3
_TIGHT_MARGIN = 0.02  # of the usual one
_FAR_SEVERITY = 0.5  # a violation that one linear step cannot be trusted to clear
_SPARE = 0.05  # of the way that a reading had to go, by which it may go too far


def redispatched(
    incident: Incident, start: Trial, means: Means, only_relief: bool = False
) -> Trial | None:
    """The best state found from `start`, whose switchings it keeps. None if none is a remedy."""
    limits = incident.limits
    levers, goals = levers_of(start.solution, limits, means), goals_of(start, limits, only_relief)
    trial, changes, found = start, np.zeros(len(levers.table)), []
    watched: list[int] = []
    at_start, solved_rounds = trial_readings(start, limits), count(1)
    for rounds in range(_MOST_ROUNDS if len(changes) else 0):
        late = max(next(solved_rounds) - _FRESH_ROUNDS, 0) if trial.is_solved else 0
        cautious = goals._replace(margin=goals.margin * max(late, 1))
        planner, tried = Planner(trial, changes, levers, limits), _eased(incident, trial, cautious)
        plan = next(filter(None, (planner.plan(each, watched, late > 0) for each in tried)), None)
        if plan is None or np.allclose(plan.changes, changes, atol=1e-6, rtol=0):
            break
        if (reached := _reach(incident, trial, levers, changes, plan.changes)) is None:
            break
        (trial, changes), watched = reached, plan.watched.tolist()
        if (result := incident.result(trial)) == NONE:
            continue
        price = levers.table["price"] @ np.abs(changes)
        found.append((result, worst_severity(trial.violations), price, rounds, trial))
        if result == CURED and _is_as_planned(trial_readings(trial, limits), at_start, plan, goals):
            return trial
        if only_relief or (result == CURED and late):
            break
    return min(found)[-1] if found else None


def _eased(incident: Incident, trial: Trial, goals: Goals) -> Iterator[Goals]:
    """The goals, and then easier ones for where the linear model cannot meet those."""
    if not trial.is_solved:  # near a collapse, the other sensitivities mean nothing
        yield goals.of_low_voltages(len(incident.limits.rating_mva))
        return
    yield goals
    if not incident.base.model.dc:
        yield goals._replace(margin=goals.margin * _TIGHT_MARGIN)
        if (trial.violations["severity"] > _FAR_SEVERITY).any():
            yield goals.halfway_from(trial_readings(trial, incident.limits))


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


def _is_as_planned(readings: Floats, at_start: Floats, plan: Plan, goals: Goals) -> bool:
    """Whether the readings that shaped the plan came out near it, so that little is wasted."""
    aim, margin, start = (each[plan.watched] for each in (goals.aim, goals.margin, at_start))
    error = readings[plan.watched] - plan.readings
    is_short = error > np.maximum(margin, aim - plan.readings)
    is_too_far = -error > 3 * margin + _SPARE * np.abs(start - plan.readings)
    return not (is_short | (is_too_far & (plan.readings > aim - 2 * margin))).any()
