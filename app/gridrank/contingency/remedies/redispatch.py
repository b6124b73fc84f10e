"""The cheapest moves that clear an incident: plan on a linear model, solve, and plan again."""

import numpy as np

from gridload.arrays import Floats
from gridrank.contingency.remedies.actions import Means
from gridrank.contingency.remedies.goals import Goals, goals_of, trial_readings
from gridrank.contingency.remedies.incident import CURED, NONE, Incident, Trial, worst_severity
from gridrank.contingency.remedies.levers import PRICES, Levers, levers_of
from gridrank.contingency.remedies.planning import Plan, Planner

_MOST_ROUNDS = 12
# Plans that each start afresh can swing between two corners. Later ones only add to the last,
# and keep further from the limits.
_FRESH_ROUNDS = 4


def redispatched(
    incident: Incident, start: Trial, means: Means, only_relief: bool = False
) -> Trial | None:
    """The best state found from `start`, whose switchings it keeps. None if none is a remedy."""
    limits = incident.limits
    levers, goals = levers_of(start.solution, limits, means), goals_of(start, limits, only_relief)
    trial, changes, watched, found = start, np.zeros(len(levers.table)), [], []
    late = 0
    for rounds in range(_MOST_ROUNDS if len(changes) else 0):
        late += rounds >= _FRESH_ROUNDS and trial.is_solved
        cautious = goals._replace(margin=goals.margin * (1 + late // 2))
        plan = Planner(trial, changes, levers, limits).plan(cautious, watched, only_adds=late > 0)
        if plan is None or np.allclose(plan.changes, changes, atol=1e-6, rtol=0):
            break
        if (reached := _reach(incident, trial, levers, changes, plan.changes)) is None:
            break
        (trial, changes), watched = reached, plan.watched.tolist()
        if (result := incident.result(trial)) == NONE:
            continue
        if result == CURED and _is_as_planned(incident, trial, plan, cautious):
            return trial
        price = PRICES[levers.table["kind"]] @ np.abs(changes)
        found.append((result, worst_severity(trial.violations), price, rounds, trial))
        if only_relief or (result == CURED and late):
            break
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


def _is_as_planned(incident: Incident, trial: Trial, plan: Plan, goals: Goals) -> bool:
    """Whether the readings that shaped the plan came out near it, so that little is wasted."""
    margin = goals.margin[plan.watched]
    binds = plan.readings > goals.aim[plan.watched] - 2 * margin
    error = trial_readings(trial, incident.limits)[plan.watched] - plan.readings
    is_short = error > np.maximum(margin, goals.aim[plan.watched] - plan.readings)
    return not (is_short | (binds & (error < -3 * margin))).any()
