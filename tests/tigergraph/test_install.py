"""Installing the schema and the queries, alone and beside other processes."""

import hashlib
import logging
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

from gridload.databases.tigergraph import catalog, install, schema
from gridload.databases.tigergraph.loader import LOADING_QUERIES
from gridload.errors import BackendError, CancelledError
from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run
from tests.support.tigergraph import on_tigergraph
from tests.tigergraph.grids import assert_agrees, awkward_grid, load, random_grid
from tests.tigergraph.interpreter.shell import Shell
from tests.tigergraph.test_console import included

pytestmark = on_tigergraph

EVERY_QUERY = list(catalog.shipped_queries("setup.gsql"))


def score(run=None):
    return open_backend().scores(build_problem(awkward_grid(), "hops"), "buses", run or Run())


@pytest.fixture
def compiled(stand_in, monkeypatch):
    """The queries installed so far, in order. Threads race as processes do."""
    monkeypatch.setattr(install, "named_lock", lambda *_: nullcontext())
    stand_in.on_install = (names := []).extend
    return names


def test_a_ranking_installs_only_what_it_needs_and_a_load_the_rest(compiled, caplog):
    caplog.set_level(logging.INFO, "gridrank")
    told = []
    score(Run(progress=lambda *step: told.append(step)))
    assert {"rank_edges", "list_grids", "drop_grid", "publish_results"}.isdisjoint(compiled)
    assert [(done, len(compiled)) for done in range(len(compiled))] == told[1 : len(compiled) + 1]
    assert re.search(f"query {len(compiled)} of {len(compiled)} in .*: rank_buses", caplog.text)
    load(awkward_grid())
    assert sorted(compiled) == sorted(EVERY_QUERY)


def test_a_load_that_only_keeps_a_copy_current_installs_no_ranking(compiled):
    open_backend().load(build_problem(awkward_grid(), "hops"), Run(), for_console=False)
    assert sorted(compiled) == sorted(["checksum_of", *LOADING_QUERIES])


def test_processes_that_start_together_install_each_query_once(stand_in, compiled):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(load, [random_grid(0)] * 3))
    assert compiled == EVERY_QUERY
    assert set(stand_in.graphs["GridRank"].sources) == set(EVERY_QUERY)


def test_an_install_from_the_console_is_awaited_and_not_repeated(stand_in, compiled, caplog):
    caplog.set_level(logging.INFO, "gridrank")
    begun, polls = threading.Event(), threading.Semaphore(0)

    def compile_slowly(names):
        compiled.extend(names)
        begun.set()
        assert all(polls.acquire(timeout=30) for _ in range(3))

    stand_in.on_install = compile_slowly
    with ThreadPoolExecutor(1) as pool:
        console = pool.submit(open_backend().connection.shell, included("setup.gsql"))
        assert begun.wait(30)
        score(Run(progress=lambda *_: polls.release()))
        assert "installation finished" in console.result()
    assert sorted(compiled) == sorted(EVERY_QUERY)
    assert caplog.text.count("Waiting for another install") == 1


def test_a_cancelled_install_gives_up_its_turn_and_is_continued(stand_in, compiled):
    cancel = threading.Event()
    with pytest.raises(CancelledError):
        load(
            awkward_grid(), Run(progress=lambda done, _: done == 3 and cancel.set(), cancel=cancel)
        )
    assert list(stand_in.graphs["GridRank"].sources) == compiled == EVERY_QUERY[:3]
    load(awkward_grid())
    assert compiled == EVERY_QUERY


def test_the_turn_of_a_killed_process_is_respected_and_then_taken(stand_in, compiled, monkeypatch):
    Shell(stand_in.graphs).run(catalog.script("graph.gsql") + catalog.script("lock.gsql"))
    cancel, polls = threading.Event(), iter(range(99))
    with pytest.raises(CancelledError):
        score(Run(progress=lambda *_: next(polls) == 2 and cancel.set(), cancel=cancel))
    assert (compiled, list(stand_in.graphs["GridRank"].sources)) == ([], ["install_lock"])
    monkeypatch.setattr(install, "ABANDONED_S", 0.05)
    score()
    assert "install_lock" not in stand_in.graphs["GridRank"].sources


def test_an_install_that_never_ends_is_an_error(stand_in, monkeypatch):
    score()
    stand_in.graphs["GridRank"].statuses["rank_buses"] = "pendingInstall"
    monkeypatch.setattr(install, "COMPILING_S", 1.0)
    monkeypatch.setattr(install, "ABANDONED_S", 0.0)
    with pytest.raises(BackendError, match="has been installing rank_buses"):
        score()


def test_a_user_who_may_not_create_queries_is_told_so(stand_in):
    denied = 200, "The user lacks CREATE_QUERY"
    stand_in.on_request = lambda request: denied if b"CREATE QUERY" in request.body else None
    with pytest.raises(BackendError, match="lacks CREATE_QUERY"):
        score()


def test_only_a_changed_query_and_its_callers_are_installed_again(compiled, edit_gsql):
    def installs():
        compiled.clear()
        score()
        return compiled

    load(awkward_grid())
    edit_gsql("ranking/by_hops.gsql", "// Forward", "// Outward")
    assert installs() == []
    edit_gsql("ranking/by_hops.gsql", "handed", "passed")
    callers = ["core_by_hops", "pairs_by_hops", "rank_buses", "rank_edges"]
    assert installs() == callers

    # A failed upgrade has disabled the callers, so going back must install them again.
    edit_gsql("ranking/by_hops.gsql", "passed", "target")
    with pytest.raises(BackendError):
        installs()
    edit_gsql("ranking/by_hops.gsql", "target", "passed")
    assert installs() == callers


def test_a_server_that_shows_queries_in_its_own_form_gets_them_once(stand_in, compiled):
    def reword(request):
        if b"SHOW QUERY" in request.body:
            return 200, Shell(stand_in.graphs).run(request.body.decode()).replace("INT ", "int ")
        return None

    stand_in.on_request = reword
    score()
    score()
    assert len(compiled) == len(set(compiled))


def test_a_newer_schema_is_refused_untouched(stand_in):
    load(awkward_grid())
    setup = {"Setup": {"setup": {"schema_version": {"value": 3}}}}
    open_backend().connection.upsert({"vertices": setup})
    before = stand_in.graphs["GridRank"].store
    with pytest.raises(BackendError, match="schema version 3"):
        load(random_grid(0))
    assert stand_in.graphs["GridRank"].store is before


def test_a_change_of_schema_needs_a_new_version_and_a_migration():
    files = ("schema.gsql", "schema_2.gsql")
    statements = (re.sub(r"//.*|\s", "", catalog.script(name)) for name in files)
    digests = [hashlib.sha256(each.encode()).hexdigest()[:12] for each in statements]
    assert (schema.SCHEMA_VERSION, digests) == (2, ["6d947557b931", "f452c7691a48"])


def test_somebody_elses_graph_is_left_alone(stand_in):
    job = "CREATE SCHEMA_CHANGE JOB j FOR GRAPH GridRank { ADD VERTEX Bus (PRIMARY_ID id STRING); }"
    open_backend().connection.shell(
        f"CREATE GRAPH GridRank() USE GRAPH GridRank {job} RUN SCHEMA_CHANGE JOB j"
    )
    with pytest.raises(BackendError, match=r"is not gridrank's.*GRIDRANK_TIGERGRAPH_GRAPH"):
        load(awkward_grid())
    assert list(stand_in.graphs["GridRank"].shapes) == ["Bus"]


@pytest.mark.parametrize("job", ["add_types", "add_results"])
def test_a_schema_change_that_was_cut_short_is_finished(stand_in, job):
    open_backend().connection.shell(
        included("setup.gsql").partition(f"RUN SCHEMA_CHANGE JOB {job}")[0]
    )
    assert list(stand_in.graphs["GridRank"].jobs) == [job]
    assert_agrees(open_backend(), awkward_grid(), ["hops"])


@pytest.mark.parametrize(
    "reply",
    [
        "rank_edges query: failed to compile\nQuery installation finished.",
        "Query installation summary for graph 'GridRank': succeeded: 14, skipped: 0, failed: 1.",
        "Start installing queries, about 1 minute ...",
    ],
)
def test_an_installation_that_fails_or_breaks_off_is_an_error(stand_in, reply):
    stand_in.on_request = lambda request: (200, reply) if b"INSTALL" in request.body else None
    with pytest.raises(BackendError, match=re.escape(reply)):
        load(awkward_grid())


def test_the_graph_can_have_another_name(stand_in, monkeypatch):
    monkeypatch.setenv("GRIDRANK_TIGERGRAPH_GRAPH", "Control_Room")
    assert_agrees(open_backend(), awkward_grid(), ["hops"])
    assert list(stand_in.graphs) == ["Control_Room"]
