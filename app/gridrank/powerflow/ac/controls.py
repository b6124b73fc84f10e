"""Voltage control: which nodes hold which voltage, and when they meet their reactive limits."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.powerflow.ac.units import Units
from gridrank.powerflow.islands import flagged, sums_at

AT_MIN, HOLDING, AT_MAX = -1, 0, 1

# A control changes its mode once it is this far past a limit, or past its set point.
VAR_TOLERANCE_PU = 4e-6
VOLTAGE_TOLERANCE_PU = 1e-7
_UNLIMITED_VAR_PU = 100.0  # stands for a missing limit where several nodes share by their ranges


class Controls(NamedTuple):
    """A control is all the units that regulate one node, its `target`.

    Each of its nodes gives `offset_pu` + `share` × the total, and so stands at the same point of
    its reactive range. The first four fields go by such nodes, and the others by control.
    """

    node: Ints
    control: Ints
    offset_pu: Floats
    share: Floats
    target: Ints
    set_point_pu: Floats
    min_var_pu: Floats
    max_var_pu: Floats
    is_limited: Flags

    def totals_pu(self, var_pu: Floats) -> Floats:
        """Sum a value by node over each control's nodes."""
        return sums_at(self.control, var_pu[self.node], len(self.target))

    def given_pu(self, needed_pu: Floats, mode: Ints) -> Floats:
        """What each of the nodes gives, where the controls would need `needed_pu` to hold."""
        limit_pu = np.where(mode == AT_MAX, self.max_var_pu, self.min_var_pu)
        total_pu = np.where(mode == HOLDING, needed_pu, limit_pu)
        return self.offset_pu + self.share * total_pu[self.control]

    def excess_pu(self, needed_pu: Floats) -> Floats:
        """How far each control would be past its limits, with sign, held to them or not."""
        within_pu: Floats = needed_pu.clip(self.min_var_pu, self.max_var_pu)
        return needed_pu - within_pu

    def wanted_modes(self, needed_pu: Floats, magnitude_pu: Floats, mode: Ints) -> Ints:
        """One that holds stops at a limit. One at a limit holds again once its voltage passes."""
        excess_pu = self.excess_pu(needed_pu) * self.is_limited
        stopped = np.sign(excess_pu).astype(np.int64) * (np.abs(excess_pu) > VAR_TOLERANCE_PU)
        overshoot_pu = mode * (magnitude_pu[self.target] - self.set_point_pu)
        return np.where(mode == HOLDING, stopped, mode * (overshoot_pu <= VOLTAGE_TOLERANCE_PU))


def controls_of(units: Units, node: Ints, island: Ints) -> Controls:
    """`node` goes by bus, and `island` by node, with -1 for one that is not live.

    Where units disagree, the last one decides a node's target and a target's set point, as in
    MATPOWER. A unit whose regulated bus is not in its island holds its own.
    """
    holders = np.flatnonzero(units.is_live & units.holds_voltage)
    own, regulated = node[units.bus[holders]], node[units.regulated_bus[holders]]
    regulated = np.where(island[regulated] == island[own], regulated, own)
    nodes, of_unit = np.unique(own, return_inverse=True)
    deciding = _last(of_unit, len(nodes))
    targets, control = np.unique(regulated[deciding], return_inverse=True)
    last_unit = np.zeros(len(targets), np.int64)
    np.maximum.at(last_unit, control, holders[deciding])
    low_pu = sums_at(of_unit, units.min_var_pu[holders], len(nodes))
    high_pu = sums_at(of_unit, units.max_var_pu[holders], len(nodes))
    return Controls(
        nodes,
        control,
        *by_ranges(control, low_pu, high_pu, np.full(len(nodes), _UNLIMITED_VAR_PU)),
        targets,
        units.set_point_pu[last_unit],
        sums_at(control, low_pu, len(targets)),
        sums_at(control, high_pu, len(targets)),
        ~flagged(len(targets), control[of_unit[~units.is_limited[holders]]]),
    )


def flat_controls(nodes: Ints) -> Controls:
    """Every one of these nodes holds 1 pu without limit, as in DC."""
    ones = np.ones(len(nodes))
    own, limits_pu = np.arange(len(nodes)), (-np.inf * ones, np.inf * ones)
    return Controls(nodes, own, 0 * ones, ones, nodes, ones, *limits_pu, ones == 0)


def by_ranges(
    group: Ints, low_pu: Floats, high_pu: Floats, unlimited_pu: Floats
) -> tuple[Floats, Floats]:
    """The offsets and shares that put each group's members at the same point of their ranges."""
    low_pu = np.where(np.isinf(low_pu), -unlimited_pu, low_pu)
    range_pu = np.where(np.isinf(high_pu), unlimited_pu, high_pu) - low_pu
    range_pu = np.where(np.bincount(group, range_pu)[group] > 0, range_pu, 1.0)
    share = range_pu / np.bincount(group, range_pu)[group]
    return low_pu - share * np.bincount(group, low_pu)[group], share


def _last(group: Ints, count: int) -> Ints:
    last = np.zeros(count, np.int64)
    np.maximum.at(last, group, np.arange(len(group)))
    return last
