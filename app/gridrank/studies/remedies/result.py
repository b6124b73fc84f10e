"""What a search for remedies gives."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gridload.errors import ComputationError, OptionError
from gridrank.contingency.ac.alarms import loadings
from gridrank.contingency.ac.rules import in_amperes
from gridrank.contingency.choices import Loading, Rating, Slack
from gridrank.contingency.limits import ratings_mva
from gridrank.powerflow.ac.solution import Solution
from gridrank.runtime.options import check_choice
from gridrank.studies.flow.options import FlowRows
from gridrank.studies.flow.rows import flow_rows, totals_of
from gridrank.studies.flow.study import Flow
from gridrank.studies.remedies.options import BASE_CASE, is_base_case
from gridrank.studies.remedies.rows import RemedyRow
from gridrank.studies.results import Result

States = Mapping[tuple[str, int], Callable[[], Solution | None]]
"""By a row's outage and rank, how to solve its state again."""


class Counts(NamedTuple):
    """How many outages, the base case among them, have each kind of best remedy."""

    cured: int
    cured_by_shedding: int
    relieved: int
    none: int

    @classmethod
    def of(cls, rows: Iterable[RemedyRow]) -> "Counts":
        """Of all the rows."""
        best = [
            "cured_by_shedding" if row.result == "cured" and row.shed_mw else row.result
            for row in rows
            if row.rank == 1
        ]
        return cls(*map(best.count, cls._fields))


@dataclass(frozen=True, kw_only=True, eq=False)
class Remedies(Result[RemedyRow]):
    """Up to three remedies for the base case and for each outage that needs one, worst first."""

    model: Literal["ac", "dc"]
    slack: Slack
    reactive_limits: bool
    without: tuple[str, ...]
    rating: Rating
    threshold: float
    preventive: bool
    counts: Counts
    _loading: Loading = field(repr=False)
    _asked: str | None = field(repr=False)
    _states: States = field(repr=False)

    def flow(self, outage: str, rank: int = 1, of: FlowRows = "buses") -> Flow:
        """The state after a row's outage with its remedy in place, as `flow` gives it."""
        started_s = time.perf_counter()
        check_choice("of", of, FlowRows)
        if (outage, rank) not in self._states and is_base_case(outage):
            outage = ""
        elif outage == self._asked and self._states:  # it may have been written another way
            outage, _ = next(iter(self._states))
        if (outage, rank) not in self._states:
            raise OptionError(f"there is no remedy of rank {rank} for {outage or BASE_CASE!r}")
        if (solution := self._states[outage, rank]()) is None:
            raise ComputationError(f"{self.grid} has no solution after {outage or 'that remedy'}")
        grid, rating = solution.grid, self.rating if outage else "a"
        rating_mva = ratings_mva(grid, rating)
        loading = loadings(solution, rating_mva, in_amperes(grid, self._loading))
        rows = flow_rows(solution, of, rating_mva, loading)
        return Flow(
            items=rows,
            grid=self.grid,
            synthetic=self.synthetic,
            grid_version=self.grid_version,
            total=len(rows),
            threads=1,
            notes=("This is a preview of a remedy. Nothing has been changed.",),
            of=of,
            model=self.model,
            slack=self.slack,
            reactive_limits=self.reactive_limits,
            without=self.without,
            after=outage or None,
            rating=rating,
            totals=totals_of(solution),
            elapsed_s=time.perf_counter() - started_s,
        )
