"""Keeps 16 lanes at work: each iterates until it is solved, is read, and takes the next case."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array
from gridrank.contingency.ac.fast.changes import Changes
from gridrank.contingency.ac.fast.columns import find_columns
from gridrank.contingency.ac.fast.compensation import (
    compensate,
    extend_inverse,
    factorise_weights,
    trace_paths,
)
from gridrank.contingency.ac.fast.factor import Triangles
from gridrank.contingency.ac.fast.iteration import backward, mismatch_and_forward, update
from gridrank.contingency.ac.fast.lane import add_extras, put_in, take_out
from gridrank.contingency.ac.fast.reading import (
    Output,
    keep_voltages,
    read_branches,
    read_controls,
    read_nodes,
)
from gridrank.contingency.ac.fast.shared import Balance, Island, Watch
from gridrank.contingency.ac.fast.switching import review_ties, tie_straying_controls
from gridrank.contingency.ac.fast.workspace import ALL_LANES, Vectors, Workspace
from gridrank.runtime.compiling import Record, bare_step, inner_loop, kernel
from gridrank.runtime.lanes import (
    LANES,
    Lanes,
    bits,
    chosen_lanes,
    cleared,
    in_lane,
    load,
    store,
    where,
)

# Each but `next_case` and `waited` has a bit for each lane.
PROGRESS = np.dtype(
    [(name, "i8") for name in ("next_case", "waited", "busy", "fresh", "solved", "used")]
)


class Tuning(NamedTuple):
    """When a lane is solved, and when it gives up.

    Attributes:
        overshoot_pu: How far a voltage passes its set point before its control leaves a limit.
        switching_pu: The mismatch below which controls are held against their limits.
        patience: Reading costs as much for one lane as for all. So solved lanes wait until they
            have missed this many steps between them.
    """

    tolerance_pu: float
    overshoot_pu: float
    switching_pu: float = 3e-2
    most_steps: int = 60
    most_rounds: int = 14
    patience: int = 12


class Problem(NamedTuple):
    """Some cases in one island."""

    balance: Balance
    factor: Triangles
    watch: Watch
    island: Island
    changes: Changes
    tuning: Tuning


@kernel
def sweep(problem: Problem, space: Workspace, out: Output, progress: Array) -> bool:
    """Work until all is done, or the alarms may run out of room. Give whether all is done."""
    at, island = progress[0], problem.island
    most_alarms = LANES * (
        island.branches[1] - island.branches[0] + island.reference + 1 - island.first
    )
    while True:
        has_more = at.next_case < len(problem.changes.cases)
        if not at.busy or (has_more and at.waited >= problem.tuning.patience):
            if out.alarm_count[0] + most_alarms > len(out.alarms):
                return False
            _read_and_clear(problem, space, out, at.solved, at.used & ~at.busy)
            if not (has_more or at.busy):
                return True
            new = _refill(problem, space, at)
            at.busy = at.used = at.busy | new
            at.solved, at.waited, at.fresh = 0, 0, at.fresh | new
        _take_step(problem, space, at.busy, at.fresh)
        worst_pu = _find_mismatch(problem, space, at.busy)
        at.busy, solved, at.fresh = _review(problem, space, worst_pu, at.busy)
        at.solved |= solved
        for lane in range(LANES):
            at.waited += not at.busy >> lane & 1


@bare_step
def _refill(problem: Problem, space: Workspace, at: Record) -> int:
    """Put the next cases into the lanes that are not busy, and give those lanes."""
    new = count = 0
    for lane in range(LANES):
        while not (at["busy"] | new) >> lane & 1 and at["next_case"] < len(problem.changes.cases):
            new |= put_in(problem.balance, problem.changes, space, lane, at["next_case"]) << lane
            at["next_case"] += 1
        for term in range(space.terms.lanes[lane].first_tie if new >> lane & 1 else 0):
            own, wanted = space.terms.terms[lane, term], space.wanted[count]
            wanted[0], wanted[1], wanted[2], count = own.node, term % 2, own.first_row, count + 1
    find_columns(problem.factor, space.wanted[:count], space.terms.columns, space.walk)
    return new


@bare_step
def _take_step(problem: Problem, space: Workspace, busy: int, fresh: int) -> None:
    """Finish the solve that the forward sweep began, and move the `busy` lanes."""
    _, factor, _, island, changes, _ = problem
    vectors, terms = space.vectors, space.terms
    for lane in range(LANES):
        if (busy & fresh) >> lane & 1:
            trace_paths(factor, terms, lane)
            extend_inverse(terms, lane)
            factorise_weights(changes, terms, lane)
        if busy >> lane & 1:
            compensate(changes, terms, vectors.step, lane)
    mixing = backward(factor, island, vectors)
    imbalance_step = update(island, vectors, mixing, fresh, ALL_LANES & ~busy)
    for lane in range(LANES):
        terms.lanes[lane].imbalance_pu -= in_lane(imbalance_step, lane)


@bare_step
def _find_mismatch(problem: Problem, space: Workspace, busy: int) -> Lanes:
    balance, factor, _, island, changes, _ = problem
    for lane in range(LANES):
        # A solved lane's reactive mismatches are read later, so it keeps its extras.
        if space.terms.lanes[lane].case >= 0:
            add_extras(changes, island, space.terms, space.vectors, lane)
    return mismatch_and_forward(balance, factor, island, space.vectors, ALL_LANES & ~busy)


@bare_step
def _review(problem: Problem, space: Workspace, worst_pu: Lanes, busy: int) -> tuple[int, int, int]:
    """The lanes that go on, those that are solved, and those whose Jacobian is new."""
    balance, tuning, terms = problem.balance, problem.tuning, space.terms
    busy &= bits(worst_pu < np.inf)
    due = busy & bits(worst_pu < tuning.switching_pu)
    busy &= ~tie_straying_controls(
        balance, problem.island, terms, space.vectors, due, tuning.overshoot_pu
    )
    solved = fresh = 0
    for lane in range(LANES):
        own, bit = terms.lanes[lane], 1 << lane
        if not busy & bit:
            continue
        has_switched, is_moving = review_ties(
            balance, terms, space.vectors, lane, due & bit != 0, tuning.overshoot_pu
        )
        own.steps += 1
        own.rounds += has_switched
        if in_lane(worst_pu, lane) < tuning.tolerance_pu and not (has_switched or is_moving):
            solved |= bit
        elif own.steps > tuning.most_steps or own.rounds > tuning.most_rounds:
            busy &= ~bit
        elif has_switched or own.steps == 1 or own.known_terms < own.terms:
            fresh |= bit
    return busy & ~solved, solved, fresh


@inner_loop
def _read_and_clear(
    problem: Problem, space: Workspace, out: Output, solved: int, ended: int
) -> None:
    balance, island = problem.balance, problem.island
    if solved:
        read_branches(problem.watch, island, space, out, solved)
        read_nodes(problem.watch, island, space, out, solved)
        read_controls(balance, island, space, out, solved)
    for lane in range(LANES):
        own = space.terms.lanes[lane]
        if solved >> lane & 1:
            result = out.results[own.case]
            result.steps, result.imbalance_pu, result.rest_pu = (
                own.steps,
                own.imbalance_pu,
                own.rest_pu,
            )
            if len(out.voltage_pu):
                keep_voltages(island, space.vectors, out.voltage_pu[own.case], lane)
        if ended >> lane & 1:
            take_out(balance, problem.changes, space, lane)
            own.case = -1
    if ended:
        _restore(balance, island, space.vectors, ended)


@bare_step
def _restore(balance: Balance, island: Island, vectors: Vectors, lanes: int) -> None:
    """Give these lanes the base case's voltages, and no mismatch."""
    mask, rows = chosen_lanes(lanes), vectors.voltage_pu
    for node in range(island.first, island.reference + 1):
        for part in range(2):
            row = 2 * node + part
            store(rows, row, where(mask, balance.voltage_pu[node, part], load(rows, row)))
            store(vectors.step, row, cleared(load(vectors.step, row), lanes))
