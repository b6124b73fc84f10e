"""Decides which cases a screen solves, and accounts for all the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.limits import ratings_mva
from gridrank.contingency.n1.base_case import BaseCase, solve_base_case
from gridrank.contingency.n1.outcomes import Outcomes
from gridrank.contingency.n1.solving import Cases, solve_cases
from gridrank.contingency.n2.pairs import pairs_to_solve
from gridrank.contingency.nx import Group, Picker
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.selection import Monitoring
from gridrank.contingency.topology import grid_after
from gridrank.runtime.run import Run
from gridrank.studies.scope import chosen_monitoring, chosen_outages, with_files_read
from gridrank.studies.screen.options import ScreenOptions, TripOptions
from gridrank.studies.screen.ranks import outage_ranks


class Coverage(NamedTuple):
    """What became of the `possible` sets of outages. Counts past 2⁵³ are floats."""

    possible: int | float
    solved: int
    proved_secure: int
    left_out: int | float


class Plan(NamedTuple):
    """The cases to solve, and what a reader must know of those that are not."""

    cases: Cases
    coverage: Coverage
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Study:
    """A base case and the outages from which its cases are made."""

    options: ScreenOptions
    numbering: Numbering
    monitoring: Monitoring
    base: BaseCase
    outages: Outages
    labels: list[str] | None
    ranks: Floats
    run: Run

    def plan(self) -> Plan:
        """The cases of the order that was asked for."""
        if self.options.order == 1:
            return Plan(self._singles(), self._coverage(len(self.ranks), 0))
        return self._pairs() if self.options.order == 2 else self._groups()

    def solve(self, cases: Cases) -> Iterator[Outcomes]:
        """The cases' outcomes, in one or more parts."""
        return solve_cases(self.base, self.outages, cases, self.run)

    def _singles(self) -> Ints:
        return np.arange(len(self.ranks))[:, None]

    def _quiet_singles(self) -> Ints:
        parts = self.solve(self._singles())
        return np.flatnonzero(np.concatenate([part.is_quiet(self.base.is_blind) for part in parts]))

    def _pairs(self) -> Plan:
        count = len(self.ranks)
        chosen = np.arange(count) if self.options.all_pairs else self._quiet_singles()
        pairs = pairs_to_solve(self.base, self.outages, chosen, self.run)
        covered = comb(len(chosen), 2)
        coverage = self._coverage(len(pairs), 0 if self.base.is_blind else covered - len(pairs))
        if len(chosen) == count:
            return Plan(pairs, coverage)
        note = (
            f"{comb(count, 2) - covered:,} pairs are left out, because they hold one of the "
            f"{count - len(chosen):,} outages that N-1 already lists. "
            "all_pairs (--all-pairs) includes them."
        )
        return Plan(pairs, coverage, (note,))

    def _groups(self) -> Plan:
        order, count = self.options.order, self.options.candidates
        quiet = self._quiet_singles()
        picker = Picker(self.base, self.outages, quiet, self._ranks_without, self.run)
        picked = (picker.top if self.options.method == "top" else picker.greedy)(order, count)
        groups = picker.could_be_minimal(picked)
        coverage = self._coverage(len(groups), 0)
        notes = [
            f"This is a selection, not a proof: {coverage.solved:,} of {coverage.possible:,} "
            f"possible sets of {order} were solved, and nothing is known of the others."
        ]
        if len(groups) < len(picked):
            notes.append(
                f"{len(picked) - len(groups):,} of the {len(picked):,} sets picked are not minimal "
                "and are not listed: they hold a smaller set that is not secure."
            )
        return Plan(np.array(groups, np.int64).reshape(-1, order), coverage, tuple(notes))

    def _ranks_without(self, group: Group) -> Floats:
        if not group:
            return self.ranks
        after = grid_after(self.base.grid, self.numbering.contingency(self.outages.elements(group)))
        return outage_ranks(after, self.outages, self.options.weight, self.run)

    def _coverage(self, solved: int, proved: int) -> Coverage:
        exact = comb(len(self.ranks), self.options.order)
        possible = exact if exact <= 2**53 else float(exact)  # JSON readers lose more digits
        return Coverage(possible, solved, proved, possible - solved - proved)


def watched_base_case(
    grid: Grid, options: TripOptions, monitoring: Monitoring | None = None
) -> BaseCase:
    """The base case, watching the rated branches that pass the monitor filters."""
    monitored = (monitoring or chosen_monitoring(grid, options)).branches
    rating_mva = ratings_mva(grid, options.rating) * (True if monitored is None else monitored)
    return solve_base_case(grid, rating_mva, options.threshold, options.worsening)


def begin_study(grid: Grid, options: ScreenOptions, run: Run) -> Study:
    """Choose the outages, solve the base case and rank the grid."""
    numbering, options = Numbering(grid), with_files_read(grid, options)
    outages, labels = chosen_outages(numbering, options)
    monitoring = chosen_monitoring(grid, options)
    base = watched_base_case(grid, options, monitoring)
    ranks = outage_ranks(grid, outages, options.weight, run)
    return Study(options, numbering, monitoring, base, outages, labels, ranks, run)
