"""What an assessment of snapshots gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from gridload.grid import Grid
from gridrank.contingency.choices import Rating, Slack
from gridrank.runtime.options import check_choice, check_count
from gridrank.studies.assess.result import Counts
from gridrank.studies.results import Result
from gridrank.studies.snapshots.options import SnapshotRows
from gridrank.studies.snapshots.rows import History, Tables


@dataclass(frozen=True, kw_only=True, eq=False)
class SnapshotAssessment(Result[Any]):
    """The hours or their violations in the order of time, or the elements or outages worst first.

    Attributes:
        hours: The time that the `snapshots` stand for.
        counts: How many snapshots have each status.
        without_base_solution: How many of the unsolved ones are so before any outage.
        not_assessed: How many of the unchecked ones lack a value in the series.
        resumed: How many snapshots an earlier run had left in the checkpoint.
    """

    of: SnapshotRows
    model: Literal["ac", "dc"]
    slack: Slack
    reactive_limits: bool
    without: tuple[str, ...]
    rating: Rating
    threshold: float
    snapshots: int
    hours: float
    counts: Counts
    without_base_solution: int
    not_assessed: int
    resumed: int
    _tables: Tables = field(repr=False)

    def view(self, of: SnapshotRows, top: int | None = None) -> Self:
        """The same assessment with other rows, or the `top` worst of them. Nothing is solved."""
        check_choice("of", of, SnapshotRows)
        check_count("top", top)
        rows, total = self._tables.rows(of, top)
        return replace(self, items=rows, total=total, of=of)

    def history(self, elements: str | Iterable[str]) -> History:
        """How some branches or buses, such as "1-2:1" or "bus 5", fare in every snapshot."""
        return self._tables.history([elements] if isinstance(elements, str) else list(elements))

    def grid_at(self, hour: int) -> Grid:
        """The grid in one snapshot, counted from 1, for any other call."""
        return self._tables.plan.snapshots.grid_at(hour)

    def keep_checkpoint(self) -> None:
        """Leave the checkpoint for the same call to find, as when the rows could not be saved."""
        self._tables.checkpoint.keep()
