"""`gridrank.rank`: the definitions, against published values and outside tools."""

import pickle
import threading
from collections import defaultdict
from dataclasses import replace

import igraph
import numpy as np
import pytest

import gridrank
from gridload import Branches, Buses, Grid
from gridrank.runtime.sorting import highest_first
from tests.support.cases import expected_results, matpower_case

WEIGHTS = ["hops", "flow", "reactance"]


def grid_of(edges, **columns):
    tails, heads = zip(*edges, strict=True)
    buses = Buses(id=sorted({*tails, *heads}))
    return Grid(buses, Branches(from_bus=tails, to_bus=heads, **columns))


def bus_scores(grid, **options):
    return {row.bus: row.score for row in gridrank.rank(grid, "buses", **options)}


def corridor_scores(grid, **options):
    ranking = gridrank.rank(grid, "corridors", **options)
    return {tuple(sorted((row.from_bus, row.to_bus))): row.score for row in ranking}


def branch_scores(grid, **options):
    return {row.row: row.score for row in gridrank.rank(grid, **options)}


@pytest.mark.parametrize("backend", ["embedded", "networkx"])
def test_ieee118_gives_the_values_of_zhu_dai_and_liu(backend):
    grid = gridrank.read("ieee118")
    buses, corridors = bus_scores(grid, backend=backend), corridor_scores(grid, backend=backend)
    assert [round(buses[bus], 4) for bus in (1, 2, 3)] == [1.8333, 17.9860, 105.6807]
    published = {(1, 2): 20.8193, (1, 3): 99.8473, (2, 12): 132.1527}
    assert {ends: round(corridors[ends], 4) for ends in published} == published


@pytest.mark.parametrize("weight", WEIGHTS)
@pytest.mark.parametrize(
    "case", ["case118", "case300", "case_RTS_GMLC", "case_ACTIVSg2000", "case2746wp"]
)
def test_public_cases_give_the_scores_of_independent_tools(case, weight):
    expected = expected_results()[case]
    grid = gridrank.read(matpower_case(case))
    scores = corridor_scores(grid, weight=weight, flows="dc")
    assert len(scores) == expected["corridors"]
    assert len(gridrank.rank(grid)) == expected["branches"]
    assert sum(scores.values()) == pytest.approx(expected[weight]["sum"], rel=1e-9)
    top = [[*ends, round(score, 4)] for ends, score in list(scores.items())[:3]]
    assert top == expected[weight]["top"]


def untidy_grid(rng, bus_count):
    """Ties, islands, parallel circuits, self-loops and idle elements."""
    count = int(bus_count * rng.uniform(0.8, 1.9))
    tail = rng.integers(bus_count, size=count)
    head = (tail + rng.integers(-6, 7, size=count)) % bus_count
    ids = rng.permutation(10 * bus_count)[:bus_count]
    branches = Branches(
        from_bus=ids[tail],
        to_bus=ids[head],
        in_service=rng.random(count) > 0.05,
        x_pu=rng.choice([0.0, 0.1, -0.1, 0.2, 0.3], count),
        flow_mw=rng.choice([0, 10, -15, 20, 30, -60], count),
    )
    return Grid(Buses(id=ids, in_service=rng.random(bus_count) > 0.03), branches)


def by_the_definitions(grid, weight):
    """Bus, corridor and branch scores from igraph, with lengths worked out a row at a time."""
    live = grid.buses.id[grid.buses.in_service].tolist()
    circuits, branches = defaultdict(dict), {}
    rows = zip(grid.branches.from_bus.tolist(), grid.branches.to_bus.tolist(), strict=True)
    for row, ends in enumerate(rows):
        if grid.branches.in_service[row] and set(ends) <= set(live):
            branches[row + 1] = 0.0
            if ends[0] != ends[1]:
                circuits[tuple(sorted(ends))][row + 1] = {
                    "hops": 1,
                    "flow": max(abs(grid.branches.flow_mw[row]), 0.01),
                    "reactance": 1 / max(abs(grid.branches.x_pu[row]), 1e-6),
                }[weight]
    scale = {"hops": 0, "flow": 735134400, "reactance": 1e9}[weight]
    lengths = [max(1, round(scale / sum(each.values()))) for each in circuits.values()]
    peer = igraph.Graph(len(live), [tuple(map(live.index, ends)) for ends in circuits])
    corridors = dict(zip(circuits, peer.edge_betweenness(weights=lengths), strict=True))
    for ends, strengths in circuits.items():
        for row, strength in strengths.items():
            branches[row] = corridors[ends] * strength / sum(strengths.values())
    return dict(zip(live, peer.betweenness(weights=lengths), strict=True)), corridors, branches


@pytest.mark.parametrize("weight", WEIGHTS)
@pytest.mark.parametrize("bus_count", [25, 320])  # one for each kernel
def test_untidy_grids_follow_the_definitions(bus_count, weight):
    rng = np.random.default_rng(bus_count)
    for _ in range(12):
        grid = untidy_grid(rng, bus_count)
        scorers = (bus_scores, corridor_scores, branch_scores)
        for scorer, expected in zip(scorers, by_the_definitions(grid, weight), strict=True):
            assert scorer(grid, weight=weight) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_rounding_does_not_break_a_tie():
    grid = grid_of([(0, 1), (1, 2), (0, 2)], x_pu=[0.1, 0.2, 0.3])
    assert bus_scores(grid, weight="reactance")[1] == 0.5


def test_round_flows_tie():
    grid = grid_of([(0, 1), (1, 2), (0, 2)], flow_mw=[30, 60, 20])
    assert bus_scores(grid, weight="flow")[1] == 0.5


def test_a_zero_reactance_keeps_symmetric_buses_equal():
    grid = grid_of([(0, 1), (0, 2), (1, 3), (2, 3), (1, 2)], x_pu=[1, 1, 1, 1, 0])
    assert bus_scores(grid, weight="reactance") == {1: 0.5, 2: 0.5, 0: 0, 3: 0}


def test_weights_count_where_circuits_are_parallel():
    grid = grid_of([(0, 1), (1, 2), (0, 2), (0, 1)], x_pu=[41.6, 1.5, 1.8, 41.6])
    assert branch_scores(grid, weight="reactance") == {2: 2, 3: 2, 1: 0, 4: 0}


def test_a_double_circuit_is_one_path():
    square = grid_of([(0, 1), (1, 2), (2, 3), (3, 0), (1, 0)])
    assert set(bus_scores(square).values()) == {0.5}
    assert branch_scores(square) == {2: 2, 3: 2, 4: 2, 1: 1, 5: 1}


def test_normalized_divides_by_the_pairs_of_buses_in_service():
    path = grid_of([(0, 1), (1, 2), (2, 3), (3, 4)]).without(bus_rows=[4])
    assert bus_scores(path, normalized=True) == {1: 2 / 3, 2: 2 / 3, 0: 0, 3: 0}
    assert branch_scores(path, normalized=True) == {2: 4 / 6, 1: 3 / 6, 3: 3 / 6}
    assert bus_scores(grid_of([(0, 1)]), normalized=True) == {0: 0, 1: 0}


def test_per_capacity_never_scores_an_unrated_branch_as_unimportant():
    grid = grid_of([(0, 1), (1, 2), (2, 3), (2, 3)], rating_mva=[30, 0, 10, 5])
    ranking = gridrank.rank(grid, per_capacity=True)
    assert [(row.row, row.score) for row in ranking] == [(4, 0.3), (3, 0.15), (1, 0.1), (2, None)]
    assert "1 of 4 branches lack a rating" in ranking.notes[0]
    assert corridor_scores(grid, per_capacity=True) == {(2, 3): 0.2, (0, 1): 0.1, (1, 2): None}


def test_auto_prefers_the_given_flows_and_says_which_it_took():
    grid = gridrank.read("ieee118")
    given = replace(grid, branches=grid.branches.replace(flow_mw=np.arange(186)))
    solved, auto = (gridrank.rank(each, weight="flow") for each in (grid, given))
    forced = gridrank.rank(given, weight="flow", flows="dc")
    assert [each.flow_source for each in (solved, auto, forced)] == ["dc", "file", "dc"]
    assert forced.items == solved.items != auto.items
    assert gridrank.rank(given).flow_source is None


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"weight": "flow"}, gridrank.InputError, "no load or generation"),
        ({"weight": "flow", "flows": "file"}, gridrank.InputError, "gives no flows"),
        ({"weight": "reactance"}, gridrank.InputError, r"branch 0-1:1 \(row 1\)"),
        ({"per_capacity": True}, gridrank.InputError, "needs ratings"),
        ({"per_capacity": True, "of": "buses"}, gridrank.OptionError, "buses do not have"),
        ({"weight": "miles"}, gridrank.OptionError, "hops, flow, reactance"),
        ({"of": "lines"}, gridrank.OptionError, "of is 'lines'"),
        ({"backend": "oracle"}, gridrank.OptionError, "backend is 'oracle'"),
        ({"threads": 0}, gridrank.OptionError, "threads is 0"),
        ({"top": -1}, gridrank.OptionError, "top is -1"),
        ({"backend": "networkx", "cluster": "x"}, gridrank.OptionError, "not networkx"),
    ],
)
def test_what_cannot_be_ranked_is_explained(options, error, message):
    with pytest.raises(error, match=message):
        gridrank.rank(grid_of([(0, 1), (1, 2)]), **options)


def test_lengths_past_exact_arithmetic_are_refused():
    with pytest.raises(gridrank.ComputationError, match=r"2\^52"):
        gridrank.rank(grid_of([(0, 1), (1, 2)], x_pu=[1e7, 1]), weight="reactance")


@pytest.mark.parametrize("backend", ["embedded", "networkx"])
def test_a_huge_reactance_that_no_path_needs_does_no_harm(backend):
    grid = grid_of([(0, 1), (1, 2), (0, 2)], x_pu=[1, 1, 1e305])
    assert branch_scores(grid, weight="reactance", backend=backend) == {1: 2, 2: 2, 3: 0}


def test_a_score_per_capacity_is_never_infinite():
    with pytest.raises(gridrank.InputError, match="too small to divide by"):
        gridrank.rank(grid_of([(0, 1)], rating_mva=[1e-320]), per_capacity=True)


def test_a_grid_without_live_branches():
    grid = grid_of([(0, 1)], in_service=[False])
    assert len(gridrank.rank(grid)) == len(gridrank.rank(grid, "corridors")) == 0
    assert bus_scores(grid) == {0: 0, 1: 0}


def test_scores_equal_to_nine_digits_keep_their_order():
    values = [0, 5, 5 + 1e-12, np.nan, 5.0000001, 10 - 1e-11, 10, 1e-30, 0]
    assert highest_first(np.array(values)).tolist() == [5, 6, 4, 1, 2, 7, 0, 8, 3]


def test_the_order_is_that_of_a_plain_sort():
    rng = np.random.default_rng(0)
    values = rng.choice([float(f"{v:.7g}") for v in 10 ** rng.uniform(-9, 11, 500)], 3000)
    noisy = values * (1 + rng.uniform(-1e-13, 1e-13, len(values)))
    assert highest_first(noisy).tolist() == sorted(range(3000), key=lambda row: -values[row])


def test_a_ranking_as_rows_json_pandas_and_pickle():
    ranking = gridrank.rank(gridrank.read("ieee118"), top=3, threads=3)
    assert (len(ranking), ranking.total, ranking.threads) == (3, 186, 3)
    assert ranking.items[0][:4] == (1, 38, 65, "1")
    assert ranking.items[-1].rank == 3
    frame = ranking.to_pandas()
    assert frame.to_dict("records") == ranking.to_dict()["items"]
    assert frame.attrs["weight"] == "hops"
    assert pickle.loads(pickle.dumps(ranking)).to_dict() == ranking.to_dict()


@pytest.mark.parametrize("backend", ["embedded", "networkx"])
def test_progress_and_cancel_reach_the_back_end(backend):
    cancel = threading.Event()
    grid = gridrank.read("ieee118")
    with pytest.raises(gridrank.CancelledError):
        gridrank.rank(grid, backend=backend, progress=lambda *_: cancel.set(), cancel=cancel)


def test_the_environment_sets_the_default_back_end(monkeypatch):
    monkeypatch.setenv("GRIDRANK_BACKEND", "networkx")
    assert gridrank.rank(grid_of([(0, 1)])).backend == "networkx"
    assert gridrank.rank(grid_of([(0, 1)]), backend="embedded").backend == "embedded"
