"""Solves with a Jacobian: in 2 × 2 blocks on the DC pattern, or else with pivoting."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.powerflow.ac.network import Network, Phasors, as_pairs
from gridrank.runtime.compiling import bare_step, kernel

Block: TypeAlias = tuple[float, float, float, float]
"""A 2 × 2 matrix, by rows: MW and Mvar against angle and magnitude."""

# A multiplier above this means a pivot that is nearly singular.
_MOST_GROWTH = 1e6


class Jacobian(NamedTuple):
    """The mismatch's derivatives. The real part of each is the MW's, and the other the Mvar's.

    Attributes:
        by_angle, by_magnitude: By entry of the admittance matrix.
        by_imbalance: By node. It takes the place of the column of its `reference`'s angle.
        reference: By node, and -1 for one that is not live.
        ties: Nodes, the nodes whose voltage they hold, and the Mvar that a change would cost.
    """

    network: Network
    by_angle: Phasors
    by_magnitude: Phasors
    by_imbalance: Floats
    reference: Ints
    ties: tuple[Ints, Ints, Floats]


class Factor(NamedTuple):
    """The Jacobian as (1 − L) D (1 − U).

    `blocks` has the inverse of D for each node, and then U and L for each arc in turn. `spike` is
    U's full column, that of the imbalance.
    """

    arc_start: Ints
    arc_head: Ints
    reference: Ints
    blocks: Floats
    spike: Floats


def solve(jacobian: Jacobian, right_pu: Phasors, pivoting: bool = False) -> Phasors:
    """Each node's angle + j × relative magnitude. At a reference, the imbalance is the angle.

    The result has NaN if the Jacobian is singular.
    """
    factor = None if pivoting else factorise(jacobian)
    if factor is None:
        return _solve_with_pivoting(jacobian, right_pu)
    solution = right_pu.copy()
    substitute(factor, as_pairs(solution))
    return solution


def factorise(jacobian: Jacobian) -> Factor | None:
    """None where the pivots cannot be taken in order, or a unit regulates another node."""
    network, (nodes, targets, tie_pu) = jacobian.network, jacobian.ties
    if (nodes != targets).any():
        return None
    count = network.node_count
    blocks, spike = np.zeros((count + 2 * len(network.arc_head), 4)), np.zeros((count, 2))
    _scatter(
        network.entries.block, as_pairs(jacobian.by_angle), as_pairs(jacobian.by_magnitude), blocks
    )
    blocks[nodes, 3] += tie_pu
    spike[:, 0] = jacobian.by_imbalance
    factor = Factor(network.arc_start, network.arc_head, jacobian.reference, blocks, spike)
    return factor if _eliminate(factor) else None


@kernel
def _scatter(place: Ints, by_angle: Floats, by_magnitude: Floats, blocks: Floats) -> None:
    for entry in range(len(place)):
        for part in range(2):
            blocks[place[entry], 2 * part] = by_angle[entry, part]
            blocks[place[entry], 2 * part + 1] = by_magnitude[entry, part]


@kernel
def _eliminate(factor: Factor) -> bool:
    start, head, reference, blocks, spike = factor
    count, is_sound = len(reference), True
    for node in range(count):
        if reference[node] == node:
            blocks[node, 0], blocks[node, 2] = spike[node, 0], spike[node, 1]
            spike[node, 0] = spike[node, 1] = 0.0
        a, b, c, d = _read(blocks, node)
        scale = 1 / (a * d - b * c)
        is_sound &= abs(scale) < np.inf
        _write(blocks, node, (d * scale, -b * scale, -c * scale, a * scale))
        negated = (-d * scale, b * scale, c * scale, -a * scale)
        for arc in range(start[node], start[node + 1]):
            lower = _times(_read(blocks, count + 2 * arc + 1), negated)
            is_sound &= abs(lower[0]) + abs(lower[3]) < _MOST_GROWTH
            _write(blocks, count + 2 * arc + 1, lower)
            _add_applied(spike, head[arc], lower, spike[node, 0], spike[node, 1])
        _update_later_nodes(factor, node)
        for arc in range(start[node], start[node + 1]):
            _write(blocks, count + 2 * arc, _times(negated, _read(blocks, count + 2 * arc)))
        spike[node, 0], spike[node, 1] = _applied(negated, spike[node, 0], spike[node, 1])
    return is_sound


@bare_step
def _update_later_nodes(factor: Factor, node: int) -> None:
    start, head, blocks, count = factor.arc_start, factor.arc_head, factor.blocks, len(factor.spike)
    for arc in range(start[node], start[node + 1]):
        upper, lower = _read(blocks, count + 2 * arc), _read(blocks, count + 2 * arc + 1)
        _add(blocks, head[arc], _times(lower, upper))
        joining = start[head[arc]]
        for later in range(arc + 1, start[node + 1]):
            while head[joining] != head[later]:
                joining += 1
            _add(blocks, count + 2 * joining, _times(lower, _read(blocks, count + 2 * later)))
            _add(
                blocks, count + 2 * joining + 1, _times(_read(blocks, count + 2 * later + 1), upper)
            )


@kernel
def substitute(factor: Factor, values: Floats) -> None:
    """Solve in place, for a pair of values at each node."""
    start, head, reference, blocks, spike = factor
    count = len(reference)
    for node in range(count):
        for arc in range(start[node], start[node + 1]):
            lower = _read(blocks, count + 2 * arc + 1)
            _add_applied(values, head[arc], lower, values[node, 0], values[node, 1])
    for node in range(count - 1, -1, -1):
        angle, magnitude = _applied(_read(blocks, node), values[node, 0], values[node, 1])
        imbalance = values[reference[node], 0]
        values[node, 0] = angle + spike[node, 0] * imbalance
        values[node, 1] = magnitude + spike[node, 1] * imbalance
        for arc in range(start[node], start[node + 1]):
            upper = _read(blocks, count + 2 * arc)
            _add_applied(values, node, upper, values[head[arc], 0], values[head[arc], 1])


@bare_step
def _read(blocks: Floats, place: int) -> Block:
    return blocks[place, 0], blocks[place, 1], blocks[place, 2], blocks[place, 3]


@bare_step
def _write(blocks: Floats, place: int, block: Block) -> None:
    blocks[place, 0], blocks[place, 1], blocks[place, 2], blocks[place, 3] = block


@bare_step
def _add(blocks: Floats, place: int, block: Block) -> None:
    a, b, c, d = _read(blocks, place)
    _write(blocks, place, (a + block[0], b + block[1], c + block[2], d + block[3]))


@bare_step
def _times(left: Block, right: Block) -> Block:
    a, c = _applied(left, right[0], right[2])
    b, d = _applied(left, right[1], right[3])
    return a, b, c, d


@bare_step
def _applied(block: Block, first: float, second: float) -> tuple[float, float]:
    return block[0] * first + block[1] * second, block[2] * first + block[3] * second


@bare_step
def _add_applied(values: Floats, node: int, block: Block, first: float, second: float) -> None:
    one, other = _applied(block, first, second)
    values[node, 0] += one
    values[node, 1] += other


def _solve_with_pivoting(jacobian: Jacobian, right_pu: Phasors) -> Phasors:
    if (factor := pivoted_factor(jacobian)) is None:
        return np.full(len(right_pu), np.nan, np.complex128)
    solution: Phasors = factor.solve(as_pairs(right_pu).ravel()).view(np.complex128)
    return solution


def pivoted_factor(jacobian: Jacobian) -> Any:
    """SuperLU's factor, with two rows and columns for each node. None if it is singular."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    entries, (nodes, targets, tie_pu) = jacobian.network.entries, jacobian.ties
    row, column = 2 * entries.row, 2 * entries.column
    sharing = np.flatnonzero(jacobian.by_imbalance)
    parts = [
        (row, column, jacobian.by_angle.real),
        (row + 1, column, jacobian.by_angle.imag),
        (row, column + 1, jacobian.by_magnitude.real),
        (row + 1, column + 1, jacobian.by_magnitude.imag),
        (2 * sharing, 2 * jacobian.reference[sharing], jacobian.by_imbalance[sharing]),
        (2 * nodes + 1, 2 * targets + 1, tie_pu),
    ]
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    matrix = csc_array((values, (rows, columns)), shape=(2 * len(jacobian.reference),) * 2)
    try:
        # The nodes' own order has little fill, so the diagonal is kept wherever it will do.
        return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=1e-3)
    except RuntimeError:
        return None
