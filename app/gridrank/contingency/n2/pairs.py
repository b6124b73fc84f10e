"""Which pairs of outages must be solved so that N-2 misses nothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Ints
from gridrank.contingency.n1.base_case import BaseCase, Model
from gridrank.contingency.n1.solving import unit_size
from gridrank.contingency.n1.splitting import cycle_marks
from gridrank.contingency.n2.bounds import suspect_pairs
from gridrank.contingency.n2.lodf import Margins, PairedBranches, margins_of, paired_branches
from gridrank.contingency.outages import Outages
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Pairs:
    """The `listed` pairs, and then each of the first `lead_count` of `outages` with all after it.

    The latter are made as they are asked for, since they may run to many millions.
    """

    listed: Ints
    outages: Ints
    lead_count: int

    def __len__(self) -> int:
        return len(self.listed) + int(self._starts()[-1])

    def __getitem__(self, span: slice) -> Ints:
        start, stop, _ = span.indices(len(self))
        numbers = np.arange(max(start, len(self.listed)), stop) - len(self.listed)
        starts = self._starts()
        lead = np.searchsorted(starts, numbers, side="right") - 1
        made = self.outages[np.column_stack([lead, lead + 1 + numbers - starts[lead]])]
        return np.sort(np.concatenate([self.listed[span], made]), axis=1)

    def _starts(self) -> Ints:
        leads = np.arange(self.lead_count + 1)
        return leads * (2 * len(self.outages) - leads - 1) // 2


class _Search(NamedTuple):
    model: Model
    margins: Margins
    paired: PairedBranches
    unit_size: int


def pairs_to_solve(base: BaseCase, outages: Outages, chosen: Ints, run: Run) -> Pairs:
    """Those pairs of the chosen outages, each of one element, that cannot be proved harmless.

    Bounds exist for branches that are fed and are not bridges. Any other pair is solved.
    """
    model = base.model
    if model is None:
        return Pairs(np.zeros((0, 2), np.int64), chosen, len(chosen))
    marks = np.random.default_rng(0).integers(1, 2**63, len(model.place))
    cycle_marks(model.links, marks)
    elements = outages.element[chosen]
    is_plain: Flags = (elements < len(base.flow_mw)) & (marks[elements] != 0)
    is_plain &= model.place[elements] >= 0
    # Neighbours threaten the same branches, and so share solves if they share a lane.
    plain = chosen[is_plain][np.argsort(model.place[elements[is_plain]], kind="stable")]
    rows = outages.element[plain]
    suspects = [_equal_pairs(marks[rows])]
    if not base.is_blind:
        size = unit_size(base) // (2 * LANES) * LANES  # a branch costs two or three cases
        search = _Search(model, margins_of(base.watched), paired_branches(model, rows), size)
        suspects += run.map(_search_unit, search, -(-len(rows) // size))
    ends = np.sort(plain[np.concatenate(suspects)], axis=1)
    count = len(outages.start)
    listed = np.column_stack(np.divmod(_distinct(ends[:, 0] * count + ends[:, 1]), count))
    return Pairs(listed, np.concatenate([chosen[~is_plain], plain]), int((~is_plain).sum()))


def _search_unit(search: _Search, unit: int) -> Ints:
    model, margins, paired, size = search
    span = range(unit * size, min((unit + 1) * size, len(paired.slot)))
    return suspect_pairs(model, margins, paired, span)


def _equal_pairs(marks: Ints) -> Ints:
    """Every two places that hold the same mark."""
    order = np.argsort(marks)
    later = np.searchsorted(marks[order], marks[order], side="right") - np.arange(len(order)) - 1
    first = np.repeat(np.arange(len(order)), later)
    step = np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later) + 1
    return order[np.column_stack([first, first + step])]


def _distinct(keys: Ints) -> Ints:
    keys = np.sort(keys)
    return np.compress(np.diff(keys, prepend=-1) != 0, keys)
