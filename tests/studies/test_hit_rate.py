"""Hit rate and recall, against the mean over every way to break the ties."""

from itertools import permutations
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrank.studies.validate.hit_rate import (
    hit_rate,
    places_of,
    recall,
    selection_size,
    share_for_all,
)

SCORES = st.sampled_from([np.nan, 0.0, 1.0, 2.0, np.inf])


def orders(scores):
    """Every order that puts higher scores first and NaN last."""
    known = np.nan_to_num(scores, nan=-1)
    every = permutations(range(len(scores)))
    return [order for order in every if sorted(known, reverse=True) == list(known[list(order)])]


@settings(max_examples=60)
@given(st.lists(st.tuples(SCORES, SCORES, st.booleans()), min_size=1, max_size=5))
def test_figures_are_means_over_all_tie_breaks(outages):
    score, severity, wanted = map(np.array, zip(*outages, strict=True))
    ranked, rankings, truths = places_of(score), orders(score), orders(severity)
    for count in range(1, len(score) + 1):
        tops = [set(order[:count]) for order in rankings]
        common = fmean(len(top.intersection(truth[:count])) for top in tops for truth in truths)
        assert hit_rate(ranked, places_of(severity), count) == pytest.approx(common / count)
        found = fmean(wanted[list(top)].sum() for top in tops)
        expected = pytest.approx(found / wanted.sum()) if wanted.any() else None
        assert recall(ranked, wanted, count) == expected
    if wanted.any():
        last = fmean(np.flatnonzero(wanted[list(order)])[-1] + 1 for order in rankings)
        assert share_for_all(ranked, wanted) == pytest.approx(last / len(score))
    else:
        assert share_for_all(ranked, wanted) is None


def test_chance_hits_70_percent_with_70_percent_selected():
    truth = places_of(np.arange(100.0))
    assert hit_rate(places_of(np.zeros(100)), truth, 70) == pytest.approx(0.7)
    assert hit_rate(truth, truth, 70) == 1


def test_rounding_noise_breaks_no_tie():
    places = places_of(np.array([0.1 + 0.2, 0.3, 1e-15, 0.0, 0.3000001]))
    assert (list(places.ahead), list(places.tied)) == ([1, 1, 3, 3, 0], [2, 2, 2, 2, 1])


def test_a_selection_is_rounded_up():
    assert [selection_size(10, count) for count in (1, 10, 11, 30)] == [1, 1, 2, 3]
