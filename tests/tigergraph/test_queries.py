"""The ranking queries of gsql/."""

import csv
from collections import Counter

import numpy as np
import pytest

import gridrank
from gridload.elements import Branches, Buses
from gridload.errors import BackendError, ComputationError, GridError, InputError
from gridload.grid import Grid
from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run
from gridrank.runtime.sorting import highest_first
from tests.support.tigergraph import on_tigergraph
from tests.tigergraph.grids import (
    WEIGHTS,
    assert_agrees,
    awkward_grid,
    grid_of,
    grid_with_trees,
    held,
    random_grid,
)
from tests.tigergraph.interpreter.runtime import Vertex
from tests.tigergraph.work import ranking_work

pytestmark = on_tigergraph


def test_ieee118_has_the_published_score_and_the_embedded_ranking(backend):
    grid = gridrank.read("ieee118")
    buses = gridrank.rank(grid, "buses", backend="tigergraph")
    assert next(row.score for row in buses.items if row.bus == 2) == pytest.approx(
        17.9860, abs=5e-5
    )
    assert (buses.backend, buses.threads) == ("tigergraph", 8)
    ours, theirs = (
        gridrank.rank(grid, weight="flow", backend=b) for b in ("embedded", "tigergraph")
    )
    assert [row.row for row in theirs.items] == [row.row for row in ours.items]
    assert [row.score for row in theirs.items] == pytest.approx(
        [r.score for r in ours.items], 1e-12
    )


def test_an_awkward_grid_agrees_with_networkx(backend):
    assert_agrees(backend, awkward_grid())


@pytest.mark.parametrize("seed", range(4))
def test_random_grids_agree_with_networkx(backend, seed):
    assert_agrees(backend, random_grid(seed))


def test_grids_with_trees_agree_with_networkx(backend):
    for seed in range(4):
        assert_agrees(backend, grid_with_trees(seed))


def test_the_sub_queries_for_one_source_add_up_to_the_scores(stand_in):
    grid = grid_with_trees(0)
    open_backend().load(build_problem(grid, "hops"), Run())
    graph = stand_in.graphs["GridRank"]
    for weight, query, *more in (
        ("hops", "pairs_by_hops"),
        ("flow", "pairs_by_length", "length_flow"),
    ):
        halves = Counter()
        for source in graph.store.vertices(["Bus"]):
            halves.update(graph.call().subquery(query, source, *more, False))
        for row in gridrank.rank(grid, "buses", weight=weight).items:
            assert halves[row.bus] / 2 == pytest.approx(row.score)


def test_radial_buses_are_neither_sources_nor_walked(stand_in):
    ring = [(1, 2), (2, 3), (3, 4), (4, 1)]
    rows = []
    for last in (6, 60):
        ends = ring + [(bus - 1, bus) for bus in range(5, last)]
        open_backend().load(build_problem(grid_of(ends, x_pu=np.ones(len(ends))), "hops"), Run())
        works = [ranking_work(stand_in.graphs["GridRank"], "small", w, 4) for w in WEIGHTS[::2]]
        assert [work.sources for work in works] == [4, 4]
        rows.append([work.of_a_source["rows"] for work in works])
    assert rows[0] == rows[1]


def test_the_work_for_a_source_does_not_grow_with_the_diameter(stand_in):
    """A ring has no tree to peel, and the most levels and buses for its corridors."""
    ends = [(bus, bus % 300 + 1) for bus in range(1, 301)]
    x_pu = np.random.default_rng(0).uniform(0.1, 1, 300)
    open_backend().load(build_problem(grid_of(ends, x_pu=x_pu), "hops"), Run())
    for weight, most in (("hops", 2), ("reactance", 4)):
        work = ranking_work(stand_in.graphs["GridRank"], "small", weight, 2).of_a_source
        assert 4 * 299 <= work["rows"] < work["rows"] + work["visits"] <= most * 4 * 300


def test_a_grid_with_no_corridor_scores_nothing(backend):
    assert_agrees(backend, grid_of([(1, 2)], in_service=[False]), ["hops"])


@pytest.mark.parametrize("weight", WEIGHTS)
def test_the_top_k_are_gridranks_first_rows(backend, weight):
    grid = awkward_grid()
    backend.load(build_problem(grid, weight), Run())
    for of, query, labels, more in (
        ("buses", "rank_buses", ["bus"], {}),
        ("branches", "rank_edges", ["from_bus", "to_bus", "circuit"], {}),
        ("corridors", "rank_edges", [], {"per_circuit": False}),
    ):
        for top_k in (5, 0):
            expected = gridrank.rank(grid, of, weight=weight, top=top_k or None).items
            asked = {"grid_name": grid.name, "weight": weight, "top_k": top_k} | more
            ranking = backend.connection.run(query, **asked)["ranking"]
            assert len(ranking) == len(expected)
            for got, row in zip(ranking, expected, strict=True):
                assert (got["rank_no"], got["score"]) == (row.rank, pytest.approx(row.score))
                assert [got[label] for label in labels] == [str(getattr(row, n)) for n in labels]


def test_the_order_ignores_noise_past_nine_digits(stand_in):
    open_backend().load(build_problem(awkward_grid(), "hops"), Run())
    call = stand_in.graphs["GridRank"].call()
    base = np.array([0, 1e-200, 0.1, 1 / 3, 1, 1.234567885, 9.999999999, 10, 1e9, 2.5e10, 1e30])
    scores = np.concatenate([base * (1 - 1e-14), base, base * (1 + 1e-14), base * (1 + 3e-8)])
    keys = np.array([call.subquery("order_key_of", score) for score in scores.tolist()])
    assert np.argsort(-keys, kind="stable").tolist() == highest_first(scores).tolist()


def test_scores_are_stored_only_when_asked_for(stand_in):
    grid, backend = awkward_grid(), open_backend()
    backend.load(build_problem(grid, "flow"), Run())
    for query in ("rank_buses", "rank_edges"):
        backend.connection.run(query, grid_name=grid.name, weight="flow")
    assert not any(
        row["btw"] for name in ("Bus", "Branch", "Corridor") for row in held(stand_in, name)
    )

    buses = gridrank.rank(grid, "buses", weight="flow", backend="tigergraph").items
    branches = gridrank.rank(grid, weight="flow", backend="tigergraph").items
    stored = {row["bus_id"]: row["btw"] for row in held(stand_in, "Bus") if row["in_service"]}
    assert stored == pytest.approx({str(row.bus): row.score for row in buses})
    stored = {row["row_no"]: row["btw"] for row in held(stand_in, "Branch") if row["in_service"]}
    assert stored == pytest.approx({row.row: row.score for row in branches})
    corridors = {row["row_no"]: row["btw"] for row in held(stand_in, "Corridor")}
    assert corridors[1] == pytest.approx(stored[2] + stored[3])
    (vertex,) = held(stand_in, "Grid")
    assert (vertex["bus_btw_weight"], vertex["edge_btw_weight"]) == ("flow", "flow")
    assert vertex["bus_btw_revision"] == vertex["edge_btw_revision"] == vertex["revision"]


def test_the_file_is_csv_whose_text_stays_text(stand_in, tmp_path):
    ids = ['say "a", b', "=1+1", "成都"]
    grid = Grid(Buses(id=ids), Branches(from_bus=ids[:2], to_bus=ids[1:]), name="text")
    backend, path = open_backend(), tmp_path / "ranking.csv"
    backend.load(build_problem(grid, "hops"), Run())

    def written(query):
        backend.connection.run(query, grid_name="text", file_path=str(path))
        return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))

    assert written("rank_buses") == [
        ["rank", "bus", "score"],
        ["1", "'=1+1", "1"],
        ["2", ids[0], "0"],
        ["3", "成都", "0"],
    ]
    assert written("rank_edges") == [
        ["rank", "from_bus", "to_bus", "circuit", "score"],
        ["1", ids[0], "'=1+1", "1", "2"],
        ["2", "'=1+1", "成都", "1", "2"],
    ]


@pytest.mark.parametrize("query", ["rank_buses", "rank_edges"])
def test_a_query_says_why_it_cannot_rank(backend, query):
    backend.load(build_problem(grid_of([(1, 2)], "bare"), "hops"), Run())
    for name, weight, cause in (
        ("absent", "hops", "there is no grid absent"),
        ("bare", "Flow", "Choose from: hops, flow, reactance"),
        ("bare", "flow", "bare has no flows"),
        ("bare", "reactance", "lacks a usable reactance"),
    ):
        with pytest.raises(InputError, match=cause):
            backend.connection.run(query, grid_name=name, weight=weight)


@pytest.mark.parametrize("of", ["buses", "corridors"])
def test_a_shortest_path_past_2_to_the_52_is_an_error(backend, of):
    grid = grid_of([(1, 2), (2, 3), (3, 4), (4, 1)], x_pu=[3e6] * 4)
    with pytest.raises(ComputationError, match=r"longer than 2\^52"):
        backend.scores(build_problem(grid, "reactance"), of, Run())


def test_huge_corridors_off_every_shortest_path_do_no_harm(backend):
    assert_agrees(backend, grid_of([(1, 2), (2, 3), (1, 3)], x_pu=[1, 1, 1e30]), ["reactance"])


@pytest.mark.parametrize("weight", ["hops", "reactance"])
def test_a_source_with_more_paths_than_a_double_holds_says_so(stand_in, weight):
    """A chain of 1,024 diamonds has 2^1024 shortest paths from end to end."""
    corners = [(0, 1), (0, 2), (1, 3), (2, 3)]
    ends = [(3 * k + a + 1, 3 * k + b + 1) for k in range(1024) for a, b in corners]
    open_backend().load(build_problem(grid_of(ends, x_pu=np.ones(len(ends))), "hops"), Run())
    graph = stand_in.graphs["GridRank"]
    (source,) = (key for key, bus in graph.store.rows["Bus"].items() if bus["row_no"] == 1)
    query, more = ("pairs_by_hops", [])
    if weight == "reactance":
        query, more = "pairs_by_length", ["length_reactance"]
    assert graph.call().subquery(query, Vertex("Bus", source), *more, True) == {-1: 1.0}


@pytest.mark.parametrize("of", ["buses", "corridors"])
@pytest.mark.parametrize(("weight", "file"), [("hops", "by_hops"), ("reactance", "by_length")])
def test_an_overflow_is_an_error_and_stores_nothing(stand_in, edit_gsql, of, weight, file):
    # Starting each count at 2^1023 lets one diamond do what 1,024 would.
    edit_gsql(f"ranking/{file}.gsql", "s.@paths = 1,", f"s.@paths = {2**1023}.0,")
    triangle = grid_of([(1, 2), (2, 3), (3, 1)], x_pu=[1, 1, 1])
    assert_agrees(open_backend(), triangle, [weight], [of])
    diamond = grid_of([(1, 2), (1, 3), (2, 4), (3, 4)], x_pu=[1, 1, 1, 1])
    with pytest.raises(ComputationError, match="more shortest paths than a DOUBLE can count"):
        gridrank.rank(diamond, of, weight=weight, backend="tigergraph")
    assert not any(row["btw"] for row in held(stand_in, "Bus") + held(stand_in, "Corridor"))


WRONG_ANSWERS = {
    "no halving for buses": ("rank_buses", "get(s.row_no) / 2", "get(s.row_no)"),
    "no halving for edges": ("rank_edges", "get(e.row_no) / 2", "get(e.row_no)"),
    "the source counts itself": ("by_hops", "ELSE IF s != source THEN", "ELSE"),
    "the last level is left out": ("by_hops", "WHILE depth > 1", "WHILE depth > 2"),
    "paths are not added up": ("by_hops", "t.@paths += s.@paths", "t.@paths += 1"),
    "integer division": ("by_hops", "* ends + t.@dep", "* (ends / 2 * 2) + t.@dep"),
    "a read that expects ACCUM's own write": (
        "by_hops",
        "(e.row_no -> handed)",
        "(e.row_no -> s.@dependency)",
    ),
    "paths are passed on twice": ("by_length", "(offer -> s.@unsent)", "(offer -> s.@paths)"),
    "a longer path still counts": ("by_length", "THEN t.@paths = 0, ", "THEN "),
    "ties are lost": ("by_length", '"INT") <= t.@distance', '"INT") < t.@distance'),
    "a root stands for itself alone": ("by_hops", "@@origins * ends", "ends"),
    "trees are walked as well": ("by_length", " AND t.row_no NOT IN radial", ""),
    "pairs within one subtree count": ("trees", " - s.@squares", ""),
    "two leaves peel each other": ("trees", "t.row_no < s.row_no", "t.row_no > 0"),
    "the wrong lengths": ("rank_edges", '"length_" + weight', '"circuits"'),
}
NO_GSQL = {
    "a write in a sub-query": ("by_hops", "s.@hops = 0,", "s.btw = 0, s.@hops = 0,"),
    "a reserved word": ("by_hops", "handed", "target"),
    "a lost comma": ("by_length", "t.@depth = depth,", "t.@depth = depth"),
    "an arrow of syntax V1": ("by_hops", "-(Corridor:e)- Bus:t", "-(Corridor:e)-> Bus:t"),
    "a misspelt attribute": ("rank_edges", "e.share_flow", "e.flow_share"),
    "single precision": ("by_hops", "SumAccum<DOUBLE> @paths", "SumAccum<FLOAT> @paths"),
}


@pytest.mark.parametrize("slip", WRONG_ANSWERS)
def test_a_query_that_miscounts_fails_the_comparison(edit_gsql, slip):
    name, old, new = WRONG_ANSWERS[slip]
    edit_gsql(f"ranking/{name}.gsql", old, new)
    backend = open_backend()
    backend.load(build_problem(awkward_grid(), "hops"), Run())  # it compiles
    with pytest.raises((AssertionError, GridError)):  # noqa: PT012
        assert_agrees(backend, awkward_grid())
        for seed in range(3):
            assert_agrees(backend, random_grid(seed))
            assert_agrees(backend, grid_with_trees(seed))


@pytest.mark.parametrize("slip", NO_GSQL)
def test_a_compile_error_that_comes_back_as_text_is_an_error(edit_gsql, slip):
    name, old, new = NO_GSQL[slip]
    edit_gsql(f"ranking/{name}.gsql", old, new)
    with pytest.raises(BackendError, match=f"(?s)refused gsql/ranking/{name}.*(Encountered|draft)"):
        assert_agrees(open_backend(), awkward_grid())
