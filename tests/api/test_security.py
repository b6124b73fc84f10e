"""GET security and flow: the library's answers, with the state and the age of the data."""

import csv
import json
import threading

import pytest

import gridrank
from gridrank.api.replies import to_json
from gridrank.runtime.run import Run
from gridrank.service import computing
from tests.service.support import TWINS, metric, ok, on_shared_server, refused, town_load
from tests.support.cases import matpower_case

pytestmark = on_shared_server

CASE = matpower_case("case30")


@pytest.fixture(scope="module")
def case30(server):
    server.upload("case30", path=CASE)
    return "/v1/grids/case30"


def plain(result):
    about = json.loads(to_json(result.to_dict()))
    return {k: v for k, v in about.items() if k not in ("grid_version", "elapsed_s", "threads")}


def warnings_of(reply):
    return {each["kind"]: each for each in ok(reply)["warnings"]}


@pytest.mark.parametrize("of", ["contingencies", "violations", "elements"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dc": True, "threshold": 0.8, "rating": "a", "worsening": "inf"},
        {"without": ["1-2:1", "generator 13:1"], "outages": ["branches"], "monitor_areas": ["1"]},
    ],
    ids=["defaults", "rules", "without"],
)
def test_security_is_the_librarys(client, case30, of, options):
    served = ok(client.get(f"{case30}/security/{of}", params=options))
    expected = plain(gridrank.assess(gridrank.read(CASE), of, **options))
    assert expected["items"]
    assert {name: served[name] for name in expected} == expected
    assert served["options"].items() >= options.items()


@pytest.mark.parametrize("of", ["buses", "branches", "generators"])
@pytest.mark.parametrize("options", [{}, {"after": "6-8:1 + generator 13:1", "without": ["1-2:1"]}])
def test_flow_is_the_librarys(client, case30, of, options):
    served = ok(client.get(f"{case30}/flow/{of}", params=options))
    expected = plain(gridrank.flow(gridrank.read(CASE), of, **options))
    assert {name: served[name] for name in expected} == expected


def test_the_summary_counts_the_rows_and_all_views_are_solved_once(client, case30):
    computed, asked = metric(client, "gridrank_computations_total"), {"threshold": 0.97}
    summary = ok(client.get(f"{case30}/security", params=asked))
    violations, elements = (
        ok(client.get(f"{case30}/security/{of}", params=asked)) for of in ("violations", "elements")
    )
    assert metric(client, "gridrank_computations_total") == computed + 1
    assert (summary["status"], summary["grid_version"]) == ("violation", 1)
    assert summary["violations"] == violations["total"] > elements["total"]
    assert summary["troubled_elements"] == elements["total"]
    assert summary["worst_severity"] == violations["items"][0]["severity"]
    assert 0 < summary["age_s"] < violations["age_s"]
    assert "items" not in summary


def test_filters_paging_and_files(client, case30):
    def rows(of, **params):
        return ok(client.get(f"{case30}/security/{of}", params=params))["items"]

    every, outages = rows("violations"), rows("contingencies")
    worst = every[0]
    ends = worst["outage"].partition(":")[0]
    swapped = "-".join(ends.split("-")[::-1])
    own = [row for row in every if row["outage"] == worst["outage"]]
    assert rows("violations", outage=worst["outage"]) == rows("violations", outage=swapped) == own
    at_element = [row for row in every if row["element"] == worst["element"]]
    assert rows("violations", element=worst["element"]) == at_element
    assert {row["outage"] for row in rows("contingencies", element=worst["element"])} == {
        row["outage"] for row in at_element
    }
    low = [row for row in every if row["kind"] == "low_voltage"]
    assert rows("violations", kind="low_voltage") == low != []
    severe = [row for row in every if row["severity"] >= 0.2]
    assert rows("violations", min_severity=0.2) == severe != every
    secure = [row for row in outages if row["status"] == "secure"]
    page = ok(client.get(f"{case30}/security/contingencies?status=secure&top=2&offset=1"))
    assert (page["items"], page["total"]) == (secure[1:3], len(secure))
    table = client.get(f"{case30}/security/violations?format=csv")
    assert [row["element"] for row in csv.DictReader(table.text.splitlines())] == [
        row["element"] for row in every
    ]
    assert "before any outage" in table.headers["x-notes"]
    listed = client.get(f"{case30}/security/contingencies?status=violation&top=3&format=con")
    assert listed.text.count("CONTINGENCY ") == 3
    loaded = ok(client.get(f"{case30}/flow/branches?min_loading=1"))["items"]
    assert [row["branch"] for row in loaded] == ["6-8:1"]
    assert ok(client.get(f"{case30}/flow/buses?element=bus 8&element=2"))["total"] == 2


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("security?treshold=0.9", "treshold"),
        ("security?threshold=90", "is a share"),
        ("security?threshold=", "threshold"),
        ("security?without=1-99", "without"),
        ("security/violations?outage=1-99", "outage"),
        ("security/violations?outage=bus 5", "not among the outages assessed"),
        ("security/violations?element=bus 99", "no bus 99"),
        ("security/violations?status=secure", "status belongs to contingencies"),
        ("security/violations?format=con", "security/contingencies"),
        ("flow/buses?after=1-2:1&after=1-3:1", "Join outages"),
        ("flow/buses?min_loading=1", "belongs to branches"),
    ],
)
def test_a_wrong_question_never_gets_an_empty_list(client, case30, query, cause):
    assert cause in refused(client.get(f"{case30}/{query}"), 422)


@pytest.mark.parametrize("option", ["contingencies", "monitor_file", "subsystems", "snapshots"])
def test_no_option_makes_the_server_read_a_file(client, case30, tmp_path, option):
    (path := tmp_path / "list.csv").write_text("outage\n1-2:1\n")
    refused(client.get(f"{case30}/security", params={option: str(path)}), 422)
    for given in (str(path), {"filename": str(path)}, {"filename": str(path), "text": "?"}):
        refused(client.put(f"{case30}/watch", json={option: given}), 422)
        for kind in ("screen", "assess"):
            job = {"kind": kind, "grid": "case30", option: given}
            refused(client.post("/v1/jobs", json=job), 422)


def test_a_job_assesses_with_uploaded_files(server, client, case30, tmp_path):
    texts = {
        "subsystems": "SUBSYSTEM WEST\nAREA 1\nEND\nEND\n",
        "contingencies": "SINGLE BRANCH IN SUBSYSTEM WEST\nEND\n",
        "monitor_file": "MONITOR BRANCHES IN SUBSYSTEM WEST\nEND\n",
    }
    for option, text in texts.items():
        (tmp_path / option).write_text(text)
    paths = {option: tmp_path / option for option in texts}
    uploads = {option: {"text": text} for option, text in texts.items()}
    for kind, study in (("assess", gridrank.assess), ("screen", gridrank.screen)):
        job = server.finished_job({"kind": kind, "grid": "case30"} | uploads)
        assert "WEST" not in json.dumps(job)
        expected = plain(study(gridrank.read(CASE), **paths))["items"]
        assert ok(client.get(f"/v1/jobs/{job['id']}/result"))["items"] == expected
        assert 0 < len(expected) < 41
        assert "CONTINGENCY" in client.get(f"/v1/jobs/{job['id']}/result?format=con").text


def test_without_an_ac_solution_it_says_so_first_and_gives_dc(client, url):
    ok(client.put(url, json=TWINS), 201)
    ok(client.patch(url, json=town_load(8000)))
    for route in ("security", "security/violations", "flow/branches"):
        reply = ok(client.get(f"{url}/{route}"))
        assert reply["notes"][0] == reply["ac_failure"] == reply["warnings"][0]["message"]
        assert "no AC solution" in reply["ac_failure"]
        assert (reply["model"], reply["options"]["dc"]) == ("dc", False)
    assert ok(client.get(f"{url}/security"))["status"] == "unsolved"
    in_dc = ok(client.get(f"{url}/security/violations?dc=true"))
    assert (in_dc["ac_failure"], in_dc["status"]) == (None, "violation")
    assert ok(client.get(f"{url}/security/violations"))["items"] == in_dc["items"] != []
    notes = client.get(f"{url}/security/violations?format=csv").headers["x-notes"]
    assert json.loads(notes)[0].startswith("The base case has no AC solution")


def test_a_damaged_base_case_is_named(client, url):
    ok(client.put(url, json=TWINS), 201)
    assert warnings_of(client.get(f"{url}/security")) == {}
    ok(client.patch(url, json={"branches": [{"label": "1-3:1", "in_service": 0}]}))
    found = warnings_of(client.get(f"{url}/security"))
    assert "20.0 MW of generation" in found["cut_off"]["message"]
    assert found["imbalance"]["value"] == pytest.approx(20)
    assert found.keys() == warnings_of(client.get(f"{url}/flow/buses")).keys()
    older = ok(client.get(f"{url}/security?version=1"))
    assert (older["grid_version"], older["newest_version"], older["warnings"]) == (1, 2, [])
    assert "The newest is 2" in older["notes"][-1]


def test_injections_stay_stale_until_each_is_set(client, url):
    ok(client.put(url, json=TWINS), 201)
    flows = {"branches": {"flow_mw": [50, 50, -20]}}
    for patch, count, first in [
        (flows, 2, "generator 3:1"),
        ({"buses": [{"bus": 2, "load_mw": 80.01}]}, 1, "generator 3:1"),
        ({"branches": {"flow_mw": [9, 9, -20]}, "generators": {"output_mw": [60, 20]}}, 1, "bus 2"),
    ]:
        assert ok(client.patch(url, json=patch))["stale_injections"] == count
        stale = warnings_of(client.get(f"{url}/security"))["stale_injections"]
        assert (stale["value"], f"first {first}." in stale["message"]) == (count, True)
    assert ok(client.patch(url, json=town_load(80)))["stale_injections"] == 0
    assert warnings_of(client.get(f"{url}/security")) == {}


def test_a_read_key_gets_security_while_a_study_holds_every_thread(client_with, monkeypatch):
    holding, release = threading.Event(), threading.Event()

    def endless_timing(engine, grid, options, run, undisturbed):
        with undisturbed():
            holding.set()
            release.wait(600)
        Run(cancel=release).check()

    monkeypatch.setattr(computing, "tune_on", endless_timing)
    client = client_with(write_keys="w", read_keys="r", job_workers=1)
    url, writer = "/v1/grids/g", {"X-API-Key": "w"}
    client.headers["X-API-Key"] = "r"
    ok(client.put(url, json=TWINS, headers=writer), 201)
    ok(client.post("/v1/jobs", json={"kind": "tune", "grid": "g"}, headers=writer), 202)
    try:
        assert holding.wait(60)
        assert ok(client.get(f"{url}/security"))["counts"]["secure"] == 4
        assert ok(client.get(f"{url}/flow/buses"))["total"] == 3
    finally:
        release.set()
    refused(client.put(f"{url}/watch"), 403)
    refused(client.post(f"{url}/alarms/1/acknowledgement"), 403)
