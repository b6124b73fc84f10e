"""Proves pairs of branch outages free of overloads without solving them.

With branches i and j open, the grid acts as if it were intact and their probes had the powers
t_i and t_j, which follow from three numbers. Branch m's loading then moves by

    gain_m × (angle_mi × t_i + angle_mj × t_j),

where angle_mi is the angle across m that 1 MW sent along i causes. To use up m's margin, one of
the two terms must use up half of it. So for each i, the range of t_i over all j bounds the
first term, and leaves only a few branches m that it could take half way. The angles are
symmetric, so one solve for such an m gives angle_mj for every j, and with it the loading of m in
every pair. A pair that neither of its members finds suspect is secure.

Nothing divides by a base flow, and nothing assumes that the single outages are secure.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.contingency.n1.base_case import LoadingFactors, Model
from gridrank.contingency.n2.lodf import SPARE_CHANGE, Margins, PairedBranches
from gridrank.powerflow.dc.sensitivity import (
    Angles,
    Probes,
    Tree,
    feed,
    new_angles,
    new_probes,
    send,
    settle,
)
from gridrank.runtime.compiling import inner_loop, kernel, step
from gridrank.runtime.lanes import (
    LANES,
    Lanes,
    bits,
    cleared,
    lane_rows,
    load,
    magnitude,
    store,
    total,
    where,
)

# The rows of `_Workspace.own`. The first five have a lane for each i, and the rest one for each m.
_ALONE, _STIFFNESS, _DOUBT, _LEAST, _MOST, _LEFT, _OWN_REACH, _GAIN = range(8)


class _Workspace(NamedTuple):
    """Arrays for a lane of branches i. `suspect` has a bit for each that suspects a pair with j.

    Over those that do not, t_i is within `own_drift_mw` of its value alone, and t_j is at most
    `other_most_mw`. The `near` branches m are those that some i could take half way.
    """

    probes: Probes
    angles: Angles
    own: Floats
    mutual: Floats
    suspect: Ints
    own_drift_mw: Floats
    other_most_mw: Floats
    near_slot: Ints
    near_lanes: Ints
    near_change: Floats


def suspect_pairs(model: Model, margins: Margins, paired: PairedBranches, span: range) -> Ints:
    """The pairs that the branches in `span` find suspect, as rows of two places in `paired`."""
    count, watched_count = len(paired.slot), len(margins.rise)
    work = _Workspace(
        new_probes(model.tree, 1),
        new_angles(model.tree),
        lane_rows(_GAIN + 1),
        lane_rows(count),
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(count),
        np.empty(watched_count, np.int64),
        np.empty(watched_count, np.int64),
        lane_rows(watched_count),
    )
    others, lanes = [], []
    for first in span[::LANES]:
        _find_suspects(model.tree, model.factors, margins, paired, first, work)
        others.append((work.suspect != 0).nonzero()[0])
        lanes.append(work.suspect[others[-1]])
    entry, lane = np.nonzero(np.concatenate(lanes)[:, None] >> np.arange(LANES) & 1)
    one = np.repeat(span[::LANES], list(map(len, others)))[entry] + lane
    other = np.concatenate(others)[entry]
    return np.compress((one < count) & (one != other), np.column_stack([one, other]), axis=0)


@kernel
def _find_suspects(
    tree: Tree,
    factors: LoadingFactors,
    margins: Margins,
    paired: PairedBranches,
    first: int,
    work: _Workspace,
) -> None:
    for lane in range(LANES):
        own = min(first + lane, len(paired.slot) - 1)
        _send_along(tree, paired.tail[own], paired.head[own], work, lane)
        work.own[_ALONE, lane] = paired.alone_mw[own]
        work.own[_STIFFNESS, lane] = paired.stiffness[own]
        work.own[_DOUBT, lane] = paired.doubt[own]
    settle(tree, work.angles)
    _bound_powers(paired, first, work)
    near_count = _find_near(factors, margins, paired.slot[first : first + LANES], work)
    for start in range(0, near_count, LANES):
        stop = min(start + LANES, near_count)
        for near in range(start, stop):
            slot = work.near_slot[near]
            _send_along(tree, factors.tail[slot], factors.head[slot], work, near - start)
            _measure_near(factors.gain[slot], margins, near, work)
        settle(tree, work.angles)
        _check_near(margins, paired, start, stop, work)


@inner_loop
def _send_along(tree: Tree, tail: int, head: int, work: _Workspace, lane: int) -> None:
    send(tree, work.probes, 0, tail, head)
    feed(tree, work.probes, 0, 1.0, work.angles, lane)


@step
def _powers(own: Floats, alone_mw: float, stiffness: float, mutual: Lanes) -> tuple[Lanes, ...]:
    """The powers of each lane's probe and of the other branch's, and their system's determinant."""
    own_pull, pull = load(own, _STIFFNESS) * mutual, stiffness * mutual
    determinant = 1.0 - own_pull * pull
    own_mw = (load(own, _ALONE) + own_pull * alone_mw) / determinant
    return own_mw, alone_mw + pull * own_mw, determinant


@inner_loop
def _bound_powers(paired: PairedBranches, first: int, work: _Workspace) -> None:
    """Find the range of each lane's power over the pairs that are not suspect outright."""
    _, tail, head, alone_mw, stiffness, doubt = paired
    angles, own, mutuals, suspect = work.angles.value, work.own, work.mutual, work.suspect
    store(own, _LEAST, 0.0)
    least = most = load(own, _LEAST)
    for other in range(len(tail)):
        mutual = load(angles, tail[other]) - load(angles, head[other])
        store(mutuals, other, mutual)
        power, other_power, determinant = _powers(own, alone_mw[other], stiffness[other], mutual)
        suspect[other] = bits(magnitude(determinant) < load(own, _DOUBT) + doubt[other])
        if first <= other < first + LANES:
            suspect[other] |= 1 << (other - first)  # a branch is not paired with itself
        own_drift = magnitude(power - load(own, _ALONE))
        other_drift = magnitude(other_power - alone_mw[other])
        # A sum over the lanes bounds each, and is quicker to find than their maximum.
        work.own_drift_mw[other] = total(cleared(own_drift, suspect[other]))
        other_drift_mw = total(cleared(other_drift, suspect[other]))
        work.other_most_mw[other] = abs(alone_mw[other]) + other_drift_mw
        power = cleared(power, suspect[other])
        least = where(power < least, power, least)
        most = where(most < power, power, most)
    store(own, _LEAST, least)
    store(own, _MOST, most)


@inner_loop
def _find_near(factors: LoadingFactors, margins: Margins, own_slots: Ints, work: _Workspace) -> int:
    tail, head, gain = factors
    angles, twice = work.angles.value, 2 * (1 + SPARE_CHANGE)
    least, most = twice * load(work.own, _LEAST), twice * load(work.own, _MOST)
    count = 0
    for slot in range(len(gain)):
        change = gain[slot] * (load(angles, tail[slot]) - load(angles, head[slot]))
        rise, fall = margins.rise[slot], -margins.fall[slot]
        one, other = change * least, change * most
        lanes = bits(rise < one) | bits(rise < other) | bits(one < fall) | bits(other < fall)
        if lanes:
            for lane in range(len(own_slots)):
                lanes &= ~((own_slots[lane] == slot) << lane)  # an open branch carries nothing
            work.near_slot[count], work.near_lanes[count] = slot, lanes
            store(work.near_change, count, change)
            count += lanes != 0
    return count


@inner_loop
def _measure_near(gain: float, margins: Margins, near: int, work: _Workspace) -> None:
    """Find the least margin that a single outage leaves a near branch, and the most per MW."""
    slot, left, reach = work.near_slot[near], np.inf, 0.0
    for lane in range(LANES):
        if work.near_lanes[near] >> lane & 1:
            change = work.near_change[near, lane] * work.own[_ALONE, lane]
            spare = SPARE_CHANGE * abs(change)
            left = min(left, margins.rise[slot] - change - spare)
            left = min(left, margins.fall[slot] + change - spare)
            reach = max(reach, abs(work.near_change[near, lane]))
    column = near % LANES
    work.own[_LEFT, column], work.own[_OWN_REACH, column] = left, reach
    work.own[_GAIN, column] = gain


@inner_loop
def _check_near(
    margins: Margins, paired: PairedBranches, start: int, stop: int, work: _Workspace
) -> None:
    """Check the near branches `start:stop`, whose angles are in the lanes, in every pair.

    Most j are too far away to use up what any single outage leaves. For the others, the loading
    is worked out.
    """
    slots, tail, head, alone_mw, stiffness, _ = paired
    angles, own, (rise, fall) = work.angles.value, work.own, margins
    left, own_reach, gain = load(own, _LEFT), load(own, _OWN_REACH), load(own, _GAIN)
    for other in range(len(tail)):
        reach = gain * (load(angles, tail[other]) - load(angles, head[other]))
        most = own_reach * work.own_drift_mw[other] + magnitude(reach) * work.other_most_mw[other]
        at_risk = bits(left < (1 + SPARE_CHANGE) * most) & ((1 << (stop - start)) - 1)
        if not at_risk:
            continue
        mutual = load(work.mutual, other)
        own_mw, other_mw, _ = _powers(own, alone_mw[other], stiffness[other], mutual)
        for near in range(start, stop):
            column, slot = near - start, work.near_slot[near]
            if at_risk >> column & 1 and slot != slots[other]:
                across = angles[tail[other], column] - angles[head[other], column]
                by_own = load(work.near_change, near) * own_mw
                by_other = own[_GAIN, column] * across * other_mw
                change = by_own + by_other
                spare = SPARE_CHANGE * (magnitude(by_own) + magnitude(by_other))
                lanes = bits(rise[slot] < spare + change) | bits(fall[slot] < spare - change)
                work.suspect[other] |= lanes & work.near_lanes[near]
