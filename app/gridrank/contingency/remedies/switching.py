"""The search for switchings: estimate them all, and solve those that promise most."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridrank.contingency.ac.findings import UNSOLVED
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.remedies.actions import Actions
from gridrank.contingency.remedies.estimates import Estimate
from gridrank.contingency.remedies.incident import CURED, RELIEVED, Incident, Trial, worst_severity
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run

WANTED = 3
"""How many remedies an outage is given."""

# How far an estimate of severity may be off, and the least that counts as an improvement.
_DC_ERROR, _AC_ERROR, _LEAST_GAIN = 1e-3, 0.03, 1e-3
_PLAIN_BATCH = 3  # a closing is solved by Newton's method, at the cost of many openings
_MOST_BATCHES = 2
# How many switchings are looked at in full, and how many are followed by another. A small grid
# can afford all, so these grow as its branches are fewer.
_LEAST_SHORTLIST, _LEAST_FIRSTS, _BRANCH_READINGS = 32, 4, 16_000


class _Candidate(NamedTuple):
    """`excess` is the largest that is foreseen anywhere, or 0, and `relief` as in `Estimate`."""

    excess: float
    relief: float
    actions: Actions


class _Verdict(NamedTuple):
    """`trial` is None where only the violations were read."""

    result: int
    severity: float
    size: int
    relief: float
    actions: Actions
    trial: Trial | None


class Switcher:
    """Searches the switchings of one incident, from the `estimate` of its untreated state."""

    def __init__(self, incident: Incident, estimate: Estimate) -> None:
        self._incident, self._first = incident, estimate
        self._further: list[Estimate] = []
        self._error = _DC_ERROR if incident.base.model.dc else _AC_ERROR
        self._affordable = _BRANCH_READINGS // max(len(estimate.flow_pu), 1)
        self._verdicts: dict[Actions, _Verdict | None] = {}
        self._solver = incident.solver and incident.solver.without_continuation()

    def cures(self, most: int) -> list[Trial]:
        """The best with the fewest switchings, up to `most`. In DC no single one is missed."""
        estimates = [self._first]
        for size in range(1, most + 1):
            if size > 1:
                estimates = self._one_further(estimates)
                self._further += estimates
            is_complete = size == 1 and self._incident.base.model.dc
            count = len(estimates[0].flow_pu) if is_complete else self._shortlist(estimates)
            found = self._candidates(estimates, count, only_cures=True)
            self._solve(found, len(found) if is_complete else _MOST_BATCHES)
            if cures := self._best(CURED):
                return cures
        return []

    def reliefs(self) -> list[Trial]:
        """The best of those that do not cure. Call `cures` first."""
        for estimates in ([self._first], self._further):
            self._solve(self._candidates(estimates, self._shortlist(estimates), False), 1)
        return self._best(CURED) or self._best(RELIEVED)

    def _shortlist(self, estimates: Sequence[Estimate]) -> int:
        count = max(_LEAST_SHORTLIST, 4 * self._affordable)
        return max(count // max(len(estimates), 1), WANTED)

    def _candidates(
        self, estimates: Sequence[Estimate], count: int, only_cures: bool
    ) -> list[_Candidate]:
        """Up to `count` after each estimate that promise to help and to do no harm, best first."""
        found = {}
        for estimate in estimates:
            below = self._error if only_cures else np.inf
            if not self._incident.base.model.dc or not only_cures:
                below = min(below, estimate.worst - min(_LEAST_GAIN, abs(estimate.worst) / 2))
            for branch in estimate.best(below, count).tolist():
                actions, relief = estimate.with_switching(branch), estimate.relief[branch]
                is_new = actions not in self._verdicts and actions not in found
                if is_new and (harm := estimate.harm(branch)) < self._error:
                    found[actions] = _Candidate(max(harm, relief, 0), round(relief, 9), actions)
        return sorted(found.values())

    def _one_further(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """The most promising steps, whatever else they overload: the next may mend that."""
        count = max(_LEAST_FIRSTS, self._affordable)
        steps = sorted(
            (estimate.relief[branch], number, branch)
            for number, estimate in enumerate(estimates)
            for branch in estimate.best(estimate.worst - _LEAST_GAIN, count).tolist()
        )
        return [estimates[number].switched(branch) for _, number, branch in steps[:count]]

    def _solve(self, candidates: list[_Candidate], most_batches: int) -> None:
        """In batches, until there are enough cures."""
        is_quick = self._solver is not None and self._incident.untreated.is_solved
        quick = [each for each in candidates if is_quick and not each.actions.closed]
        slow = [each for each in candidates if not is_quick or each.actions.closed]
        for own, size, solve in ((quick, LANES, self._opened), (slow, _PLAIN_BATCH, self._plainly)):
            for first in range(0, min(len(own), most_batches * size), size):
                if len(self._with_result(CURED)) >= WANTED:
                    return
                batch = own[first : first + size]
                self._verdicts |= dict.fromkeys(each.actions for each in batch)
                self._verdicts |= {verdict.actions: verdict for verdict in solve(batch)}

    def _opened(self, batch: list[_Candidate]) -> Iterator[_Verdict]:
        assert self._solver is not None
        incident, cases = self._incident, self._cases([each.actions for each in batch])
        findings, _ = self._solver.findings(cases, Run())
        violations, cut_off = incident.limits.violations(findings), findings.cut_off
        for case in np.flatnonzero(findings.summaries["path"] != UNSOLVED).tolist():
            own, (_, relief, actions) = violations[violations["case"] == case], batch[case]
            result = incident.result_of(own, cut_off["row"][cut_off["case"] == case])
            yield _Verdict(result, worst_severity(own), actions.size, relief, actions, None)

    def _plainly(self, batch: list[_Candidate]) -> Iterator[_Verdict]:
        incident = self._incident
        for _, relief, actions in batch:
            if trial := incident.solved(actions, incident.untreated):
                result, severity = incident.result(trial), worst_severity(trial.violations)
                yield _Verdict(result, severity, actions.size, relief, actions, trial)

    def _with_result(self, result: int) -> list[_Verdict]:
        return [each for each in self._verdicts.values() if each and each.result == result]

    def _best(self, result: int) -> list[Trial]:
        """The whole state of each. A switching more must do better than those before it."""
        verdicts = self._with_result(result)
        verdicts = [
            each for each in verdicts if not any(_outdoes(other, each) for other in verdicts)
        ]
        best = sorted(verdicts, key=lambda verdict: verdict[:-1])[:WANTED]
        trials = [verdict.trial for verdict in best if verdict.trial]
        if self._solver and (left := [each.actions for each in best if not each.trial]):
            trials += (
                self._incident.judged(left[case], outcome.after, outcome.solution)
                for case, outcome in self._solver.outcomes(self._cases(left))
                if outcome.solution is not None
            )
        return trials

    def _cases(self, openings: list[Actions]) -> Outages:
        numbering, incident = Numbering(self._incident.base.grid), self._incident
        return Outages.groups([numbering.elements(incident.with_openings(a)) for a in openings])


def _outdoes(one: _Verdict, other: _Verdict) -> bool:
    return one.size < other.size and one.severity < other.severity + 10 * _LEAST_GAIN
