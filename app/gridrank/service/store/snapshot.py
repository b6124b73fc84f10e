"""One stored version of a grid, in memory."""

from dataclasses import dataclass, fields
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from gridload.grid import Grid
from gridload.labels import Finder
from gridload.table import Table
from gridrank.runtime.options import Flows
from gridrank.service.store.freshness import Freshness

GridName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$", examples=["ieee118"])]
Version = Annotated[int, Field(ge=1, le=2**53)]

# Enough for a reader who lags a little, or compares with the version before.
_VERSIONS_IN_MEMORY = 3


class Stamp(NamedTuple):
    """Which version. The ETag is partly random, so it stays unique after a backup is restored."""

    grid: str
    version: int
    etag: str
    shape: str

    def is_long_before(self, grid: str, version: int) -> bool:
        """Whether a new version makes this one too old to be worth memory."""
        return self.grid == grid and self.version <= version - _VERSIONS_IN_MEMORY


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A version and its grid. Patches rename nothing, so they hand their `finder` on."""

    stamp: Stamp
    grid: Grid
    freshness: Freshness
    finder: Finder

    def grid_for(self, flows: Flows) -> Grid:
        """The grid, without its given flows if they are void and are not asked for by name."""
        if flows == "file" or not self.freshness.flows_void:
            return self.grid
        branches = self.grid.branches.replace(flow_mw=np.zeros(len(self.grid.branches)))
        return with_tables(self.grid, branches=branches)


def with_tables(grid: Grid, **tables: Table) -> Grid:
    """`dataclasses.replace` for tables whose bus ids are unchanged, without looking them up again.

    That look-up would take longer than all the rest of a patch.
    """
    changed = object.__new__(Grid)
    for field in fields(Grid):
        object.__setattr__(changed, field.name, tables.get(field.name, getattr(grid, field.name)))
    return changed
