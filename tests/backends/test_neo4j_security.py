"""An assessment's results on a real Neo4j: what is stored, what voids it, and the query."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gridrank
from gridload.databases.neo4j import loader as neo4j_loader
from gridload.errors import BackendError, InputError
from gridload.formats.tables.writing import write_tables
from gridrank.backends.problem import build_problem
from gridrank.runtime.run import Run
from tests.backends import grids
from tests.backends.test_neo4j_loading import EVERYTHING, after_each, load
from tests.support.cases import matpower_case
from tests.support.command import gridrank as command
from tests.support.neo4j import on_neo4j

pytestmark = on_neo4j

NO_RESULTS = "with current security results"


def chain(name):
    """Branches 1 to 5 score 5, 8, 9, 8 and 5."""
    return grids.grid_of(name, [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6)])


def store(engine, grid, **made_up):
    results = grids.security_results(grid, **made_up)
    engine.store_security(build_problem(grid, "hops"), results, Run())
    return results


def in_trouble(engine, grid, weight="hops", top=10):
    return engine.connection.run("central_in_trouble", grid=grid.name, weight=weight, top=top)


def with_more_mvar(grid):
    return replace(grid, buses=grid.buses.replace(load_mvar=grid.buses.load_mvar + 1))


def test_each_value_lands_on_its_row_and_an_unknown_one_is_absent(engine, ask, monkeypatch):
    monkeypatch.setattr(neo4j_loader, "BATCH_ROWS", 4)
    grid = replace(grids.awkward(), name="assessed")
    load(engine, grid)
    ask("MATCH (b:Bus {grid: 'assessed'})-[e]-() SET b.voltage_pu = 9, e.worst_outage = 'old'")
    results = store(engine, grid, overloaded=[2])
    for pattern, table in ("(e:Bus)", results.buses), ("()-[e:BRANCH]->()", results.branches):
        held = ask(f"MATCH {pattern} WHERE e.grid = 'assessed' RETURN properties(e) ORDER BY e.row")
        for name, values in vars(table).items():
            last = False if name == "overloaded" else None
            assert [each.get(name) for (each,) in held] == [*values[:-1], last]


def test_the_query_lists_troubled_branches_by_score_and_says_what_was_studied(engine):
    grid = chain("troubled")
    gridrank.rank(grid, backend="neo4j")
    store(engine, grid, overloaded=[2], outage_status={3: "unsolved", 5: "islanding"}, unsolved=1)
    rows = in_trouble(engine, grid)
    assert [tuple(row)[:-1] for row in rows] == [
        ("3", "4", "1", 9, 0.003, 0.006, f"{grids.AWKWARD_NAMES[3]} 3", False, "unsolved"),
        ("2", "3", "1", 8, 0.002, 0.004, f"{grids.AWKWARD_NAMES[2]} 2", True, "secure"),
        ("5", "6", "1", 5, None, None, None, False, "islanding"),
    ]
    assert rows[0]["summary"] == (
        "3 of 5 branches in trouble, 1 with no known loading. "
        "4 outages in AC at 2026-01-31T08:00:00Z: 1 unsolved, 0 unchecked."
    )
    assert in_trouble(engine, grid, top=1) == rows[:1]


def test_without_scores_of_that_weight_the_trouble_still_shows(engine):
    grid = chain("unranked")
    store(engine, grid, overloaded=[3, 4])
    gridrank.rank(grid, weight="flow", backend="neo4j")
    rows = in_trouble(engine, grid)
    assert [(row["from_bus"], row["score"]) for row in rows] == [("4", None), ("3", None)]
    assert "No branch scores by hops are stored" in rows[0]["summary"]


def test_an_empty_list_still_shows_the_unsolved_outages(engine):
    store(engine, chain("quiet"), unsolved=2)
    (row,) = in_trouble(engine, chain("quiet"))
    assert row["from_bus"] is None
    assert "0 of 5 branches in trouble" in row["summary"]
    assert "2 unsolved" in row["summary"]


@pytest.mark.parametrize("by", ["load", "rank"])
@pytest.mark.parametrize("change", [with_more_mvar, lambda grid: grid.without([0])])
def test_another_case_leaves_no_trace_of_the_results(engine, ask, by, change):
    send = load if by == "load" else lambda _, grid: gridrank.rank(grid, "buses", backend="neo4j")
    grid = chain("voided")
    engine.drop(grid.name)
    send(engine, change(grid))
    never_assessed = ask(EVERYTHING, name=grid.name)
    store(engine, grid, overloaded=[1])
    send(engine, change(grid))
    assert ask(EVERYTHING, name=grid.name) == never_assessed
    with pytest.raises(BackendError, match=NO_RESULTS):
        in_trouble(engine, grid)


def test_other_flows_keep_the_results(engine):
    grid = chain("reflowed")
    store(engine, grid, overloaded=[3])
    reflowed = grids.with_branches(grid, flow_mw=np.arange(1, 6))
    gridrank.rank(reflowed, weight="flow", backend="neo4j")
    assert [(row["from_bus"], row["score"]) for row in in_trouble(engine, grid, "flow")] == [
        ("3", 9)
    ]


@pytest.mark.parametrize(
    "edit",
    [
        "MATCH (grid:Grid {name: 'edited'}) SET grid.digest = 'by an older release'",
        "MATCH ()-[branch:BRANCH {grid: 'edited', row: 1}]->() REMOVE branch.overloaded",
        "MATCH (grid:Grid {name: 'edited'}) DELETE grid",
    ],
)
def test_results_are_refused_after_a_change_by_another_program(engine, ask, edit):
    store(engine, chain("edited"), overloaded=[1])
    ask(edit)
    for _ in range(2):
        with pytest.raises(BackendError, match=NO_RESULTS):
            in_trouble(engine, chain("edited"))
        load(engine, chain("edited"))


def test_a_load_from_tables_voids_the_results(engine, ask, neo4j_server):
    grid = chain("from-tables")
    store(engine, grid)
    write_tables(grid, neo4j_server.home / "import" / grid.name)
    engine.connection.run("load_csv", grid=grid.name, folder=f"file:///{grid.name}")
    assert "security" not in str(ask(EVERYTHING, name=grid.name))


def test_a_store_that_fails_changes_nothing(engine, ask, monkeypatch):
    grid = chain("interrupted")
    results = store(engine, grid, overloaded=[1])
    before = ask(EVERYTHING, name=grid.name)
    with pytest.raises(InputError, match="not for this version"):
        engine.store_security(build_problem(with_more_mvar(grid), "hops"), results, Run())
    after_each(monkeypatch, "publish_security", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store(engine, grid.without([0]), overloaded=[2])
    assert ask(EVERYTHING, name=grid.name) == before


def test_the_command_stores_what_it_shows(engine, tmp_path):
    case = matpower_case("case30")
    shown = tmp_path / "shown.json"
    options = ("--of", "elements", "-o", shown, "--fail-on", "violation")
    done = command("assess", case, "--store", "--backend", "neo4j", *options, expect=3)
    assert "Stored the results of case30 in neo4j" in done.stderr
    grid = gridrank.read(case)
    gridrank.rank(grid, backend="neo4j")
    held = {
        f"{row['from_bus']}-{row['to_bus']}:1": (row["worst_loading"], row["worst_outage"])
        for row in in_trouble(engine, grid, top=99)
        if row["overloaded"] and row["score"]
    }
    rows = [row for row in json.loads(shown.read_text())["items"] if row["kind"] == "overload"]
    assert rows
    assert held.keys() == {row["element"] for row in rows}
    # Outages can tie, as a unit and its only branch do, and then either may be named.
    loading = {
        (row.element, row.outage): row.loading for row in gridrank.assess(grid, "violations")
    }
    for row in rows:
        stored, outage = held[row["element"]]
        assert [stored, loading[row["element"], outage]] == pytest.approx([row["loading"]] * 2)


@pytest.mark.parametrize(
    ("options", "cause"), [(["--store"], "holds no results"), (["--backend", "neo4j"], "--store")]
)
def test_the_command_refuses_half_a_request_to_store(options, cause):
    assert cause in command("assess", "ieee118", *options, expect=2).stderr
