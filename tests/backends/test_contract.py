"""What every back end must do alike."""

import functools
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import gridrank
from gridload.errors import CancelledError, InputError
from gridrank.backends.problem import build_problem
from tests.backends import grids
from tests.backends.grids import by_element
from tests.support.command import gridrank as command

GRIDS = {
    "awkward": grids.awkward,
    "tied": lambda: grids.tied(1),
    "ieee118": lambda: gridrank.read("ieee118"),
}


def close_to(scores):
    return pytest.approx(scores, rel=1e-9, abs=1e-9)


@functools.cache
def defined_scores(case, weight):
    grid = GRIDS[case]()
    return grids.by_definition(grid, weight, build_problem(grid, "flow").flow_mw)


def assert_as_embedded(grid, of, backend, **options):
    ranking = gridrank.rank(grid, of, backend=backend, **options)
    embedded = gridrank.rank(grid, of, backend="embedded", **options)
    assert ranking.backend == backend
    assert by_element(ranking) == close_to(by_element(embedded))
    assert list(by_element(ranking)) == list(by_element(embedded))
    return ranking


@pytest.mark.parametrize("of", ["buses", "corridors", "branches"])
@pytest.mark.parametrize("weight", ["hops", "flow", "reactance"])
@pytest.mark.parametrize("case", GRIDS)
def test_scores_are_the_embedded_engines_and_the_definitions(backend, case, weight, of):
    ranking = assert_as_embedded(GRIDS[case](), of, backend, weight=weight)
    assert by_element(ranking) == close_to(defined_scores(case, weight)[of])


@pytest.mark.parametrize("weight", ["hops", "reactance"])
@pytest.mark.parametrize("ends", [[], [(1, 1)]], ids=["no branch", "only a loop"])
def test_a_grid_without_corridors_scores_zero(backend, ends, weight):
    grid = grids.grid_of("bare", ends, bus_count=2)
    options = {"weight": weight, "backend": backend}
    assert by_element(gridrank.rank(grid, "buses", **options)) == {1: 0, 2: 0}
    assert [row.score for row in gridrank.rank(grid, **options)] == [0] * len(ends)


def test_a_weight_that_the_grid_lacks_is_refused_and_the_others_work(backend):
    grid = grids.grid_of("plain", [(1, 2), (2, 3)], flow_mw=[0, 0], x_pu=[0.1, float("nan")])
    assert by_element(gridrank.rank(grid, "buses", backend=backend)) == {1: 0, 2: 1, 3: 0}
    with pytest.raises(InputError, match="reactance"):
        gridrank.rank(grid, weight="reactance", backend=backend)


def test_a_grid_without_a_name_is_scored(backend):
    assert_as_embedded(replace(grids.tied(2), name=""), "branches", backend, weight="flow")


def test_progress_ends_whole(backend):
    seen = []
    gridrank.rank(grids.tied(1), backend=backend, progress=lambda *step: seen.append(step))
    assert seen[-1][0] == seen[-1][1] > 0
    assert all(0 <= done <= total for done, total in seen)


def test_a_cancel_raises_and_spoils_nothing(backend):
    grid, cancel = replace(grids.tied(3), name="cancelled"), threading.Event()
    with pytest.raises(CancelledError):
        gridrank.rank(grid, backend=backend, cancel=cancel, progress=lambda *_: cancel.set())
    assert_as_embedded(grid, "branches", backend)


def test_each_version_under_one_name_gets_its_own_scores(database):
    first = replace(grids.tied(4), name="versions")
    versions = [
        first,
        grids.with_branches(first, flow_mw=first.branches.flow_mw[::-1]),
        grids.with_branches(first, in_service=[row % 3 > 0 for row in range(34)]),
        replace(grids.awkward(), name="versions"),
    ]
    for grid in versions:
        assert_as_embedded(grid, "branches", database, weight="flow")
    with ThreadPoolExecutor(4) as pool:
        requests = [
            pool.submit(assert_as_embedded, grid, of, database, weight="flow")
            for of in ("buses", "branches")
            for grid in versions
        ]
    for request in requests:
        request.result()


def test_forced_dc_flows_are_not_confused_with_the_files(database):
    grid = gridrank.read("ieee118")
    grid = replace(grids.with_branches(grid, flow_mw=range(1, 187)), name="two-flows")
    given = assert_as_embedded(grid, "buses", database, weight="flow")
    solved = assert_as_embedded(grid, "buses", database, weight="flow", flows="dc")
    assert by_element(given) != by_element(solved)


def test_doctor_passes(backend):
    lines = command("doctor", env={"GRIDRANK_BACKEND": backend}).stdout.splitlines()
    assert sum(line.startswith("ok") and " match " in line for line in lines) == 6
    assert lines[-1] == f"The {backend} back end is ready."


def test_load_says_what_it_loaded(database):
    done = command("load", "ieee118", "--backend", database, "--name", "by-command")
    assert f"by-command into {database}: 118 buses, 186 branches, 179 corridors" in done.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [([], "holds no grids"), (["--backend", "networkx", "--name", ""], "needs a name")],
)
def test_load_refuses_what_it_cannot_do(options, cause):
    assert cause in command("load", "ieee118", *options, expect=2).stderr
