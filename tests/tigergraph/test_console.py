"""From CSV to a ranking with GSQL alone."""

import csv
import json
import re
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import gridrank
from gridload.databases.rows import rows_of
from gridload.databases.tigergraph.catalog import script
from gridload.databases.tigergraph.client import Client
from gridload.elements import Branches, Buses
from gridload.errors import BackendError, InputError
from gridload.formats.tables.writing import table_texts
from gridload.grid import Grid
from gridrank.backends.database import with_all_weights
from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run
from tests.support.cases import ROOT
from tests.support.command import gridrank as command
from tests.support.tigergraph import on_tigergraph
from tests.tigergraph.grids import WEIGHTS, assert_agrees, awkward_grid, grid_of, held, random_grid
from tests.tigergraph.interpreter.shell import Shell

pytestmark = on_tigergraph


def included(name):
    """A file as the gsql command reads it, with each @FILE line replaced."""
    return re.sub(r"^@(\S+)", lambda line: script(line[1]), script(name), flags=re.MULTILINE)


def section(heading):
    page = (ROOT / "docs" / "tigergraph.md").read_text(encoding="utf-8")
    return page.partition(f"## {heading}\n")[2].partition("\n## ")[0]


class Console:
    """Posts the files to the loading job, since a real server cannot see ours."""

    def __init__(self, backend):
        backend.load(build_problem(grid_of([(1, 2)]), "hops"), Run())
        self.connection = backend.connection
        self.connection.shell("USE GRAPH GridRank\nDROP JOB load_csv")
        reply = self.connection.shell(included("csv/setup.gsql"), 1800)
        assert "installation finished" in reply, reply

    def bring_in(self, name, texts):
        self.connection.run("clear_csv")
        with closing(Client(self.connection.login)) as client:
            client.read_timeout.seconds = 60
            for table in ("buses", "branches"):
                client.runLoadingJobWithData(texts[f"{table}.csv"], table, "load_csv")
        return self.connection.run("import_csv", grid_name=name)

    def assert_ranks(self, name, grid, weights=WEIGHTS):
        for weight in weights:
            for of, query in (("buses", "rank_buses"), ("branches", "rank_edges")):
                printed = self.connection.run(query, grid_name=name, weight=weight, top_k=0)
                expected = gridrank.rank(grid, of, weight=weight).items
                label, field = ("bus", "bus") if of == "buses" else ("row_no", "row")
                assert [(str(row[label]), row["score"]) for row in printed["ranking"]] == [
                    (str(getattr(row, field)), pytest.approx(row.score, 1e-12)) for row in expected
                ]


@pytest.fixture
def console(backend):
    return Console(backend)


def test_the_manuals_session_takes_converted_files_to_a_ranking(tmp_path):
    page = section("From CSV to a ranking in the console").replace(
        "/home/tigergraph", str(tmp_path)
    )
    command(*re.search(r"\$ gridrank (convert .*)", page)[1].split(), cwd=tmp_path)
    shell = Shell({})
    for name in re.findall(r"\$ gsql (\S+\.gsql)", page):
        assert shell.run(included(name)).endswith("Query installation finished.")
    replies = shell.run("\n".join(re.findall(r"```gsql\n(.*?)```", page, re.DOTALL))).splitlines()
    _, counts, edges, buses = (json.loads(line)["results"][0] for line in replies if line[0] == "{")

    assert counts == {"buses": 118, "branches": 186, "corridors": 179}
    grid = gridrank.read("ieee118")
    expected = gridrank.rank(grid, top=10).items
    assert [row["row_no"] for row in edges["ranking"]] == [row.row for row in expected]
    assert json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1]) == pytest.approx(
        edges["ranking"][0]
    )
    with (tmp_path / "top.csv").open() as file:
        written = [(int(row["from_bus"]), float(row["score"])) for row in csv.DictReader(file)]
    assert written == [(row.from_bus, pytest.approx(row.score)) for row in expected]
    expected = gridrank.rank(grid, "buses", weight="reactance", top=5).items
    assert [(int(row["bus"]), row["score"]) for row in buses["ranking"]] == [
        (row.bus, pytest.approx(row.score)) for row in expected
    ]


def test_the_manuals_session_lists_central_branches_in_trouble(stand_in):
    page = section("Security results")
    for line in re.findall(r"\$ gridrank (.*)", page):
        command(*line.split())
    reply = Shell(stand_in.graphs).run(re.search(r"```gsql\n(.*?)```", page, re.DOTALL)[1])
    (printed,) = json.loads(reply.splitlines()[-1])["results"]

    grid = gridrank.read("ieee118")
    status = {row.outage: row.status for row in gridrank.assess(grid).items}
    violations = gridrank.assess(grid, of="violations").items
    overloaded = {row.element for row in violations if row.kind == "overload"}
    troubled = [
        (row.row, pytest.approx(row.score), status[name])
        for row in gridrank.rank(grid).items
        if (name := f"{row.from_bus}-{row.to_bus}:{row.circuit}") in overloaded
        or status[name] not in ("secure", "unchecked")
    ]
    assert troubled
    assert (printed["in_trouble"], printed["note"]) == (len(troubled), "")
    assert printed["no_known_loading"] == np.sum(grid.branches.rating_mva == 0)
    listed = [(row["row_no"], row["score"], row["outage_status"]) for row in printed["branches"]]
    assert [each[1] for each in listed] == [each[1] for each in troubled[:10]]
    assert all(each in troubled for each in listed)


def test_imports_under_one_name_replace_each_other_and_the_loaders(console, backend):
    backend.load(build_problem(awkward_grid("imported"), "hops"), Run())
    for grid in (awkward_grid(), random_grid(0), random_grid(1)):
        console.bring_in("imported", table_texts(grid))
        console.assert_ranks("imported", grid)
        assert console.connection.run("list_grids")["bus_counts"]["imported"] == len(grid.buses)
    assert_agrees(backend, awkward_grid("imported"), ["flow"])


def test_text_ids_and_quoted_names_come_in(console):
    ids = ["row", "north, upper", "成都", "a@b"]
    branches = Branches(from_bus=ids[:3], to_bus=ids[1:], name=['the "old", long one', "", "x"])
    grid = Grid(Buses(id=ids, name=["a,b", 'c"d', "", ""]), branches)
    console.bring_in("text", table_texts(grid))
    console.assert_ranks("text", grid, ["hops"])


def test_lengths_and_shares_are_gridranks_to_the_last_bit(stand_in):
    """735134400 / 128 and / 384 end in a half, and so do 1e9 / 1024 and 3e9 / 1024."""
    rng = np.random.default_rng(0)
    corridors = [[128], [384], [640], [0], [0.001, 0], [1e12], [-7.5]]
    # These sums are 384 or one bit off, depending on the order of their terms.
    corridors += [[*few, round(384 - sum(few), 1)] for few in rng.uniform(60, 76, (30, 5)).round(1)]
    ends = [(k + 1, k + 2) for k, flows in enumerate(corridors) for _ in flows]
    x_pu = rng.uniform(-0.5, 0.5, len(ends))
    x_pu[:7] = [1 / 1024, 3 / 1024, 0, 1e-9, 1e-9, 1e-9, 1e300]
    grid = grid_of(ends, flow_mw=np.concatenate(corridors), x_pu=x_pu)
    Console(backend := open_backend()).bring_in("exact", table_texts(grid))
    backend.drop("small")

    rows = rows_of(with_all_weights(build_problem(grid, "reactance")))
    assert [row.length_flow for row in rows.corridors[:3]] == [5743238, 1914412, 1148648]
    assert [row.length_reactance for row in rows.corridors[:2]] == [976562, 2929688]
    assert len({row.length_flow for row in rows.corridors[7:]}) == 2
    for type_name, expected, names in (
        ("Corridor", rows.corridors, ("from_row", "circuits", "length_flow", "length_reactance")),
        ("Branch", rows.branches, ("share_hops", "share_flow", "share_reactance")),
    ):
        stored = {row["row_no"]: [row[n] for n in names] for row in held(stand_in, type_name)}
        assert stored == {row.row: [getattr(row, n) for n in names] for row in expected}
    assert (
        held(stand_in, "Csv_Line")
        == held(stand_in, "Csv_Bus")
        == held(stand_in, "Csv_Branch")
        == []
    )


def test_a_weight_that_the_files_cannot_give_is_refused(console):
    grid = grid_of([(1, 2), (2, 3)], x_pu=[0.1, np.nan])
    console.bring_in("partial", table_texts(grid))
    for weight in ("flow", "reactance"):
        with pytest.raises(InputError, match=r"partial (has no flows|lacks a usable reactance)"):
            console.connection.run("rank_edges", grid_name="partial", weight=weight)
    idle = replace(grid, branches=grid.branches.replace(in_service=[True, False]))
    console.bring_in("partial", table_texts(idle))
    console.assert_ranks("partial", idle, ["hops", "reactance"])


def test_bad_files_are_refused_and_the_old_grid_stays(console):
    grid = grid_of([(1, 2), (2, 3)], x_pu=[0.25, 0.75])
    texts = table_texts(grid)
    console.bring_in("kept", texts)
    for file, old, new, cause in (
        ("branches.csv", "0.75", "n/a", "a line has a bad value"),
        ("branches.csv", "\n2,2,3,", "\n1,2,3,", "repeats a row number"),
        ("branches.csv", "\n2,2,3,", "\n2,2,9,", "unknown bus.*: 2-9"),
        ("branches.csv", "\n2,2,3,", "\n0,2,3,", "row out of range: 2-3"),
        ("buses.csv", "\n3,3,", "\n3,2,", "buses listed twice.*: 2"),
        ("buses.csv", texts["buses.csv"].partition("\n")[2], "", "there are no buses"),
    ):
        assert old in texts[file]
        with pytest.raises(BackendError, match=cause):
            console.bring_in("kept", texts | {file: texts[file].replace(old, new)})
    console.assert_ranks("kept", grid, ["reactance"])
