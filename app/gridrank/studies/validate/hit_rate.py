"""How well one order of outages predicts another (section IV of Jin et al.).

Where scores tie, every figure is its mean over all the ways to break the ties. So no ranking
gains or loses by the order of the file, and chance is the ranking in which everything ties.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints

_TIE_TOLERANCE = 1e-9
# A flow that should be zero comes out as noise, which only the largest value can put in scale.
_ZERO_TOLERANCE = 1e-12


class MethodRow(NamedTuple):
    """One way to rank outages. Every figure is a share from 0 to 1.

    `recall_10` is the share of the overloading outages that are in the ranking's top 10%.
    `hit_rate_10` is the share of the 10% with the highest performance index that are in it.
    `selected_for_all` is how much of the ranking it takes to hold every overloading outage.
    Recalls and `selected_for_all` are None if no outage overloads.
    """

    method: str
    recall_5: float | None
    recall_10: float | None
    recall_20: float | None
    recall_50: float | None
    hit_rate_10: float
    hit_rate_70: float
    selected_for_all: float | None


@dataclass(frozen=True)
class Curve:
    """A method's hit rate and recall against the share of outages selected."""

    method: str
    selected: tuple[float, ...]
    hit_rate: tuple[float, ...]
    recall: tuple[float | None, ...] | None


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


def method_row(name: str, ranked: Places, truth: Places, wanted: Flags) -> MethodRow:
    """A ranking's figures at a few sizes of selection."""
    size = {percent: selection_size(percent, len(wanted)) for percent in (5, 10, 20, 50, 70)}
    return MethodRow(
        name,
        recall_5=recall(ranked, wanted, size[5]),
        recall_10=recall(ranked, wanted, size[10]),
        recall_20=recall(ranked, wanted, size[20]),
        recall_50=recall(ranked, wanted, size[50]),
        hit_rate_10=hit_rate(ranked, truth, size[10]),
        hit_rate_70=hit_rate(ranked, truth, size[70]),
        selected_for_all=share_for_all(ranked, wanted),
    )


def curve_of(name: str, ranked: Places, truth: Places, wanted: Flags) -> Curve:
    """A ranking's figures at each percent."""
    counts = sorted({selection_size(percent, len(wanted)) for percent in range(1, 101)})
    return Curve(
        name,
        tuple(count / len(wanted) for count in counts),
        tuple(hit_rate(ranked, truth, count) for count in counts),
        tuple(recall(ranked, wanted, count) for count in counts) if wanted.any() else None,
    )
