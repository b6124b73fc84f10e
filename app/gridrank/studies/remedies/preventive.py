"""The one preventive redispatch as a row, and a row for each outage that it cannot secure."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gridload.arrays import Array
from gridload.errors import ComputationError
from gridrank.contingency.ac.base_case import NoBaseSolutionError
from gridrank.contingency.outages import Contingency, Outages
from gridrank.contingency.remedies.actions import OUTPUT, TRANSFER, Means
from gridrank.contingency.remedies.incident import CURED, NONE, RELIEVED
from gridrank.contingency.remedies.preventive import (
    BASE_CASE,
    Prevention,
    Survey,
    limits_with,
    prevent,
    survey,
)
from gridrank.contingency.remedies.remedy import Change, Remedy, changes_of, moved_mw
from gridrank.powerflow.ac.solution import Solution
from gridrank.runtime.run import Run
from gridrank.studies.flow.names import Names
from gridrank.studies.remedies.curative import Listing, count_new
from gridrank.studies.remedies.rows import RemedyRow, blank_row, with_remedy
from gridrank.studies.remedies.wording import worst_violation

_EVERY_OUTAGE = "every outage"


def preventive_listing(
    today: Survey, outages: tuple[Outages, list[str] | None], means: Means, run: Run
) -> Listing:
    """The redispatch is stored in the grid, and that is assessed again, for the figures shown."""
    (cases, labels), limits, names = outages, today.limits, Names(today.limits.base.grid)
    plan, dc = prevent(today, cases, means, run), limits.base.model.dc
    try:
        after = survey(limits_with(limits, plan.settings, dc, run), cases, run)
    except NoBaseSolutionError as error:
        raise ComputationError(f"the preventive redispatch fails its check: {error}") from None
    rows = [_redispatch_row(plan, today, after, names)] if plan.actions.size else []
    states = {("", 1): partial(_state, after, None)} if rows else {}
    for case in _overloading(after):
        outage = None
        if case != BASE_CASE:
            outage = names.numbering.contingency(
                cases.elements([case]), labels[case] if labels else ""
            )
        row = blank_row(outage, names)._replace(rank=1 + (outage is None and bool(rows)))
        left = after.overloads[after.overloads["case"] == case]
        text = f"{_why(plan, case)}; {worst_violation(left, names.numbering)}"
        was, now = _severity(today, case), _severity(after, case)
        rows.append(row._replace(instruction=text, severity_before=was, severity_after=now))
        states[row.outage, row.rank] = partial(_state, after, outage)
    return Listing(rows, states, tuple(_notes(plan, today, dc)))


def _redispatch_row(plan: Prevention, today: Survey, after: Survey, names: Names) -> RemedyRow:
    before, solution = today.limits.base.solution, after.limits.base.solution
    counts = [len(_overloading(each)) for each in (today, after)]
    result = RELIEVED if counts[1] < counts[0] or not counts[1] else NONE
    if not (len(after.violations) or len(after.unsolved)):
        result = CURED
    changes, _ = changes_of(plan.actions, before, before, solution)
    remedy = Remedy(result, plan.actions, changes, plan.settings, after.violations, np.nan)
    effect = f"the cases with an overload go from {counts[0]:,} to {counts[1]:,}"
    others = len(np.unique(after.violations["case"])) - counts[1]
    left = [f"{others:,} with other violations"] * bool(others)
    left += [f"{len(after.unsolved):,} without a solution"] * bool(len(after.unsolved))
    effect += f", which leaves {' and '.join(left)}" * bool(left)
    return with_remedy(blank_row(None, names), remedy, effect, names)._replace(
        name=_EVERY_OUTAGE,
        severity_before=float(today.violations["severity"].max(initial=0)),
        new_violations=count_new(today, after),
    )


def _overloading(found: Survey) -> list[int]:
    """The base case first, and then the worst."""
    overloads: Array = found.overloads
    order = np.lexsort((-overloads["severity"], overloads["case"] != BASE_CASE))
    return list(dict.fromkeys(overloads["case"][order].tolist()))


def _severity(found: Survey, case: int) -> float | None:
    own = found.violations["severity"][found.violations["case"] == case]
    return None if case in found.unsolved else float(own.max(initial=0))


def _why(plan: Prevention, case: int) -> str:
    if case not in plan.unsecured:
        return "The search ended before this was secure"
    return "No dispatch secures this" + " together with the others" * (not plan.unsecured[case])


def _state(after: Survey, outage: Contingency | None) -> Solution | None:
    return after.limits.base.solution if outage is None else after.solver.outcome(outage).solution


def _notes(plan: Prevention, today: Survey, dc: bool) -> Iterator[str]:
    if not (plan.actions.size or len(today.overloads)):
        yield "No outage overloads anything, so no redispatch is needed."
    if not dc:
        yield "A preventive redispatch aims at overloads alone: see assess for voltages."
    if plan.actions != plan.dc_actions:
        moves = (move for move in plan.dc_actions.moves if move.kind in (OUTPUT, TRANSFER))
        least_mw = moved_mw([Change(move.kind, move.row, 0, move.change) for move in moves])
        yield f"The least redispatch in DC, {least_mw:,.1f} MW, fell short in AC and was corrected."
