"""What the bounds on pairs know of each branch beforehand, and what they spare for rounding."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.contingency.n1.base_case import Model, Watched
from gridrank.powerflow.dc.sensitivity import Probes, Tree, mutual_angle, new_probes, send
from gridrank.runtime.compiling import kernel

# The proof takes every change of flow as larger by the first share, and every limit as lower by
# the second. A pair whose own rounding could pass the first is solved.
SPARE_CHANGE = 1e-3
_SPARE_LOADING = 5e-7
_ROUNDING = 1e-14
_SMALLEST_DETERMINANT = 1e-5


class PairedBranches(NamedTuple):
    """The branches that are paired. Alone, one's probe has the power `alone_mw`.

    `stiffness` turns an angle across it into the power that its probe must add. A pair whose
    determinant is below the sum of their `doubt` is too ill-conditioned to bound.
    """

    slot: Ints
    tail: Ints
    head: Ints
    alone_mw: Floats
    stiffness: Floats
    doubt: Floats


class Margins(NamedTuple):
    """How far each watched branch's loading may rise and fall."""

    rise: Floats
    fall: Floats


def paired_branches(model: Model, rows: Ints) -> PairedBranches:
    """Prepare branches, none of them a bridge, for pairing."""
    lines = model.lines
    slot, tail, head = lines.slot[rows], lines.tail[rows], lines.head[rows]
    susceptance_mw, flow_mw = lines.susceptance_mw[rows], lines.flow_mw[rows]
    diverted = 1 - susceptance_mw * _own_angles(model.tree, tail, head, new_probes(model.tree, 1))
    diverted[np.abs(diverted) < _ROUNDING] = _ROUNDING  # so that all its pairs are in doubt
    doubt = _SMALLEST_DETERMINANT / 2 + _ROUNDING / SPARE_CHANGE / np.abs(diverted)
    return PairedBranches(slot, tail, head, flow_mw / diverted, susceptance_mw / diverted, doubt)


@kernel
def _own_angles(tree: Tree, tail: Ints, head: Ints, probes: Probes) -> Floats:
    angle = np.empty(len(tail))
    for branch in range(len(tail)):
        send(tree, probes, 0, tail[branch], head[branch])
        angle[branch] = mutual_angle(tree, probes, 0, 0)
    return angle


def margins_of(watched: Watched) -> Margins:
    """The margins, less what the proof spares for rounding."""
    limit = watched.limit - _SPARE_LOADING
    return Margins(limit - watched.base_loading, limit + watched.base_loading)
