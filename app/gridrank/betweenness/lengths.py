"""Whole-number corridor lengths, so that ties are exact and every back end agrees."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats
from gridrank.betweenness.limits import MAX_PATH_LENGTH
from gridrank.sparse.corridors import Corridors

# It has many divisors, so that round MW values tie as they should.
FLOW_SCALE_MW = 735_134_400.0
REACTANCE_SCALE = 1e9
FLOW_FLOOR_MW = 0.01
REACTANCE_FLOOR_PU = 1e-6
# Longer than any shortest path that is accepted, so the cap changes no score.
_LONGEST = 2 * MAX_PATH_LENGTH


class Lengths(NamedTuple):
    """Each corridor's length, and each branch's share of its corridor's score."""

    length: Floats
    share: Floats


def hop_lengths(corridors: Corridors) -> Lengths:
    """Every corridor is one hop, and its circuits share equally."""
    circuits = np.bincount(corridors.of_branch + 1, minlength=len(corridors.tail) + 1)[1:]
    return Lengths(np.ones(len(circuits)), corridors.spread(1 / circuits, elsewhere=0.0))


def flow_lengths(corridors: Corridors, flow_mw: Floats) -> Lengths:
    """The more a corridor carries, the shorter it is."""
    return _in_parallel(corridors, np.maximum(np.abs(flow_mw), FLOW_FLOOR_MW), FLOW_SCALE_MW)


def reactance_lengths(corridors: Corridors, x_pu: Floats) -> Lengths:
    """A corridor is as long as its circuits' parallel reactance."""
    susceptance_pu = 1 / np.fmax(np.abs(x_pu), REACTANCE_FLOOR_PU)
    return _in_parallel(corridors, susceptance_pu, REACTANCE_SCALE)


def _in_parallel(corridors: Corridors, strength: Floats, scale: float) -> Lengths:
    total = corridors.total(strength)
    with np.errstate(over="ignore"):
        length = np.rint(scale / total).clip(1.0, _LONGEST)
    return Lengths(length, strength / corridors.spread(total, elsewhere=np.inf))
