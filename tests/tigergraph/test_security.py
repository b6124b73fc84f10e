"""Security results beside the scores, and the query that joins them."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import gridrank
from gridload.databases.tigergraph import results as storing
from gridload.errors import BackendError, CancelledError, InputError
from gridload.formats.tables.writing import table_texts
from gridrank.backends.problem import build_problem
from gridrank.backends.protocol import SecurityDatabase
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run
from tests.backends.grids import security_results
from tests.support.tigergraph import on_tigergraph
from tests.tigergraph.grids import awkward_grid, held, load, patched, random_grid
from tests.tigergraph.test_console import Console

pytestmark = on_tigergraph

GRID = awkward_grid("assessed")
STATUSES = {9: "unsolved", 10: "islanding", 7: "violation", 8: "unchecked"}


def store(backend, grid=GRID, run=None, overloaded=(2, 6)):
    results = security_results(grid, overloaded, STATUSES, unsolved=1)
    backend.store_security(build_problem(grid, "hops"), results, run or Run())
    return results


def in_trouble(backend, **asked):
    return backend.connection.run("central_in_trouble", grid_name="assessed", **asked)


def test_every_value_lies_on_its_bus_or_branch_and_an_unknown_one_is_minus_1(stand_in, monkeypatch):
    monkeypatch.setattr(storing, "BATCH_ROWS", 5)
    backend = open_backend()
    assert isinstance(backend, SecurityDatabase)
    results = store(backend)
    for type_name, table in (("Bus", results.buses), ("Branch", results.branches)):
        rows = sorted(held(stand_in, type_name), key=lambda row: row["row_no"])
        for name, column in vars(table).items():
            expected = np.nan_to_num(column, nan=-1) if column.dtype == float else column
            assert [row[name] for row in rows] == expected.tolist()
    assert held(stand_in, "Sent_Bus") == held(stand_in, "Sent_Branch") == []


def test_branches_in_trouble_are_listed_by_their_score(backend):
    backend.drop("assessed")
    ranking = gridrank.rank(GRID, weight="flow", backend="tigergraph").items
    results = store(backend)
    printed = in_trouble(backend, weight="flow", top_k=0)
    assert printed["assessment"] == [results.summary._asdict()]
    assert (printed["in_trouble"], printed["note"]) == (5, "")
    assert [(row["row_no"], row["score"]) for row in printed["branches"]] == [
        (row.row, pytest.approx(row.score)) for row in ranking if row.row in (2, 6, 7, 9, 10)
    ]
    assert printed["branches"][0] == {
        **{"from_bus": "3", "to_bus": "4", "circuit": "1", "row_no": 6, "score": 16},
        **{"loading": 0.006, "worst_loading": 0.012, "overloaded": True},
        **{"worst_outage": results.branches.worst_outage[5], "outage_status": "secure"},
    }

    printed = in_trouble(backend, weight="hops", top_k=2)
    assert [(row["row_no"], row["score"]) for row in printed["branches"]] == [(10, -1), (9, -1)]
    assert printed["in_trouble"] == 5
    assert "No scores by hops" in printed["note"]


@pytest.mark.parametrize("change", ["a patch", "a set point", "another shape", "an import"])
def test_results_for_another_state_are_refused_for_good(backend, change):
    store(backend)
    if change == "an import":
        Console(backend).bring_in("assessed", table_texts(GRID))
    else:
        other = {
            "a patch": patched(GRID, in_service={5: False}),
            "a set point": replace(GRID, buses=GRID.buses.replace(load_mvar=np.ones(13))),
            "another shape": replace(random_grid(0), name="assessed"),
        }[change]
        load(other)
    for _ in range(2):
        with pytest.raises(InputError, match=r"no security results.*assess CASE --store"):
            in_trouble(backend)
        load(GRID)


def test_results_outlast_a_ranking_and_new_flows(backend):
    store(backend)
    gridrank.rank(patched(GRID, flow_mw={3: 1.0}), weight="flow", backend="tigergraph")
    printed = in_trouble(backend, weight="flow")
    assert (printed["in_trouble"], printed["note"]) == (5, "")


@pytest.mark.parametrize("fault", ["dropped in silence", "cancelled", "a rival's load"])
def test_a_store_that_fails_leaves_no_mixture(stand_in, fault):
    store(backend := open_backend(), overloaded=[2])
    before, cancel = [row["overloaded"] for row in held(stand_in, "Branch")], threading.Event()

    def spoil(request):
        if b'"Sent_Branch"' not in request.body:
            return None
        if fault == "a rival's load":
            digest = {"Grid": {"assessed": {"digest": {"value": "theirs"}}}}
            return open_backend().connection.upsert({"vertices": digest})
        return cancel.set() if fault == "cancelled" else (200, {"error": False, "results": [{}]})

    stand_in.on_request = spoil
    with pytest.raises((BackendError, CancelledError), match=r"missing|cancelled|not the version"):
        store(backend, run=Run(cancel=cancel), overloaded=[3, 4])
    assert [row["overloaded"] for row in held(stand_in, "Branch")] == before
    stand_in.on_request = lambda _: None
    if fault != "a rival's load":
        assert in_trouble(backend)["in_trouble"] == 4
    if fault == "cancelled":
        backend.drop("assessed")
    else:
        store(backend, overloaded=[3, 4])
        assert in_trouble(backend)["in_trouble"] == 5
    left = [len(held(stand_in, name)) for name in ("Sent_Bus", "Sent_Branch", "Assessment")]
    assert left == [0, 0, fault != "cancelled"]


def test_results_for_another_grid_are_not_sent(stand_in):
    with pytest.raises(InputError, match="not for this version"):
        open_backend().store_security(
            build_problem(GRID, "hops"), security_results(random_grid(0)), Run()
        )
    assert stand_in.requests == []
