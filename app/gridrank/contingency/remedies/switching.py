"""The search for switchings: estimate them all, and solve those that promise most."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags
from gridrank.contingency.ac.findings import UNSOLVED
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.remedies.actions import Actions
from gridrank.contingency.remedies.estimates import Estimate, estimate_of
from gridrank.contingency.remedies.factors import Factors
from gridrank.contingency.remedies.incident import CURED, NONE, Incident, Trial
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run

WANTED = 3
"""How many remedies an outage is given."""

# How far an estimate of severity may be off, and the least that counts as an improvement.
_DC_ERROR, _AC_ERROR, _LEAST_GAIN = 1e-3, 0.04, 1e-3
_SHORTLIST = 48
_PLAIN_BATCH = 3  # a closing is solved by Newton's method, at the cost of many openings
_MOST_BATCHES = 2
_LEAST_FIRSTS, _BRANCHES_ESTIMATED = 6, 30_000  # so on a small grid every pair is estimated


class _Candidate(NamedTuple):
    """`excess` is the largest that is foreseen anywhere, or 0, and `relief` as in `Estimate`."""

    excess: float
    relief: float
    actions: Actions


class _Verdict(NamedTuple):
    """`trial` is None where only the violations were read."""

    result: int
    size: int
    severity: float
    relief: float
    actions: Actions
    trial: Trial | None


def switchings(incident: Incident, factors: Factors, switchable: Flags, most: int) -> list[Trial]:
    """The best cures with the fewest switchings, or else the best reliefs."""
    estimates = [estimate_of(incident, factors, switchable)]
    if estimates[0].worst == -np.inf:
        return []
    verdicts: list[_Verdict] = []
    for size in range(1, most + 1):
        is_complete = size == 1 and incident.base.model.dc
        verdicts += _solve_best(
            incident, _candidates(incident, estimates, is_complete), is_complete
        )
        if size == most or any(verdict.result == CURED for verdict in verdicts):
            break
        estimates = _one_further(estimates)
    verdicts.sort(key=lambda verdict: verdict[:-1])
    best = [each for each in verdicts[:WANTED] if each.result == verdicts[0].result]
    return _trials(incident, best)


def _error(incident: Incident) -> float:
    return _DC_ERROR if incident.base.model.dc else _AC_ERROR


def _candidates(
    incident: Incident, estimates: Sequence[Estimate], is_complete: bool
) -> list[_Candidate]:
    """Those that promise to help and to do no harm, best first."""
    error, found = _error(incident), {}
    for estimate in estimates:
        count = max(_SHORTLIST // len(estimates), _PLAIN_BATCH)
        below = estimate.worst - _LEAST_GAIN
        if incident.untreated.is_solved and (is_complete or len(estimates) > 1):
            count = max(
                count,
                int((estimate.relief < error).sum()) * (len(estimate.relief) < 500 or is_complete),
            )
        for branch in estimate.best(max(below, error * is_complete), count).tolist():
            if (harm := estimate.harm(branch)) < error:
                relief, actions = estimate.relief[branch], estimate.with_switching(branch)
                found[actions] = _Candidate(max(harm, relief, 0), round(relief, 9), actions)
    return sorted(found.values())


def _one_further(estimates: Sequence[Estimate]) -> list[Estimate]:
    """The most promising first steps, whatever else they overload: the next may mend that."""
    count = max(_LEAST_FIRSTS, _BRANCHES_ESTIMATED // len(estimates[0].relief)) if estimates else 0
    steps = sorted(
        (estimate.relief[branch], number, branch)
        for number, estimate in enumerate(estimates)
        for branch in estimate.best(estimate.worst - _LEAST_GAIN, count).tolist()
    )
    return [estimates[number].switched(branch) for _, number, branch in steps[:count]]


def _solve_best(
    incident: Incident, candidates: list[_Candidate], is_complete: bool
) -> list[_Verdict]:
    """In batches, until there are enough cures or no more are to be expected."""
    verdicts: list[_Verdict] = []
    is_quick = incident.solver is not None and incident.untreated.is_solved
    quick = [each for each in candidates if is_quick and not each.actions.closed]
    slow = [each for each in candidates if not is_quick or each.actions.closed]
    for own, size, solve in ((quick, LANES, _solve_openings), (slow, _PLAIN_BATCH, _solve_plainly)):
        for first in range(
            0, len(own) if is_complete else min(len(own), _MOST_BATCHES * size), size
        ):
            cures = sum(verdict.result == CURED for verdict in verdicts)
            batch = own[first : first + size]
            if cures or first:
                batch = [each for each in batch if each.excess < _error(incident)]
            if cures >= WANTED or not batch:
                break
            verdicts += (each for each in solve(incident, batch) if each.result != NONE)
    return verdicts


def _solve_openings(incident: Incident, batch: list[_Candidate]) -> Iterator[_Verdict]:
    assert incident.solver is not None
    findings, _ = incident.solver.findings(
        _cases(incident, [each.actions for each in batch]), Run()
    )
    violations, cut_off = incident.limits.violations(findings), findings.cut_off
    for case in np.flatnonzero(findings.summaries["path"] != UNSOLVED).tolist():
        own, (_, relief, actions) = violations[violations["case"] == case], batch[case]
        result = incident.result_of(own, cut_off["row"][cut_off["case"] == case])
        yield _Verdict(result, actions.size, own["severity"].max(initial=0), relief, actions, None)


def _solve_plainly(incident: Incident, batch: list[_Candidate]) -> Iterator[_Verdict]:
    for _, relief, actions in batch:
        if trial := incident.solved(actions, incident.untreated):
            severity = trial.violations["severity"].max(initial=0)
            yield _Verdict(incident.result(trial), actions.size, severity, relief, actions, trial)


def _trials(incident: Incident, verdicts: list[_Verdict]) -> list[Trial]:
    """The whole state of each."""
    trials = [verdict.trial for verdict in verdicts if verdict.trial]
    if incident.solver and (left := [each.actions for each in verdicts if not each.trial]):
        trials += (
            incident.judged(left[case], outcome.after, outcome.solution)
            for case, outcome in incident.solver.outcomes(_cases(incident, left))
            if outcome.solution is not None
        )
    return trials


def _cases(incident: Incident, openings: list[Actions]) -> Outages:
    numbering = Numbering(incident.base.grid)
    return Outages.groups([numbering.elements(incident.with_openings(each)) for each in openings])
