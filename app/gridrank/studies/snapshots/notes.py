"""What a reader should know before trusting an assessment of snapshots."""

from collections.abc import Iterator

import numpy as np

from gridload.arrays import Array, Flags, Texts
from gridload.formats.notes import listing
from gridrank.contingency.outages import Numbering
from gridrank.studies.assess.notes import watch_notes
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.assess.verdicts import UNCHECKED, UNSOLVED, VIOLATION, Verdicts
from gridrank.studies.scope import outage_notes

_LARGE_IMBALANCE = 0.05  # of the load: more than losses would explain
_TIMES_NAMED = 3


def scope_notes(verdicts: Verdicts) -> Iterator[str]:
    """On what is watched and what trips, which hardly changes from one snapshot to the next."""
    yield from watch_notes(verdicts)
    yield from outage_notes(Numbering(verdicts.limits.base.grid), verdicts.cases)
    if verdicts.options.dc:
        yield "This is a DC power flow. It knows nothing of voltages, Mvar or losses."
    elif not verdicts.grid.buses.load_mvar.any():
        yield "The grid gives no reactive load, so its voltages may look too good."


def snapshot_notes(
    hours: Array, times: Texts, reasons: dict[int, str], options: AssessOptions
) -> Iterator[str]:
    """`hours` is an array of `HOUR`."""

    def counted(is_so: Flags) -> str:
        return f"{is_so.sum():,} of {len(hours):,} ({listing(times[is_so], _TIMES_NAMED)})"

    is_solved = hours["counts"].any(axis=1)
    for status, what in ((UNSOLVED, "without a base solution"), (UNCHECKED, "not assessed")):
        if (is_so := ~is_solved & (hours["status"] == status)).any():
            yield (
                f"Snapshots {what}: {counted(is_so)}. They are not secure, and count towards no "
                f"element's hours. In the first, {reasons[int(is_so.argmax())]}."
            )
    if (is_so := hours["counts"][:, UNSOLVED] > 0).any():
        yield (
            f"Snapshots in which an outage has no solution: {counted(is_so)}. Such an outage is "
            "not secure, and shows among the contingencies, but among no elements."
        )
    if (is_so := hours["base_status"] == VIOLATION).any():
        yield f"Snapshots with a violation before any outage: {counted(is_so)}."
    imbalance_mw = np.nan_to_num(hours["imbalance_mw"])
    if (is_so := np.abs(imbalance_mw) > np.abs(_LARGE_IMBALANCE * hours["load_mw"]) + 1e-6).any():
        who = (
            "The units share that by size" if options.slack == "shared" else "The slack takes that"
        )
        yield (
            f"In {is_so.sum():,} of {len(hours):,} snapshots the dispatch is far from the load, by "
            f"{imbalance_mw.min():+,.0f} to {imbalance_mw.max():+,.0f} MW. {who}, and none starts "
            "or stops. That shapes every flow, so give the dispatch too if you have it."
        )
    if (is_so := hours["is_past_unit_sizes"]).any():
        yield f"Snapshots that dispatch a unit above its maximum: {counted(is_so)}."
    if (is_so := hours["is_past_reactive_limits"]).any() and not options.reactive_limits:
        yield (
            f"In {is_so.sum():,} of {len(hours):,} snapshots, generators pass their reactive "
            "limits. Voltages may look too good."
        )
