"""What release d6a42a8 left in a server keeps working.

samples/schema_1.json was recorded from that release on the interpreter, and is never edited: its
schema, its queries' signatures, the rows of a patched and ranked grid, and its rankings.
"""

import json
from pathlib import Path

import pytest

from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run
from tests.backends.grids import security_results
from tests.support.tigergraph import on_tigergraph
from tests.tigergraph.grids import assert_agrees, awkward_grid, held, patched, upserts
from tests.tigergraph.interpreter.shell import Shell
from tests.tigergraph.interpreter.store import Write
from tests.tigergraph.test_console import included

pytestmark = on_tigergraph

SAMPLE = json.loads((Path(__file__).parent / "samples" / "schema_1.json").read_text())


@pytest.fixture
def old_server(stand_in):
    job = f"CREATE SCHEMA_CHANGE JOB old FOR GRAPH GridRank {{ {' '.join(SAMPLE['schema'])} }}"
    Shell(stand_in.graphs).run(
        f"CREATE GRAPH GridRank() USE GRAPH GridRank {job} RUN SCHEMA_CHANGE JOB old"
    )
    stand_in.graphs["GridRank"].commit(
        [
            Write("upsert", type_name, key if isinstance(key, str) else tuple(key), attributes)
            for type_name, key, attributes in SAMPLE["rows"]
        ]
    )
    return stand_in


def test_the_stored_grid_ranks_as_it_did_without_being_sent_again(old_server):
    backend = open_backend()
    assert_agrees(backend, awkward_grid())
    backend.load(build_problem(awkward_grid(), "hops"), Run())
    assert upserts(old_server) == []
    for query, weight, expected in SAMPLE["rankings"]:
        printed = backend.connection.run(query, grid_name="awkward", weight=weight, top_k=0)
        assert [[row["row_no"], row["score"]] for row in printed["ranking"]] == [
            [row, pytest.approx(score, 1e-12)] for row, score in expected
        ]


def test_the_stored_grid_is_patched_in_place(old_server):
    (before,) = held(old_server, "Grid")
    assert_agrees(open_backend(), patched(awkward_grid(), in_service={11: True}), ["flow"])
    (after,) = held(old_server, "Grid")
    assert after["edition"] == before["edition"]
    assert after["digest"] != before["digest"]


@pytest.mark.parametrize("way", ["gridrank", "console"])
def test_the_migration_loses_nothing_and_invents_no_results(old_server, way):
    if way == "console":
        assert Shell(old_server.graphs).run(included("upgrade.gsql")).endswith("finished.")
    else:
        open_backend().load(build_problem(awkward_grid(), "hops"), Run())
        assert held(old_server, "Setup")[0]["schema_version"] == 2
    rows = old_server.graphs["GridRank"].store.rows
    for type_name, key, attributes in SAMPLE["rows"][1:]:
        row = rows[type_name][key if isinstance(key, str) else tuple(key)]
        assert row.items() >= attributes.items()
        assert {row[name] for name in row.keys() - attributes.keys()} <= {-1, "", False}
    assert sum(len(rows[name]) for name in rows) == len(SAMPLE["rows"])


def test_results_are_stored_beside_the_old_scores(old_server):
    grid, backend = awkward_grid(), open_backend()
    backend.store_security(build_problem(grid, "hops"), security_results(grid, [4, 6]), Run())
    printed = backend.connection.run("central_in_trouble", grid_name="awkward", weight="flow")
    assert [(row["row_no"], row["score"]) for row in printed["branches"]] == [(6, 16), (4, 9)]


def test_a_query_that_the_migration_would_break_is_replaced_and_a_users_own_is_kept(old_server):
    shell = Shell(old_server.graphs)
    bus = '"1", "", "", 1, "", "", TRUE, 0.0, 0.0, 1, 0.0'
    for name, body in (
        ("import_csv", f"INSERT INTO Bus VALUES ({bus});"),
        ("mine", "PRINT 1 AS n;"),
    ):
        query = f"CREATE QUERY {name}() FOR GRAPH GridRank SYNTAX V2 {{ {body} }}"
        assert shell.run(f"USE GRAPH GridRank {query} INSTALL QUERY {name}").endswith("finished.")
    assert_agrees(open_backend(), awkward_grid(), ["hops"], ["buses"])
    graph = old_server.graphs["GridRank"]
    assert graph.run("mine", {}) == [{"n": 1}]
    assert [each.name for each in graph.installed("import_csv").parameters] == ["grid_name"]


def test_every_query_keeps_its_name_and_parameters():
    """The console gives parameters by position, so not even one with a default may be added."""
    graphs = {}
    for name in ("setup.gsql", "csv/setup.gsql"):
        Shell(graphs).run(included(name))
    for name, parameters, returns in SAMPLE["queries"]:
        query = graphs["GridRank"].installed(name)
        assert [
            [each.name, str(each.kind), each.default] for each in query.parameters
        ] == parameters
        assert (query.returns and str(query.returns)) == returns
