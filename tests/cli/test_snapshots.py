"""`gridrank assess --snapshots`, as a process."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import gridrank
from gridrank.cli.app import app
from tests.support.cases import matpower_case

CASE = str(matpower_case("case30"))
# The command, killed outright while it writes its third block, with two of them committed.
DYING = """
import os
from gridrank.cli import main
from gridrank.studies.snapshots import checkpoint
add = checkpoint.Checkpoint.add
def add_and_die(self, number, block):
    checkpoint._COMMIT_EVERY_S = -1 if number < 2 else 1e9
    add(self, number, block)
    if number == 2:
        os._exit(9)
checkpoint.Checkpoint.add = add_and_die
main()
"""


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDRANK_DATA_DIR", str(tmp_path))
    rows = ["2024-03-31 00:00;0,5", "2024-03-31 01:00;1,2", "2024-03-31 03:00;9"]
    (tmp_path / "day.csv").write_text("\n".join(["time;scale", *rows]))
    return tmp_path / "day.csv"


def assess(*arguments):
    return CliRunner().invoke(app, ["assess", CASE, *map(str, arguments)], catch_exceptions=False)


def test_the_table_shows_the_worst_hours_and_the_elements(day):
    done = assess("--snapshots", day, "--fail-on", "unsolved")
    assert done.exit_code == 3
    assert "Snapshots: 3, for 3 h" in done.stdout
    assert "Hour 3: the AC power flow of case30 diverges" in done.stdout
    hours, elements = done.stdout.split("Elements in violation")
    assert hours.index("03:00") < hours.index("01:00") < hours.index("00:00")
    assert "6-8:1" in elements
    assert "The clock goes forward" in done.stderr


def test_one_hour_is_assessed_outage_by_outage(day):
    year = json.loads(assess("--snapshots", day, "--format", "json").stdout)
    hour = json.loads(assess("--snapshots", day, "--hour", 2, "--format", "json").stdout)
    assert hour["of"] == "contingencies"
    assert hour["counts"] == {status: year["items"][1][status] for status in hour["counts"]}


@pytest.mark.parametrize("flags", [["--store"], ["--format", "con"], ["--hour", 4]])
def test_what_takes_one_hour_says_so(day, flags):
    with pytest.raises(gridrank.OptionError, match="hour"):
        assess("--snapshots", day, *flags)


def test_a_killed_run_goes_on_even_past_a_wrong_output(day, tmp_path):
    day.write_text("scale\n" + "\n".join(map(str, np.linspace(0.7, 1.2, 80))))
    flags = ["--snapshots", day, "--outage-only", "6-28:1", "--threads", "1", "--format", "json"]

    def run(*start, output):
        command = [sys.executable, *start, "assess", CASE, *flags, "-o", output]
        return subprocess.run(command, env=os.environ, capture_output=True, text=True)

    assert run("-c", DYING, output=tmp_path / "rows.json").returncode == 9
    failed = run("-m", "gridrank", output=tmp_path / "absent" / "rows.json")
    assert "48 of 80 snapshots are done already" in failed.stderr
    assert "cannot write" in failed.stderr
    assert run("-m", "gridrank", output=tmp_path / "rows.json").returncode == 0
    assert list((tmp_path / "snapshots").iterdir()) == []

    resumed, whole = (
        json.loads((tmp_path / "rows.json").read_text()),
        json.loads(assess(*flags).stdout),
    )
    assert (resumed["resumed"], whole["resumed"]) == (80, 0)
    assert resumed["items"] == whole["items"]
