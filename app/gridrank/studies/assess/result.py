"""What an assessment gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from gridrank.contingency.choices import Rating, Slack
from gridrank.contingency.outages import Contingency
from gridrank.runtime.options import check_choice, check_count
from gridrank.studies.assess.base_verdict import BaseVerdict
from gridrank.studies.assess.options import AssessmentRows
from gridrank.studies.assess.rows import RowMaker
from gridrank.studies.assess.verdicts import Verdicts
from gridrank.studies.results import Result


class Counts(NamedTuple):
    """How many outages have each status, listed or not."""

    unsolved: int
    violation: int
    islanding: int
    unchecked: int
    secure: int


class Paths(NamedTuple):
    """How many outages each method solved. Each takes those that the one before it left."""

    shared_factor: int
    newton: int
    continuation: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment(Result[Any]):
    """The outages, their violations or the troubled elements, worst first.

    Attributes:
        base: The verdict on the base case. Its violations are not among the rows.
        rated_branches: How many watched branches have a rating, and so can show an overload.
    """

    of: AssessmentRows
    order: int
    model: Literal["ac", "dc"]
    slack: Slack
    reactive_limits: bool
    without: tuple[str, ...]
    rating: Rating
    threshold: float
    counts: Counts
    paths: Paths
    rated_branches: int
    base: BaseVerdict
    _verdicts: Verdicts = field(repr=False)
    _rows: RowMaker = field(repr=False)

    def view(self, of: AssessmentRows, top: int | None = None) -> Self:
        """The same assessment with other rows. Nothing is solved again."""
        check_choice("of", of, AssessmentRows)
        check_count("top", top)
        rows = self._rows.rows(of)
        return replace(self, items=rows[:top], total=len(rows), of=of)

    def contingencies(self) -> Iterator[Contingency]:
        """What the rows' outages trip, each once. `assess`, `screen` and `export` take these."""
        verdicts, numbering = self._verdicts, self._rows.names.numbering
        for case in dict.fromkeys(self._rows.cases(self.of)[: len(self.items)].tolist()):
            label = verdicts.labels[case] if verdicts.labels else ""
            yield numbering.contingency(verdicts.cases.elements([case]), label)
