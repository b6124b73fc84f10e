"""A solved file checks its own reading: our power flow should find the voltages that it stores."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats
from gridload.errors import ComputationError, InputError
from gridload.grid import Grid
from gridload.labels import describe_branch

if TYPE_CHECKING:
    from gridrank.powerflow.ac.solution import Solution

TOLERANCE_PU = 0.001
# Across a branch. Misread MW or a misread phase shift hardly show in the magnitudes.
TOLERANCE_DEG = 0.5

_WORST_BUSES = 5
_CLOCK_DEG = 30  # a vector group shifts by a multiple of this
# The file's own tool may have solved it under another model than the default: the flags that
# choose each, with its `shared_slack` and its `reactive_limits`.
_OTHER_MODELS = {
    "--no-reactive-limits": (True, False),
    "--slack single": (False, True),
    "--slack single --no-reactive-limits": (False, False),
}
_CAUSES = "That solution is out of date or from another model, or else the file was misread"


class BusDifference(NamedTuple):
    """A bus whose solved voltage is not the stored one."""

    bus: int | str
    name: str
    stored_pu: float
    solved_pu: float


@dataclass(frozen=True)
class StoredSolutionCheck:
    """How the default model's base case compares with the stored voltages.

    Attributes:
        reproduced_with: The flags under which all agrees: "" for none, None if none do.
        largest_difference_pu: None if the model has no solution.
        largest_difference_deg: In the angle across a branch.
    """

    verdict: str
    reproduced_with: str | None
    largest_difference_pu: float | None = None
    largest_difference_deg: float | None = None
    worst_buses: tuple[BusDifference, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        return vars(self) | {"worst_buses": [bus._asdict() for bus in self.worst_buses]}


def stored_solution_notes(grid: Grid, base: "Solution", is_default_model: bool) -> Iterator[str]:
    """Warn if `base` is not the solution that the file stores, unless the grid changed since."""
    if not (grid.digest_when_read and (stored := _stored_buses(grid)).any()):
        return
    comparison = _Comparison(grid, stored, base)
    if not comparison.agrees and grid.is_as_read:
        cause = _CAUSES if is_default_model else "The model's options may be why"
        yield (
            f"The base case is not the file's stored solution: {comparison.extent()}. "
            f"{cause}: see gridrank info."
        )


def check_stored_solution(grid: Grid) -> StoredSolutionCheck | None:
    """Solve the grid and compare. None if it stores no solution."""
    if not (stored := _stored_buses(grid)).any():
        return None
    try:
        comparison = _Comparison(grid, stored, _solved(grid, True, True))
    except (ComputationError, InputError) as error:
        return StoredSolutionCheck(*_failure(grid, stored, str(error)))
    if not comparison.bus_count:
        return None
    largest_pu, largest_deg = comparison.largest
    if not comparison.agrees:
        verdict, flags = _failure(grid, stored, comparison.extent())
        return StoredSolutionCheck(verdict, flags, largest_pu, largest_deg, comparison.worst())
    within_pu = max(np.ceil(largest_pu * 1e5), 1) / 1e5
    verdict = f"The stored solution is reproduced, within {within_pu:.5f} pu at every bus."
    return StoredSolutionCheck(verdict, "", largest_pu, largest_deg)


class _Comparison:
    """A solution beside the stored one. A difference is 0 where either has no value."""

    def __init__(self, grid: Grid, stored: Flags, solution: "Solution") -> None:
        self._grid, self._solved_pu = grid, solution.voltage_pu
        is_compared = stored & np.isfinite(solution.voltage_pu)
        self.bus_count = int(is_compared.sum())
        self._off_pu = np.where(is_compared, np.abs(solution.voltage_pu - grid.buses.voltage_pu), 0)
        self._off_deg = _angle_differences_deg(grid, stored, solution.angle_deg)
        self.largest = float(self._off_pu.max()), float(self._off_deg.max(initial=0))
        self.agrees = self.largest[0] <= TOLERANCE_PU and self.largest[1] <= TOLERANCE_DEG

    def extent(self) -> str:
        grid, parts = self._grid, []
        if count := np.count_nonzero(self._off_pu > TOLERANCE_PU):
            parts.append(
                f"the voltage is more than {TOLERANCE_PU} pu off at {count:,} of "
                f"{self.bus_count:,} buses, by up to {self.largest[0]:.4f} pu at bus "
                f"{grid.buses.id[self._off_pu.argmax()]}"
            )
        if self.largest[1] > TOLERANCE_DEG:
            branch = describe_branch(grid, int(self._off_deg.argmax()))
            parts.append(f"the angle across {branch} is {self.largest[1]:.1f} degrees off")
        return ", and ".join(parts)

    def worst(self) -> tuple[BusDifference, ...]:
        off, buses = np.flatnonzero(self._off_pu > TOLERANCE_PU), self._grid.buses
        rows = off[np.argsort(-self._off_pu[off], kind="stable")[:_WORST_BUSES]]
        columns = (buses.id, buses.name, buses.voltage_pu, self._solved_pu)
        return tuple(map(BusDifference, *(column[rows].tolist() for column in columns)))


def _stored_buses(grid: Grid) -> Flags:
    """Those with a solved voltage. A flat start has none, nor have set points or a DC solution."""
    buses = grid.buses
    is_flat = (buses.voltage_pu == 1) & (buses.angle_deg == 0)
    stored: Flags = buses.in_service & ~buses.is_star & (buses.voltage_pu > 0) & ~is_flat
    is_free = stored.copy()
    is_free[grid.regulated_bus_index[grid.generators.holds_voltage]] = False
    has_magnitudes = (buses.voltage_pu[is_free if is_free.any() else stored] != 1).any()
    is_real = buses.in_service & ~buses.is_star
    return stored & (has_magnitudes and np.ptp(buses.angle_deg[is_real]) > 0)


def _angle_differences_deg(grid: Grid, stored: Flags, solved_deg: Floats) -> Floats:
    """Across each branch. A tool may solve with its vector groups' shifts, or without them."""
    has_angle = stored | (grid.buses.is_slack & (grid.buses.voltage_pu > 0))
    at_bus_deg = np.where(has_angle, solved_deg - grid.buses.angle_deg, np.nan)
    across_deg = at_bus_deg[grid.from_index] - at_bus_deg[grid.to_index]
    group_deg = np.round(grid.branches.shift_deg / _CLOCK_DEG) * _CLOCK_DEG
    either_deg = np.nan_to_num([across_deg, across_deg - group_deg])
    off_deg: Floats = np.abs(either_deg - 360 * np.round(either_deg / 360)).min(axis=0)
    return off_deg * grid.live_branches


def _failure(grid: Grid, stored: Flags, extent: str) -> tuple[str, str | None]:
    """The verdict, and the flags of the first other model that reproduces the solution."""
    opening = f"The stored solution is not reproduced: {extent}."
    for flags, model in _OTHER_MODELS.items():
        try:
            if _Comparison(grid, stored, _solved(grid, *model)).agrees:
                return f"{opening} With {flags} it is, so the file was solved that way.", flags
        except (ComputationError, InputError):
            continue
    return f"{opening} {_CAUSES}.", None


def _solved(grid: Grid, shared_slack: bool, reactive_limits: bool) -> "Solution":
    # Imported late, so that `info` on a file without a solution loads no compiler.
    from gridrank.contingency.ac.base_case import solve_base_case
    from gridrank.powerflow.ac.units import Model
    from gridrank.runtime.run import open_run

    with open_run(1, None, None, cluster="") as run:
        return solve_base_case(grid, Model(shared_slack, reactive_limits), run).solution
