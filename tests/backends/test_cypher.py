"""The files of cypher/, as someone at Neo4j's own console runs them."""

import csv
import re
import subprocess

import pytest

import gridrank
from gridload.databases.neo4j import loader as neo4j_loader
from gridload.databases.neo4j.connection import statements
from gridload.databases.rows import rows_of
from gridload.errors import BackendError
from gridload.formats.tables.writing import write_tables
from gridrank.backends.database import with_all_weights
from gridrank.backends.problem import build_problem
from tests.backends import grids
from tests.backends.grids import by_element
from tests.backends.test_neo4j_loading import EVERYTHING, load
from tests.support.cases import ROOT
from tests.support.command import gridrank as command
from tests.support.neo4j import on_neo4j
from tools.prove.examples import Section

pytestmark = on_neo4j

FILES = sorted(path.stem for path in (ROOT / "cypher").glob("*.cypher"))
EVERY_PARAMETER = {
    **{"grid": "g", "weight": "hops", "job": "j", "threads": 1, "top": 3, "folder": "file:///g"},
    **{"buses": [], "branches": [], "corridors": [], "prefix": "p", "age_s": 1},
    **{"digest": "d", "weights": [], "synthetic": False, "case_digest": "c", "summary": {}},
    **{"sources": 1, "arcs": [], "database": "neo4j"},
}


@pytest.fixture
def folder(engine, neo4j_server):
    neo4j_loader.install_schema(engine.connection)
    return neo4j_server.home / "import"


def load_csv(engine, name):
    return engine.connection.run("load_csv", grid=name, folder=f"file:///{name}")


def test_the_manuals_console_session_ranks_ieee118(neo4j_server, folder, ask):
    command("convert", "ieee118", folder / "ieee118")
    ((_, block),) = Section("neo4j.md", "From Neo4j's console", shows="").blocks()
    session = "".join(re.findall(r"^neo4j> (.*\n)", block, re.MULTILINE))
    shell, env = neo4j_server.shell("--format", "plain")
    done = subprocess.run(
        shell, input=session, env=env, cwd=ROOT, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    printed = [
        (*row[:-1], pytest.approx(float(row[-1])))
        for row in csv.reader(done.stdout.splitlines(), skipinitialspace=True)
        if len(row) == 4 and row[0].isdigit()
    ]
    grid = gridrank.read("ieee118")
    assert printed == [
        (str(row.from_bus), str(row.to_bus), row.circuit, row.score)
        for row in gridrank.rank(grid, weight="reactance", top=5)
    ]
    (best,) = gridrank.rank(grid, "buses", weight="reactance", top=1)
    assert f'"{best.bus}", {best.score}' in done.stdout
    assert ask("CALL gds.graph.list() YIELD graphName RETURN graphName") == []


@pytest.mark.parametrize(
    "grid",
    [
        grids.awkward(),
        grids.tied(1),
        grids.grid_of("plain", [(1, 2), (2, 1)], flow_mw=[0, 0], x_pu=[0.1, float("nan")]),
        grids.grid_of("halves", [(1, 2), (2, 3)], flow_mw=[384, 1e12], name=['a, "b" \\', "-"]),
    ],
    ids=["awkward", "tied", "hops only", "rounding and quoting"],
)
def test_tables_give_the_rows_that_gridrank_would_send(engine, folder, grid, request):
    name = "csv-" + request.node.callspec.id.replace(" ", "-")
    write_tables(grid, folder / name)
    load_csv(engine, name)
    (loaded,) = load_csv(engine, name)
    rows = rows_of(with_all_weights(build_problem(gridrank.read(folder / name), "hops")))
    assert tuple(loaded["weights"]) == rows.weights

    def held(table):
        return sorted(map(tuple, engine.connection.run(f"read_{table}", grid=name)))

    assert held("corridors") == sorted(rows.corridors)
    assert held("branches") == list(rows.branches)
    assert held("buses") == [each._replace(injection_mw=None) for each in rows.buses]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("\n2,2,3,", "\n2,2,9,", "branches.csv, line 3: unknown bus"),
        (",true,0.1,", ",yes,0.1,", "branches.csv, line 2: bad row, in_service or flow_mw"),
    ],
)
def test_a_faulty_table_is_named_and_changes_nothing(engine, folder, ask, old, new, said):
    grid = grids.grid_of(f"faulty-{len(old)}", [(1, 2), (2, 3)])
    load(engine, grid)
    before = ask(EVERYTHING, name=grid.name)
    write_tables(grid, folder / grid.name)
    table = folder / grid.name / "branches.csv"
    table.write_text(table.read_text().replace(old, new))
    with pytest.raises(BackendError, match=said):
        load_csv(engine, grid.name)
    assert ask(EVERYTHING, name=grid.name) == before


@pytest.mark.parametrize("of", ["buses", "corridors"])
@pytest.mark.parametrize("name", ["flowless", "absent"])
def test_a_weight_or_grid_that_is_not_there_is_an_error(engine, name, of):
    load(engine, grids.grid_of("flowless", [(1, 2)], flow_mw=[0]))
    with pytest.raises(BackendError, match=f"there is no grid {name} with weight flow"):
        engine.connection.run(f"project_{of}", grid=name, weight="flow", job="refused")


def test_top_lists_only_scores_of_the_weight_asked_for(engine):
    ranking = gridrank.rank(grids.tied(8), "corridors", weight="flow", backend="neo4j", top=4)

    def top(weight):
        return engine.connection.run("top_corridors", grid="tied-8", weight=weight, top=4)

    listed = {frozenset(map(int, row[:2])): row["score"] for row in top("flow")}
    assert listed == pytest.approx(by_element(ranking))
    assert top("hops") == []


@pytest.mark.parametrize("file", sorted(set(FILES) - {"schema"}))
def test_no_query_reads_other_grids(engine, folder, file):
    """Planned on a nearly empty database, a scan looks cheap and then takes quadratic time."""

    def operators(plan):
        yield plan["operatorType"]
        for child in plan.get("children", ()):
            yield from operators(child)

    (text,) = statements(file)
    explained = engine.connection._driver.execute_query(f"EXPLAIN {text}", EVERY_PARAMETER)
    assert [each for each in operators(explained.summary.plan) if "Scan" in each] == []
