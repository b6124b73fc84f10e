"""Solves many times with one Jacobian, and with its transpose."""

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.powerflow.ac.factor import Factor, Jacobian, factorise, pivoted_factor, substitute
from gridrank.powerflow.ac.network import Phasors, as_pairs
from gridrank.runtime.compiling import bare_step, kernel


class Inverse:
    """A step is angle + j × relative magnitude by node, and a power is MW + j × Mvar in pu.

    With a singular Jacobian every result is 0, so that nothing seems to help.
    """

    def __init__(self, jacobian: Jacobian, references: Ints) -> None:
        self._factor, self._references = factorise(jacobian), references
        self._pivoted = pivoted_factor(jacobian) if self._factor is None else None

    def step(self, injected_pu: Phasors) -> Phasors:
        """How the voltages answer to more power at each node."""
        step = self._solved(injected_pu.copy(), transposed=False)
        step.real[self._references] = 0  # that place holds the imbalance
        return step

    def by_injection(self, by_step: Phasors) -> Phasors:
        """From a quantity's derivatives by the voltages, those by each node's MW and Mvar."""
        by_step = by_step.copy()
        by_step.real[self._references] = 0
        return self._solved(by_step, transposed=True)

    def _solved(self, values: Phasors, transposed: bool) -> Phasors:
        if self._factor is not None:
            (_substitute_transposed if transposed else substitute)(self._factor, as_pairs(values))
            return values
        if self._pivoted is None:
            return 0 * values
        solved = self._pivoted.solve(as_pairs(values).ravel(), "T" if transposed else "N")
        return np.asarray(solved).view(np.complex128)


@kernel
def _substitute_transposed(factor: Factor, values: Floats) -> None:
    """The steps of `substitute`, each transposed, in reverse."""
    start, head, reference, blocks, spike = factor
    count = len(reference)
    for node in range(count):
        first, second = values[node, 0], values[node, 1]
        for arc in range(start[node], start[node + 1]):
            _add_transposed(values, head[arc], blocks, count + 2 * arc, (first, second))
        values[reference[node], 0] += spike[node, 0] * first + spike[node, 1] * second
        values[node, 0] = values[node, 1] = 0.0
        _add_transposed(values, node, blocks, node, (first, second))
    for node in range(count - 1, -1, -1):
        for arc in range(start[node], start[node + 1]):
            later = values[head[arc], 0], values[head[arc], 1]
            _add_transposed(values, node, blocks, count + 2 * arc + 1, later)


@bare_step
def _add_transposed(
    values: Floats, node: int, blocks: Floats, place: int, pair: tuple[float, float]
) -> None:
    values[node, 0] += blocks[place, 0] * pair[0] + blocks[place, 2] * pair[1]
    values[node, 1] += blocks[place, 1] * pair[0] + blocks[place, 3] * pair[1]
