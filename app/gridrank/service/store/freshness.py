"""Whether a grid's given flows and its injections still describe the same moment.

An EMS may patch either without the other. Neither may then pass for current in silence.
"""

from dataclasses import dataclass

import numpy as np

from gridload.arrays import Flags
from gridload.grid import Grid


@dataclass(frozen=True, eq=False)
class Freshness:
    """What the patches since the upload have left behind.

    Attributes:
        stale: The branches with no flow given since switching or injections last changed.
        flows_void: That change came with no flows, so `flows=auto` leaves the given ones aside.
        injections_behind: Flows have changed since any injection was last set.
    """

    stale: Flags
    flows_void: bool = False
    injections_behind: bool = False

    @classmethod
    def of_upload(cls, grid: Grid) -> "Freshness":
        """A file's flows go with its own state, if it has any."""
        return cls(np.full(len(grid.branches), not grid.branches.flow_mw.any()))

    def after(self, old: Grid, new: Grid, flows_set: Flags, injections_set: bool) -> "Freshness":
        """The freshness once a patch has turned `old` into `new`."""
        if _state_differs(old, new):
            stale, void = ~flows_set, not (flows_set & new.live_branches).any()
        else:
            stale, void = self.stale & ~flows_set, self.flows_void
        flows_moved = not np.array_equal(old.branches.flow_mw, new.branches.flow_mw)
        return Freshness(
            self.stale if np.array_equal(stale, self.stale) else stale,
            flows_void=void
            and bool((stale & new.live_branches).any())
            and bool(new.branches.flow_mw.any()),
            injections_behind=not injections_set and (self.injections_behind or flows_moved),
        )

    def stale_count(self, grid: Grid) -> int:
        """The branches in service whose given flow is stale. 0 if the grid gives no flows."""
        if not (self.stale.any() and grid.branches.flow_mw.any()):
            return 0
        return int((self.stale & grid.live_branches).sum())

    def dc_notes(self) -> tuple[str, ...]:
        """What a reader of any result from a power flow must know."""
        if not self.injections_behind:
            return ()
        return (
            "Flows were patched after the injections were last set. This result comes from a "
            "power flow on those older injections, and does not reflect the patched flows.",
        )


def _state_differs(old: Grid, new: Grid) -> bool:
    """Whether a power flow would come out differently."""
    same_tables = (
        old.buses is new.buses
        and old.generators is new.generators
        and old.hvdc_links is new.hvdc_links
    )
    if same_tables and old.branches.in_service is new.branches.in_service:
        return False
    return not (
        np.array_equal(old.live_branches, new.live_branches)
        and np.array_equal(old.injection_mw, new.injection_mw)
    )
