"""The best few remedies for each outage: switching first, then redispatch, and shedding last."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array
from gridrank.contingency.ac.rules import HIGH_VOLTAGE, OVERLOAD, Limits
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.outages import Contingency
from gridrank.contingency.remedies.actions import LOAD, Actions, Means
from gridrank.contingency.remedies.estimates import estimate_of
from gridrank.contingency.remedies.factors import Factors, factors_of
from gridrank.contingency.remedies.incident import CURED, NONE, Incident, Trial, worst_severity
from gridrank.contingency.remedies.redispatch import redispatched
from gridrank.contingency.remedies.remedy import Remedy, remedy_of
from gridrank.contingency.remedies.switching import WANTED, Switcher
from gridrank.powerflow.ac.solution import Solution
from gridrank.runtime.run import Run

# To spare the last MW of load can take scores of moves. Beside that stands a cure that sheds more.
_FEW_ACTIONS, _LOW_SHED_PRICE = 6, 5.0


class Advice(NamedTuple):
    """An outage's violations, worst first, and its remedies, best first. None is the base case."""

    outage: Contingency | None
    is_solved: bool
    violations: Array
    remedies: list[Remedy]

    @property
    def is_needed(self) -> bool:
        """Whether there is anything to cure."""
        return not self.is_solved or len(self.violations) > 0


class Adviser:
    """Finds remedies on one base case. `limits` are those after an outage."""

    def __init__(self, limits: Limits, solver: Solver, means: Means) -> None:
        self.limits, self.solver, self.means = replace(limits, watches_idle=True), solver, means
        self._factors: Factors | None = None
        if means.switchable is not None:
            self._factors = factors_of(limits.base.solution.grid)

    def incident(self, outage: Contingency | None) -> Incident:
        """That of an outage, or of the base case."""
        if outage is None:
            return Incident(replace(self.limits, after_outage=False), Contingency(), None)
        return Incident(self.limits, outage, self.solver)

    def advise_all(self, outages: Sequence[Contingency | None], run: Run) -> list[Advice]:
        """For those of the outages that need it, in their order."""
        found = run.map(_advise, _Work(self, outages), len(outages))
        return [advice for advice in found if advice.is_needed]

    def advise(self, outage: Contingency | None) -> Advice:
        """For one outage."""
        incident = self.incident(outage)
        before = incident.untreated
        advice = Advice(outage, before.is_solved, before.violations, [])
        if not advice.is_needed:
            return advice
        trials = {_outline(trial): trial for trial in reversed(self._trials(incident))}
        remedies = [remedy_of(incident, trial) for trial in reversed(trials.values())]
        remedies.sort(key=lambda remedy: _merit(remedy, before))
        if mild := [each for each in remedies if each.result == CURED and not each.shed_mw]:
            remedies = mild
        return advice._replace(remedies=[each for each in remedies if each.result != NONE][:WANTED])

    def state(self, outage: Contingency | None, actions: Actions) -> Solution | None:
        """Solve a remedy once more, as no state is kept."""
        incident = self.incident(outage)
        trial = incident.solved(actions, incident.untreated) or incident.by_degrees(actions)
        return trial.solution if trial.is_solved else None

    def _trials(self, incident: Incident) -> list[Trial]:
        """Each step is taken only if those before it have left room among the best."""
        means, before, switcher = self.means, incident.untreated, self._switcher(incident)
        cures = switcher.cures(means.most_switchings) if switcher else []
        if len(cures) >= WANTED and cures[0].actions.size == 1:
            return cures
        means = means._replace(shedding=means.shedding and not cures)
        moved = redispatched(incident, before, means)
        if cures or _is_mild_cure(incident, moved):
            return [*cures, moved] if moved else cures
        reliefs = switcher.reliefs() if switcher else []
        if any(_is_mild_cure(incident, trial) for trial in reliefs):
            return reliefs
        return [*reliefs, *filter(None, self._further_moves(incident, moved, reliefs))]

    def _further_moves(
        self, incident: Incident, first: Trial | None, reliefs: list[Trial]
    ) -> list[Trial | None]:
        """Where neither switching nor the `first` redispatch has cured without shedding."""
        means, before, found = self.means, incident.untreated, [first]
        if reliefs:  # a switching may leave so little that the load is spared, or some of it
            helped = min(reliefs, key=lambda trial: worst_severity(trial.violations))
            found.append(redispatched(incident, helped, means))
        if any(_is_mild_cure(incident, trial) for trial in found):
            return found
        is_short = first and incident.result(first) == CURED and first.actions.size <= _FEW_ACTIONS
        if means.shedding and means.redispatch and not is_short:
            found.append(redispatched(incident, before, means._replace(shed_price=_LOW_SHED_PRICE)))
        if before.is_solved and sum(map(bool, found)) < WANTED:
            found.append(redispatched(incident, before, means._replace(shedding=False), True))
        return found

    def _switcher(self, incident: Incident) -> Switcher | None:
        if self._factors is None or self.means.switchable is None:
            return None
        return Switcher(incident, estimate_of(incident, self._factors, self.means.switchable))


def _outline(trial: Trial) -> Hashable:
    """Two remedies that do the same things, by other amounts, are one."""
    opened, closed, moves = trial.actions
    return opened, closed, tuple(move[:2] for move in moves), len(trial.violations)


def _sheds(trial: Trial) -> bool:
    return any(move.kind == LOAD for move in trial.actions.moves)


def _is_mild_cure(incident: Incident, trial: Trial | None) -> bool:
    return trial is not None and incident.result(trial) == CURED and not _sheds(trial)


def _merit(remedy: Remedy, before: Trial) -> tuple[float, ...]:
    """Cures, the least shedding, the fewest actions, the least MW, and then the most relief."""
    falls = np.isin(before.violations["kind"][:1], (OVERLOAD, HIGH_VOLTAGE)).all()
    reading = np.nan_to_num(remedy.reading) * (1 if falls else -1)
    size = (round(remedy.shed_mw, 1), remedy.shed_mw > 0, remedy.actions.size, remedy.moved_mw)
    return remedy.result, *size, round(remedy.severity, 6), round(reading, 6)


@dataclass(frozen=True, eq=False)
class _Work:
    adviser: Adviser
    outages: Sequence[Contingency | None]


def _advise(work: _Work, unit: int) -> Advice:
    return work.adviser.advise(work.outages[unit])
