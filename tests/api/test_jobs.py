"""The life of a job."""

import csv
import io

import psutil
import pytest

from tests.service.support import RING, ok, on_shared_server, refused, slow_job
from tests.support.server import eventually

pytestmark = on_shared_server


def state_of(client, job):
    return ok(client.get(f"/v1/jobs/{job['id']}"))["state"]


def finished(client, request):
    job = ok(client.post("/v1/jobs", json=request), 202)
    eventually(lambda: state_of(client, job) not in ("queued", "running"))
    return ok(client.get(f"/v1/jobs/{job['id']}"))


def test_a_job_gives_what_a_request_gives_in_pages_and_as_csv(server, client, name, url):
    server.upload(name, demo="sichuan-sized")
    reply = client.post("/v1/jobs", json={"kind": "rank", "grid": name, "weight": "flow"})
    job = server.job_in(ok(reply, 202), "succeeded")
    assert reply.headers["location"] == f"/v1/jobs/{job['id']}"
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["progress"]["done"] == job["progress"]["total"] > 0
    result, direct = f"/v1/jobs/{job['id']}/result", f"{url}/rankings/branches?weight=flow"
    rows = ok(client.get(direct))["items"]
    assert ok(client.get(result))["items"] == rows
    page = ok(client.get(result, params={"offset": 2040, "top": 20}))
    assert (page["items"], page["total"], page["grid_version"]) == (rows[2040:2060], 3280, 1)
    text = client.get(f"{result}?format=csv").text
    assert text == client.get(f"{direct}&format=csv").text
    assert len(list(csv.DictReader(io.StringIO(text)))) == 3280
    assert ok(client.get("/v1/jobs", params={"grid": name}))["items"] == [job]


def test_cancel_really_stops_the_work(server, client, name):
    server.upload(name, demo="sichuan-sized")
    job = server.submit(slow_job(name))
    at = f"/v1/jobs/{job['id']}"
    eventually(lambda: ok(client.get(at))["progress"]["done"] > 0)
    assert "running" in refused(client.get(f"{at}/result"), 409)
    assert ok(client.delete(at))["cancel_requested"] is True
    progress = server.job_in(job, "cancelled")["progress"]
    assert progress["done"] < progress["total"]
    assert psutil.Process(server.pid).cpu_percent(0.5) < 10
    assert "cancelled" in refused(client.get(f"{at}/result"), 409)
    assert ok(client.delete(at))["state"] == "cancelled"


def test_an_identical_job_is_given_again_until_the_grid_changes(server, client, name, url):
    ok(client.put(url, json=RING), 201)
    request = {"kind": "rank", "grid": name}
    first = server.finished_job(request)
    assert server.submit(request | {"weight": "hops", "version": 1}) == first
    assert server.submit(request | {"of": "buses"})["id"] != first["id"]
    ok(client.patch(url, json={"branches": [{"row": 1, "in_service": False}]}))
    assert server.finished_job(request)["grid_version"] == 2


def test_an_idempotency_key_gives_its_first_job_though_the_grid_has_moved_on(client, name, url):
    ok(client.put(url, json=RING), 201)
    request, key = {"kind": "rank", "grid": name}, {"Idempotency-Key": name}
    first = ok(client.post("/v1/jobs", json=request, headers=key), 202)
    ok(client.put(url, json=RING))
    again = ok(client.post("/v1/jobs", json=request, headers=key), 202)
    assert (again["id"], again["grid_version"]) == (first["id"], 1)
    other = client.post("/v1/jobs", json=request | {"of": "buses"}, headers=key)
    assert "a different request" in refused(other, 422)


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ({"kind": "boil"}, 422, "'rank'"),
        ({"grid": "absent"}, 404, "no grid named"),
        ({"version": 9}, 404, "has no version 9"),
        ({"wieght": "flow"}, 422, "wieght"),
        ({"cluster": "somewhere"}, 422, "cluster"),
        ({"out_bus": [9]}, 422, "no bus 9"),
        ({"threads": 65}, 422, "GRIDRANK_MAX_THREADS"),
        ({"kind": "tune", "threads": [1, 65]}, 422, "GRIDRANK_MAX_THREADS"),
        ({"kind": "tune", "threads": []}, 422, "empty"),
        ({"kind": "tune", "backend": "tigergraph"}, 422, "not set up"),
    ],
    ids=range(10),
)
def test_a_wrong_job_is_refused_at_once(client, name, url, options, status, cause):
    ok(client.put(url, json=RING), 201)
    request = {"kind": "rank", "grid": name} | options
    assert cause in refused(client.post("/v1/jobs", json=request), status)
    assert ok(client.get("/v1/jobs", params={"grid": name}))["items"] == []


def test_a_failed_job_says_why(client, name, url):
    ok(client.put(url, content="from_bus,to_bus\n1,2\n"), 201)
    job = finished(client, {"kind": "rank", "grid": name, "weight": "reactance"})
    assert (job["state"], job["error"]["status"]) == ("failed", 422)
    assert "reactance" in refused(client.get(f"/v1/jobs/{job['id']}/result"), 409)


def test_deleting_a_grid_stops_and_removes_its_jobs(server, client, name, url):
    server.upload(name, demo="sichuan-sized")
    job = server.job_in(server.submit(slow_job(name)), "running")
    client.delete(url)
    refused(client.get(f"/v1/jobs/{job['id']}"), 404)
    ended = eventually(
        lambda: [line for line in server.log_lines() if line.get("job") == job["id"]]
    )
    assert ended[0]["state"] == "cancelled"


def test_the_tuned_count_is_used_where_a_request_names_none(server, client, name, url):
    ok(client.put(url, content="from_bus,to_bus\n1,2\n2,3\n3,4\n4,2\n4,5\n5,6\n6,7\n"), 201)
    ranking = f"{url}/rankings/buses?top=1"
    assert ok(client.get(ranking))["threads"] == 2
    request = {"kind": "tune", "grid": name, "threads": [5, 3], "repeats": 2}
    job = server.finished_job(request)
    tuning = ok(client.get(f"/v1/jobs/{job['id']}/result"))
    timed = [(row["of"], row["threads"]) for row in tuning["items"]]
    assert timed == [("buses", 3), ("buses", 5), ("corridors", 3), ("corridors", 5)]
    ok(client.patch(url, json={"branches": [{"row": 1, "in_service": False}]}))
    assert ok(client.get(url))["tuned_threads"] == {"embedded": tuning["best_threads"]}
    tuned = ok(client.get(ranking))
    assert tuned["threads"] == tuning["best_threads"]
    assert "2 computed at a time" in tuned["notes"][0]
    assert ok(client.get(f"{ranking}&threads=1"))["threads"] == 1
    assert server.finished_job(request | {"version": 1})["id"] != job["id"]
    refused(client.get(f"/v1/jobs/{job['id']}/result?format=con"), 422)


def test_the_queue_is_bounded_and_a_cancel_makes_room(client_with):
    client = client_with(max_queue=1, job_workers=1)
    ok(client.put("/v1/grids/g?demo=sichuan-sized"), 201)
    running, queued = (ok(client.post("/v1/jobs", json=slow_job("g", top=n)), 202) for n in (1, 2))
    assert ok(client.post("/v1/jobs", json=slow_job("g", top=1)), 202)["id"] == running["id"]
    full = client.post("/v1/jobs", json=slow_job("g", top=3))
    assert "GRIDRANK_MAX_QUEUE" in refused(full, 429)
    assert int(full.headers["retry-after"]) > 0
    cancelled = ok(client.delete(f"/v1/jobs/{queued['id']}"))
    assert (cancelled["state"], cancelled["started_at"]) == ("cancelled", None)
    ok(client.post("/v1/jobs", json=slow_job("g", top=3)), 202)


def test_old_jobs_are_pruned_and_a_kept_one_keeps_its_version(client_with):
    client = client_with(keep_jobs=2, keep_versions=1)
    jobs = []
    for _ in range(3):
        client.put("/v1/grids/g", json=RING)
        jobs.append(finished(client, {"kind": "rank", "grid": "g"}))
    client.put("/v1/grids/g?demo=ieee118")
    assert ok(client.get("/v1/jobs"))["items"] == jobs[:0:-1]
    kept = [each["version"] for each in ok(client.get("/v1/grids/g/versions"))["items"]]
    assert kept == [4, 3, 2]
    exported = client.get(f"/v1/jobs/{jobs[1]['id']}/result?format=con")
    assert (exported.status_code, exported.headers["x-grid-version"]) == (200, "2")


def test_one_grids_jobs_do_not_push_out_anothers(client_with):
    client = client_with(keep_jobs=1)
    for name in ("studied", "busy"):
        client.put(f"/v1/grids/{name}", json=RING)
    study = finished(client, {"kind": "screen", "grid": "studied", "order": 2})
    cycles = [finished(client, {"kind": "rank", "grid": "busy", "top": top}) for top in (1, 2)]
    assert ok(client.get("/v1/jobs"))["items"] == [cycles[-1], study]


def test_results_are_pruned_by_their_size(client_with):
    client = client_with(keep_results_mb=0.003)
    client.put("/v1/grids/g?demo=ieee118")
    small = [finished(client, {"kind": "rank", "grid": "g", "top": top}) for top in (50, 51)]
    assert ok(client.get("/v1/jobs"))["items"] == small[1:]
    large = finished(client, {"kind": "rank", "grid": "g"})
    assert "GRIDRANK_KEEP_RESULTS_MB" in large["error"]["detail"]


def test_two_servers_on_one_store_share_versions_and_jobs(client_with):
    one = client_with()
    ok(one.put("/v1/grids/g?demo=sichuan-sized"), 201)
    job = ok(one.post("/v1/jobs", json=slow_job("g")), 202)
    other = client_with()
    eventually(lambda: ok(other.get(f"/v1/jobs/{job['id']}"))["progress"]["done"])
    assert state_of(other, job) == "running"
    other.delete(f"/v1/jobs/{job['id']}")
    eventually(lambda: state_of(one, job) == "cancelled")
    ok(one.put("/v1/grids/g", json=RING))
    for row, (writer, reader) in enumerate([(other, one), (one, other)], start=1):
        assert ok(reader.get("/v1/grids/g/rankings/branches?top=1"))["total"] == 7 - row
        ok(writer.patch("/v1/grids/g", json={"branches": [{"row": row, "in_service": False}]}))
        assert ok(reader.get("/v1/grids/g/rankings/branches?top=1"))["total"] == 6 - row
