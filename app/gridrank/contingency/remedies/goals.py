"""What a redispatch must keep each loading and voltage to.

They are one vector of readings, each to be kept down: the branches' loadings, the buses' voltages
negated, and then those voltages.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats
from gridrank.contingency.ac.alarms import loadings
from gridrank.contingency.ac.rules import Limits
from gridrank.contingency.remedies.incident import Trial

# Kept clear of each limit, since the linear model is exact only in DC.
_DC_MARGIN, _AC_MARGIN, _VOLTAGE_MARGIN_PU = 2e-6, 2e-3, 5e-4
_MW_PER_PU = 2000.0  # weighs a voltage against a flow
# The most MW that are moved for a MW of flow where the rules do not demand it, and for a relief.
_LEEWAY_PRICE, _RELIEF_PRICE = 50.0, 8.0


class Goals(NamedTuple):
    """By reading, with infinity where there is no limit.

    Attributes:
        aim: The plain limit. The rules forgive what was past it before the outage, but that would
            no longer hold in a grid that has the remedy as its base case.
        bound: What must not be passed. The way from `aim` to here has the `price`.
        margin: How far to stay below both.
        weight: Turns a reading into something like MW.
        reserve_mw: By island, as in `Alarms`.
    """

    aim: Floats
    bound: Floats
    margin: Floats
    weight: Floats
    reserve_mw: Floats
    price: float

    def of_low_voltages(self, branch_count: int) -> "Goals":
        """With no limit on the other readings."""
        place = np.arange(len(self.aim)) - branch_count
        is_kept = (place >= 0) & (place <= place[-1] // 2)
        aim, bound = (np.where(is_kept, each, np.inf) for each in (self.aim, self.bound))
        return self._replace(aim=aim, bound=bound)

    def halfway_from(self, readings: Floats) -> "Goals":
        """What is past its bound need only come half of the way back."""
        return self._replace(bound=self.bound + np.fmax(readings - self.bound, 0) / 2)


def loading_margin(dc: bool) -> float:
    """The share of a rating by which a plan stays below the limit."""
    return _DC_MARGIN if dc else _AC_MARGIN


def readings_of(loading: Floats, voltage_pu: Floats) -> Floats:
    """The vector of readings. What is not live has NaN."""
    return np.concatenate([loading, -voltage_pu, voltage_pu])


def trial_readings(trial: Trial, limits: Limits) -> Floats:
    """Those of a solved state."""
    loading = loadings(trial.solution, limits.rating_mva, limits.in_amperes)
    return readings_of(loading, trial.solution.voltage_pu)


def goals_of(start: Trial, limits: Limits, only_relief: bool = False) -> Goals:
    """What is no violation at the `start` need not improve. With `only_relief`, nothing must."""
    alarms, rating_mva = limits.alarms, limits.rating_mva
    sizes = (len(rating_mva), 2 * len(alarms.low_pu))
    threshold = np.where(rating_mva > 0, limits.rules.threshold, np.nan)
    low_pu = np.fmax(limits.min_voltage_pu, limits.drop_limit_pu)
    plain = np.concatenate([threshold, -low_pu, limits.max_voltage_pu])
    alarm = np.concatenate([alarms.loading + 0 * threshold, -alarms.low_pu, alarms.high_pu])
    margin = np.repeat([loading_margin(limits.base.model.dc), _VOLTAGE_MARGIN_PU], sizes)
    aim, bound = np.minimum(plain, alarm), alarm
    if start.is_solved:
        now = trial_readings(start, limits)
        is_violated = now > alarm
        bound = np.where(is_violated & (not only_relief), alarm, np.fmax(alarm, now + margin))
        aim = np.where(is_violated, aim, np.where(now > plain, bound, np.fmax(aim, now + margin)))
    aim, bound = (np.where(np.isnan(plain), np.inf, each) for each in (aim, bound))
    weight = np.append(rating_mva, np.full(sizes[1], _MW_PER_PU))
    if only_relief:
        return Goals(aim, bound, margin, weight, alarms.reserve_mw + np.inf, _RELIEF_PRICE)
    return Goals(aim, bound, margin, weight, alarms.reserve_mw, _LEEWAY_PRICE)
