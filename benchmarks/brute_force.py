"""N-2 without pruning: a dense matrix of outage factors, and every branch read in every pair."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridload.arrays import Floats, Ints
from gridload.grid import Grid
from gridrank.powerflow.dc.flow import dc_flows_mw
from gridrank.powerflow.islands import network_of
from gridrank.runtime.compiling import kernel
from gridrank.runtime.run import Run

_LIMIT = 1 + 1e-6
_WORSENING = 0.05
_SINGULAR = 1e-9
_BLOCK = 256


class Factors(NamedTuple):
    """For each outage that is secure alone: how its flow spreads, and what it carried.

    `to_loading` has a column for each rated branch, as a share of its limit, and `to_outage`
    one for each of these outages.
    """

    row: Ints
    flow_mw: Floats
    to_loading: Floats
    to_outage: Floats
    base_loading: Floats


def outage_factors(grid: Grid) -> Factors:
    """The factors of a grid in one piece, by SciPy."""
    network, flow_mw, rating_mva = network_of(grid), dc_flows_mw(grid), grid.branches.rating_mva
    live = np.flatnonzero(grid.live_branches)
    rated = live[rating_mva[live] > 0]
    was_over = np.abs(flow_mw) > _LIMIT * rating_mva
    rating_mva = np.where(was_over, np.abs(flow_mw) + _WORSENING * rating_mva, rating_mva)
    base_loading = flow_mw[rated] / rating_mva[rated]
    buses = sparse.eye_array(network.bus_count, format="csr")[:, 1:]
    incidence = buses[network.tail] - buses[network.head]
    to_flows = sparse.diags_array(network.susceptance_mw) @ incidence
    solver = splu((incidence.T @ to_flows).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    kept, spreads = [], []
    for rows in np.array_split(live, len(live) // _BLOCK + 1):
        spread = (to_flows @ solver.solve(incidence[rows].T.toarray())).T
        own = (np.arange(len(rows)), rows)
        diverted = 1 - spread[own]
        spread /= (
            np.maximum(np.abs(diverted), _SINGULAR)[:, None] * np.sign(diverted + 1e-300)[:, None]
        )
        spread[own] = -1
        loading = base_loading + spread[:, rated] / rating_mva[rated] * flow_mw[rows, None]
        is_secure = (np.abs(diverted) > _SINGULAR) & (np.abs(loading).max(axis=1) <= _LIMIT)
        kept.append(rows[is_secure])
        spreads.append(spread[is_secure])
    rows = np.concatenate(kept)
    to_loading = np.concatenate([each.take(rated, 1) / rating_mva[rated] for each in spreads])
    to_outage = np.concatenate([each.take(rows, 1) for each in spreads])
    return Factors(rows, flow_mw[rows], to_loading, to_outage, base_loading)


def failing_pairs(factors: Factors, firsts: Ints, threads: int) -> set[tuple[int, int]]:
    """Pair each of `firsts` with all after it. Give the branch rows of the pairs that fail."""
    found = Run(threads).map(_work, (factors, firsts), len(firsts))
    return {
        (int(factors.row[first]), other)
        for first, fails in zip(firsts, found, strict=True)
        for other in factors.row[fails].tolist()
    }


def _work(shared: tuple[Factors, Ints], unit: int) -> np.ndarray:
    return _fails_with(shared[0], shared[1][unit])


@kernel
def _fails_with(factors: Factors, one: int) -> np.ndarray:
    _, flow_mw, to_loading, to_outage, base_loading = factors
    fails = np.zeros(len(flow_mw), np.bool_)
    for other in range(one + 1, len(flow_mw)):
        determinant = 1 - to_outage[one, other] * to_outage[other, one]
        one_mw = (flow_mw[one] + to_outage[other, one] * flow_mw[other]) / determinant
        other_mw = (flow_mw[other] + to_outage[one, other] * flow_mw[one]) / determinant
        overloads = 0
        for branch in range(len(base_loading)):  # it compiles to vector instructions
            change = to_loading[one, branch] * one_mw + to_loading[other, branch] * other_mw
            overloads += abs(base_loading[branch] + change) > _LIMIT
        fails[other] = overloads > 0 or abs(determinant) < _SINGULAR
    return fails
