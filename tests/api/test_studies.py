"""Screens, validation, single outages and contingency files over REST."""

import json
from dataclasses import fields

import pytest

import gridrank
from gridrank.service.jobs.kinds import ScreenJob, ValidateJob
from gridrank.studies.screen.options import ScreenOptions
from gridrank.studies.validate.study import ValidateOptions
from tests.service.support import RING, ok, on_shared_server, refused
from tests.support.cluster import LocalCluster
from tests.support.server import eventually

pytestmark = on_shared_server

OF_THE_RUN = ("grid_version", "elapsed_s", "threads", "offset")


@pytest.fixture(scope="module")
def grid(server):
    server.upload("ieee118", demo="ieee118")
    return gridrank.read("ieee118")


def result_of(server, request, **params):
    job = server.finished_job(request)
    return server.client.get(f"/v1/jobs/{job['id']}/result", params=params)


def findings(result):
    return {name: value for name, value in result.items() if name not in OF_THE_RUN}


def test_jobs_take_every_option_of_the_library():
    for job, options in ((ScreenJob, ScreenOptions), (ValidateJob, ValidateOptions)):
        own = {"kind", "grid", "version", "threads"}
        assert job.model_fields.keys() - own == {field.name for field in fields(options)}


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("screen", {}),
        ("screen", {"outages": ["generators", "buses"], "threshold": 1.5, "monitor_min_kv": 200}),
        ("screen", {"order": 2, "all_pairs": True, "top": 3000}),
        ("screen", {"order": 3, "method": "greedy", "candidates": 5, "weight": "flow"}),
        ("screen", {"ac": True, "top": 5}),
        ("validate", {"top": 10}),
    ],
    ids=["N-1", "filters", "N-2", "N-x", "AC", "validation"],
)
def test_a_job_gives_what_the_library_gives(server, grid, kind, options):
    served = ok(result_of(server, {"kind": kind, "grid": "ieee118"} | options))
    direct = json.loads(json.dumps(getattr(gridrank, kind)(grid, **options).to_dict()))
    assert findings(served) == findings(direct)
    assert served["items"]


@pytest.mark.parametrize("form", ["con", "aux", "powsybl", "matpower"])
def test_rankings_and_stored_screens_export_as_in_the_library(server, client, grid, form):
    screened = result_of(server, {"kind": "screen", "grid": "ieee118"}, format=form, top=20)
    ranked = client.get("/v1/grids/ieee118/rankings/branches", params={"format": form, "top": 20})
    for reply, result in ((screened, gridrank.screen(grid)), (ranked, gridrank.rank(grid))):
        exported = gridrank.export(grid, result.items[:20], form)
        assert reply.text == exported.text
        assert json.loads(reply.headers["x-notes"]) == [*result.notes, *exported.notes]
        assert reply.headers["content-disposition"].startswith('attachment; filename="ieee118-v')


def test_a_users_own_list_is_text_and_never_a_path(server, client, grid, tmp_path):
    text = "CONTINGENCY 'SPUR'\n OPEN BRANCH FROM BUS 9 TO BUS 10 CIRCUIT 1\nEND\nEND\n"
    request = {"kind": "screen", "grid": "ieee118"}
    listed = request | {"contingencies": {"filename": "mine.con", "text": text}}
    (row,) = ok(result_of(server, listed))["items"]
    assert (row["outage"], row["status"], row["cut_off_buses"]) == ("SPUR", "islanding", [10])
    other = request | {"contingencies": {"filename": "mine.con", "text": text.replace("10", "8")}}
    assert ok(result_of(server, other))["items"][0]["cut_off_buses"] == [9, 10]
    wrong = request | {"contingencies": {"filename": "mine.con", "text": text.replace("10", "77")}}
    assert "mine.con, line 2" in refused(client.post("/v1/jobs", json=wrong), 422)
    (tmp_path / "mine.con").write_text(text)
    refused(client.post("/v1/jobs", json=request | {"contingencies": f"{tmp_path}/mine.con"}), 422)


def test_the_servers_cluster_does_the_work(client_with, monkeypatch, grid):
    client, ranking = client_with(thread_budget=7), "/v1/grids/g/rankings/branches"
    ok(client.put("/v1/grids/g?demo=ieee118"), 201)
    ranked, screened = gridrank.rank(grid).to_dict(), gridrank.screen(grid)
    with LocalCluster() as cluster:
        cluster.add_workers(1)
        monkeypatch.setenv("GRIDRANK_CLUSTER", cluster.address)
        served = ok(client.get(ranking))
        assert (served["items"], served["threads"]) == (ranked["items"], 1)
        job = client.post("/v1/jobs", json={"kind": "screen", "grid": "g"}).headers["location"]
        eventually(lambda: ok(client.get(job))["finished_at"])
        served = ok(client.get(f"{job}/result"))
        assert (served["counts"], served["threads"]) == (screened.counts._asdict(), 1)


def test_one_outage_in_full(client, url):
    ok(client.put(url, json=RING), 201)
    overload = ok(client.get(f"{url}/outage?out_branch=4-1&out_branch=1-3"))
    # All 120 MW leave by 1-2, and bus 2 takes 40 of them.
    found = [(each["branch"], round(each["flow_mw"], 6)) for each in overload["overloads"]]
    assert (overload["status"], found) == ("overload", [("1-2:1", 120), ("2-3:1", 80)])
    relaxed = ok(client.get(f"{url}/outage?out_branch=4-1&out_branch=1-3&threshold=2"))
    assert (relaxed["status"], relaxed["grid_version"]) == ("secure", 1)
    split = ok(client.get(f"{url}/outage?out_bus=4"))
    assert (split["status"], split["cut_off_buses"], split["load_lost_mw"]) == (
        "islanding",
        [5],
        30,
    )
    assert "out_branch" in refused(client.get(f"{url}/outage"), 422)


def test_every_power_flow_says_when_it_does_not_reflect_the_patched_flows(
    server, client, name, url
):
    ok(client.put(url, json=RING), 201)
    ok(client.patch(url, json={"branches": {"flow_mw": [500] * 6}}))
    replies = [result_of(server, {"kind": kind, "grid": name}) for kind in ("screen", "validate")]
    for reply in (*replies, client.get(f"{url}/outage?out_branch=1-2")):
        assert sum("older injections" in note for note in ok(reply)["notes"]) == 1


def test_a_grid_without_ratings_gets_no_clean_bill(server, client, name, url):
    ok(client.put(url, json=RING), 201)
    ok(client.patch(url, json={"branches": {"rating_mva": [0] * 6}}))
    screened = ok(result_of(server, {"kind": "screen", "grid": name}))
    assert {row["status"] for row in screened["items"]} == {"unsolved", "islanding"}
    failed = server.job_in(server.submit({"kind": "validate", "grid": name}), "failed")
    assert "rating" in failed["error"]["detail"]
