"""One contingency in full: its row, each overload, and every flow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridload.arrays import Floats
from gridload.grid import Grid
from gridrank.contingency.n1.outcomes import conclude
from gridrank.contingency.n1.solving import solve_directly
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.studies.screen.listing import list_outcomes
from gridrank.studies.screen.options import TripOptions
from gridrank.studies.screen.plan import watched_base_case
from gridrank.studies.screen.rows import (
    ContingencyRow,
    Overload,
    RowMaker,
    overload_rows,
)


@dataclass(frozen=True, eq=False)
class Trip:
    """What one contingency does. Its row has no betweenness rank.

    Attributes:
        overloads: Those that it causes, or adds more than `worsening` to.
        base_overloads: The base case's, with their flows afterwards, which may be within limits.
        flow_mw: For every branch row: 0 if it is out or cut off, and NaN if the case is singular.
    """

    row: ContingencyRow
    overloads: tuple[Overload, ...]
    base_overloads: tuple[Overload, ...]
    flow_mw: Floats

    def to_dict(self) -> dict[str, Any]:
        """The row's fields, with the overloads in full, ready for JSON. The flows are left out."""
        return self.row._asdict() | {
            "overloads": [overload._asdict() for overload in self.overloads],
            "base_overloads": [overload._asdict() for overload in self.base_overloads],
        }


def trip(grid: Grid, contingency: Contingency, options: TripOptions | None = None) -> Trip:
    """Solve one contingency."""
    numbering = Numbering(grid)
    outages = Outages.groups([numbering.elements(contingency)])
    base = watched_base_case(grid, options or TripOptions())
    findings, flow_mw = solve_directly(base, contingency)
    listing = list_outcomes(
        [conclude(np.zeros((1, 1), np.int64), findings, base.in_dark_islands(outages))], None
    )
    maker = RowMaker(numbering, outages, [contingency.label], np.full(1, np.inf), base)
    if flow_mw is None:
        flow_mw = np.full(len(grid.branches), np.nan)
    new = np.flatnonzero(np.isin(base.watched.row, findings.overloads["branch"]))
    return Trip(
        maker.rows(listing)[0],
        tuple(overload_rows(numbering, base, flow_mw, new)),
        tuple(overload_rows(numbering, base, flow_mw, np.flatnonzero(base.watched.was_over))),
        flow_mw,
    )
