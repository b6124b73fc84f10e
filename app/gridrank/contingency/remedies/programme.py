"""The linear programme for the cheapest changes of the levers, solved by HiGHS.

Of a thousand levers, a few matter. So HiGHS is given those that promise most, and then any others
that its duals show would lower the price, until there are none.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.contingency.remedies.levers import Levers
from gridrank.powerflow.islands import sums_at

_FIRST_COLUMNS = 16  # of each kind and direction
# Keeps a programme of too few columns feasible. What no lever can do at this price is not done.
_BREACH_PRICE = 1e8
_LEAST_BREACH, _LEAST_GAIN = 1e-6, 1e-7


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


class _Columns(NamedTuple):
    """Variables with their price and bounds, and their terms in the constraints and balances."""

    price: Floats
    least: Floats
    most: Floats
    terms: Floats

    def some(self, chosen: Flags) -> "_Columns":
        return _Columns(*(each[..., chosen] for each in self))


def cheapest(
    levers: Levers, ranges: Ranges, constraints: Sequence[Constraint], likely: Floats
) -> Optimum | None:
    """None if no changes meet the constraints. `likely` are changes that may be near the answer."""
    constraints = constraints or [Constraint(0 * likely, 0)]
    slopes, most, leeway, price = map(np.array, zip(*constraints, strict=True))
    # A change is a rise less a fall.
    rising, falling = np.flatnonzero(ranges.most > 0), np.flatnonzero(ranges.least < 0)
    lever, sign = np.append(rising, falling), np.repeat([1, -1], [len(rising), len(falling)])
    near, far = np.sort([ranges.least[lever] * sign, ranges.most[lever] * sign], axis=0)
    kind, terms = levers.table["kind"][lever], np.vstack([slopes, levers.balance])[:, lever] * sign
    columns, others = (
        _Columns(levers.table["price"][lever], near.clip(min=0), far, terms),
        _slacks(ranges, leeway, price),
    )
    if (terms[: len(most)].clip(max=0) @ far.clip(max=1e9) > most + leeway).any():
        return None
    promise = terms[: len(most)][most < 0].sum(axis=0)
    chosen = _lowest_of_each(promise, kind * 2 + (sign > 0)) | (likely[lever] * sign > 0)
    while solved := _solve(columns.some(chosen), others, most):
        values, duals = solved
        gain = (duals @ terms - columns.price) * ~chosen
        if not (gain > _LEAST_GAIN).any():
            count = int(chosen.sum())
            if values[count:][others.price == _BREACH_PRICE].max() > _LEAST_BREACH:
                return None
            changes = sums_at(lever[chosen], values[:count] * sign[chosen], len(likely))
            return Optimum(changes, values[count:][: len(most)])
        best = np.argsort(-gain, kind="stable")[: max(int(chosen.sum()), _FIRST_COLUMNS)]
        chosen[best[gain[best] > _LEAST_GAIN]] = True
    return None


def _lowest_of_each(values: Floats, group: Ints) -> Flags:
    order = np.lexsort((values, group))
    chosen = np.zeros(len(order), np.bool_)
    chosen[order] = (
        np.arange(len(order)) - np.searchsorted(group[order], group[order]) < _FIRST_COLUMNS
    )
    return chosen


def _slacks(ranges: Ranges, leeway: Floats, price: Floats) -> _Columns:
    """Each constraint's leeway, what each island gains, and the breaches of them all."""
    count, islands = len(leeway), len(ranges.least_added_mw)
    unit = np.eye(count + islands)
    terms = np.hstack([-unit, -unit, unit[:, count:]])
    breaches = np.ones(count + 2 * islands)
    return _Columns(
        np.concatenate([price, np.zeros(islands), _BREACH_PRICE * breaches]),
        np.concatenate([np.zeros(count), ranges.least_added_mw, 0 * breaches]),
        np.concatenate([leeway, ranges.most_added_mw, np.inf * breaches]),
        terms,
    )


def _solve(columns: _Columns, others: _Columns, most: Floats) -> tuple[Floats, Floats] | None:
    """The variables' values, and the duals of the rows."""
    from scipy.optimize import linprog

    price, least, far, terms = map(np.hstack, zip(columns, others, strict=True))
    upper, balances = terms[: len(most)], terms[len(most) :]
    bounds, nothing = np.stack([least, far], axis=1), np.zeros(len(balances))
    found = linprog(price, upper, most, balances, nothing, bounds, options={"presolve": False})
    if not found.success:
        return None
    return found.x, np.append(found.ineqlin.marginals, found.eqlin.marginals)
