"""Each case's status and worst violation, and their order: an assessment in numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.contingency.ac import findings
from gridrank.contingency.ac.findings import Envelope, Findings
from gridrank.contingency.ac.rules import Limits
from gridrank.contingency.outages import Numbering, Outages
from gridrank.runtime.sorting import highest_first
from gridrank.studies.assess.options import AssessOptions, Status

UNSOLVED, VIOLATION, ISLANDING, UNCHECKED, SECURE = range(len(get_args(Status)))


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Cases are numbered as in `cases`.

    Attributes:
        grid: As it was given, before `without`.
        labels: The cases' names. None if each is one element.
        envelope: The extremes over all solved cases and the base case, whose case is -1.
    """

    grid: Grid
    options: AssessOptions
    limits: Limits
    cases: Outages
    labels: list[str] | None
    betweenness_rank: Floats
    findings: Findings
    envelope: Envelope

    @cached_property
    def violations(self) -> Array:
        """An array of `VIOLATION`, by case, and worst first in each."""
        return self.limits.violations(self.findings)

    @cached_property
    def violation_start(self) -> Ints:
        """Case c's violations run from entry c to entry c + 1."""
        return np.searchsorted(self.violations["case"], np.arange(len(self.cases.start)))

    @cached_property
    def cut_off_start(self) -> Ints:
        """The same, for the buses cut off."""
        return np.searchsorted(self.findings.cut_off["case"], np.arange(len(self.cases.start)))

    @cached_property
    def is_dark(self) -> Flags:
        """The cases that trip something in an island without a source."""
        base = self.limits.base
        numbering = Numbering(base.grid)
        return self.cases.touching(numbering.is_live & base.supply.is_dark[numbering.bus])

    @cached_property
    def is_blind(self) -> bool:
        """True if no overload could show, for want of ratings or of any power to carry."""
        grid = self.limits.base.grid
        carries_power = grid.injection_mw.any() or grid.buses.load_mw.any()
        return not (self.limits.rating_mva.any() and carries_power)

    @cached_property
    def status(self) -> Ints:
        """Each case's place among the `Status` values."""
        return np.select(
            [
                self.findings.summaries["path"] == findings.UNSOLVED,
                np.diff(self.violation_start) > 0,
                np.diff(self.cut_off_start) > 0,
                self.is_dark | self.is_blind | np.isnan(self.findings.summaries["max_loading"]),
            ],
            [UNSOLVED, VIOLATION, ISLANDING, UNCHECKED],
            SECURE,
        )

    @cached_property
    def severity(self) -> Floats:
        """Of each case's worst violation: 0 without one, and NaN without a solution."""
        severity = np.where(self.status == UNSOLVED, np.nan, 0.0)
        has_one = np.flatnonzero(self.status == VIOLATION)
        severity[has_one] = self.violations["severity"][self.violation_start[has_one]]
        return severity

    @cached_property
    def order(self) -> Ints:
        """The cases by status, and then by severity, by MW lost, or by loading."""
        summaries, status = self.findings.summaries, self.status
        lost_mw = np.abs(summaries["load_lost_mw"]) + np.abs(summaries["generation_lost_mw"])
        badness = np.select(
            [status == VIOLATION, status == SECURE],
            [self.severity, summaries["max_loading"]],
            lost_mw,
        )
        order = highest_first(badness)
        return order[np.argsort(status[order], kind="stable")]
