"""Proves pairs of branch outages free of overloads without solving them.

With branches i and j open, the grid acts as if it were intact and their probes had the powers
t_i and t_j, which follow from three numbers. Branch m's loading then moves by

    gain_m × (angle_mi × t_i + angle_mj × t_j),

where angle_mi is the angle across m that 1 MW sent along i causes. To use up m's margin, one of
the two terms must use up half of it. So for each i, the range of t_i over all partners bounds the
first term, and leaves only a few branches m that it could take half way. The angles are
symmetric, so one solve for such an m gives angle_mj for every j, and with it the loading of m in
every pair. A pair that neither of its members finds suspect is secure.

Nothing divides by a base flow, and nothing assumes that the single outages are secure.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.betweenness.lanes import LANES, Lanes, load, store, where
from gridrank.compiled import inner_loop, kernel, step
from gridrank.contingency.base_case import Gauges, Lines, Model, Watched
from gridrank.contingency.lane_bits import bits, cleared, lane_rows, magnitude
from gridrank.contingency.response import (
    Angles,
    Probes,
    Tree,
    feed,
    mutual_angle,
    new_angles,
    new_probes,
    send,
    settle,
)

# The proof allows for rounding: it takes every change of flow as larger by the first share, and
# every limit as lower by the second. A pair whose own rounding could pass the first is solved.
_SPARE_CHANGE = 1e-3
_SPARE_LOADING = 5e-7
_ROUNDING = 1e-14
_SMALLEST_DETERMINANT = 1e-5


class Partners(NamedTuple):
    """The branches that are paired. Alone, one's probe has the power `alone_mw`.

    `stiffness` turns an angle across it into the power that its probe must add. A pair whose
    determinant is below the sum of their `doubt` is too ill-conditioned to bound.
    """

    row: Ints
    slot: Ints
    tail: Ints
    head: Ints
    alone_mw: Floats
    stiffness: Floats
    doubt: Floats


class Margins(NamedTuple):
    """How far each watched branch's loading may rise and fall. One already over has no limit."""

    rise: Floats
    fall: Floats


class _Room(NamedTuple):
    """Room for a lane of partners. `suspect` has a bit for each lane that suspects a partner.

    The `near` branches are those that some lane could take half way to their limit.
    """

    probes: Probes
    angles: Angles
    own: Floats
    mutual: Floats
    suspect: Ints
    near_slot: Ints
    near_lanes: Ints
    near_change: Floats


_ALONE, _STIFFNESS, _DOUBT, _LEAST, _MOST = range(5)  # the rows of `own`


def partners_of(model: Model, rows: Ints) -> Partners:
    """Prepare branches, none of them a bridge, for pairing."""
    lines = model.lines
    own_angle = _own_angles(model.tree, lines, rows, new_probes(model.tree, 1))
    diverted = 1 - lines.susceptance_mw[rows] * own_angle
    diverted[np.abs(diverted) < _ROUNDING] = _ROUNDING  # so that all its pairs are in doubt
    return Partners(
        rows,
        lines.slot[rows],
        lines.tail[rows],
        lines.head[rows],
        lines.flow_mw[rows] / diverted,
        lines.susceptance_mw[rows] / diverted,
        _SMALLEST_DETERMINANT / 2 + _ROUNDING / _SPARE_CHANGE / np.abs(diverted),
    )


@kernel
def _own_angles(tree: Tree, lines: Lines, rows: Ints, probes: Probes) -> Floats:
    angle = np.empty(len(rows))
    for entry in range(len(rows)):
        send(tree, probes, 0, lines.tail[rows[entry]], lines.head[rows[entry]])
        angle[entry] = mutual_angle(tree, probes, 0, 0)
    return angle


def margins_of(watched: Watched) -> Margins:
    """The margins, less what the proof spares for rounding."""
    limit = np.where(watched.was_over, np.inf, watched.alarm - _SPARE_LOADING)
    return Margins(limit - watched.base_loading, limit + watched.base_loading)


def suspect_pairs(model: Model, margins: Margins, partners: Partners, span: range) -> Ints:
    """The pairs that the partners in `span` find suspect, as rows of two places in `partners`."""
    count, watched_count = len(partners.row), len(margins.rise)
    room = _Room(
        new_probes(model.tree, 1),
        new_angles(model.tree),
        lane_rows(5),
        lane_rows(count),
        np.empty(count, np.int64),
        np.empty(watched_count, np.int64),
        np.empty(watched_count, np.int64),
        lane_rows(watched_count),
    )
    pairs = []
    for first in span[::LANES]:
        _find_suspects(model.tree, model.gauges, margins, partners, first, room)
        others = np.flatnonzero(room.suspect)
        entry, lane = np.nonzero(room.suspect[others, None] >> np.arange(LANES) & 1)
        pairs.append(np.column_stack([first + lane, others[entry]]))
    found = np.concatenate(pairs)
    return np.compress((found[:, 0] < count) & (found[:, 0] != found[:, 1]), found, axis=0)


@kernel
def _find_suspects(
    tree: Tree, gauges: Gauges, margins: Margins, partners: Partners, first: int, room: _Room
) -> None:
    for lane in range(LANES):
        own = min(first + lane, len(partners.row) - 1)
        _send_along(tree, partners.tail[own], partners.head[own], room, lane)
        room.own[_ALONE, lane] = partners.alone_mw[own]
        room.own[_STIFFNESS, lane] = partners.stiffness[own]
        room.own[_DOUBT, lane] = partners.doubt[own]
    settle(tree, room.angles)
    _bound_powers(partners, first, room)
    near_count = _find_near(gauges, margins, partners.slot[first : first + LANES], room)
    for start in range(0, near_count, LANES):
        stop = min(start + LANES, near_count)
        for near in range(start, stop):
            slot = room.near_slot[near]
            _send_along(tree, gauges.tail[slot], gauges.head[slot], room, near - start)
        settle(tree, room.angles)
        _check_near(gauges.gain, margins, partners, start, stop, room)


@inner_loop
def _send_along(tree: Tree, tail: int, head: int, room: _Room, lane: int) -> None:
    send(tree, room.probes, 0, tail, head)
    feed(tree, room.probes, 0, 1.0, room.angles, lane)


@step
def _powers(own: Floats, alone_mw: float, stiffness: float, mutual: Lanes) -> tuple[Lanes, ...]:
    """The powers of each lane's probe and of its partner's, and their system's determinant."""
    own_pull, pull = load(own, _STIFFNESS) * mutual, stiffness * mutual
    determinant = 1.0 - own_pull * pull
    own_mw = (load(own, _ALONE) + own_pull * alone_mw) / determinant
    return own_mw, alone_mw + pull * own_mw, determinant


@inner_loop
def _bound_powers(partners: Partners, first: int, room: _Room) -> None:
    """Find the range of each lane's power over the partners that are not suspect outright."""
    _, _, tail, head, alone_mw, stiffness, doubt = partners
    angles, own, mutuals, suspect = room.angles.value, room.own, room.mutual, room.suspect
    store(own, _LEAST, 0.0)
    least = most = load(own, _LEAST)
    for other in range(len(tail)):
        mutual = load(angles, tail[other]) - load(angles, head[other])
        store(mutuals, other, mutual)
        power, _, determinant = _powers(own, alone_mw[other], stiffness[other], mutual)
        suspect[other] = bits(magnitude(determinant) < load(own, _DOUBT) + doubt[other])
        if first <= other < first + LANES:
            suspect[other] |= 1 << (other - first)  # a branch is not its own partner
        power = cleared(power, suspect[other])
        least = where(power < least, power, least)
        most = where(most < power, power, most)
    store(own, _LEAST, least)
    store(own, _MOST, most)


@inner_loop
def _find_near(gauges: Gauges, margins: Margins, own_slots: Ints, room: _Room) -> int:
    tail, head, gain = gauges
    angles, twice = room.angles.value, 2 * (1 + _SPARE_CHANGE)
    least, most = twice * load(room.own, _LEAST), twice * load(room.own, _MOST)
    count = 0
    for slot in range(len(gain)):
        change = gain[slot] * (load(angles, tail[slot]) - load(angles, head[slot]))
        rise, fall = margins.rise[slot], -margins.fall[slot]
        one, other = change * least, change * most
        lanes = bits(rise < one) | bits(rise < other) | bits(one < fall) | bits(other < fall)
        if lanes:
            for lane in range(len(own_slots)):
                lanes &= ~((own_slots[lane] == slot) << lane)  # an open branch carries nothing
            room.near_slot[count], room.near_lanes[count] = slot, lanes
            store(room.near_change, count, change)
            count += lanes != 0
    return count


@inner_loop
def _check_near(
    gain: Floats, margins: Margins, partners: Partners, start: int, stop: int, room: _Room
) -> None:
    """Work out the loading of some near branches in every pair. Their angles are in the lanes."""
    _, slots, tail, head, alone_mw, stiffness, _ = partners
    angles, own, mutuals, suspect = room.angles.value, room.own, room.mutual, room.suspect
    near_slot, near_lanes, near_change = room.near_slot, room.near_lanes, room.near_change
    rise, fall = margins
    for other in range(len(tail)):
        own_mw, other_mw, _ = _powers(own, alone_mw[other], stiffness[other], load(mutuals, other))
        for near in range(start, stop):
            slot = near_slot[near]
            across = angles[tail[other], near - start] - angles[head[other], near - start]
            by_own, by_other = load(near_change, near) * own_mw, gain[slot] * across * other_mw
            change = by_own + by_other
            spare = _SPARE_CHANGE * (magnitude(by_own) + magnitude(by_other))
            lanes = bits(rise[slot] < spare + change) | bits(fall[slot] < spare - change)
            if lanes and slot != slots[other]:
                suspect[other] |= lanes & near_lanes[near]
