"""A sparse LDLᵀ factorisation of the susceptance matrix, by star-mesh elimination.

Each pivot is the sum of what joins its bus to later ones, not a diagonal less its updates. With
positive reactances nothing cancels, so a closed switch beside a long line costs no accuracy.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.powerflow.islands import Network
from gridrank.runtime.compiling import kernel, step
from gridrank.sparse.elimination import arc_to
from gridrank.sparse.pattern import Pattern, pattern_of

# Negative reactances can cancel a pivot. Below this share of its terms, too few digits are left.
_SMALLEST_PIVOT = 1e-6


class Factor(NamedTuple):
    """The factor over buses renumbered by their `place`, with the arcs of `Pattern`.

    An arc's `share` of its bus's injection passes on to its head. The last place of an island has
    no arcs and no `inverse_pivot`: angles are measured from it.
    """

    place: Ints
    start: Ints
    head: Ints
    share: Floats
    inverse_pivot: Floats


def factorise(network: Network) -> Factor | None:
    """The factor, or None if the matrix needs pivoting or is singular."""
    pattern = pattern_of(network.bus_count, network.tail, network.head, network.susceptance_mw != 0)
    if pattern is None:
        return None
    factor, is_sound = _eliminate(network, pattern)
    return factor if is_sound else None


@kernel
def _eliminate(network: Network, pattern: Pattern) -> tuple[Factor, bool]:
    start, head = pattern.start, pattern.head
    # `gross` is what `coupling` would be if nothing had cancelled.
    coupling, gross = _couplings(network, pattern)
    factor = Factor(pattern.place, start, head, coupling, np.zeros(network.bus_count))
    for v in range(network.bus_count):
        pivot = gross_pivot = 0.0
        for arc in range(start[v], start[v + 1]):
            pivot += coupling[arc]
            gross_pivot += gross[arc]
        if abs(pivot) < _SMALLEST_PIVOT * gross_pivot:
            return factor, False
        factor.inverse_pivot[v] = 1 / pivot if pivot else 0.0
        for arc in range(start[v], start[v + 1]):
            share = coupling[arc] / pivot
            mesh = start[head[arc]]
            for later in range(arc + 1, start[v + 1]):
                mesh = arc_to(head, mesh, head[later])
                coupling[mesh] += share * coupling[later]
                gross[mesh] += abs(share) * gross[later]
            coupling[arc] = share
    return factor, True


@step
def _couplings(network: Network, pattern: Pattern) -> tuple[Floats, Floats]:
    coupling, gross = np.zeros(len(pattern.head)), np.zeros(len(pattern.head))
    for branch in range(len(network.tail)):
        one, other = pattern.place[network.tail[branch]], pattern.place[network.head[branch]]
        if one != other and network.susceptance_mw[branch] != 0:
            arc = arc_to(pattern.head, pattern.start[min(one, other)], max(one, other))
            coupling[arc] += network.susceptance_mw[branch]
            gross[arc] += abs(network.susceptance_mw[branch])
    return coupling, gross


@kernel
def add_flows(network: Network, factor: Factor, injection_mw: Floats, flow_mw: Floats) -> None:
    """Add the flows of injections that balance in each island."""
    place, start, head, share, inverse_pivot = factor
    angle = np.empty(network.bus_count)
    for bus in range(network.bus_count):
        angle[place[bus]] = injection_mw[bus]
    for v in range(network.bus_count):
        passed_mw = angle[v]
        for arc in range(start[v], start[v + 1]):
            angle[head[arc]] += share[arc] * passed_mw
    for v in range(network.bus_count - 1, -1, -1):
        total = angle[v] * inverse_pivot[v]
        for arc in range(start[v], start[v + 1]):
            total += share[arc] * angle[head[arc]]
        angle[v] = total
    for branch in range(len(flow_mw)):
        across = angle[place[network.tail[branch]]] - angle[place[network.head[branch]]]
        flow_mw[branch] += network.susceptance_mw[branch] * across
