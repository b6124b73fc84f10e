"""What is known of cases solved in AC. It grows with what is found, never with cases × buses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints

SHARED_FACTOR, NEWTON, CONTINUATION, UNSOLVED = range(4)

# Branches and buses are rows of the grid, and -1 stands for none.
SUMMARY = np.dtype(
    [
        ("max_loading", "f8"),
        ("performance_index", "f8"),
        ("min_voltage_pu", "f8"),
        ("max_voltage_pu", "f8"),
        ("load_lost_mw", "f8"),
        ("generation_lost_mw", "f8"),
        ("worst_branch", "i4"),
        ("lowest_bus", "i4"),
        ("highest_bus", "i4"),
        ("past_reactive_limit", "i4"),
        ("path", "i1"),
    ]
)
READING = np.dtype([("case", "i4"), ("row", "i4"), ("value", "f8")])


class Envelope(NamedTuple):
    """Each branch's highest loading with its case, and each bus's range, over some cases.

    What was never read has NaN, and -1 for its case.
    """

    loading: Floats
    case: Ints
    lowest_pu: Floats
    highest_pu: Floats

    @classmethod
    def blank(cls, branch_count: int, bus_count: int) -> "Envelope":
        """Of no case."""
        voltages_pu = np.full((2, bus_count), np.nan)
        return cls(np.full(branch_count, np.nan), np.full(branch_count, -1), *voltages_pu)

    def widened(self, other: "Envelope") -> "Envelope":
        """Of the cases of both. On a tie, this one's case stays."""
        is_higher = other.loading > np.nan_to_num(self.loading, nan=-1)
        return Envelope(
            np.fmax(self.loading, other.loading),
            np.where(is_higher, other.case, self.case),
            np.fmin(self.lowest_pu, other.lowest_pu),
            np.fmax(self.highest_pu, other.highest_pu),
        )


class Findings(NamedTuple):
    """A summary for each of `cases`, and the readings that passed their alarms, in any order.

    Attributes:
        loadings, voltages: By branch and by bus.
        reserves: The MW that an island's slack gives beyond all bounds, by the slack's bus.
        cut_off: The buses cut off. Their value means nothing.
        reasons: Why each unsolved case is so.
    """

    cases: Ints
    summaries: Array
    loadings: Array
    voltages: Array
    reserves: Array
    cut_off: Array
    reasons: dict[int, str]


def blank_summaries(count: int) -> Array:
    """Summaries of cases that have no solution."""
    blank = np.array([(*[np.nan] * 4, 0, 0, -1, -1, -1, -1, UNSOLVED)], SUMMARY)
    return np.repeat(blank, count)


def readings(case: Ints | int, row: Ints, value: Floats | float = 0.0) -> Array:
    """Make an array of `READING`."""
    made = np.empty(len(row), READING)
    made["case"], made["row"], made["value"] = case, row, value
    return made


def nothing_found(cases: Ints) -> Findings:
    """The findings of cases that have no solution."""
    nothing = np.zeros(0, READING)
    return Findings(cases, blank_summaries(len(cases)), nothing, nothing, nothing, nothing, {})


def joined(parts: Sequence[Findings]) -> Findings:
    """The cases of one or more parts, in rising order."""
    cases, summaries, *found = map(np.concatenate, zip(*(part[:-1] for part in parts), strict=True))
    order = np.argsort(cases)
    loadings, voltages, reserves, cut_off = (
        each[np.lexsort((each["row"], each["case"]))] for each in found
    )
    reasons = {case: reason for part in parts for case, reason in part.reasons.items()}
    return Findings(cases[order], summaries[order], loadings, voltages, reserves, cut_off, reasons)
