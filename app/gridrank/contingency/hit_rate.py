"""How well one order of outages predicts another (section IV of Jin et al.).

Where scores tie, every figure is its mean over all the ways to break the ties. So no ranking
gains or loses by the order of the file, and chance is the ranking in which everything ties.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints

_TIE_TOLERANCE = 1e-9
# A flow that should be zero comes out as noise, which only the largest value can put in scale.
_ZERO_TOLERANCE = 1e-12


class Places(NamedTuple):
    """For each outage, how many are surely ahead of it, and how many share its place."""

    ahead: Ints
    tied: Ints

    def selected(self, count: int) -> Floats:
        """Each outage's probability of being among the first `count`."""
        return np.clip((count - self.ahead) / self.tied, 0.0, 1.0)


def places_of(scores: Floats) -> Places:
    """Place non-negative scores, highest first and NaN last. Those equal to 9 digits tie."""
    known = np.where(np.isnan(scores), -np.inf, scores)
    order = np.argsort(-known, kind="stable")
    noise = _ZERO_TOLERANCE * known[np.isfinite(known)].max(initial=0.0)
    opens = np.ones(len(order), np.bool_)
    opens[1:] = ~np.isclose(known[order][1:], known[order][:-1], _TIE_TOLERANCE, noise)
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(opens) - 1
    return Places(np.flatnonzero(opens)[group], np.bincount(group)[group])


def selection_size(percent: int, outage_count: int) -> int:
    """How many outages make up the top percent, rounded up."""
    return -(-percent * outage_count // 100)


def hit_rate(ranked: Places, truth: Places, count: int) -> float:
    """The share of the `count` worst outages that are among the ranking's first `count`."""
    return float((ranked.selected(count) * truth.selected(count)).sum() / count)


def recall(ranked: Places, wanted: Flags, count: int) -> float | None:
    """The share of the wanted outages that are among the first `count`, if any is wanted."""
    return float(ranked.selected(count)[wanted].mean()) if wanted.any() else None


def share_for_all(ranked: Places, wanted: Flags) -> float | None:
    """How far down the ranking the last wanted outage comes, as a share of its length."""
    if not wanted.any():
        return None
    ahead = ranked.ahead[wanted].max()
    last = wanted & (ranked.ahead == ahead)
    # Of k places drawn from n, the highest is k (n + 1) / (k + 1) on average.
    within = last.sum() * (ranked.tied[last][0] + 1) / (last.sum() + 1)
    return float((ahead + within) / len(wanted))
