"""Checks the largest grid, which no other library can score whole, in two independent ways."""

import sys

import numba
import numpy as np
from scipy.sparse import coo_array, csgraph

from benchmarks.grids import corridor_scores, grid_named
from benchmarks.support import is_quick, print_table
from gridload.arrays import Floats, Ints
from gridrank.backends.problem import build_problem
from gridrank.betweenness import brandes
from gridrank.betweenness.fast import solver
from gridrank.betweenness.fast.factor import factorise
from gridrank.betweenness.graph import Graph
from gridrank.runtime.run import Run
from gridrank.sparse.adjacency import adjacency
from gridrank.sparse.elimination import fill, find_arcs
from gridrank.sparse.topology import Topology
from gridrank.sparse.trees import NO_STEM, Core, Trees

BATCH = 32
SAMPLE = 200
TOLERANCE = 1e-9


def unpeeled(graph: Graph) -> Topology:
    """The graph's topology with its trees left on, so that every bus has a place."""
    bus_count, tail, head, _ = graph
    filled = fill(adjacency(bus_count, tail, head), 2**62)
    buses, ones = np.arange(bus_count), np.ones(bus_count, np.int64)
    no_trees = Trees(buses[:0], NO_STEM * ones, ones, np.zeros(len(tail)))
    whole = Core(buses, np.arange(len(tail)), tail, head)
    return Topology(no_trees, whole, filled, find_arcs(filled, tail, head), 1.0 * ones)


@numba.njit(parallel=True)
def distance_sums(tail: Ints, head: Ints, length: Floats, bus_count: int) -> Floats:
    """Each place's distances to all others, by plain sweeps that count and merge nothing."""
    sums = np.zeros(bus_count + BATCH)
    for batch in numba.prange((bus_count + BATCH - 1) // BATCH):
        distance = np.full((bus_count, BATCH), np.inf)
        for lane in range(min(BATCH, bus_count - batch * BATCH)):
            distance[batch * BATCH + lane, lane] = 0.0
        for arc in range(len(tail)):
            _relax(distance[head[arc]], distance[tail[arc]], length[arc])
        for arc in range(len(tail) - 1, -1, -1):
            _relax(distance[tail[arc]], distance[head[arc]], length[arc])
        for bus in range(bus_count):
            for lane in range(BATCH):
                sums[batch * BATCH + lane] += distance[bus, lane]
    return sums[:bus_count]


@numba.njit
def _relax(target: Floats, source: Floats, length: float) -> None:
    for lane in range(BATCH):
        target[lane] = min(target[lane], source[lane] + length)


def identity_error(graph: Graph, scores: Floats, sample: Ints) -> float:
    """Σ score × length against Σ pair distances. SciPy's Dijkstra checks a sample of the latter."""
    _, _, filled, edge_arcs, _ = unpeeled(graph)
    length, _, useful = factorise(filled, edge_arcs, graph.length)
    tail = np.repeat(np.arange(graph.bus_count), np.diff(filled.start))
    sums = distance_sums(tail[useful], filled.head[useful], length[useful], graph.bus_count)
    matrix = coo_array((graph.length, (graph.tail, graph.head)), shape=(graph.bus_count,) * 2)
    outside = csgraph.dijkstra(matrix.tocsr(), directed=False, indices=sample).sum(axis=1)
    np.testing.assert_allclose(sums[filled.place[sample]], outside, rtol=TOLERANCE)
    return float(abs(scores @ graph.length / (sums.sum() / 2) - 1))


def subset_error(graph: Graph, sample: Ints) -> float:
    """The fast kernel against plain Brandes, for the paths from the sample.

    Scores are quadratic in the buses' weights. So the difference between giving the sample 3/2 and
    1/2 is what its paths to all buses add.
    """
    topology = unpeeled(graph)
    sides = []
    for weight in (1.5, 0.5):
        reach = np.ones(graph.bus_count)
        reach[topology.filled.place[sample]] = weight
        sides.append(solver.edge_scores(topology._replace(reach=reach), graph.length, Run(2)))
    expected = 2 * brandes.edge_scores(graph, Run(2), sample)
    # The subtraction leaves the rounding of the whole scores, which are far larger.
    scale = np.maximum(expected, 1) + 1e-5 * sides[0]
    return float(np.max(np.abs(sides[0] - sides[1] - expected) / scale))


def main() -> None:
    """Fail if either check does."""
    case = "synthetic 14,090" if is_quick(__doc__) else "synthetic 172,930"
    grid = grid_named(case)
    graph = build_problem(grid, "flow").graph
    sample = np.random.default_rng(0).choice(graph.bus_count, SAMPLE, replace=False)
    errors = {
        "Σ score × length = Σ pair distances": identity_error(
            graph, corridor_scores(grid, "flow"), sample
        ),
        f"Every corridor against plain Brandes, from {SAMPLE} sources": subset_error(graph, sample),
    }
    rows = ((check, f"{error:.1e}") for check, error in errors.items())
    print_table(f"Exactness on {case}, `flow`", ["Check", "Relative error"], rows)
    if not all(error < TOLERANCE for error in errors.values()):
        sys.exit("a check failed")


if __name__ == "__main__":
    main()
