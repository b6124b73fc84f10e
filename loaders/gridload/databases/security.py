"""An assessment's results, as a graph database holds them beside `btw`.

They hold for one case. A load or a patch that changes the grid's `case_digest` voids them in the
same transaction, and the shipped queries refuse a grid that has none.
"""

import hashlib
import json
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Texts
from gridload.errors import InputError
from gridload.grid import Grid


class SecuritySummary(NamedTuple):
    """What was studied, and how much of it gave no numbers. Queries show it with every list.

    Attributes:
        assessed_at: When, in UTC, as 2026-01-31T08:00:00Z.
        model: "ac" or "dc". A DC assessment has no voltages.
        options: Those that differ from the defaults, as text for people.
        outages: How many were studied. The worst values say nothing of any other.
        unsolved: Those with no solution. They are in no worst value, and may be worse than all.
        unchecked: Those that could not be judged.
    """

    assessed_at: str
    model: str
    options: str
    outages: int
    unsolved: int
    unchecked: int


@dataclass(frozen=True, eq=False)
class BranchSecurity:
    """Columns by the grid's branch rows. NaN and "" mean not known, and never secure.

    Attributes:
        loading: In the base case, as a share of rating A. NaN if unrated, unwatched or idle.
        worst_loading: The highest in the base case or after any solved outage, as a share of the
            rating that holds after an outage.
        worst_outage: That outage's name, or "base case".
        overloaded: Whether the assessment's rules find it overloaded, in the base case or after
            an outage. Queries go by this, since a limit need not be a loading of 1.
        outage_status: The status of its own outage, such as "secure" or "unsolved".
    """

    loading: Floats
    worst_loading: Floats
    worst_outage: Texts
    overloaded: Flags
    outage_status: Texts


@dataclass(frozen=True, eq=False)
class BusSecurity:
    """Columns by the grid's bus rows: the base case's voltage, and its range.

    The range covers the base case and the solved outages. NaN means not known.
    """

    voltage_pu: Floats
    lowest_voltage_pu: Floats
    highest_voltage_pu: Floats


@dataclass(frozen=True, eq=False)
class SecurityResults:
    """All that a database stores of one assessment. `case_digest` is the assessed grid's."""

    case_digest: str
    summary: SecuritySummary
    branches: BranchSecurity
    buses: BusSecurity

    def require_for(self, grid: Grid) -> None:
        """Raise unless these results can be stored on this grid."""
        if not grid.name:
            raise InputError("a grid needs a name for its security results to be stored under")
        if self.case_digest != case_digest(grid):
            raise InputError(f"these security results are not for this version of {grid.name}")
        for table, row_count in (self.branches, len(grid.branches)), (self.buses, len(grid.buses)):
            for column in fields(table):
                if (given := len(getattr(table, column.name))) != row_count:
                    raise InputError(
                        f"{column.name} has {given} values for {row_count} rows of {grid.name}"
                    )


def case_digest(grid: Grid) -> str:
    """Equal only for grids that an assessment cannot tell apart.

    A database holds no Mvar, set point or tap, so its own rows would not show such a change. The
    given flows are left out: no assessment reads them, and a ranking may replace them.
    """
    digest = hashlib.sha256(repr(float(grid.base_mva)).encode())
    for table in (grid.buses, grid.branches, grid.generators, grid.hvdc_links):
        for name, column in table.columns().items():
            if name == "flow_mw":
                continue
            digest.update(f"{name}:{len(column)}".encode())
            if column.dtype == object:
                digest.update(json.dumps(column.tolist()).encode())
            else:
                # Equal numbers can differ in their bits: 0 has two forms, and NaN many.
                digest.update(np.nan_to_num(column + 0.0, nan=np.inf).astype("<f8").tobytes())
    return digest.hexdigest()
