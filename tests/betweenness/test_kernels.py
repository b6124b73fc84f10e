"""Both kernels against igraph, and against each other."""

import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

from gridload.demos.synthetic import synthetic_grid
from gridrank import CancelledError, ComputationError
from gridrank.backends.embedded import EmbeddedBackend, OneGraphBackend
from gridrank.backends.problem import build_problem
from gridrank.betweenness import brandes, engine
from gridrank.betweenness.fast import pieces, solver
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.runtime import cache
from gridrank.runtime.run import Run
from gridrank.sparse import elimination, topology
from gridrank.sparse.topology import analyse
from tests.betweenness.graphs import (
    assert_same,
    fast,
    graph_of,
    grid_like,
    lattice,
    numbered,
    oracle,
    plain,
)

both_kernels = pytest.mark.parametrize("kernel", [fast, plain])


@pytest.fixture(scope="module")
def large():
    return grid_like(np.random.default_rng(5), 2500, longest=3)


@both_kernels
@pytest.mark.parametrize("longest", [1, 3, 10**6])
def test_small_random_graphs_equal_igraph(kernel, longest):
    rng = np.random.default_rng(longest)
    for _ in range(150):
        graph = grid_like(rng, int(rng.integers(2, 60)), longest)
        assert_same(kernel(graph), oracle(graph))


@pytest.mark.parametrize("longest", [1, 2, 5, 10**6])
@pytest.mark.parametrize("seed", range(4))
def test_graphs_of_many_regions_equal_igraph(seed, longest):
    rng = np.random.default_rng([seed, longest])
    graph = grid_like(rng, int(rng.integers(300, 1300)), longest)
    expected = oracle(graph)
    assert_same(fast(graph), expected)
    assert_same(plain(graph), expected)


SHAPES = {
    "one edge": lambda: nx.path_graph(2),
    "path": lambda: nx.path_graph(400),
    "even ring": lambda: nx.cycle_graph(900),
    "ladder": lambda: nx.ladder_graph(400),
    "wheel": lambda: nx.wheel_graph(500),
    "two hubs": lambda: nx.complete_bipartite_graph(2, 500),
    "clique": lambda: nx.complete_graph(30),
    "cliques in a ring": lambda: nx.ring_of_cliques(60, 6),
    "many islands": lambda: nx.disjoint_union_all(nx.cycle_graph(3 + n % 9) for n in range(150)),
    "torus": lambda: nx.grid_2d_graph(20, 24, periodic=True),
}


@both_kernels
@pytest.mark.parametrize("shape", SHAPES)
def test_regular_shapes_equal_igraph(kernel, shape):
    graph = numbered(SHAPES[shape]())
    assert_same(kernel(graph), oracle(graph))


@both_kernels
def test_buses_without_edges(kernel):
    assert len(kernel(graph_of([], bus_count=3))) == 0


@pytest.mark.parametrize("bus_count", [40, 600])
def test_bus_scores_equal_igraph_and_zeros_are_exact(bus_count):
    graph = grid_like(np.random.default_rng(bus_count), bus_count, longest=2)
    scores, expected = engine.bus_scores(graph, Run()), oracle(graph, "buses")
    assert_same(scores, expected)
    assert np.array_equal(scores == 0, expected == 0)


@both_kernels
def test_path_counts_past_64_bit_integers(kernel):
    graph = lattice(36)
    assert brandes.most_paths(graph, Run()) > 2**63
    assert_same(kernel(graph), oracle(graph))


def layers(depth, width):
    return graph_of(
        (layer * width + one, (layer + 1) * width + other)
        for layer in range(depth - 1)
        for one in range(width)
        for other in range(width)
    )


@both_kernels
def test_path_counts_past_float64_are_refused(kernel):
    with pytest.raises(ComputationError, match="more shortest paths than float64"):
        kernel(layers(330, 10), Run(threads=2))


def diamonds(count):
    corners = ((0, 1), (0, 2), (1, 3), (2, 3))
    return graph_of((3 * n + one, 3 * n + other) for n in range(count) for one, other in corners)


@both_kernels
def test_refusal_begins_exactly_where_float64_ends(kernel):
    graph = diamonds(1023)
    assert_same(kernel(graph), oracle(graph))
    with pytest.raises(ComputationError):
        kernel(diamonds(1024))


def test_paths_too_long_to_tie_exactly_are_refused():
    chain = [(bus, bus + 1) for bus in range(5)]
    with pytest.raises(ComputationError, match=r"2\^52"):
        refuse_long_paths(graph_of(chain, [2.0**50] * 5))
    star = [(0, bus) for bus in range(1, 50)]
    refuse_long_paths(graph_of(star, [2.0**50] * 49))


@both_kernels
def test_every_thread_count_gives_the_same_bits(kernel, large):
    alone = kernel(large, Run(threads=1))
    for threads in (2, 3, 32):
        assert kernel(large, Run(threads=threads)).tobytes() == alone.tobytes()


def test_concurrent_calls_do_not_disturb_each_other(large):
    graphs = [large._replace(length=large.length + extra) for extra in range(6)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda graph: fast(graph, Run(threads=2)), graphs))
    for graph, scores in zip(graphs, together, strict=True):
        assert scores.tobytes() == fast(graph).tobytes()


@both_kernels
@pytest.mark.parametrize("threads", [1, 2])
def test_progress_counts_up_and_cancel_stops_it(kernel, threads, large):
    seen = []
    kernel(large, Run(threads, progress=lambda *step: seen.append(step)))
    total = seen[0][1]
    assert total > 3
    assert seen == [(done, total) for done in range(total + 1)]

    cancel, seen = threading.Event(), []

    def stop_after_one(done, _):
        seen.append(done)
        if done:
            cancel.set()

    with pytest.raises(CancelledError):
        kernel(large, Run(threads, stop_after_one, cancel))
    assert seen == [0, 1]


def test_an_order_that_outgrows_its_pool_starts_again_in_a_larger_one(monkeypatch):
    tried, eliminate = [], elimination._eliminate
    monkeypatch.setattr(
        elimination, "_eliminate", lambda *given: tried.append(given) or eliminate(*given)
    )
    cache.clear()
    assert_same(fast(lattice(40)), oracle(lattice(40)))
    assert len(tried) > 1


def test_a_graph_of_too_much_fill_goes_to_the_plain_kernel():
    graph = numbered(nx.random_regular_graph(12, 300, seed=1))
    assert analyse(graph.bus_count, graph.tail, graph.head) is None
    assert_same(engine.edge_scores(graph, Run()), oracle(graph))


@pytest.mark.parametrize("longest", [1, 3, 10**6])
@pytest.mark.parametrize(("piece_size", "most_sources"), [(0, 10**6), (0.03, 90), (10**6, 90)])
def test_any_cut_into_units_counts_each_pair_once(monkeypatch, piece_size, most_sources, longest):
    monkeypatch.setattr(pieces, "_PIECE_SIZE", piece_size)
    monkeypatch.setattr(pieces, "_LEAST_BUSES", 0)
    monkeypatch.setattr(pieces, "_MOST_SOURCES", most_sources)
    graph = grid_like(np.random.default_rng(longest), 700, longest)
    twice = graph_of(np.r_[np.c_[graph[1:3]], np.c_[graph[1:3]] + 700], np.tile(graph.length, 2))
    for each in (twice, lattice(20)):
        assert_same(fast(each), oracle(each))


@pytest.mark.parametrize("longest", [3, 10**6])
def test_the_list_and_the_heap_give_the_same_scores(monkeypatch, longest):
    graph = grid_like(np.random.default_rng(longest), 150, longest)
    assert_same(plain(graph), oracle(graph))
    monkeypatch.setattr(brandes, "_MOST_BUSES_FOR_A_LIST", 0)
    assert_same(plain(graph), oracle(graph))


def test_sources_that_do_not_fit_in_memory_are_swept_in_halves_or_get_more(monkeypatch):
    graph, tried, sweep = lattice(25), [], solver._sweep
    monkeypatch.setattr(solver, "_sweep", lambda *given: tried.append(given[1:]) or sweep(*given))
    fast(graph)
    whole = {task for task, _ in tried}
    monkeypatch.setattr(solver, "_ARENA_VECTORS", 64)
    tried.clear()
    assert_same(fast(graph), oracle(graph))
    assert {task for task, _ in tried} > whole
    assert max(vectors for _, vectors in tried) > 64


def test_the_plain_back_end_keeps_to_brandes_at_any_size(monkeypatch):
    monkeypatch.delattr(engine, "_fast_edge_scores")
    problem = build_problem(synthetic_grid(400, 520), "hops")
    scores = EmbeddedBackend(plain=True).scores(problem, "buses", Run())
    assert_same(scores.values, oracle(problem.graph, "buses"))


def test_a_back_end_for_one_graph_sweeps_once():
    problem, starts = build_problem(synthetic_grid(400, 520), "hops"), []
    backend, run = OneGraphBackend(), Run(progress=lambda done, _: starts.append(done == 0))
    assert_same(backend.scores(problem, "buses", run).values, oracle(problem.graph, "buses"))
    assert_same(backend.scores(problem, "corridors", run).values, oracle(problem.graph))
    assert sum(starts) == 1


def test_new_lengths_reuse_the_ordering_and_a_new_topology_does_not(monkeypatch):
    graph, orderings, fill = grid_like(np.random.default_rng(1), 400, 9), [], topology.fill
    monkeypatch.setattr(topology, "fill", lambda *given: orderings.append(1) or fill(*given))
    cache.clear()
    fast(graph)
    reweighted = graph._replace(length=graph.length[::-1].copy(), tail=graph.tail.copy())
    assert_same(fast(reweighted), oracle(reweighted))
    assert len(orderings) == 1

    opened = graph._replace(tail=graph.tail[1:], head=graph.head[1:], length=graph.length[1:])
    assert_same(fast(opened), oracle(opened))
    assert len(orderings) == 2
