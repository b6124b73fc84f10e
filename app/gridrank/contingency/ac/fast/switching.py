"""Holds each lane's controls to their reactive limits, as `Controls.wanted_modes` does."""

from math import sqrt

from gridrank.contingency.ac.fast.changes import NO_CONTROL
from gridrank.contingency.ac.fast.factor import pair
from gridrank.contingency.ac.fast.lane import add_tie, given_pu, set_mode
from gridrank.contingency.ac.fast.shared import Balance, Island
from gridrank.contingency.ac.fast.workspace import MOST_TERMS, Terms, Vectors
from gridrank.powerflow.ac.controls import (
    AT_MAX,
    AT_MIN,
    HOLDING,
    VAR_TOLERANCE_PU,
)
from gridrank.runtime.compiling import bare_step, inner_loop
from gridrank.runtime.lanes import LANES, bits, load, times_plus

_HELD_PU = 1e-9


@inner_loop
def tie_straying_controls(
    balance: Balance,
    island: Island,
    terms: Terms,
    vectors: Vectors,
    lanes: int,
    overshoot_pu: float,
) -> int:
    """Give these lanes a term for each control that must leave its mode. Give those out of room."""
    full = 0
    for number in range(*island.controls):
        control = balance.controls[number]
        if not control.is_limited:
            continue
        masks = vectors.masks[control.node]
        straying = past_limits(balance, vectors, number)
        if control.mode != HOLDING:
            e, f = pair(vectors.voltage_pu, control.node)
            edge_pu = control.set_point_pu + control.mode * overshoot_pu
            straying = bits((times_plus(e, e, f * f) - edge_pu**2) * float(control.mode) > 0.0)
        straying &= lanes & ~(masks.dead | masks.tied)
        for lane in range(LANES if straying else 0):
            if straying >> lane & 1:
                if terms.lanes[lane].terms == MOST_TERMS:
                    full |= 1 << lane
                else:
                    add_tie(terms, vectors, lane, balance.controls, number)
    return full


@bare_step
def past_limits(balance: Balance, vectors: Vectors, number: int) -> int:
    """The lanes in which a control that holds in the base case is past its reactive limits."""
    control, needed_pu = balance.controls[number], load(vectors.needed_pu, number)
    is_above = bits(control.max_var_pu + VAR_TOLERANCE_PU < needed_pu)
    return is_above | bits(needed_pu < control.min_var_pu - VAR_TOLERANCE_PU)


@inner_loop
def review_ties(
    balance: Balance,
    terms: Terms,
    vectors: Vectors,
    lane: int,
    may_switch: bool,
    overshoot_pu: float,
) -> tuple[bool, bool]:
    """Switch the lane's controls, and push those that hold towards their set points.

    Give whether any switched, and whether any is yet to reach its set point.
    """
    own, has_switched, is_moving = terms.lanes[lane], False, False
    for term in range(own.first_tie, own.terms):
        control = terms.controls[lane, term]
        node = control.node
        e, f = vectors.voltage_pu[2 * node, lane], vectors.voltage_pu[2 * node + 1, lane]
        magnitude_pu = sqrt(e * e + f * f)
        error_pu = magnitude_pu - control.set_point_pu
        needed_pu = vectors.needed_pu[balance.nodes[node].control, lane]
        mode = control.mode
        if may_switch and control.is_limited and mode != NO_CONTROL:
            if mode != HOLDING:
                mode *= mode * error_pu <= overshoot_pu
            elif needed_pu > control.max_var_pu + VAR_TOLERANCE_PU:
                mode = AT_MAX
            elif needed_pu < control.min_var_pu - VAR_TOLERANCE_PU:
                mode = AT_MIN
        if mode != control.mode:
            set_mode(balance, terms, vectors, (lane, term), mode)
            has_switched = True
            terms.terms[lane, term].push = needed_pu - given_pu(control)
        if mode == HOLDING:
            terms.terms[lane, term].push = control.stiffness_pu * error_pu / magnitude_pu
            is_moving |= abs(error_pu) > _HELD_PU
    return has_switched, is_moving
