"""The least redispatch after which no outage overloads anything.

The whole assessment is solved for each plan, and what it finds becomes constraints for the next:
first in DC, and then in AC, where that shows that the limits need correcting.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats
from gridrank.contingency.ac.alarms import read
from gridrank.contingency.ac.base_case import NoBaseSolutionError, solve_base_case
from gridrank.contingency.ac.findings import UNSOLVED
from gridrank.contingency.ac.rules import OVERLOAD, Limits
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.outages import Outages
from gridrank.contingency.remedies.actions import SET_POINT, Actions, Means
from gridrank.contingency.remedies.goals import loading_margin
from gridrank.contingency.remedies.levers import Levers, levers_of
from gridrank.contingency.remedies.programme import Constraint, Ranges, cheapest
from gridrank.contingency.remedies.remedy import Setting, changes_of, with_settings
from gridrank.contingency.remedies.sensitivities import Sensitivities
from gridrank.powerflow.ac.solution import Solution
from gridrank.runtime.run import Run

BASE_CASE = -1

_MOST_ROUNDS = 40
_CASES_PER_ROUND, _BRANCHES_PER_CASE = 64, 4
# For a MW of overload, where not all can be avoided. The base case comes first, and then the
# outages that are secure today.
_OVERLOAD_PRICE, _NEW_OVERLOAD_PRICE, _BASE_OVERLOAD_PRICE = 1e3, 1e5, 1e7
_LEAST_OVERLOAD_MW = 1e-5


class Survey(NamedTuple):
    """A grid's assessment. The base case's violations are those of the case `BASE_CASE`."""

    limits: Limits
    solver: Solver
    violations: Array
    unsolved: Array

    @property
    def overloads(self) -> Array:
        """Those of the violations."""
        overloads: Array = self.violations[self.violations["kind"] == OVERLOAD]
        return overloads


def survey(limits: Limits, cases: Outages, run: Run) -> Survey:
    """Solve and judge the base case and every outage."""
    solver, own, solution = (
        Solver(limits.base, limits.alarms),
        _of_base(limits),
        limits.base.solution,
    )
    findings, _ = solver.findings(cases, run)
    before = own.violations(read(solution, own.alarms, BASE_CASE, solution)[0])
    unsolved = findings.cases[findings.summaries["path"] == UNSOLVED]
    return Survey(limits, solver, np.append(before, limits.violations(findings)), unsolved)


def limits_with(limits: Limits, settings: tuple[Setting, ...], dc: bool, run: Run) -> Limits:
    """The same rules on the grid with these values stored. It may raise `NoBaseSolutionError`."""
    grid, model = with_settings(limits.base.grid, settings), limits.base.model._replace(dc=dc)
    return replace(limits, base=solve_base_case(grid, model, run))


def _of_base(limits: Limits) -> Limits:
    return replace(limits, after_outage=False)


class Prevention(NamedTuple):
    """The redispatch, and the cases that it leaves out.

    Attributes:
        dc_actions: Those that were enough in DC.
        unsecured: For each case, whether it cannot be secured even alone.
    """

    actions: Actions
    settings: tuple[Setting, ...]
    dc_actions: Actions
    unsecured: dict[int, bool]


def prevent(today: Survey, cases: Outages, means: Means, run: Run) -> Prevention:
    """`today` is in the model in which the answer must hold."""
    limits, base = today.limits, today.limits.base.solution
    levers = levers_of(base, _of_base(limits), means._replace(shedding=False))
    end = levers.span(SET_POINT).start
    levers = Levers(levers.table[:end], levers.balance[:, :end])
    # Without the dead band, an overload is found however little the outage adds to it.
    strict = replace(limits, rules=limits.rules._replace(min_change=0.0))
    search = _Search(strict, cases, levers, np.zeros(end), set(today.overloads["case"].tolist()))
    search.settle(True, run)
    dc_actions = search.actions
    if not limits.base.model.dc:
        search.settle(False, run)
    return Prevention(search.actions, search.settings, dc_actions, search.unsecured)


class _Key(NamedTuple):
    case: int
    branch: int
    is_dc: bool
    is_forward: bool


@dataclass(eq=False)
class _Search:
    limits: Limits
    cases: Outages
    levers: Levers
    changes: Floats
    overloading: set[int]  # today
    constraints: dict[_Key, Constraint] = field(default_factory=dict)
    attempts: Counter[_Key] = field(default_factory=Counter)
    unsecured: dict[int, bool] = field(default_factory=dict)
    left_overloaded: list[int] = field(default_factory=list)  # branches, in the base case

    @property
    def actions(self) -> Actions:
        return Actions(moves=self.levers.moves(self.changes))

    @property
    def settings(self) -> tuple[Setting, ...]:
        base = self.limits.base.solution
        return changes_of(self.actions, base, base, base)[1]

    def settle(self, dc: bool, run: Run) -> None:
        """Plan until this model shows no overload that has not been given up."""
        for _ in range(_MOST_ROUNDS):
            try:
                found = survey(limits_with(self.limits, self.settings, dc, run), self.cases, run)
            except NoBaseSolutionError:
                return
            if not len(overloads := self._most_telling(found.overloads)):
                return
            self._constrain(found, overloads)
            self.changes = self._plan(run)

    def _most_telling(self, overloads: Array) -> Array:
        """The worst of each branch come first, since they usually settle the others."""
        case, branch = overloads["case"], overloads["row"]
        is_left = np.isin(case, list(self.unsecured))
        overloads = overloads[~np.where(case < 0, np.isin(branch, self.left_overloaded), is_left)]
        overloads = overloads[np.lexsort((-overloads["severity"], overloads["row"]))]
        turn = np.arange(len(overloads)) - np.searchsorted(overloads["row"], overloads["row"])
        in_turn = overloads["case"][np.lexsort((-overloads["severity"], turn))]
        chosen = list(dict.fromkeys(in_turn.tolist()))[:_CASES_PER_ROUND]
        overloads = overloads[np.isin(overloads["case"], chosen)]
        return overloads[np.argsort(-overloads["severity"], kind="stable")]

    def _constrain(self, found: Survey, overloads: Array) -> None:
        def branches(case: int) -> list[int]:
            return list(overloads["row"][overloads["case"] == case].tolist())

        if own := branches(BASE_CASE):
            self._add(BASE_CASE, own, found.limits.base.solution, _of_base(found.limits))
        cases = np.setdiff1d(overloads["case"], [BASE_CASE]).tolist()
        chosen = Outages.groups([self.cases.elements([case]) for case in cases])
        for place, outcome in found.solver.outcomes(chosen) if cases else ():
            if outcome.solution is not None:
                own = branches(cases[place])[:_BRANCHES_PER_CASE]
                self._add(cases[place], own, outcome.solution, found.limits)

    def _add(self, case: int, branches: list[int], solution: Solution, limits: Limits) -> None:
        """A constraint that has failed before is made anew, with twice the margin."""
        linear, dc = Sensitivities(solution, limits, self.levers), limits.base.model.dc
        powers = linear.end_loadings(linear.step(0 * self.changes), 0 * self.changes)
        for branch in branches:
            key = _Key(case, branch, dc, bool(powers[0, branch].real > 0))
            margin = min(loading_margin(dc) * 2 ** self.attempts[key], 0.02)
            self.attempts[key] += 1
            value, slopes = linear.loading(branch, powers[:, branch])
            if solution.equations.network.is_switch[branch]:  # no lever is known to move its flow
                value = limits.rules.threshold + 1
            most = limits.rules.threshold - margin - value + slopes @ self.changes
            rating_mva = limits.rating_mva[branch]
            self.constraints[key] = Constraint(slopes * rating_mva, most * rating_mva)

    def _plan(self, run: Run) -> Floats:
        """Give up cases until the others can be secured together. Then take back any that can."""
        count = len(self.unsecured)
        while (changes := self._cheapest(self._keys())) is None:
            run.check()
            self._give_up()
        crowded_out = [case for case, is_hopeless in self.unsecured.items() if not is_hopeless]
        for case in reversed(crowded_out) if len(self.unsecured) > count else ():
            run.check()
            own = [key for key in self.constraints if key.case == case]
            if (wider := self._cheapest(self._keys() + own)) is not None:
                changes = wider
                del self.unsecured[case]
        return changes

    def _keys(self) -> list[_Key]:
        """Of the constraints that have not been given up."""
        return [
            key
            for key in self.constraints
            if (
                key.branch not in self.left_overloaded
                if key.case < 0
                else key.case not in self.unsecured
            )
        ]

    def _give_up(self) -> None:
        keys = self._keys()
        elastic = [
            self.constraints[key]._replace(leeway=np.inf, price=self._price(key)) for key in keys
        ]
        optimum = cheapest(self.levers, self._ranges, elastic, self.changes)
        passed_mw = optimum.passed if optimum else np.ones(len(keys))
        count = max(int((passed_mw > _LEAST_OVERLOAD_MW).sum()), 1)
        passed = [keys[place] for place in np.argsort(-passed_mw, kind="stable")[:count]]
        if in_base := [key.branch for key in passed if key.case == BASE_CASE]:
            self.left_overloaded += in_base
            self.unsecured[BASE_CASE] = True
        else:
            cases = list(dict.fromkeys(key.case for key in passed))
            cases.sort(key=lambda case: case not in self.overloading)
            hopeless = [case for case in cases if not self._is_securable_alone(case)]
            self.unsecured |= dict.fromkeys(hopeless, True) or {cases[0]: False}

    def _price(self, key: _Key) -> float:
        if key.case == BASE_CASE:
            return _BASE_OVERLOAD_PRICE
        return _OVERLOAD_PRICE if key.case in self.overloading else _NEW_OVERLOAD_PRICE

    def _is_securable_alone(self, case: int) -> bool:
        own = [key for key in self._keys() if key.case in (case, BASE_CASE)]
        return self._cheapest(own) is not None

    def _cheapest(self, keys: list[_Key]) -> Floats | None:
        constraints = [self.constraints[key] for key in keys]
        optimum = cheapest(self.levers, self._ranges, constraints, self.changes)
        return optimum and optimum.changes

    @property
    def _ranges(self) -> Ranges:
        base, table = self.limits.base, self.levers.table
        free_mw = np.where(base.supply.is_bare_slack[base.solution.slack_buses], np.inf, 0)
        return Ranges(table["least"], table["most"], -free_mw, free_mw)
