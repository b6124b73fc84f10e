"""Loading, patching and dropping grids, alone and in a race."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import gridrank
from gridload.databases.rows import rows_of
from gridload.databases.tigergraph import loader
from gridload.databases.tigergraph.payloads import Edition
from gridload.errors import BackendError, CancelledError, OptionError
from gridrank.backends.database import with_all_weights
from gridrank.backends.problem import build_problem
from gridrank.backends.protocol import Database
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run
from tests.support.tigergraph import on_tigergraph
from tests.tigergraph.grids import (
    assert_agrees,
    awkward_grid,
    grid_of,
    held,
    load,
    patched,
    random_grid,
    upserts,
)

pytestmark = on_tigergraph


def shown_scores(name):
    """What a console user sees."""
    ranking = open_backend().connection.run("rank_edges", grid_name=name, weight="flow", top_k=0)
    return {row["row_no"]: row["score"] for row in ranking["ranking"]}


def true_scores(grid):
    return pytest.approx({row.row: row.score for row in gridrank.rank(grid, weight="flow").items})


def sent_rows(body):
    return re.findall(r'"row_no": \{"value": (\d+)', json.dumps(body))


@pytest.fixture
def no_locks(monkeypatch):
    """Let threads race as processes do."""
    monkeypatch.setattr(loader, "named_lock", lambda *_: nullcontext())


def test_grids_lie_side_by_side_until_they_are_dropped(backend):
    assert isinstance(backend, Database)
    names = ["a", 'a "b" 100%25 & c=d/é,+#?', "a@a"]
    grids = [replace(random_grid(seed), name=name) for seed, name in enumerate(names)]
    for grid in grids:
        backend.load(build_problem(grid, "hops"), Run())
    backend.drop("a")
    backend.drop("a")
    listed = backend.connection.run("list_grids")
    assert {name: listed["bus_counts"].get(name) for name in names} == dict(
        zip(names, [None, 14, 14], strict=True)
    )
    for grid in grids[1:]:
        assert shown_scores(grid.name) == true_scores(grid)


def test_a_series_of_patches_keeps_the_scores_right(backend):
    grid, rng = random_grid(7), np.random.default_rng(7)
    for _ in range(6):
        rows = rng.integers(0, len(grid.branches), 6).tolist()
        flips = {row: not grid.branches.in_service[row] for row in rows[:4]}
        grid = patched(grid, in_service=flips, flow_mw=dict.fromkeys(rows[4:], 15.0))
        grid = replace(grid, buses=grid.buses.replace(in_service=rng.random(14) > 0.1))
        assert_agrees(backend, grid, ["hops", "flow"], ["corridors"])
        assert shown_scores(grid.name) == true_scores(grid)


@pytest.mark.parametrize(
    ("change", "rows"),
    [
        ({"rating_mva": {5: 250.0}}, ["6"]),
        ({"flow_mw": {5: 12.5}}, ["6", "6"]),  # the branch and its corridor
        ({"flow_mw": {1: 12.5}}, ["1", "2", "3"]),  # the parallel circuit's share too
        ({"in_service": {5: False}}, ["6", "6"]),
        ({"in_service": {11: True}}, ["12", "12"]),
    ],
)
def test_a_patch_is_one_atomic_request_with_only_the_changed_rows(stand_in, change, rows):
    load(awkward_grid())
    stand_in.requests.clear()
    load(changed := patched(awkward_grid(), **change))
    (body,) = upserts(stand_in)
    assert sorted(sent_rows(body)) == rows
    assert list(body["vertices"]) == ["Grid"]
    assert [r.headers["gsql-atomic-level"] for r in stand_in.requests if b"edges" in r.body] == [
        "atomic"
    ]
    assert shown_scores("awkward") == true_scores(changed)


def test_the_same_grid_under_another_weight_sends_nothing(stand_in):
    load(awkward_grid())
    stand_in.requests.clear()
    assert_agrees(open_backend(), awkward_grid())
    assert upserts(stand_in) == []


def test_a_patch_marks_the_stored_scores_as_old(stand_in):
    assert_agrees(open_backend(), awkward_grid(), ["hops"])
    load(patched(awkward_grid(), flow_mw={3: 1.0}))
    (grid,) = held(stand_in, "Grid")
    assert grid["bus_btw_weight"] == grid["edge_btw_weight"] == ""
    assert grid["revision"] not in (grid["bus_btw_revision"], grid["edge_btw_revision"])


@pytest.mark.parametrize("new", [random_grid(1), patched(awkward_grid(), flow_mw={1: 1.0, 4: 2.0})])
@pytest.mark.parametrize("most_patched_rows", [2, 100])
def test_between_any_two_requests_a_grid_is_the_old_or_the_new(
    stand_in, monkeypatch, new, most_patched_rows
):
    monkeypatch.setattr(loader, "BATCH_ROWS", 10)
    monkeypatch.setattr(loader, "MOST_PATCHED_ROWS", most_patched_rows)
    old, new, seen = awkward_grid(), replace(new, name="awkward"), []
    load(old)

    def look(request):
        if "rank_edges" not in request.path:
            seen.append(shown_scores("awkward"))

    stand_in.on_request = look
    load(new)
    versions = [[true_scores(old), true_scores(new)].index(scores) for scores in seen]
    assert versions == sorted(versions)
    assert set(versions) == {0, 1}
    assert max(len(sent_rows(body)) for body in upserts(stand_in)) <= 10
    assert len(held(stand_in, "Bus")) == len(new.buses)


@pytest.mark.parametrize("fault", ["refused", "dropped in silence", "cancelled"])
def test_a_load_that_fails_leaves_the_old_grid_and_nothing_else(stand_in, fault):
    load(awkward_grid())
    cancel = threading.Event()

    def spoil(request):
        if b'"edges"' not in request.body:
            return None
        if fault == "cancelled":
            return cancel.set()
        return 200, {"error": fault == "refused", "message": "disk full", "results": [{}]}

    stand_in.on_request = spoil
    error, cause = {
        "refused": (BackendError, "disk full"),
        "dropped in silence": (BackendError, "holds 0 of the 26 branches"),
        "cancelled": (CancelledError, None),
    }[fault]
    with pytest.raises(error, match=cause):
        load(replace(random_grid(0), name="awkward"), Run(cancel=cancel))
    assert shown_scores("awkward") == true_scores(awkward_grid())
    assert len(held(stand_in, "Bus")) == 13


def test_a_lost_reply_to_publishing_does_not_remove_the_published_grid(stand_in):
    load(awkward_grid())

    def lose_reply(request):
        if "publish_edition" in request.path:
            stand_in.on_request = lambda _: None
            stand_in.answer(request)
            return 502, "Bad Gateway"
        return None

    stand_in.on_request = lose_reply
    with pytest.raises(BackendError):
        load(new := replace(random_grid(0), name="awkward"))
    assert shown_scores("awkward") == true_scores(new)


def test_what_a_killed_loader_left_is_removed_by_the_next(stand_in):
    load(awkward_grid())
    stand_in.on_request = lambda r: (500, "gone") if "_edition" in r.path else None
    with pytest.raises(BackendError):
        load(replace(random_grid(0), name="awkward"))
    assert len(held(stand_in, "Bus")) == 13 + 14
    assert shown_scores("awkward") == true_scores(awkward_grid())
    stand_in.on_request = lambda _: None
    load(grid_of([(1, 2)], "awkward"))
    assert len(held(stand_in, "Bus")) == 2


def test_a_grid_without_a_name_is_held_only_while_it_is_scored(stand_in):
    assert_agrees(open_backend(), awkward_grid(""), ["hops"])
    assert held(stand_in, "Bus") == held(stand_in, "Grid") == held(stand_in, "Corridor") == []
    with pytest.raises(OptionError, match="needs a name"):
        load(awkward_grid(""))


def test_a_mixture_of_two_patches_is_refused_and_then_mended(stand_in):
    base = awkward_grid()
    one, other = patched(base, flow_mw={4: 500.0}), patched(base, flow_mw={8: 500.0})
    load(base)
    load(one)
    first_patch = upserts(stand_in)[-1]
    load(other)
    open_backend().connection.upsert(first_patch)  # it was made from `base`, and arrives late
    for query in ("rank_buses", "rank_edges"):
        with pytest.raises(BackendError, match="not as its last writer left it"):
            open_backend().connection.run(query, grid_name="awkward")
    assert_agrees(open_backend(), one, ["flow"])
    assert shown_scores("awkward") == true_scores(one)


@pytest.mark.usefixtures("no_locks")
@pytest.mark.parametrize("of", ["buses", "corridors"])
@pytest.mark.parametrize("steps", [(1,), (30,), (30, 60)], ids=["before", "during", "and back"])
@pytest.mark.parametrize("kind", ["patch", "new edition"])
def test_a_rival_writer_never_lends_us_its_scores(stand_in, of, steps, kind):
    ours = awkward_grid()
    rival = (
        patched(ours, flow_mw={8: 900.0})
        if kind == "patch"
        else replace(random_grid(2), name="awkward")
    )
    loads, counted = dict(zip(steps, (rival, ours), strict=False)), iter(range(1, 10**6))

    def interfere():
        if (grid := loads.pop(next(counted), None)) is not None:
            load(grid)

    stand_in.on_step = interfere
    scores = open_backend().scores(build_problem(ours, "flow"), of, Run())
    expected = gridrank.backends.open_backend("networkx").scores(
        build_problem(ours, "flow"), of, Run()
    )
    assert scores.values == pytest.approx(expected.values)
    assert "its scores are not stored" in scores.notes[0]
    (grid,) = held(stand_in, "Grid")
    assert grid["bus_btw_weight"] == grid["edge_btw_weight"] == ""


@pytest.mark.usefixtures("no_locks")
def test_a_version_loaded_just_before_our_query_is_not_taken_for_ours(stand_in):
    def interfere(request):
        if "rank_edges" in request.path:
            stand_in.on_request = lambda _: None
            load(patched(awkward_grid(), flow_mw={8: 900.0}))

    stand_in.on_request = interfere
    assert_agrees(open_backend(), awkward_grid(), ["flow"], ["corridors"])


@pytest.mark.parametrize("as_processes", [False, True])
def test_concurrent_versions_under_one_name_each_get_their_own_scores(
    backend, request, as_processes
):
    if as_processes:
        request.getfixturevalue("no_locks")
    base = awkward_grid("raced")
    versions = [base, *(patched(base, flow_mw={row: 900.0}) for row in (4, 8))]
    versions += [replace(random_grid(seed), name="raced") for seed in (0, 1)]
    with ThreadPoolExecutor(5) as pool:
        list(pool.map(lambda grid: assert_agrees(backend, grid, ["flow"]), versions * 2))
    backend.load(build_problem(base, "hops"), Run())
    assert not [
        name for name in backend.connection.run("list_grids")["bus_counts"] if "scratch" in name
    ]


def test_the_largest_patch_is_a_request_of_about_ten_megabytes():
    rows = rows_of(with_all_weights(build_problem(gridrank.read("ieee118"), "hops")))
    body = json.dumps(Edition("ieee118", 32 * "e").payload(rows.branches))
    assert len(body) / len(rows.branches) * loader.MOST_PATCHED_ROWS < 12e6
