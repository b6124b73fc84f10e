"""Remedies through the service: the library's, with patches that cure."""

import csv
import json

import pytest

import gridrank
from gridrank.api.replies import to_json
from tests.service.support import TWINS, ok, on_shared_server, refused, town_load
from tests.support.cases import matpower_case

pytestmark = on_shared_server

CASE = matpower_case("case39")


@pytest.fixture(scope="module")
def case39(server):
    server.upload("case39", path=CASE)
    return "/v1/grids/case39"


def test_the_route_and_the_job_give_the_librarys_rows(server, client, case39):
    expected = json.loads(to_json(gridrank.remedies(gridrank.read(CASE), "21-22:1").to_dict()))
    served = ok(client.get(f"{case39}/remedies?outage=21-22:1"))
    job = server.finished_job({"kind": "remedies", "grid": "case39", "outage": "21-22:1"})
    stored = ok(client.get(f"/v1/jobs/{job['id']}/result"))
    assert served["items"] == stored["items"] == expected["items"] != []
    for path in (f"{case39}/remedies?outage=21-22:1&", f"/v1/jobs/{job['id']}/result?"):
        first, *_ = csv.DictReader(client.get(f"{path}format=csv").text.splitlines())
        assert json.loads(first["patch"]) == expected["items"][0]["patch"]
    assert "outage" in refused(client.get(f"{case39}/remedies?outage=1-99"), 422)


def test_each_best_remedys_patch_is_taken_as_it_is_and_cures(server, client, case39, name, url):
    rows = ok(client.get(f"{case39}/remedies"))["items"]
    cures = [row for row in rows if row["outage"] and (row["rank"], row["result"]) == (1, "cured")]
    assert {"branches", "generators"} <= {table for row in cures for table in row["patch"]}
    for row in cures:
        server.upload(name, path=CASE)
        before = ok(client.get(f"{case39}/security/violations", params={"outage": row["outage"]}))
        ok(client.patch(url, json=row["patch"]))
        # A drop would now be measured from the patched base case, and not as the cure was judged.
        again = {"outage_only": row["outage"], "max_drop": 0.5}
        left = ok(client.get(f"{url}/security/contingencies", params=again))
        assert "by 0.0 MW" not in row["instruction"]
        assert before["total"] or row["severity_before"] is None
        assert left["items"][0]["status"] in ("secure", "islanding"), row["instruction"]


def test_a_preview_shows_the_cure_and_changes_nothing(client, case39):
    outage = {"outage": "21-22:1"}
    worst, *_ = ok(client.get(f"{case39}/security/violations", params=outage))["items"]
    shown = outage | {"element": worst["element"], "rank": 1}
    preview = ok(client.get(f"{case39}/remedies/flow/branches", params=shown))
    assert preview["items"][0]["loading"] <= 1.000001 < worst["loading"]
    assert (preview["after"], preview["newest_version"]) == ("21-22:1", 1)
    refused(client.get(f"{case39}/remedies/flow/buses", params=outage | {"rank": 9}), 422)


def test_a_remedy_for_an_older_version_is_not_applied(client, url):
    ok(client.put(url, json=TWINS), 201)
    ok(client.put(f"{url}/watch", json={"threshold": 0.7}), 201)
    found = ok(client.get(f"{url}/remedies?outage=1-2:2"))
    assert (found["threshold"], found["items"][0]["result"]) == (0.7, "cured")
    ok(client.patch(url, json=town_load(60)))
    guard = {"If-Match": found["etag"]}
    refused(client.patch(url, json=found["items"][0]["patch"], headers=guard), 412)
