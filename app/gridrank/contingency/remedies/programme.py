"""The linear programme for the cheapest changes of the levers, solved by HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats
from gridrank.contingency.remedies.levers import PRICES, Levers


class Constraint(NamedTuple):
    """`slopes` · changes ≤ `most`. It may be passed by up to `leeway`, at `price` for each unit."""

    slopes: Floats
    most: float
    leeway: float = 0.0
    price: float = 0.0


class Ranges(NamedTuple):
    """The bounds of each lever's change, and of the MW that the changes add to each island."""

    least: Floats
    most: Floats
    least_added_mw: Floats
    most_added_mw: Floats


class Optimum(NamedTuple):
    """Each lever's change, and how far each constraint is passed."""

    changes: Floats
    passed: Floats


def cheapest(levers: Levers, ranges: Ranges, constraints: Sequence[Constraint]) -> Optimum | None:
    """None if no changes meet the constraints. A change is a rise less a fall, each at a price."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    constraints = constraints or [Constraint(0 * ranges.least, 0)]
    rising, falling = np.flatnonzero(ranges.most > 0), np.flatnonzero(ranges.least < 0)
    lever = np.append(rising, falling)
    sign = np.repeat([1.0, -1.0], [len(rising), len(falling)])
    near, far = np.sort([ranges.least[lever] * sign, ranges.most[lever] * sign], axis=0)
    slopes, most, leeway, price = map(np.array, zip(*constraints, strict=True))
    count, island_count = len(constraints), len(levers.balance)
    matrix = np.zeros((count + island_count, len(lever) + count))
    matrix[:, : len(lever)] = np.vstack([slopes, levers.balance])[:, lever] * sign
    matrix[np.arange(count), len(lever) + np.arange(count)] = -1
    found = milp(
        np.append(PRICES[levers.table["kind"][lever]], price),
        bounds=Bounds(np.append(near.clip(min=0), np.zeros(count)), np.append(far, leeway)),
        constraints=LinearConstraint(
            csc_array(matrix),
            np.append(np.full(count, -np.inf), ranges.least_added_mw),
            np.append(most, ranges.most_added_mw),
        ),
        options={"presolve": False},
    )
    if not found.success:
        return None
    changes = np.bincount(lever, found.x[: len(lever)] * sign, len(levers.table))
    return Optimum(changes.astype(np.float64), found.x[len(lever) :])
