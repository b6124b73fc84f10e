"""Newton's method with reactive limits and damping, and a continuation for where it fails."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.equations import Equations, State
from gridrank.powerflow.ac.factor import solve
from gridrank.powerflow.ac.network import Phasors, as_pairs

TOLERANCE_PU = 1e-6
"""A state is solved once no node's mismatch is above this."""

_AIM_PU = 1e-9  # tried for while the mismatch falls, since one more step gets there
_SWITCHING_MISMATCH_PU = 1e-3  # above it, the vars needed are too rough to hold against limits
_MOST_MAGNITUDE_STEP, _MOST_ANGLE_STEP_RAD = 0.25, 0.8
_MOST_ROUNDS = 60
# The equations have other roots, with some voltages near zero, at which no grid operates.
LEAST_VOLTAGE_PU = 0.3
_FIRST_SHARE, _LEAST_SHARE = 1 / 2, 1 / 128
_ON_THE_WAY_PU = 1e-3  # a continuation needs only its end exactly


class Effort(NamedTuple):
    """How hard to try. `setbacks` counts the steps in which the mismatch may fail to fall, and
    `enough_pu` is a mismatch at which to stop early."""

    steps: int = 20
    setbacks: int = 2
    pivoting: bool = False
    enough_pu: float = 0.0


class Attempt(NamedTuple):
    """Where a search ended.

    Attributes:
        node: If it failed, where the mismatch was largest, or the voltage gave way.
        share: How much of the change a continuation could apply. None without one.
    """

    state: State
    is_solved: bool
    node: int = -1
    share: float | None = None


def newton(equations: Equations, state: State, effort: Effort) -> Attempt:
    """Solve from `state`. Controls change their modes each time that the mismatch is small."""
    tried: set[bytes] = set()
    one_at_a_time = False
    for rounds in range(_MOST_ROUNDS):
        tried.add(state.mode.tobytes())
        attempt, mode = _iterate(equations, equations.held(state), effort, one_at_a_time)
        if mode is None:
            return attempt
        # Controls that all switch at once can go round in circles.
        if mode.tobytes() in tried or rounds == _MOST_ROUNDS - 1:
            if one_at_a_time:
                break
            tried, one_at_a_time = set(), True
        state = attempt.state._replace(mode=mode)
    return attempt


def _iterate(
    equations: Equations, state: State, effort: Effort, one_at_a_time: bool
) -> tuple[Attempt, Ints | None]:
    """Go on until the end, or until some controls must switch. Then give their next modes too."""
    previous_pu, steps, setbacks = np.inf, 0, 0
    while True:
        mismatch_pu, needed_pu = equations.mismatch_pu(state)
        sizes_pu = np.abs(as_pairs(mismatch_pu)).ravel()
        worst_pu, node = sizes_pu.max(), int(sizes_pu.argmax()) // 2
        is_settled = worst_pu < (_AIM_PU if worst_pu < previous_pu / 4 else TOLERANCE_PU)
        is_settled |= steps > 0 and worst_pu < effort.enough_pu
        if is_settled or (worst_pu < _SWITCHING_MISMATCH_PU and steps and not one_at_a_time):
            mode = _next_modes(equations, state, needed_pu)
            if (switched := np.flatnonzero(mode != state.mode)).size:
                if one_at_a_time:
                    mode[switched[1:]] = state.mode[switched[1:]]
                return Attempt(state, False, int(equations.controls.target[switched[0]])), mode
        if is_settled:
            return _unless_collapsed(equations, state), None
        setbacks += not worst_pu < previous_pu
        if steps == effort.steps or setbacks > effort.setbacks or not np.isfinite(worst_pu):
            return Attempt(state, False, node), None
        step = solve(equations.jacobian(state), -mismatch_pu, effort.pivoting)
        if not np.isfinite(step).all():
            return Attempt(state, False, node), None
        state, previous_pu, steps = _stepped(equations, state, step), worst_pu, steps + 1


def _next_modes(equations: Equations, state: State, needed_pu: Floats) -> Ints:
    """Where no control of an island would be left to hold, those that pull against the others
    are: they may well come back within their limits."""
    controls, count = equations.controls, len(equations.slack)
    mode = controls.wanted_modes(needed_pu, np.abs(state.voltage_pu), state.mode)
    island, was_holding = equations.island[controls.target], state.mode == HOLDING
    is_loose = np.bincount(island, mode == HOLDING, count) == 0
    net_excess_pu = np.bincount(island, controls.excess_pu(needed_pu) * was_holding, count)
    mode[is_loose[island] & was_holding & (mode * net_excess_pu[island] < 0)] = HOLDING
    return mode


def _unless_collapsed(equations: Equations, state: State) -> Attempt:
    magnitude_pu = np.where(equations.is_live, np.abs(state.voltage_pu), np.inf)
    return Attempt(state, bool(magnitude_pu.min() > LEAST_VOLTAGE_PU), int(magnitude_pu.argmin()))


def _stepped(equations: Equations, state: State, step: Phasors) -> State:
    """Take as much of a step as keeps each voltage, and each branch's angle, within reason."""
    entries, added_pu = equations.network.entries, step.real[equations.reference]
    step.real[equations.reference] = 0
    across_rad = np.abs(step.real[entries.row] - step.real[entries.column])
    across_rad *= equations.admittance_pu != 0
    damping = 1 / max(
        1, np.abs(step.imag).max() / _MOST_MAGNITUDE_STEP, across_rad.max() / _MOST_ANGLE_STEP_RAD
    )
    voltage_pu = state.voltage_pu * (1 + damping * step.imag) * np.exp(1j * damping * step.real)
    return equations.held(State(voltage_pu, state.imbalance_pu + damping * added_pu, state.mode))


def continuation(
    equations: Equations, state: State, admittance_pu: Phasors, pivoting: bool = False
) -> Attempt:
    """Go by degrees from `state` to a solution, or as far as there is one.

    The admittances start as `admittance_pu`, and each node is at first given just the power that
    makes `state` a solution.
    """
    state = equations.held(state)
    given_pu = _power_to_hold_pu(equations._replace(admittance_pu=admittance_pu), state)
    effort = Effort(steps=8, setbacks=0, pivoting=pivoting)
    share, stride, before_pu, failed_node = 0.0, _FIRST_SHARE, state.voltage_pu, 0
    while share < 1 and stride >= _LEAST_SHARE:
        left = max(1 - share - stride, 0)
        partly = equations._replace(
            admittance_pu=(1 - left) * equations.admittance_pu + left * admittance_pu,
            demand_pu=equations.demand_pu - left * given_pu,
        )
        attempt = newton(partly, state, effort._replace(enough_pu=_ON_THE_WAY_PU * (left > 0)))
        if attempt.is_solved:
            share, before_pu, state = 1 - left, state.voltage_pu, attempt.state
        else:
            stride, failed_node = (1 - left - share) / 2, attempt.node
    fall_pu = np.abs(before_pu) - np.abs(state.voltage_pu)
    return Attempt(state, share == 1, int(fall_pu.argmax()) if share else failed_node, share)


def _power_to_hold_pu(equations: Equations, state: State) -> Phasors:
    mismatch_pu, needed_pu = equations.mismatch_pu(state)
    controls = equations.controls
    excess_pu = controls.excess_pu(needed_pu) * (controls.is_limited & (state.mode == HOLDING))
    mismatch_pu.imag[controls.node] += controls.share * excess_pu[controls.control]
    return mismatch_pu
