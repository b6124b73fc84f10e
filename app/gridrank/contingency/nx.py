"""N-x: sets of outages that a ranking picks, cut down to those that could be minimal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations, compress
from math import comb
from typing import TypeAlias

import numpy as np

from gridload.arrays import Floats, Ints
from gridload.errors import OptionError
from gridrank.contingency.n1.base_case import BaseCase
from gridrank.contingency.n1.solving import solve_cases
from gridrank.contingency.outages import Outages
from gridrank.runtime.run import Run

Group: TypeAlias = tuple[int, ...]
"""Outages that trip together, in rising order."""

MOST_SETS = 2_000_000


@dataclass(frozen=True)
class Picker:
    """Picks sets among the `quiet` outages, those that are secure alone.

    `ranks_without(group)` gives every outage's betweenness rank once a group has tripped.
    """

    base: BaseCase
    outages: Outages
    quiet: Ints
    ranks_without: Callable[[Group], Floats]
    run: Run

    def top(self, order: int, count: int) -> list[Group]:
        """Every set of `order` among the `count` best ranked outages."""
        best = sorted(self._best((), count))
        _refuse_too_many(comb(len(best), min(order, len(best) // 2)), order, count)
        return list(combinations(best, order))

    def greedy(self, order: int, count: int) -> list[Group]:
        """Grow a group from each of the `count` best outages, ranking again after each removal.

        A group takes the best outage that leaves it secure. For its last place it tries each of
        the `count` best.
        """
        seeds = self._best((), count)
        _refuse_too_many(len(seeds) ** 2 * comb(order, order // 2), order, count)
        groups: list[Group] = [(seed,) for seed in seeds]
        for _ in range(order - 2):
            choices = [self._extended(group, count) for group in groups]
            unused = self._all_quiet({group for grown in choices for group in grown})
            groups = []
            for grown in choices:
                chosen = [group for group in grown if group in unused][:1]
                unused.difference_update(chosen)
                groups += chosen
        return sorted({grown for group in groups for grown in self._extended(group, count)})

    def could_be_minimal(self, groups: list[Group]) -> list[Group]:
        """Those of some groups of one size in which every smaller set is secure."""
        quiet = self._all_quiet({part for group in groups for part in _less_one(group)})
        return [group for group in groups if quiet.issuperset(_less_one(group))]

    def _all_quiet(self, groups: set[Group]) -> set[Group]:
        if not groups or len(next(iter(groups))) == 1:
            return groups
        left = self.could_be_minimal(sorted(groups))
        if not left:
            return set()
        parts = solve_cases(self.base, self.outages, np.array(left), self.run)
        return set(compress(left, np.concatenate([p.is_quiet(self.base.is_blind) for p in parts])))

    def _extended(self, group: Group, count: int) -> list[Group]:
        return [tuple(sorted((*group, outage))) for outage in self._best(group, count)]

    def _best(self, group: Group, count: int) -> list[int]:
        others = np.setdiff1d(self.quiet, group)
        order = np.argsort(self.ranks_without(group)[others], kind="stable")
        return [int(outage) for outage in others[order[:count]]]


def _less_one(group: Group) -> Iterable[Group]:
    return combinations(group, len(group) - 1)


def _refuse_too_many(set_count: int, order: int, count: int) -> None:
    if set_count > MOST_SETS:
        raise OptionError(
            f"order {order} over {count} candidates means solving up to {set_count:,} sets of one "
            f"size, and the limit is {MOST_SETS:,}. Take fewer candidates"
        )
