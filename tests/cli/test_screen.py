"""`gridrank screen`, run as a user runs it."""

import csv
import json

import gridrank as library
from tests.support.cases import matpower_case
from tests.support.command import gridrank


def test_a_table_of_pairs_accounts_for_them_all():
    done = gridrank("screen", matpower_case("case_RTS_GMLC"), "--order", 2, "--worsening", "inf")
    assert "54 overload, 21 islanding, 0 unsolved, 6,253 secure" in done.stdout
    assert "proved secure, 812 left out" in done.stdout
    assert "Overloaded in the base case: 107-108:1" in done.stdout
    assert "20 of 75 rows" in done.stdout
    assert "--all-pairs" in done.stderr


def test_csv_holds_every_row_of_the_library():
    flags = "--outages branches,generators --outages buses --threshold 0.9 --outage-min-kv 300"
    done = gridrank("screen", "ieee118", *flags.split(), "--format", "csv")
    expected = library.screen(
        library.read("ieee118"),
        outages=["branches", "generators", "buses"],
        threshold=0.9,
        outage_min_kv=300,
    )
    rows = csv.DictReader(done.stdout.splitlines())
    found = [(row["outage"], row["status"], float(row["performance_index"])) for row in rows]
    assert found == [(row.outage, row.status, row.performance_index) for row in expected]
    assert "90% of rating A" in done.stderr


def test_an_export_comes_back_as_a_list_and_is_checked_in_ac(tmp_path):
    listed = tmp_path / "worst.con"
    gridrank("screen", "ieee118", "--order", 3, "--method", "greedy", "--top", 3, "-o", listed)
    done = gridrank("screen", "ieee118", "--contingencies", listed, "--ac", "--format", "json")
    rows = json.loads(done.stdout)["items"]
    assert [(row["outage"], row["status"], len(row["branches"])) for row in rows] == [
        (f"C0000{number}", "overload", 3) for number in (1, 2, 3)
    ]
    assert all(row["ac_status"] != "secure" for row in rows)


def test_a_grid_without_ratings_says_so():
    done = gridrank("screen", matpower_case("case14"))
    assert "0 overload, 1 islanding, 19 unsolved, 0 secure" in done.stdout
    assert "no monitored branch has a rating" in done.stderr


def test_a_grid_without_reactances_is_refused(tmp_path):
    (tmp_path / "lines.csv").write_text("from_bus,to_bus\na,b\n")
    assert "reactance x" in gridrank("screen", tmp_path / "lines.csv", expect=1).stderr
