"""What the store keeps through kill -9 and a full disk."""

import itertools
import random
import sqlite3
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest

from tests.service import kills
from tests.service.support import (
    RING,
    TWINS,
    assessed,
    column,
    metric,
    ok,
    refused,
    slow_job,
    town_load,
)
from tests.support.cases import matpower_case
from tests.support.server import eventually, running_server

KILLS = 4


def integrity(server):
    with closing(sqlite3.connect(server.data_dir / "gridrank.sqlite3")) as db:
        return db.execute("PRAGMA integrity_check").fetchall() + list(
            db.execute("PRAGMA foreign_key_check")
        )


class Writers:
    """Write until the server dies, and remember what it acknowledged."""

    def __init__(self):
        self.uploads, self.patches, self.jobs = {}, {}, []
        self._numbers = itertools.count(1)

    def upload(self, client):
        bus_count = 50 + next(self._numbers)
        chain = "from_bus,to_bus\n" + "".join(f"{n},{n + 1}\n" for n in range(1, bus_count))
        info = client.put("/v1/grids/chain", content=chain).raise_for_status().json()
        self.uploads[info["version"]] = bus_count

    def patch(self, client):
        value = next(self._numbers)
        patch = {"branches": {"flow_mw": [value] * 186}, "buses": {"load_mw": [value] * 118}}
        self.patches[ok(client.patch("/v1/grids/live", json=patch))["version"]] = value

    def submit(self, client):
        reply = client.post("/v1/jobs", json={"kind": "rank", "grid": "live", "weight": "flow"})
        if reply.status_code != 429:
            self.jobs.append(ok(reply, 202)["id"])

    def until_killed(self, server, after_s):
        def have_begun():
            return self.uploads and self.patches and len(self.jobs) > 1

        self.uploads, self.patches, self.jobs = {}, {}, [server.submit(slow_job("large"))["id"]]
        kills.until_killed(server, (self.upload, self.patch, self.submit), have_begun, after_s)

    def check(self, client):
        for version, bus_count in self.uploads.items():
            assert (
                len(column(client, "/v1/grids/chain", "buses", "id", version=version)) == bus_count
            )
        newest = ok(client.get("/v1/grids/live"))["version"]
        for version in {*self.patches, newest}:  # the newest may be unacknowledged, but is whole
            flows = column(client, "/v1/grids/live", "branches", "flow_mw", version=version)
            loads = column(client, "/v1/grids/live", "buses", "load_mw", version=version)
            assert set(flows + loads) == {self.patches.get(version, flows[0])}
        jobs = {job["id"]: job for job in ok(client.get("/v1/jobs"))["items"]}
        assert {job["state"] for job in jobs.values()} <= {"succeeded", "failed"}
        assert "stopped before the job ended" in jobs[self.jobs[0]]["error"]["detail"]
        for job in set(self.jobs):
            if jobs[job]["state"] == "succeeded":
                assert len(ok(client.get(f"/v1/jobs/{job}/result"))["items"]) == 186


def test_kill_9_loses_no_acknowledged_write_and_leaves_no_job_running(tmp_path):
    keep_all = {"GRIDRANK_KEEP_VERSIONS": "100000", "GRIDRANK_KEEP_JOBS": "100000"}
    writers, chance = Writers(), random.Random(4)
    for life in range(KILLS + 1):
        with running_server(tmp_path, keep_all, warm=False) as server:
            if life == 0:
                server.upload("live", demo="ieee118")
                server.upload("large", demo="sichuan-sized")
            else:
                writers.check(server.client)
            if life < KILLS:
                writers.until_killed(server, chance.uniform(0, 0.5))
    assert integrity(server) == [("ok",)]
    assert len(list(server.data_dir.glob("servers/*"))) == 1


def test_kill_9_loses_no_patch_watch_acknowledgement_or_event(tmp_path):
    assert min(kills.survive(partial(running_server, tmp_path, warm=False), 1).values()) >= 1


@contextmanager
def files_limited(server, size_bytes):
    """The server alone finds that no file can grow past this size."""
    process = psutil.Process(server.pid)
    unlimited = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (size_bytes, unlimited[1]))
    yield
    process.rlimit(psutil.RLIMIT_FSIZE, unlimited)


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux can limit a running process")
def test_a_full_disk_gives_a_clear_error_and_an_intact_store(tmp_path):
    url, case = "/v1/grids/g", matpower_case("case2746wp").read_bytes()
    watched = "/v1/grids/watched"
    with running_server(tmp_path) as server:
        client = server.client
        server.upload("large", demo="sichuan-sized")
        ok(client.put(url, json=RING), 201)
        ok(client.put(watched, json=TWINS), 201)
        ok(client.put(f"{watched}/watch", json={}), 201)
        assessed(client, watched, town_load(110))
        job = server.job_in(server.submit(slow_job("large")), "running")
        with files_limited(server, (server.data_dir / "gridrank.sqlite3-wal").stat().st_size):
            assert "disk is full" in refused(client.put(url, content=case), 507)
            refused(client.patch(url, json={"buses": [{"bus": 2, "load_mw": 1}]}), 507)
            refused(client.post("/v1/jobs", json={"kind": "rank", "grid": "g"}), 507)
            ranking = ok(client.get(f"{url}/rankings/buses"))
            assert (ranking["grid_version"], ranking["total"]) == (1, 5)
            assert column(client, url, "buses", "load_mw")[1] == 40
            assert ok(client.get(f"{watched}/security?threshold=0.9"))["status"] == "violation"
            assert ok(client.get(f"{url}/flow/buses"))["total"] == 5
            assert ok(client.get("/readyz"))["writable"] is False
            assert metric(client, "gridrank_store_writable") == 0
            ok(client.delete(f"/v1/jobs/{job['id']}"))
            server.job_in(job, "cancelled")
        assert ok(client.put(url, content=case))["version"] == 2
        assert ok(client.get("/readyz"))["writable"] is True
        with closing(sqlite3.connect(server.data_dir / "gridrank.sqlite3")) as db:
            eventually(lambda: db.execute("SELECT state FROM jobs").fetchall() == [("cancelled",)])
    assert integrity(server) == [("ok",)]
