"""The REST service on loopback: the EMS cycle, cached reads, liveness under load, and memory."""

import asyncio
import http.client
import statistics
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import orjson
import psutil

import gridrank
from benchmarks.support import hardware, is_quick, matpower_case, print_table, timed, verdict
from gridload.labels import branch_labels
from tests.support.server import running_server

GRID = "/v1/grids/live"
TOP_100 = f"{GRID}/rankings/branches?weight=flow&top=100"
CLIENTS = 32
THREADS = 2
# Keeping just the flows of each update would add about 100 MB.
FLAT_MB = 10
SLOWEST_PROBE_S = 1.0  # Kubernetes's default time-out for a probe


class Client:
    """One kept-alive connection, so that the client's own work is small."""

    def __init__(self, server):
        self._connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=120)

    def ask(self, method, path, body=None):
        self._connection.request(method, path, body)
        reply = self._connection.getresponse()
        text = reply.read()
        assert reply.status == 200, text
        return orjson.loads(text)

    def cycle(self, patch):
        version = self.ask("PATCH", GRID, patch)["version"]
        ranking = self.ask("GET", TOP_100)
        assert ranking["grid_version"] == version
        return ranking["items"]

    def close(self):
        self._connection.close()


def estimates(grid, count):
    """The case's flows with new noise of 5% each time, to the kW."""
    noise = np.random.default_rng(count)
    for _ in range(count):
        yield (grid.branches.flow_mw * noise.normal(1, 0.05, len(grid.branches))).round(3)


def by_column(flow_mw):
    return orjson.dumps({"branches": {"flow_mw": flow_mw}}, option=orjson.OPT_SERIALIZE_NUMPY)


def cycle_rows(client, grid, repeats):
    """Each cycle and each bare call has flows that it has not seen, on a topology that it has."""
    labels = branch_labels(grid).tolist()

    def by_element(flow_mw):
        named = zip(labels, flow_mw.tolist(), strict=True)
        return orjson.dumps({"branches": [{"branch": b, "flow_mw": mw} for b, mw in named]})

    def pair_s(flow_mw, encode):
        patched, body = (
            replace(grid, branches=grid.branches.replace(flow_mw=flow_mw)),
            encode(flow_mw),
        )
        bare_s, bare = timed(
            lambda: gridrank.rank(patched, weight="flow", top=100, threads=THREADS)
        )
        cycle_s, served = timed(lambda: client.cycle(body))
        assert served == bare.to_dict()["items"]
        return bare_s, cycle_s

    for form, encode, count in (("by column", by_column, repeats), ("by name", by_element, 8)):
        pairs_s = [pair_s(flow_mw, encode) for flow_mw in estimates(grid, count + 2)][2:]
        bare_s, cycle_s = np.median(pairs_s, axis=0)
        ratio = cycle_s / bare_s
        target = f"at most 2: {verdict(ratio <= 2)}" if encode is by_column else "none"
        yield form, f"{bare_s * 1e3:.1f}", f"{cycle_s * 1e3:.1f}", f"{ratio:.2f}", target


async def hammer(server, path, expected, seconds):
    """The replies a second that `CLIENTS` connections get, and how many were wrong."""
    address = urlsplit(server.url)
    request = f"GET {path} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode()
    started_s = time.perf_counter()

    async def one_client():
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        replies = wrong = 0
        while time.perf_counter() - started_s < seconds:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            length = int(head.partition(b"content-length: ")[2].partition(b"\r")[0])
            body = await reader.readexactly(length)
            replies += 1
            wrong += not head.startswith(b"HTTP/1.1 200") or body != expected
        writer.close()
        return replies, wrong

    replies, wrong = np.sum(await asyncio.gather(*(one_client() for _ in range(CLIENTS))), axis=0)
    return replies / (time.perf_counter() - started_s), wrong


def rate_rows(server, seconds):
    bodies = {path: server.client.get(path).content for path in ("/healthz", TOP_100)}
    rounds = np.array(
        [[asyncio.run(hammer(server, *each, seconds)) for each in bodies.items()] for _ in range(3)]
    )
    (health, cached), errors = np.median(rounds[:, :, 0], axis=0), int(rounds[:, :, 1].sum())
    met = verdict(cached / health >= 1 / 3 and errors == 0)
    yield (
        f"{health:.0f}",
        f"{cached:.0f}",
        f"{cached / health:.2f}",
        errors,
        f"at least 0.33: {met}",
    )


def liveness_rows(server, client, case, seconds):
    server.upload("large", path=matpower_case(case))
    for request in ({"kind": "rank", "weight": "flow"}, {"kind": "screen"}):
        job = server.submit(request | {"grid": "large"})
        at, waits_s, started_s = f"/v1/jobs/{job['id']}", [], time.perf_counter()
        while (state := client.ask("GET", at)["state"]) in ("queued", "running"):
            if time.perf_counter() - started_s > seconds:
                client.ask("DELETE", at)
            waits_s.append(timed(lambda: client.ask("GET", "/healthz"))[0])
            time.sleep(0.01)
        assert state in ("succeeded", "cancelled"), client.ask("GET", at)
        waits_ms = [f"{wait_s * 1e3:.1f}" for wait_s in (statistics.median(waits_s), max(waits_s))]
        met = verdict(max(waits_s) < SLOWEST_PROBE_S)
        yield f"{request['kind']}, {case}", len(waits_s), *waits_ms, f"under 1 s: {met}"


def memory_rows(server, client, grid, updates):
    """The first tenth fills the versions that are kept, so it is not counted."""
    process, samples_mb = psutil.Process(server.pid), []
    for flow_mw in estimates(grid, updates + updates // 10):
        client.cycle(by_column(flow_mw))
        store_bytes = sum(file.stat().st_size for file in server.data_dir.glob("*.sqlite3*"))
        samples_mb.append((process.memory_info().rss / 1e6, store_bytes / 1e6))
    tenths_mb = np.median(np.reshape(samples_mb, (11, -1, 2)), axis=1)
    for what, first_mb, last_mb in zip(
        ("server's memory", "store"), *tenths_mb[[1, -1]], strict=True
    ):
        met = verdict(last_mb - first_mb < FLAT_MB)
        yield what, f"{first_mb:.0f}", f"{last_mb:.0f}", f"grows under {FLAT_MB} MB: {met}"


def main():
    quick = is_quick(__doc__)
    case = matpower_case("case_ACTIVSg10k")
    grid, updates = gridrank.read(case), 500 if quick else 1000
    print(hardware())
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder, {"GRIDRANK_THREAD_BUDGET": str(THREADS)}) as server,
        closing(Client(server)) as client,
    ):
        server.upload("live", path=case)
        print_table(
            "Patch every flow of case_ACTIVSg10k and read the new top 100 (medians)",
            ["Patch", "gridrank.rank, ms", "PATCH and GET, ms", "Ratio", "Target"],
            cycle_rows(client, grid, 30 if quick else 200),
        )
        print_table(
            f"Replies a second to {CLIENTS} clients",
            ["/healthz", "Cached top 100", "Ratio", "Errors", "Target"],
            rate_rows(server, 0.5 if quick else 3),
        )
        print_table(
            f"Over {updates:,} updates of case_ACTIVSg10k, each with its ranking",
            ["Size of the", "First tenth, MB", "Last tenth, MB", "Target"],
            memory_rows(server, client, grid, updates),
        )
        print_table(
            "/healthz while a job runs",
            ["Job", "Probes", "Median, ms", "Slowest, ms", "Target"],
            liveness_rows(server, client, "case_ACTIVSg70k", 3 if quick else 30),
        )


if __name__ == "__main__":
    main()
