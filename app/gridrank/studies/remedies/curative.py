"""The remedies for each outage, as rows."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from gridload.errors import ComputationError
from gridrank.contingency.ac.base_case import solve_base_case
from gridrank.contingency.ac.rules import Limits
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.contingency.remedies.actions import Actions
from gridrank.contingency.remedies.preventive import BASE_CASE, Survey, survey
from gridrank.contingency.remedies.remedy import Remedy, with_settings
from gridrank.contingency.remedies.search import Advice, Adviser
from gridrank.runtime.run import Run
from gridrank.studies.flow.names import Names
from gridrank.studies.remedies.result import States
from gridrank.studies.remedies.rows import RemedyRow, advice_rows


class Listing(NamedTuple):
    """All the rows, the way to each one's state, and what a reader should know of them."""

    rows: list[RemedyRow]
    states: States
    notes: tuple[str, ...]


def troubled(
    today: Survey, cases: Outages, labels: list[str] | None, numbering: Numbering
) -> list[Contingency]:
    """The outages without a solution, and then those with a violation, worst first."""
    found = today.violations[today.violations["case"] != BASE_CASE]
    worst_first = found["case"][np.argsort(-found["severity"].round(9), kind="stable")]
    return [
        numbering.contingency(cases.elements([case]), labels[case] if labels else "")
        for case in dict.fromkeys([*today.unsolved.tolist(), *worst_first.tolist()])
    ]


def curative_listing(
    advices: Iterable[Advice], adviser: Adviser, names: Names, recheck: "Recheck | None"
) -> Listing:
    """`recheck` counts each remedy's new violations."""
    rows, states = [], {}
    for advice in advices:
        remedies: list[Remedy | None] = [*advice.remedies] or [None]
        for row, remedy in zip(advice_rows(advice, names), remedies, strict=True):
            count = recheck.new_violations(advice.outage, remedy) if recheck and remedy else None
            rows.append(row._replace(new_violations=count))
            actions = remedy.actions if remedy else Actions()
            states[row.outage, row.rank] = partial(adviser.state, advice.outage, actions)
    notes = []
    if shedding := len({row.outage for row in rows if row.rank == 1 and row.shed_mw}):
        notes.append(f"Outages for which no cure was found but to shed load: {shedding:,}.")
    if recheck and (count := sum(row.new_violations is None for row in rows if row.actions)):
        notes.append(f"Remedies whose grid found no solution as a base case: {count:,}.")
    return Listing(rows, states, tuple(notes))


class Recheck(NamedTuple):
    """Assesses a grid with an outage and its remedy in place, against `today`'s assessment."""

    today: Survey
    cases: Outages
    run: Run

    def new_violations(self, outage: Contingency | None, remedy: Remedy) -> int | None:
        """An outage that no longer has a solution counts as one. None if the grid has none."""
        limits = self.today.limits
        grid = with_settings(limits.base.grid, remedy.settings)
        try:
            base = solve_base_case(grid, limits.base.model, self.run, outage)
        except ComputationError:
            return None
        closed = np.array(remedy.actions.closed, np.int64)  # these can now trip too
        start = np.append(self.cases.start, self.cases.start[-1] + 1 + np.arange(len(closed)))
        cases = Outages(start, np.append(self.cases.element, closed))
        return count_new(
            self.today, survey(Limits(base, limits.rules, limits.monitoring), cases, self.run)
        )


def count_new(before: Survey, after: Survey) -> int:
    """The violations after outages, and the outages without a solution, that only `after` has."""
    old, new = (set(each.violations[["case", "kind", "row"]].tolist()) for each in (before, after))
    count = sum(case != BASE_CASE for case, _, _ in new - old)
    return count + len(np.setdiff1d(after.unsolved, before.unsolved))
