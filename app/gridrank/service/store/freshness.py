"""Whether a grid's given flows and its injections still describe the same moment.

An EMS may patch either without the other. Neither may then pass for current in silence.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridload.arrays import Flags
from gridload.grid import Grid
from gridrank.contingency.outages import Numbering

# The injections are numbered through these tables. Setting any of the columns renews one.
_INJECTIONS = {
    "generators": ("output_mw",),
    "buses": ("load_mw",),
    "hvdc_links": ("sent_mw", "delivered_mw"),
}
_SHAPING_FLOWS = ("x_pu", "tap_ratio", "shift_deg")


@dataclass(frozen=True, eq=False)
class Freshness:
    """What the patches since the upload have left behind.

    Attributes:
        stale: The branches with no flow given since switching or injections last changed.
        stale_injections: The generators, buses and HVDC links with no MW given since the flows
            last changed.
        flows_void: The state changed with no flows, so `flows=auto` leaves the given ones aside.
    """

    stale: Flags
    stale_injections: Flags
    flows_void: bool = False

    @classmethod
    def of_upload(cls, grid: Grid) -> "Freshness":
        """A file's flows go with its own state, if it has any."""
        stale = np.full(len(grid.branches), not grid.branches.flow_mw.any())
        return cls(stale, every_injection(grid, False))

    def after(self, old: Grid, new: Grid, was_set: Mapping[tuple[str, str], Flags]) -> "Freshness":
        """Once a patch has turned `old` into `new`. `was_set` has its rows by table and column."""
        flows_set = _rows_set(new, was_set, "branches", ("flow_mw",))
        if _state_differs(old, new):
            stale, void = ~flows_set, not (flows_set & new.live_branches).any()
        else:
            stale, void = self.stale & ~flows_set, self.flows_void
        flows_moved = not np.array_equal(old.branches.flow_mw, new.branches.flow_mw)
        renewed = np.concatenate([_rows_set(new, was_set, *each) for each in _INJECTIONS.items()])
        return Freshness(
            _same_if_equal(self.stale, stale),
            _same_if_equal(self.stale_injections, (self.stale_injections | flows_moved) & ~renewed),
            flows_void=void
            and bool((stale & new.live_branches).any())
            and bool(new.branches.flow_mw.any()),
        )

    def stale_count(self, grid: Grid) -> int:
        """The branches in service whose given flow is stale. 0 if the grid gives no flows."""
        if not (self.stale.any() and grid.branches.flow_mw.any()):
            return 0
        return int((self.stale & grid.live_branches).sum())

    def stale_injection_count(self, grid: Grid) -> int:
        """Of those that shape a power flow."""
        if not self.stale_injections.any():
            return 0
        return int((self.stale_injections & _active_injections(grid)).sum())

    def dc_notes(self, grid: Grid) -> tuple[str, ...]:
        """What a reader of any result from a power flow must know."""
        if not (count := self.stale_injection_count(grid)):
            return ()
        active, numbering = _active_injections(grid), Numbering(grid)
        first = numbering.first_generator + int((self.stale_injections & active).argmax())
        return (
            f"Flows were patched after {count:,} of the {active.sum():,} injections were last set, "
            f"first {numbering.label(first)}. This result comes from a power flow on those older "
            "injections, and does not reflect the patched flows.",
        )


def every_injection(grid: Grid, flag: bool) -> Flags:
    """The same flag for each."""
    return np.full(sum(len(getattr(grid, table)) for table in _INJECTIONS), flag)


def _active_injections(grid: Grid) -> Flags:
    """Those in service and not 0. The slack's output is a power flow's result."""
    at_slack = grid.buses.is_slack[grid.generator_bus_index]
    return np.concatenate(
        [
            grid.live_generators & (grid.generators.output_mw != 0) & ~at_slack,
            grid.buses.in_service & (grid.buses.load_mw != 0),
            grid.live_hvdc_links & (grid.hvdc_links.sent_mw != 0),
        ]
    )


def _rows_set(
    grid: Grid, was_set: Mapping[tuple[str, str], Flags], table: str, columns: tuple[str, ...]
) -> Flags:
    rows = np.zeros(len(getattr(grid, table)), np.bool_)
    for column in columns:
        rows |= was_set.get((table, column), False)
    return rows


def _same_if_equal(old: Flags, new: Flags) -> Flags:
    """The store writes only what is a new object."""
    return old if np.array_equal(old, new) else new


def _state_differs(old: Grid, new: Grid) -> bool:
    """Whether a power flow would come out differently."""
    if any(getattr(old.branches, n) is not getattr(new.branches, n) for n in _SHAPING_FLOWS):
        return True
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
