"""Limits, cancels and outages, on a real Neo4j."""

import logging
import threading
import time
from contextlib import closing
from dataclasses import replace

import pytest

import gridrank
from gridload.databases.names import scratch_name
from gridload.databases.neo4j import connection as neo4j_connection
from gridload.errors import (
    BackendError,
    BackendUnavailableError,
    CancelledError,
    ComputationError,
    OptionError,
)
from gridrank.backends import neo4j, open_backend
from gridrank.backends.neo4j_job import drop_abandoned
from gridrank.backends.problem import build_problem
from gridrank.runtime.run import Run
from tests.backends import grids
from tests.backends.grids import by_element
from tests.backends.test_neo4j_loading import BLOCKED, after_each, load
from tests.support.command import gridrank as command
from tests.support.neo4j import on_neo4j
from tests.support.relay import Relay

pytestmark = on_neo4j

PROJECTIONS = "CALL gds.graph.list() YIELD graphName RETURN graphName"


@pytest.fixture
def relay(engine, neo4j_server, monkeypatch):
    with Relay(neo4j_server.port) as relay:
        monkeypatch.setenv("GRIDRANK_NEO4J_URI", f"bolt://127.0.0.1:{relay.port}")
        yield relay


def assert_exact(grid, of, **options):
    ranking = gridrank.rank(grid, of, backend="neo4j", **options)
    assert by_element(ranking) == pytest.approx(
        by_element(gridrank.rank(grid, of, **options)), 1e-9
    )
    return ranking


def test_threads_past_the_cap_are_clamped_and_reported(engine):
    clamped, within = (assert_exact(grids.tied(1), "buses", threads=count) for count in (8, 3))
    assert (clamped.threads, within.threads, within.notes) == (4, 3, ())
    assert "4 threads, not 8" in clamped.notes[0]


def test_a_failed_computation_drops_its_projection(engine, ask, monkeypatch):
    monkeypatch.setenv("GRIDRANK_NEO4J_MAX_THREADS", "8")
    with pytest.raises(BackendError, match="cannot exceed concurrency=4"):
        gridrank.rank(grids.tied(1), backend="neo4j")
    assert ask(PROJECTIONS) == []


@pytest.mark.parametrize("weight", ["hops", "flow"])
@pytest.mark.parametrize(("of", "most"), [("buses", 62), ("corridors", 60)])
def test_path_counts_are_exact_up_to_the_limit_and_refused_past_it(engine, of, most, weight):
    assert_exact(grids.diamonds(most), of, weight=weight)
    with pytest.raises(ComputationError, match="GDS counts in 64 bits"):
        gridrank.rank(grids.diamonds(most + 1), of, weight=weight, backend="neo4j")


def test_past_the_limit_gds_is_indeed_silently_wrong(engine, monkeypatch):
    monkeypatch.setattr(neo4j, "refuse_inexact", lambda *_: None)
    grid = grids.diamonds(63)
    wrong = by_element(gridrank.rank(grid, "buses", backend="neo4j"))
    assert wrong != pytest.approx(by_element(gridrank.rank(grid, "buses")), abs=0.1)
    with pytest.raises(BackendError, match="cannot count the paths of diamonds-63 exactly"):
        gridrank.rank(grid, "corridors", backend="neo4j")


def test_doubled_lengths_tie_exactly_or_are_refused(engine):
    def ring(x_pu):
        # The two ways round differ by one part in 10^15.
        ends = [(1, 2), (2, 3), (3, 4), (4, 1), (4, 5)]
        return grids.grid_of("long", ends, x_pu=[x_pu, 1e-6, x_pu, 1.001e-6, 1e-6])

    assert_exact(ring(1.1e6), "corridors", weight="reactance")
    assert_exact(ring(2.2e6), "buses", weight="reactance")
    with pytest.raises(ComputationError, match=r"longer than 2\^51"):
        gridrank.rank(ring(2.2e6), "corridors", weight="reactance", backend="neo4j")


def test_a_cancel_stops_the_server_and_drops_the_projection(engine, ask, monkeypatch):
    cancel, seen = threading.Event(), []

    def progress(done, total):
        if total == 200 and done > 0:
            seen.append(done)
            cancel.set()

    finished = []
    after_each(monkeypatch, "score_corridors", finished.append)
    grid = replace(gridrank.read("sichuan-sized"), name="")
    with pytest.raises(CancelledError):
        engine.scores(build_problem(grid, "reactance"), "corridors", Run(1, progress, cancel))
    assert seen[0] < 100
    assert finished == []
    assert ask(PROJECTIONS) == []
    assert engine.connection.run("running_jobs") == []


def test_ctrl_c_while_waiting_for_another_programs_lock(engine, ask):
    grid = replace(grids.tied(1), name="locked")
    load(engine, grid)

    def interrupt_when_blocked(*_):
        if ask(BLOCKED):
            raise KeyboardInterrupt

    def hold_the_lock(transaction):
        transaction.run("lock", grid="locked")
        with pytest.raises(KeyboardInterrupt):
            engine.scores(
                build_problem(grid, "hops"), "buses", Run(progress=interrupt_when_blocked)
            )
        assert engine.connection.run("running_jobs") == []

    engine.connection.transact(hold_the_lock)
    assert ask(PROJECTIONS) == []


def test_only_abandoned_projections_are_swept(engine, ask):
    load(engine, grids.tied(1))
    abandoned, busy = scratch_name(), scratch_name()
    for job in (abandoned, busy, "the-users-own"):
        engine.connection.run("project_buses", grid="tied-1", weight="hops", job=job)

    def jobs_after_sweep(age_s):
        engine.connection.transact(lambda _: drop_abandoned(engine.connection, age_s), busy)
        return {name.partition(":")[0] for (name,) in ask(PROJECTIONS)}

    try:
        assert jobs_after_sweep(600) == {abandoned, busy, "the-users-own"}
        assert jobs_after_sweep(0) == {busy, "the-users-own"}
    finally:
        for job in (abandoned, busy, "the-users-own"):
            engine.connection.run("clean_up", job=job)


def test_an_outage_is_named_and_its_end_needs_no_restart(relay):
    problem = build_problem(grids.grid_of("outage", [(1, 2), (2, 3)]), "hops")
    with closing(open_backend("neo4j")) as backend:
        assert "GDS 2.13" in backend.check()
        relay.cut()
        for request in (backend.check, lambda: backend.scores(problem, "buses", Run())):
            with pytest.raises(
                BackendUnavailableError, match=f"cannot reach Neo4j at .*{relay.port}"
            ):
                request()
        relay.mend()
        assert backend.scores(problem, "buses", Run()).values.tolist() == [0, 1, 0]
        relay.cut()
        relay.mend()
        assert "GDS 2.13" in backend.check()


def test_a_server_that_hangs_is_given_up(relay, monkeypatch):
    monkeypatch.setenv("GRIDRANK_NEO4J_CONNECT_TIMEOUT_S", "0.5")
    after_each(monkeypatch, "lock", lambda _: relay.freeze())
    started_s = time.monotonic()
    with closing(open_backend("neo4j")) as backend:
        for request in (lambda: load(backend, replace(grids.tied(1), name="hung")), backend.check):
            with pytest.raises(BackendUnavailableError, match="cannot reach Neo4j"):
                request()
    assert time.monotonic() - started_s < 60  # the driver by itself would wait for two minutes


def test_a_time_out_is_named(engine, monkeypatch):
    monkeypatch.setenv("GRIDRANK_NEO4J_TIMEOUT_S", "0.5")

    def hold_the_lock(transaction):
        transaction.run("lock", grid="tied-1")
        with pytest.raises(BackendError, match="Raise GRIDRANK_NEO4J_TIMEOUT_S"):
            gridrank.rank(grids.tied(1), backend="neo4j")

    load(engine, grids.tied(1))
    engine.connection.transact(hold_the_lock)


def test_a_wrong_password_is_named_but_never_shown(engine, neo4j_server, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    engine.check()
    monkeypatch.setenv("GRIDRANK_NEO4J_PASSWORD", "wrong-s3cret")
    done = command("doctor", "--backend", "neo4j", expect=1)
    assert "refuses the password of user neo4j" in done.stdout
    assert "s3cret" in neo4j_server.password
    assert "HELLO" in caplog.text
    assert "s3cret" not in done.stdout + done.stderr + caplog.text + repr(engine.connection.login)


@pytest.mark.parametrize(
    ("variable", "value", "error", "said"),
    [
        ("URI", "bolt://neo4j:s3cret@127.0.0.1:1", OptionError, "GRIDRANK_NEO4J_URI is wrong"),
        ("URI", "http://127.0.0.1:1", OptionError, "GRIDRANK_NEO4J_URI is wrong"),
        ("URI", "bolt://127.0.0.1:s3cret", OptionError, "GRIDRANK_NEO4J_URI is wrong"),
        ("TIMEOUT_S", "s3cret", OptionError, "GRIDRANK_NEO4J_TIMEOUT_S is wrong"),
        ("DATABASE", "absent", BackendUnavailableError, "no database absent online"),
    ],
)
def test_a_wrong_setting_is_named(engine, monkeypatch, variable, value, error, said):
    monkeypatch.setenv(f"GRIDRANK_NEO4J_{variable}", value)
    with pytest.raises(error, match=said) as raised:
        gridrank.rank(grids.tied(1), backend="neo4j")
    assert "s3cret" not in str(raised.value)


def replace_queries(monkeypatch, **texts):
    real = neo4j_connection.statements
    monkeypatch.setattr(
        neo4j_connection, "statements", lambda file: [texts[file]] if file in texts else real(file)
    )


@pytest.mark.parametrize("query", ["RETURN gds.absent()", "CALL gds.absent()"])
def test_what_a_server_without_gds_answers_is_explained(engine, monkeypatch, query):
    replace_queries(monkeypatch, version=query)
    assert len(engine.connection.run("members", database="Neo4j")) == 1
    with pytest.raises(BackendUnavailableError, match="lacks the Graph Data Science plugin"):
        engine.check()


def test_on_a_cluster_nobody_is_told_to_install_gds(engine, monkeypatch):
    # A single server has two databases, which stand for two members here.
    replace_queries(monkeypatch, version="RETURN gds.absent()", members="SHOW DATABASES")
    with pytest.raises(BackendUnavailableError, match=r"is a cluster.*only the leader") as raised:
        engine.check()
    assert "Install" not in str(raised.value)


def test_a_memory_error_names_the_limit_that_was_reached(engine, monkeypatch):
    # Neo4j counts this megabyte each time that it is collected, but holds it once.
    greedy = """
        WITH reduce(text = 'x', _ IN range(1, 20) | text + text) AS megabyte
        UNWIND range(1, 5000) AS _ RETURN collect(megabyte)[0]"""
    replace_queries(monkeypatch, version=greedy)
    with pytest.raises(BackendError, match=r"Raise dbms.memory.transaction.total.max.* MiB"):
        engine.check()
