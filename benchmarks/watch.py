"""A watch on loopback: from a patch to its event, memory and store over many cycles, and kills."""

import argparse
import multiprocessing
import os
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import httpx
import numpy as np
import orjson
import psutil

import gridrank
from benchmarks.support import hardware, matpower_case, print_table, timed, verdict
from gridrank.api.server import run_server
from gridrank.service import core
from gridrank.service.settings import load_settings
from tests.service.kills import survive
from tests.service.support import events_in, ok
from tests.support.neo4j import free_port
from tests.support.server import eventually, running_server

GRID = "/v1/grids/live"
THREADS = 2
# Keeping each cycle's assessment would add gigabytes, and keeping each version 50 MB.
LEVEL_MB = {"server's memory": 20, "store": 2}
PARTS = ("latency", "level", "kills")


def estimates(grid, count):
    """Every load and output anew: a swing of 1% that they share, and noise of 1% on each load."""
    noise = np.random.default_rng(count)
    for _ in range(count):
        swing = noise.normal(1, 0.01)
        factor = swing * noise.normal(1, 0.01, len(grid.buses))
        yield {
            "buses": {
                "load_mw": (grid.buses.load_mw * factor).round(3),
                "load_mvar": (grid.buses.load_mvar * factor).round(3),
            },
            "generators": {
                "output_mw": (grid.generators.output_mw * swing).round(3),
                "output_mvar": (grid.generators.output_mvar * swing).round(3),
            },
        }


def patched(grid, estimate):
    generators, given = grid.generators, estimate["generators"]
    is_fixed = (generators.min_mw == generators.output_mw) & (
        generators.max_mw == generators.min_mw
    )
    limits = {
        name: np.where(is_fixed, given["output_mw"], getattr(generators, name))
        for name in ("min_mw", "max_mw")
    }
    buses = grid.buses.replace(**estimate["buses"])
    return replace(grid, buses=buses, generators=generators.replace(**given, **limits))


@contextmanager
def watching(server, options):
    """Give a function that patches, and gives the seconds to the event, and the event."""
    client = server.client
    client.put(f"{GRID}/watch", json=options).raise_for_status()
    with client.stream("GET", f"{GRID}/events") as stream:
        events = (data for _, kind, data in events_in(stream.iter_lines()) if kind == "assessment")

        def cycle(body):
            version = ok(client.patch(GRID, content=body))["version"]
            return next(event for event in events if event["grid_version"] == version)

        def timed_cycle(estimate):
            body = orjson.dumps(estimate, option=orjson.OPT_SERIALIZE_NUMPY)
            return timed(lambda: cycle(body))

        yield timed_cycle


@contextmanager
def job_running(server, request):
    """Give a function that says whether the job has run since the last call, and restarts it."""
    jobs = []

    def has_run():
        if jobs and ok(server.client.get(f"/v1/jobs/{jobs[-1]['id']}"))["state"] == "running":
            return True
        own = {"top": 1_000_000 + len(jobs)}  # or the finished job would be given again
        jobs.append(server.job_in(server.submit(request | own), "running"))
        return False

    has_run()
    yield has_run
    server.job_in(ok(server.client.delete(f"/v1/jobs/{jobs[-1]['id']}")), "cancelled", "succeeded")


def latency_rows(server, grid, repeats):
    """Bare calls and cycles take turns, on new values. No job runs beside a bare call."""

    def bare(estimate):
        given = patched(grid, estimate)
        return timed(lambda: gridrank.assess(given, threads=THREADS))

    def row(title, pairs_s, most):
        bare_s, cycle_s = np.median(pairs_s, axis=0)
        target = f"at most {most}: {verdict(cycle_s <= most * bare_s)}"
        return (
            title,
            f"{bare_s * 1e3:.0f}",
            f"{cycle_s * 1e3:.0f}",
            f"{cycle_s / bare_s:.2f}",
            target,
        )

    with watching(server, {}) as cycle:
        pairs_s = []
        for estimate in estimates(grid, repeats + 1):
            (bare_s, expected), (cycle_s, event) = bare(estimate), cycle(estimate)
            assert event["counts"] == expected.counts._asdict()
            pairs_s.append((bare_s, cycle_s))
        yield row("nothing", pairs_s[1:], 1.3)
        quiet_s = np.median(pairs_s[1:], axis=0)[0]
        for title, request in (
            ("N-2 screen of case_ACTIVSg10k", {"kind": "screen", "grid": "large"}),
            ("N-2 assessment of this grid", {"kind": "assess", "grid": "live"}),
        ):
            with job_running(server, request | {"order": 2}) as has_run:
                cycles_s = [(cycle(each)[0], has_run()) for each in estimates(grid, repeats)]
            yield row(title, [(quiet_s, time_s) for time_s, beside in cycles_s if beside], 2.5)


def level_rows(server, grid, cycles, outage_count):
    """The first fifth fills what is kept, so it is not counted."""
    worst = gridrank.assess(grid, top=outage_count)
    options = {"outage_only": [row.outage for row in worst]} if outage_count else {}
    process, samples_mb = psutil.Process(server.pid), []
    with watching(server, options) as cycle:
        for estimate in estimates(grid, cycles + cycles // 5):
            cycle(estimate)
            ok(server.client.get(f"{GRID}/security/violations?top=100"))
            store_bytes = sum(file.stat().st_size for file in server.data_dir.glob("*.sqlite3*"))
            samples_mb.append((process.memory_info().rss / 1e6, store_bytes / 1e6))
    tenths_mb = np.median(np.reshape(samples_mb, (12, -1, 2)), axis=1)[2:]
    for (what, most_mb), sizes_mb in zip(LEVEL_MB.items(), tenths_mb.T, strict=True):
        target = f"grows under {most_mb} MB: {verdict(sizes_mb[-1] - sizes_mb[0] < most_mb)}"
        yield what, *(f"{sizes_mb[tenth]:.1f}" for tenth in (0, 4, 9)), target


def serve(folder, port, variables):
    os.environ.update(variables)
    core.warm_up = lambda: None  # the kernels came with the fork
    run_server(load_settings(data_dir=folder, port=port, log_level="warning"))


@contextmanager
def forked_server(folder, variables):
    """A server's process that has its libraries and kernels from this one, to start at once."""
    port = free_port()
    process = multiprocessing.get_context("fork").Process(
        target=serve, args=(folder, port, variables)
    )

    def is_up():
        assert process.is_alive(), "the server did not start"
        with suppress(httpx.TransportError):
            return client.get("/healthz").is_success

    def kill():
        process.kill()
        process.join()

    process.start()
    try:
        address = f"http://127.0.0.1:{port}"
        with httpx.Client(base_url=address, timeout=120, trust_env=False, verify=False) as client:
            eventually(is_up)
            yield SimpleNamespace(client=client, kill=kill)
    finally:
        kill()


def kill_rows(kills):
    gridrank.assess(gridrank.read("ieee118"), threads=1)
    with tempfile.TemporaryDirectory() as folder:
        counts = survive(partial(forked_server, folder), kills)  # it raises if one is lost
    yield kills, counts["patches"], counts["watches"], counts["acknowledgements"], "none: met"


@contextmanager
def serving(**cases):
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder, {"GRIDRANK_THREAD_BUDGET": str(THREADS)}) as server,
    ):
        for name, case in cases.items():
            server.upload(name, path=matpower_case(case))
        yield server


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer repeats")
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--whole", action="store_true", help="every outage in each of the cycles")
    asked = parser.parse_args()
    parts, case = [asked.only] if asked.only else PARTS, "case_ACTIVSg2000"
    grid = gridrank.read(matpower_case(case))
    print(hardware())
    if "latency" in parts:
        with serving(live=case, large="case_ACTIVSg10k") as server:
            print_table(
                f"From a patch of every injection of {case} to its event (medians)",
                ["Beside", "gridrank.assess, ms", "PATCH to event, ms", "Ratio", "Target"],
                latency_rows(server, grid, 3 if asked.quick else 11),
            )
    if "level" in parts:
        cycles, outage_count = 50 if asked.quick else 1000, None if asked.whole else 32
        with serving(live=case) as server:
            print_table(
                f"Over {cycles:,} cycles of {case}, with {outage_count or 'all'} outages, in MB",
                ["Size of the", "First tenth", "Fifth", "Last", "Target"],
                level_rows(server, grid, cycles, outage_count),
            )
    if "kills" in parts:
        print_table(
            "kill -9 amid writes: those that were acknowledged",
            ["Kills", "Patches", "Watches", "Acknowledgements", "Lost"],
            kill_rows(2 if asked.quick else 100),
        )


if __name__ == "__main__":
    main()
