"""What a screen gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gridload.grid import Grid
from gridload.labels import Finder
from gridrank.contingency.choices import Rating
from gridrank.contingency.outages import Contingency, Numbering
from gridrank.runtime.options import Weight
from gridrank.studies.results import Result, Rows
from gridrank.studies.screen.ac_check import AcBase
from gridrank.studies.screen.options import Method
from gridrank.studies.screen.plan import Coverage
from gridrank.studies.screen.rows import ContingencyRow, Overload


class Counts(NamedTuple):
    """How many cases have each status, listed or not. `secure` includes those proved so."""

    overload: int
    islanding: int
    unsolved: int
    secure: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Screening(Result[ContingencyRow]):
    """Contingencies by status (overload, islanding, unsolved, secure), worst first in each.

    Order 1 lists every outage. Higher orders list the sets that are not secure.

    Attributes:
        method: How the sets were picked, from order 3 up.
        worsening: The share of its rating by which a base overload must grow to count. None if it
            never counts.
        rated_branches: How many monitored branches have a rating, and so can show an overload.
        base_overloads: The branches that are overloaded before any outage.
        ac_base: The base case in AC, if the rows were checked in AC.
    """

    order: int
    method: Method | None
    rating: Rating
    threshold: float
    weight: Weight
    counts: Counts
    coverage: Coverage
    rated_branches: int
    base_performance_index: float | None
    base_overloads: Rows[Overload]
    ac_base: AcBase | None
    worsening: float | None = None
    _grid: Grid = field(repr=False)

    def contingencies(self) -> Iterator[Contingency]:
        """What each row trips, as rows of the grid's tables. `screen` takes these back."""
        finder, numbering = Finder(self._grid), Numbering(self._grid)
        for row in self.items:
            yield Contingency(
                row.outage,
                tuple(map(finder.labelled_branch, row.branches)),
                tuple(map(finder.labelled_generator, row.generators)),
                tuple(map(finder.bus, row.buses)),
                tuple(map(numbering.hvdc_link, row.hvdc_links)),
                tuple(map(finder.bus, row.loads)),
                tuple(map(finder.bus, row.shunts)),
            )
