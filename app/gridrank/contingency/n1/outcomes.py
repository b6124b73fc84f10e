"""What is known of solved cases, in arrays that stay small for millions of them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Ints
from gridrank.contingency.outages import ISLANDING, OVERLOAD, SECURE, UNSOLVED

# Branches and buses are rows of the grid, and -1 stands for none.
SUMMARY = np.dtype(
    [
        ("performance_index", "f8"),
        ("max_loading", "f8"),
        ("worsens_by", "f8"),
        ("load_lost_mw", "f8"),
        ("generation_lost_mw", "f8"),
        ("worst_branch", "i4"),
        ("worsens", "i4"),
        ("status", "i1"),
    ]
)
OVERLOADED = np.dtype([("case", "i4"), ("branch", "i4"), ("loading", "f8")])
CUT_OFF = np.dtype([("case", "i4"), ("bus", "i4")])


class Findings(NamedTuple):
    """A summary for each case, and all their new overloads and buses cut off, in any order."""

    summaries: Array
    overloads: Array
    cut_off: Array


class Outcomes(NamedTuple):
    """Cases with their status. `overloads` and `cut_off` run case by case, so many to each."""

    members: Array
    summaries: Array
    overload_count: Array
    overloads: Array
    cut_off_count: Array
    cut_off: Array

    def is_quiet(self, is_blind: bool) -> Flags:
        """The cases with nothing to report. Where overloads cannot show, that is all but splits."""
        is_quiet: Flags = self.summaries["status"] == (UNSOLVED if is_blind else SECURE)
        return is_quiet

    def where(self, is_kept: Flags) -> "Outcomes":
        """Some of the cases."""
        return Outcomes(
            self.members[is_kept],
            self.summaries[is_kept],
            self.overload_count[is_kept],
            self.overloads[np.repeat(is_kept, self.overload_count)],
            self.cut_off_count[is_kept],
            self.cut_off[np.repeat(is_kept, self.cut_off_count)],
        )


def blank_summaries(count: int) -> Array:
    """Summaries of cases in which nothing has been found yet."""
    blank = np.zeros(1, SUMMARY)
    blank["status"], blank["worst_branch"], blank["worsens"] = SECURE, -1, -1
    return np.repeat(blank, count)


def joined(parts: Iterable[Outcomes]) -> Outcomes:
    """The cases of one or more parts, in order."""
    return Outcomes(*map(np.concatenate, zip(*parts, strict=True)))


def conclude(members: Ints, findings: Findings, is_dark: Flags) -> Outcomes:
    """Give each case its status, and list its overloads worst first.

    A split is known from the graph, so it stands even where the flows could not be found. A case
    that `is_dark` trips something in an island without a source, and so cannot be secure.
    """
    summaries, overloads, cut_off = findings
    overloads = overloads[np.lexsort((-overloads["loading"], overloads["case"]))]
    cut_off = cut_off[np.lexsort((cut_off["bus"], cut_off["case"]))]
    overload_count = np.bincount(overloads["case"], minlength=len(members)).astype(np.int32)
    cut_off_count = np.bincount(cut_off["case"], minlength=len(members)).astype(np.int32)
    status = summaries["status"]
    status[overload_count > 0] = OVERLOAD
    status[np.isnan(summaries["performance_index"])] = UNSOLVED
    status[cut_off_count > 0] = ISLANDING
    if (is_unjudged := is_dark & (status == SECURE)).any():
        summaries["performance_index"][is_unjudged] = summaries["max_loading"][is_unjudged] = np.nan
        summaries["worst_branch"][is_unjudged], status[is_unjudged] = -1, UNSOLVED
    return Outcomes(
        members.astype(np.int32),
        summaries,
        overload_count,
        overloads["branch"].copy(),
        cut_off_count,
        cut_off["bus"].copy(),
    )
