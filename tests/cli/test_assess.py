"""`gridrank assess` and `gridrank flow`, run as a user runs them."""

import csv

import gridrank as library
from tests.support.cases import matpower_case
from tests.support.command import gridrank


def test_the_table_opens_on_the_base_case_and_fail_on_sets_the_exit_code():
    done = gridrank("assess", matpower_case("case39"), "--fail-on", "violation", expect=3)
    lines = done.stdout.splitlines()
    assert lines[1].startswith("Base case: ")
    assert "1 unsolved, 29 violation, 3 islanding" in done.stdout
    assert "may be a voltage collapse" in lines[-1]
    gridrank("assess", matpower_case("case_ACTIVSg200"), "--fail-on", "violation", expect=0)


def test_the_worst_outages_go_out_as_a_contingency_file_and_come_back(tmp_path):
    listed = tmp_path / "worst.con"
    gridrank("assess", "ieee118", "--top", 5, "-o", listed)
    done = gridrank("assess", "ieee118", "--contingencies", listed, "--format", "csv")
    expected = library.assess(library.read("ieee118"), top=5)
    found = [
        (row["status"], row["worst_element"]) for row in csv.DictReader(done.stdout.splitlines())
    ]
    assert found == [(row.status, row.worst_element) for row in expected]
    assert "Base case: " in done.stderr


def test_flow_after_an_outage():
    flags = ["--of", "generators", "--after", "1-2:1 + generator 10:1", "--format", "csv"]
    rows = list(csv.DictReader(gridrank("flow", "ieee118", *flags).stdout.splitlines()))
    expected = library.flow(library.read("ieee118"), "generators", after="1-2:1 + generator 10:1")
    assert [float(row["output_mw"]) for row in rows] == [row.output_mw for row in expected]
    assert "10" not in [row["bus"] for row in rows]
