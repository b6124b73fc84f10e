"""The call's options, its result, and the command."""

import csv
import json
import pickle
import threading

import pytest
from pydantic import TypeAdapter

import gridrank
from gridrank.service.store.patch_models import Patch
from tests.support.cases import matpower_case
from tests.support.command import gridrank as command
from tests.support.remedies import PLAIN_DC, meshed_grid, patched


@pytest.fixture(scope="module")
def grid():
    return gridrank.read(matpower_case("case39"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outage": "1-99:1"}, "outage: .*99"),
        ({"switchable": "1-99:1"}, "switchable: .*99"),
        ({"switchable": "generator 30:1"}, "is not a line, a switch or a two-winding"),
        ({"switchable": "1-2:1", "actions": "shedding"}, "add switching to actions"),
        ({"ramp": 5, "actions": "switching"}, "add redispatch to actions"),
        ({"preventive": True, "switchable": "1-2:1"}, "takes no switchable"),
        ({"actions": "praying"}, "Choose from: switching, redispatch, shedding"),
        ({"max_actions": 5}, "from 1 to 4"),
        ({"ramp": -1}, "above 0"),
    ],
)
def test_wrong_options_are_named(grid, options, message):
    with pytest.raises(gridrank.OptionError, match=message):
        gridrank.remedies(grid, **options)


def test_one_outage_gets_the_rows_that_it_has_among_all_on_any_threads():
    grid = meshed_grid(1)
    every = gridrank.remedies(grid, threads=2, outages="branches")
    outage = every.items[0].outage
    own = gridrank.remedies(grid, outage, threads=1)
    assert list(own) == [row for row in every if row.outage == outage]
    assert list(pickle.loads(pickle.dumps(own))) == list(own)
    for row in every:
        assert TypeAdapter(Patch).validate_json(str(row.patch)) == row.patch


def test_an_outage_without_a_violation_has_no_rows(grid):
    result = gridrank.remedies(grid, "2-1")
    assert len(result) == 0
    assert "No violation was found, so there is nothing to remedy." in result.notes


def test_an_outage_may_be_named_in_any_way(grid):
    listed = [{"contingency": "storm", "outage": "10-11:1"}]
    assert gridrank.remedies(grid, "storm", contingencies=listed).items[0].outage == "storm"
    result = gridrank.remedies(grid, "11-10")
    assert result.flow("11-10").after == result.items[0].outage == "10-11:1"


def test_recheck_counts_the_violations_that_today_has_not():
    grid, options = meshed_grid(1), PLAIN_DC | {"outages": "branches"}

    def violations(grid, **more):
        found = gridrank.assess(grid, "violations", **options, **more)
        return {(row.outage, row.element) for row in found}

    rows = [row for row in gridrank.remedies(grid, recheck=True, **options) if row.actions]
    assert any(row.new_violations for row in rows)
    for row in rows:
        after = violations(patched(grid, row.patch), without=row.outage)
        assert row.new_violations == len(after - violations(grid)), row


def test_it_can_be_cancelled(grid):
    cancel = threading.Event()
    with pytest.raises(gridrank.CancelledError):
        gridrank.remedies(grid, cancel=cancel, progress=lambda done, total: cancel.set())


def test_the_command_writes_instructions_and_patches(tmp_path):
    arguments = ("remedies", matpower_case("case39"), "--outage", "10-11:1")
    done = command(*arguments)
    assert "Cases that need a remedy: 1. 1 cured" in done.stdout
    assert "Lower generator 32:1 by " in done.stdout
    assert "no stability, protection or switching angle is judged" in done.stderr
    command(*arguments, "--actions", "redispatch,shedding", "-o", tmp_path / "found.csv")
    (row,) = csv.DictReader((tmp_path / "found.csv").read_text(encoding="utf-8").splitlines())
    assert [entry["row"] for entry in json.loads(row["patch"])["generators"]] == [3, 10]
