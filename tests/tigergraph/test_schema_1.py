"""What release d6a42a8 left in a server keeps working.

samples/schema_1.json was recorded from that release on the interpreter, and is never edited: its
schema, its queries' signatures, the rows of a patched and ranked grid, and its rankings.
"""

import json
from pathlib import Path

import pytest

from gridrank.backends.tigergraph import open_backend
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
