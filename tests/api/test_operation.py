"""Health, metrics, logs, shutdown, and the example."""

import os
import socket
import subprocess
import sys
import threading

import httpx

from gridrank.service import core
from tests.service.support import RING, metric, ok, on_shared_server, refused, slow_job
from tests.support.cases import ROOT, matpower_case
from tests.support.command import gridrank
from tests.support.server import eventually, running_server


def test_it_lives_but_is_not_ready_until_the_kernels_are_compiled(client_with, monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(core, "warm_up", compiled.wait)
    client = client_with()
    assert ok(client.get("/healthz")) == {"status": "ok"}
    assert ok(client.get("/readyz"), 503)["kernels"] == "compiling"
    compiled.set()
    eventually(lambda: client.get("/readyz").status_code == 200)
    states = {each["name"]: each["state"] for each in ok(client.get("/readyz"))["backends"]}
    assert (states["embedded"], states["neo4j"]) == ("up", "not_configured")


_COMPILED_LATE = """
import gc, sys, gridrank, numba
from gridrank.service.core import warm_up

def compiled():
    kernels = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return {(repr(each.py_func), len(each.signatures)) for each in kernels if each.signatures}

warm_up()
before, grid = compiled(), gridrank.read("sichuan-sized")
for of, weight in [("buses", "hops"), ("branches", "flow"), ("corridors", "reactance")]:
    gridrank.rank(grid.without([5]), of, weight=weight)
grid = gridrank.read("ieee118")
gridrank.screen(grid, outages=["generators", "buses"]), gridrank.validate(grid)
gridrank.screen(grid, 2), gridrank.screen(grid, 3, candidates=4)
gridrank.assess(grid, outages=["generators", "buses"]), gridrank.assess(grid, dc=True)
gridrank.flow(grid, after="1-2:1"), gridrank.remedies(gridrank.read(sys.argv[1]), "21-22:1")
print(len(before), sorted(compiled() - before))
"""


def test_nothing_is_left_to_compile_once_it_is_ready():
    command = [sys.executable, "-c", _COMPILED_LATE, matpower_case("case39")]
    printed = subprocess.check_output(command, text=True)
    count, late = printed.split(maxsplit=1)
    assert (int(count) > 10, late.strip()) == (True, "[]")


@on_shared_server
def test_a_request_has_one_id_in_its_reply_and_its_log_line(server, client):
    reply = client.get("/v1/grids/absent?version=2", headers={"X-Request-ID": "ems-cycle-17"})
    detail = refused(reply, 404)
    (line,) = eventually(
        lambda: [line for line in server.log_lines() if line.get("request_id") == "ems-cycle-17"]
    )
    assert line.items() >= {"status": 404, "query": "version=2", "detail": detail}.items()
    odd = client.get("/healthz", headers={"X-Request-ID": 'a"b c'})
    assert odd.headers["x-request-id"].isalnum()
    assert len(server.log_lines()) >= server.log_text().count("\n") - 1


@on_shared_server
def test_metrics_count_by_route_and_not_by_name(client, name, url):
    ok(client.put(url, json=RING), 201)
    ranking = f"{url}/rankings/buses?top=1"
    labels = {"method": "GET", "route": "/v1/grids/{name}/rankings/{of}", "status": "200"}
    client.get(ranking)
    requests = metric(client, "gridrank_http_requests_total", **labels)
    hits = metric(client, "gridrank_cache_hits_total")
    client.get(ranking)
    assert metric(client, "gridrank_http_requests_total", **labels) == requests + 1
    assert metric(client, "gridrank_cache_hits_total") == hits + 1
    assert metric(client, "gridrank_grid_version", grid=name) == 1
    assert metric(client, "gridrank_backend_up", backend="embedded") == 1
    refused(client.get("/no/such/route"), 404)
    refused(client.post("/v1/grids"), 405)
    assert "/no/such" not in client.get("/metrics").text


def test_an_unexpected_error_goes_to_the_log_and_not_to_the_client(
    client_with, monkeypatch, caplog
):
    def fail(*arguments):
        raise RuntimeError("password=hunter2")

    client = client_with()
    monkeypatch.setattr(core.Service, "put", fail)
    assert "hunter2" not in refused(client.put("/v1/grids/g", json=RING), 500)
    assert "hunter2" in caplog.text


def test_a_stop_finishes_the_request_under_way_and_ends_the_jobs(tmp_path, client_with):
    with running_server(tmp_path, {"GRIDRANK_JOB_WORKERS": "1"}, warm=False) as server:
        server.upload("g", demo="sichuan-sized")
        jobs = [server.submit(slow_job("g", top=top)) for top in (1, 2)]
        server.job_in(jobs[0], "running")
        address = httpx.URL(server.url)
        with socket.create_connection((address.host, address.port), timeout=30) as wire:
            head = "PUT /v1/grids/late HTTP/1.1\r\nHost: localhost\r\nContent-Length: 20\r\n"
            wire.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            assert wire.recv(4096).startswith(b"HTTP/1.1 100")
            server.process.terminate()
            eventually(lambda: not _listens(address))
            wire.sendall(b"from_bus,to_bus\n1,2\n")
            assert wire.recv(4096).startswith(b"HTTP/1.1 201")
        assert server.process.wait(60) == 0
        assert server.log_lines()[-1]["message"] == "stopped"
    assert not list(server.data_dir.glob("*-wal"))
    client = client_with()
    assert ok(client.get("/v1/grids/late"))["buses"] == 2
    for job in ok(client.get("/v1/jobs"))["items"]:
        assert (job["state"], job["error"]["status"]) == ("failed", 503)


def _listens(address):
    with socket.socket() as probe:
        return probe.connect_ex((address.host, address.port)) == 0


@on_shared_server
def test_a_port_in_use_is_named(server, tmp_path):
    port = httpx.URL(server.url).port
    failed = gridrank("serve", "--port", port, "--data-dir", tmp_path, expect=1)
    assert f"cannot listen on 127.0.0.1, port {port}" in failed.stderr


@on_shared_server
def test_the_example_loop(server):
    command = [sys.executable, ROOT / "examples" / "ems_loop.py", server.url]
    no_proxy = os.environ | {"no_proxy": "127.0.0.1"}
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=no_proxy)
    # With North-West out, North-East carries all 280 MW. With East-West open, it no longer can.
    lines = [line.partition(" carries")[0] for line in done.stdout.splitlines()]
    assert lines == [
        "version 2: secure",
        "version 3: violation",
        "  raised: Branch North-East:1",
        "version 4: islanding",
        "  acknowledged: Branch North-East:1",
        "  cleared: Branch North-East:1",
    ]
