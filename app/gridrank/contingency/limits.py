"""When a branch is overloaded, in DC and in AC. A loading is a flow over its rating."""

import numpy as np

from gridload.arrays import Flags, Floats
from gridload.grid import Grid
from gridrank.contingency.choices import Rating

TOLERANCE = 1e-6
"""A limit is passed above limit × (1 + TOLERANCE)."""


def ratings_mva(grid: Grid, rating: Rating) -> Floats:
    """Each branch's rating. A missing B or C falls back on the one before it, and 0 is unrated."""
    chosen_mva, *later = _ratings_up_to(grid, rating)
    for own_mva in later:
        chosen_mva = np.where(own_mva > 0, own_mva, chosen_mva)
    return chosen_mva


def fallback_notes(grid: Grid, rating: Rating, monitored: Flags | None = None) -> tuple[str, ...]:
    """A note that counts the monitored branches in service whose rating fell back, if any did."""
    watched = grid.live_branches & (ratings_mva(grid, rating) > 0)
    watched &= True if monitored is None else monitored
    if not (count := int((watched & (_ratings_up_to(grid, rating)[-1] == 0)).sum())):
        return ()
    return (
        f"{count:,} of {watched.sum():,} rated branches have no rating {rating.upper()}, and are "
        f"held to rating {'A' if rating == 'b' else 'B, or else A'}.",
    )


def is_past(loading: Floats, limit: Floats | float) -> Flags:
    """Which loadings pass their limit."""
    return loading > limit * (1 + TOLERANCE)


def limits_after(base_loading: Floats, threshold: float, worsening: float) -> Floats:
    """Each branch's limit after an outage, as a loading.

    It is `threshold`, but a branch that passed that before the outage is held to its loading then
    plus `worsening`. So a base overload neither flags every outage nor hides one that adds to it.
    """
    return np.where(is_past(base_loading, threshold), base_loading + worsening, threshold)


def _ratings_up_to(grid: Grid, rating: Rating) -> list[Floats]:
    branches = grid.branches
    ratings = [branches.rating_mva, branches.rating_b_mva, branches.rating_c_mva]
    return ratings[: "abc".index(rating) + 1]
