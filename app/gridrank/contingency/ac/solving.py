"""Solves any number of cases in AC, in work units: on the shared factor, or else the plain way."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from gridload.arrays import Ints
from gridrank.contingency.ac.alarms import Alarms
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.fast.shared import share
from gridrank.contingency.ac.fast.solver import Batch, FastSolver
from gridrank.contingency.ac.fast.sweep import Tuning
from gridrank.contingency.ac.fast.trips import Pairs, members
from gridrank.contingency.ac.findings import (
    SHARED_FACTOR,
    Envelope,
    Findings,
    joined,
    nothing_found,
)
from gridrank.contingency.ac.plain import Outcome, findings_of, set_up, solve_plainly
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.powerflow.ac.controls import VOLTAGE_TOLERANCE_PU
from gridrank.powerflow.ac.newton import TOLERANCE_PU
from gridrank.powerflow.ac.solution import Solution
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run

# Vectors cannot be interpreted, and SciPy's factor is then much the quicker.
_IS_INTERPRETED = bool(numba.config.DISABLE_JIT)

# On a small grid, two more digits cost no time that anyone would notice.
_SMALL_GRID_NODES = 1000
_FINE = Tuning(tolerance_pu=1e-8, overshoot_pu=VOLTAGE_TOLERANCE_PU)
_ORDINARY = Tuning(tolerance_pu=TOLERANCE_PU, overshoot_pu=8e-6)
_NODE_READINGS_PER_UNIT = 6_000_000
_CASES_PER_UNIT = (12 * LANES, 64 * LANES)
_LEAST_UNITS = 4


class Unit(NamedTuple):
    """The numbers of some cases that are near each other in one island."""

    island: int
    cases: Ints


class Solver:
    """Solves contingencies on one base case. A case's result does not depend on the others."""

    def __init__(self, base: BaseCase, alarms: Alarms, fast: bool = True) -> None:
        """Without `fast`, or without a compiler, every case goes the plain way."""
        fast = fast and not _IS_INTERPRETED
        self.base, self.alarms, self._numbering = base, alarms, Numbering(base.grid)
        network, shared = base.equations.network, share(base, alarms) if fast else None
        tuning = _FINE if network.node_count < _SMALL_GRID_NODES else _ORDINARY
        self._fast = None if shared is None else FastSolver(base, alarms, shared, tuning)
        # The kernels know nothing of a switch's flow.
        self._reads_plainly = bool((network.is_switch & (alarms.rating_mva > 0)).any())
        self._persists = True

    def without_continuation(self) -> "Solver":
        """One on the same factor that gives up sooner, for cases that are only tried out."""
        solver = copy(self)
        solver._persists = False
        return solver

    def findings(
        self, cases: Outages, run: Run, least_units: int = _LEAST_UNITS
    ) -> tuple[Findings, Envelope]:
        """Solve and read all these cases. Fewer units cost less, but keep fewer threads busy."""
        units, parts = self._units(cases, least_units), [nothing_found(np.zeros(0, np.int64))]
        envelope = Envelope.blank(len(self.base.grid.branches), len(self.base.grid.buses))
        if units:
            parts, envelope = run.reduce(_read_unit, _Work(self, cases, units), len(units), _both)
        return joined(parts), envelope

    def outcome(self, contingency: Contingency) -> Outcome:
        """The whole state after one contingency: the very one that `findings` reads."""
        ((_, outcome),) = self.outcomes(Outages.groups([self._numbering.elements(contingency)]))
        return outcome

    def outcomes(self, cases: Outages) -> Iterator[tuple[int, Outcome]]:
        """Each case's number and whole state, in any order."""
        for unit in self._units(cases):
            yield from self._outcomes(cases, unit)

    def read_unit(self, cases: Outages, unit: Unit) -> tuple[Findings, Envelope]:
        """Solve and read one unit's cases."""
        if self._fast is None or self._reads_plainly:
            parts, outcomes = [], self._outcomes(cases, unit)
            envelope = Envelope.blank(len(self.base.grid.branches), len(self.base.grid.buses))
        else:
            batch = self._batch(self._fast, cases, unit, keep_states=False)
            found, envelope = self._fast.findings(batch, unit.cases)
            parts, left = [found], unit.cases[~batch.is_solved].tolist()
            outcomes = ((case, self._plainly(cases, case)) for case in left)
        for case, outcome in outcomes:
            found, own = findings_of(self.base, outcome, self.alarms, case)
            parts.append(found)
            envelope = envelope.widened(own)
        return joined(parts), envelope

    def _outcomes(self, cases: Outages, unit: Unit) -> Iterator[tuple[int, Outcome]]:
        base, fast = self.base, self._fast
        for first in range(0, len(unit.cases), 2 * LANES):  # few states are held at a time
            some = unit._replace(cases=unit.cases[first : first + 2 * LANES])
            batch = fast and self._batch(fast, cases, some, keep_states=True)
            for place, case in enumerate(some.cases.tolist()):
                if not (fast and batch and batch.is_solved[place]):
                    yield case, self._plainly(cases, case)
                    continue
                after, equations = set_up(base, self._named(cases, case))
                state = equations.carried(fast.state(batch, place), base.equations)
                yield case, Outcome(after, SHARED_FACTOR, Solution(after.grid, equations, state))

    def _batch(self, fast: FastSolver, cases: Outages, unit: Unit, keep_states: bool) -> Batch:
        return fast.solve(
            Pairs(*members(cases, unit.cases)), len(unit.cases), unit.island, keep_states
        )

    def _plainly(self, cases: Outages, case: int) -> Outcome:
        return solve_plainly(self.base, self._named(cases, case), _IS_INTERPRETED, self._persists)

    def _named(self, cases: Outages, case: int) -> Contingency:
        return self._numbering.contingency(cases.elements([case]), "unnamed")

    def _units(self, cases: Outages, least_units: int = _LEAST_UNITS) -> list[Unit]:
        """Cases that are near in the elimination tree share most of their paths to its root."""
        equations, numbers = self.base.equations, np.arange(len(cases.start) - 1)
        if self._fast is None:
            return [Unit(0, part) for part in np.split(numbers, numbers[::LANES])[1:]]
        node = self._fast.finder.first_nodes(Pairs(*members(cases, numbers)), len(numbers))
        order = np.argsort(node, kind="stable")
        island = np.where(node < 0, 0, equations.island[node])[order]
        fewest, most = _CASES_PER_UNIT
        fitting = min(_NODE_READINGS_PER_UNIT // len(equations.island), len(numbers) // least_units)
        size = 2 * LANES if self._reads_plainly else min(max(fitting, fewest), most)
        return [
            Unit(number, part)
            for number in np.unique(island).tolist()
            for own in [order[island == number]]
            for part in np.array_split(own, -(-len(own) // size))
        ]


@dataclass(frozen=True, eq=False)
class _Work:
    solver: Solver
    cases: Outages
    units: list[Unit]


_Read = tuple[list[Findings], Envelope]


def _read_unit(work: _Work, unit: int) -> _Read:
    findings, envelope = work.solver.read_unit(work.cases, work.units[unit])
    return [findings], envelope


def _both(earlier: _Read, later: _Read) -> _Read:
    return earlier[0] + later[0], earlier[1].widened(later[1])
