"""What a real Neo4j holds after loads and rankings."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import gridrank
from gridload.databases.neo4j import loader as neo4j_loader
from gridload.databases.neo4j.connection import Transaction, statements
from gridload.errors import BackendError
from gridrank.backends.problem import build_problem
from gridrank.runtime.run import Run
from tests.backends import grids
from tests.backends.grids import by_element
from tests.support.neo4j import on_neo4j
from tests.support.server import eventually

pytestmark = on_neo4j

EVERYTHING = """
    MATCH (n) WHERE n.grid = $name OR (n:Grid AND n.name = $name)
    OPTIONAL MATCH (n)-[edge]->(other)
    RETURN properties(n), type(edge), properties(edge), other.row
    ORDER BY n.row, type(edge), edge.row"""
BLOCKED = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN status"
STORED = {
    "buses": "MATCH (b:Bus {grid: $name}) WHERE b.btw IS NOT NULL RETURN b.id, b.btw",
    "branches": "MATCH ()-[b:BRANCH {grid: $name}]->() WHERE b.btw IS NOT NULL RETURN b.row, b.btw",
}


def load(engine, grid):
    engine.load(build_problem(grid, "hops"), Run())


def after_each(monkeypatch, file, action):
    """Call `action` with the parameters whenever one of the query files has run."""
    real = Transaction.run

    def run(self, name, **values):
        rows = real(self, name, **values)
        if name == file:
            action(values)
        return rows

    monkeypatch.setattr(Transaction, "run", run)


def test_only_the_changed_rows_are_sent(engine, monkeypatch):
    grid = grids.grid_of("patched", [(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)])
    load(engine, grid)
    sent = []
    for file in ("upsert", "remove"):
        after_each(monkeypatch, file, sent.append)
    for weight in ("hops", "flow", "reactance"):
        engine.scores(build_problem(grid, weight), "buses", Run())
    load(engine, grid)
    assert sent == []

    load(engine, grids.with_branches(grid, flow_mw=[10, 10, 70, 10, 10]))
    edges = [edge for batch in sent for edge in batch["branches"] + batch["corridors"]]
    assert [properties["row"] for _, _, properties in edges] == [3, 3]
    assert not any(batch["buses"] for batch in sent)


def test_an_updated_grid_equals_one_loaded_new(engine, ask, monkeypatch):
    monkeypatch.setattr(neo4j_loader, "BATCH_ROWS", 7)
    old, new = (replace(grid, name="updated") for grid in (grids.tied(1), grids.awkward()))
    load(engine, new)
    loaded_new = ask(EVERYTHING, name="updated")
    for of in ("buses", "corridors"):
        engine.scores(build_problem(old, "flow"), of, Run())
    load(engine, new)
    assert ask(EVERYTHING, name="updated") == loaded_new
    assert {each[0].get("id") for each in loaded_new} == {None, *new.buses.id}
    engine.drop("updated")
    engine.drop("updated")
    assert ask(EVERYTHING, name="updated") == []


@pytest.mark.parametrize("held", [True, False], ids=["update", "first load"])
def test_half_a_load_is_never_seen_or_left(engine, ask, monkeypatch, held):
    name = f"halted-{held}"
    if held:
        load(engine, replace(grids.tied(1), name=name))
    before, meanwhile = ask(EVERYTHING, name=name), []

    def look_then_fail(batch):
        meanwhile.append(ask(EVERYTHING, name=name))
        if batch["corridors"]:
            raise BackendError("the last batch fails")

    after_each(monkeypatch, "upsert", look_then_fail)
    with pytest.raises(BackendError, match="last batch"):
        load(engine, replace(grids.awkward(), name=name))
    assert meanwhile == [before] * 3
    assert ask(EVERYTHING, name=name) == before


@pytest.mark.parametrize("of", STORED)
def test_scores_are_stored_on_the_elements_in_service(engine, ask, of):
    grid = grids.awkward()
    ranking = gridrank.rank(grid, of, weight="flow", backend="neo4j")
    assert dict(ask(STORED[of], name=grid.name)) == pytest.approx(by_element(ranking), rel=1e-12)


@pytest.mark.parametrize("of", STORED)
def test_a_grid_replaced_during_a_ranking_neither_lends_nor_gets_scores(
    engine, ask, monkeypatch, of
):
    asked, rival = (replace(grids.tied(seed), name="overtaken") for seed in (5, 6))
    scored = "buses" if of == "buses" else "corridors"
    after_each(monkeypatch, f"score_{scored}", lambda _: load(engine, rival))
    ranking = gridrank.rank(asked, of, backend="neo4j")
    assert by_element(ranking) == pytest.approx(by_element(gridrank.rank(asked, of)))
    assert ask(STORED[of], name="overtaken") == []


def test_loads_and_drops_of_one_name_may_meet(engine):
    grid = replace(grids.tied(7), name="contested")
    expected = by_element(gridrank.rank(grid, "buses"))
    with ThreadPoolExecutor(4) as pool:
        rounds = [
            (
                pool.submit(gridrank.rank, grid, "buses", backend="neo4j"),
                pool.submit(engine.drop, grid.name),
            )
            for _ in range(8)
        ]
    for ranked, dropped in rounds:
        assert by_element(ranked.result()) == pytest.approx(expected)
        dropped.result()


def test_a_load_that_waited_for_a_drop_starts_again(engine, ask):
    grid = grids.grid_of("dropped", [(1, 2)])
    load(engine, grid)
    whole = ask(EVERYTHING, name="dropped")

    def drop_once_a_load_waits(transaction):
        transaction.run("lock", grid="dropped")
        waiting = pool.submit(load, engine, grid)
        eventually(lambda: ask(BLOCKED))
        transaction.run("drop", grid="dropped")
        transaction.commit()
        return waiting

    with ThreadPoolExecutor(1) as pool:
        engine.connection.transact(drop_once_a_load_waits).result()
    assert ask(EVERYTHING, name="dropped") == whole


def test_an_edit_in_the_console_is_mended_before_ranking(engine, ask):
    grid = grids.grid_of("edited", [(1, 2), (2, 3), (3, 4)])
    load(engine, grid)
    ask("MATCH (bus:Bus {grid: 'edited', row: 2}) DETACH DELETE bus")
    assert engine.scores(build_problem(grid, "hops"), "buses", Run()).values.tolist() == [
        0,
        2,
        2,
        0,
    ]


def test_a_grid_without_a_name_leaves_nothing(engine, ask):
    count = "MATCH (n) RETURN count(n)"
    before = ask(count)
    gridrank.rank(replace(grids.tied(1), name=""), backend="neo4j")
    assert ask(count) == before
    assert ask("CALL gds.graph.list() YIELD graphName RETURN graphName") == []


@pytest.mark.parametrize(("layout", "maker"), [(None, "another program"), (2, "a newer gridrank")])
def test_a_grid_of_unknown_layout_is_left_untouched(engine, ask, layout, maker):
    name = f"foreign-{layout}"
    ask(
        "CREATE (:Grid {name: $name, layout: $layout}), (:Bus {grid: $name, row: 1})",
        name=name,
        layout=layout,
    )
    before = ask(EVERYTHING, name=name)
    with pytest.raises(BackendError, match=maker):
        load(engine, replace(grids.tied(1), name=name))
    engine.drop(name)
    assert ask(EVERYTHING, name=name) == before


def test_a_lost_schema_is_put_back_by_requests_that_come_at_once(engine, ask):
    load(engine, grids.tied(1))
    ask("DROP CONSTRAINT gridrank_grid")
    ask("DROP CONSTRAINT gridrank_corridor")
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda seed: load(engine, grids.tied(seed)), range(3)))
    assert len(engine.connection.run("schema_names")) == len(statements("schema"))
