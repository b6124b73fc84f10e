"""How an island's units share its imbalance: each adds clip(level × weight), up to its bounds."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.powerflow.ac.units import Units

# A unit of unknown size that gives nothing yet comes in once the others are at their bounds.
_LEAST_WEIGHT_PU = 1e-8


class Curve(NamedTuple):
    """What an island's units add together, at each level at which one of them meets a bound."""

    level: Floats
    total_pu: Floats


class Sharing(NamedTuple):
    """By unit, but for `curves`, which go by island. A unit that takes no part has no weight,
    and one that is in no island has the number after the last."""

    island: Ints
    weight_pu: Floats
    least_pu: Floats
    most_pu: Floats
    curves: list[Curve]

    def share(self, imbalance_pu: Floats) -> tuple[Floats, Floats]:
        """What each unit adds, and what is left in each island once all are at a bound."""
        level, rest_pu = np.zeros(len(self.curves) + 1), np.zeros(len(self.curves))
        for island, (curve, wanted_pu) in enumerate(zip(self.curves, imbalance_pu, strict=True)):
            level[island] = np.interp(wanted_pu, curve.total_pu, curve.level)
            rest_pu[island] = wanted_pu - min(max(wanted_pu, curve.total_pu[0]), curve.total_pu[-1])
        return (level[self.island] * self.weight_pu).clip(self.least_pu, self.most_pu), rest_pu

    def slopes(self, imbalance_pu: Floats) -> Floats:
        """Each unit's part in a little more imbalance. They sum to 1 or to 0 in each island."""
        added_pu, _ = self.share(imbalance_pu)
        is_rising = np.append(imbalance_pu, 0)[self.island] >= 0
        is_free = np.where(is_rising, added_pu < self.most_pu, added_pu > self.least_pu)
        weight_pu = self.weight_pu * is_free
        total_pu = np.bincount(self.island, weight_pu)
        return weight_pu / np.where(total_pu > 0, total_pu, 1.0)[self.island]


def sharing_of(
    units: Units, island: Ints, takes_part: Flags, island_count: int, unbounded_pu: float
) -> Sharing:
    """Units share by their size, or by their output if that is unknown, and then without bounds."""
    is_unknown = np.isnan(units.max_pu)
    size_pu = np.where(is_unknown, np.abs(units.output_pu) + _LEAST_WEIGHT_PU, units.max_pu)
    weight_pu = np.where(takes_part & (size_pu > 0), size_pu, 0.0)
    least_pu, most_pu = (
        np.where(is_unknown, sign * unbounded_pu, bound_pu) * (weight_pu > 0)
        for sign, bound_pu in (
            (-1, np.clip(units.min_pu - units.output_pu, -unbounded_pu, 0)),
            (1, np.clip(units.max_pu - units.output_pu, 0, unbounded_pu)),
        )
    )
    curves = []
    for number in range(island_count):
        own = np.flatnonzero((island == number) & (weight_pu > 0))
        down, up = _rising(weight_pu[own], -least_pu[own]), _rising(weight_pu[own], most_pu[own])
        both = (
            np.concatenate([-low[::-1], [0.0], high]) for low, high in zip(down, up, strict=True)
        )
        curves.append(Curve(*both))
    return Sharing(island, weight_pu, least_pu, most_pu, curves)


def _rising(weight_pu: Floats, room_pu: Floats) -> Curve:
    """Weights are summed from the last to stop, so that a tiny one is not lost in rounding."""
    level = room_pu / weight_pu
    order = np.argsort(level, kind="stable")
    order = order[level[order] > 0]
    still_rising_pu = np.append(np.cumsum(weight_pu[order][::-1])[::-1], 0.0)[1:]
    total_pu = np.cumsum(room_pu[order]) + level[order] * still_rising_pu
    return Curve(level[order], np.maximum.accumulate(total_pu))
