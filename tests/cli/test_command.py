"""The `gridrank` command as a process: what all commands share, and `rank`."""

import csv
import io
import json
import os
import subprocess
import sys

import pytest

import gridrank as library
from gridrank.cli import terminal
from tests.support.command import gridrank


def modules_loaded_by(*arguments):
    stderr = gridrank(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in stderr.splitlines()}


@pytest.mark.parametrize("command", [(), ("rank",), ("screen",), ("serve",)])
def test_help_loads_no_numerical_library(command):
    loaded = modules_loaded_by(*command, "--help")
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "pandas", "networkx", "fastapi", "pydantic"}


def test_ranking_loads_no_server_or_database_client():
    loaded = modules_loaded_by("rank", "ieee118")
    assert "numba" in loaded
    assert not loaded & {"pandas", "networkx", "fastapi", "pydantic", "neo4j", "pyTigerGraph"}


def test_a_table_shows_the_top_20():
    done = gridrank("rank", "ieee118")
    rows = [line.split() for line in done.stdout.splitlines() if line[:4].strip().isdigit()]
    assert len(rows) == 20
    assert rows[0][:5] == ["1", "38", "65", "1", "1777.1356"]
    assert "20 of 186 rows" in done.stdout


def test_csv_and_json_hold_every_row_at_full_precision(tmp_path):
    expected = library.rank(library.read("ieee118"), "buses", weight="reactance")
    options = ("rank", "ieee118", "--of", "buses", "--weight", "reactance")
    rows = list(csv.DictReader(io.StringIO(gridrank(*options, "--format", "csv").stdout)))
    assert [float(row["score"]) for row in rows] == [row.score for row in expected]

    assert gridrank(*options, "--output", tmp_path / "buses.json").stdout == ""
    written = json.loads((tmp_path / "buses.json").read_text())
    assert written["items"] == expected.to_dict()["items"]
    assert (written["backend"], written["weight"]) == ("embedded", "reactance")


def test_a_ranking_exports_as_a_contingency_list(tmp_path):
    gridrank("rank", "ieee118", "--top", 2, "-o", tmp_path / "top.con")
    text = (tmp_path / "top.con").read_text()
    assert text.count("OPEN BRANCH") == 2
    assert "FROM BUS 38 TO BUS 65" in text


def test_names_stay_text_in_a_terminal_and_a_spreadsheet(tmp_path):
    case = tmp_path / "names.csv"
    case.write_text("from_bus,to_bus\n=1+1,[red]成都\n[red]成都,a\x1b[2Jb\n", encoding="utf-8")
    table = gridrank("rank", case, "--of", "buses").stdout
    assert "[red]成都" in table
    assert "\x1b" not in table
    assert "'=1+1" in gridrank("rank", case, "--format", "csv").stdout


def test_a_failure_leaves_the_old_output_alone(tmp_path):
    (tmp_path / "bad.csv").write_text("from_bus,to_bus,x\n1,2,0.1\n2,3,NaN\n")
    (tmp_path / "out.csv").write_text("kept")
    done = gridrank("rank", "bad.csv", "-o", "out.csv", cwd=tmp_path, expect=1)
    assert "bad.csv, line 3" in done.stderr
    assert (tmp_path / "out.csv").read_text() == "kept"


def test_errors_name_their_cause(tmp_path):
    assert "threads is 0" in gridrank("rank", "ieee118", "--threads", 0, expect=2).stderr
    nowhere = tmp_path / "absent" / "out.csv"
    assert f"cannot write {nowhere}" in gridrank("rank", "ieee118", "-o", nowhere, expect=1).stderr


def test_a_reader_that_leaves_early_causes_no_complaint():
    command = [sys.executable, "-m", "gridrank", "rank", "ieee118", "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_compilation_is_announced_once(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert gridrank("rank", "ieee118", env=cache).stderr.count("Compiling") == 1
    assert gridrank("rank", "ieee118", env=cache).stderr == ""


def test_long_work_draws_a_bar_on_a_terminal(monkeypatch):
    screen, line = pytest.importorskip("pty").openpty()
    monkeypatch.setattr(terminal, "_BAR_DELAY_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    with open(line, "w", encoding="utf-8") as stderr, monkeypatch.context() as patch:  # noqa: PTH123
        patch.setattr(sys, "stderr", stderr)
        with terminal.progress_bar("Ranking") as progress:
            progress(1, 4)
        print("the end", file=stderr, flush=True)
        drawn = ""
        while "the end" not in drawn:  # a terminal hands its text on in pieces
            drawn += os.read(screen, 10_000).decode(errors="replace")
    os.close(screen)
    assert "Ranking" in drawn
    assert "25%" in drawn
