"""The same work units on a real local Dask cluster."""

import json
import os
import socket
import threading
import time

import pytest

import gridrank
from gridrank.runtime import cluster as cluster_module
from gridrank.runtime.run import open_run
from tests.support import command
from tests.support.cases import matpower_case
from tests.support.cluster import LocalCluster

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster() as running:
        running.add_workers(2)
        yield running


@pytest.fixture(scope="module")
def large():
    return gridrank.read(matpower_case("case_ACTIVSg10k"))


@pytest.mark.parametrize(
    ("case", "call", "options"),
    [
        ("case2746wp", gridrank.rank, {"weight": "flow"}),
        ("case2746wp", gridrank.rank, {"of": "buses"}),
        ("case2746wp", gridrank.screen, {}),
        ("case_ACTIVSg500", gridrank.screen, {"order": 2}),
        ("case_RTS_GMLC", gridrank.screen, {"ac": True}),
    ],
)
def test_a_cluster_gives_the_bits_of_a_local_run(cluster, case, call, options):
    grid, steps = gridrank.read(matpower_case(case)), []
    remote = call(grid, cluster=cluster.address, progress=lambda *at: steps.append(at), **options)
    assert len(remote) > 0
    assert remote.items == call(grid, threads=1, **options).items
    assert remote.threads == 2
    assert steps[-1][0] == steps[-1][1]


class CountsItsTrips:
    trips = 0

    def __reduce__(self):
        CountsItsTrips.trips += 1
        return CountsItsTrips, ()


def slowly_tell_process(_, unit):
    time.sleep(0.03)
    return unit, os.getpid()


def test_units_run_in_the_workers_and_the_data_is_sent_once(cluster):
    with open_run(None, None, None, cluster.address) as run:
        units, processes = zip(*run.map(slowly_tell_process, CountsItsTrips(), 40), strict=True)
    assert units == tuple(range(40))
    assert len(set(processes) - {os.getpid()}) == 2
    assert CountsItsTrips.trips == 1


def test_the_command_finds_the_cluster_in_the_environment(cluster):
    options = ("rank", "ieee118", "--threads", 7, "--format", "json")
    done = command.gridrank(*options, env={"GRIDRANK_CLUSTER": cluster.address})
    assert json.loads(done.stdout)["threads"] == 2


def test_cancel_stops_the_work(cluster, large):
    cancel, seen = threading.Event(), []

    def stop_after_one(done, _):
        seen.append(done)
        if done:
            cancel.set()

    with pytest.raises(gridrank.CancelledError):
        gridrank.rank(large, cluster=cluster.address, progress=stop_after_one, cancel=cancel)
    assert seen == [0, 1]


def test_killed_workers_change_no_bit_and_a_lost_cluster_is_named(large, monkeypatch):
    with LocalCluster() as running:
        (first,) = running.add_workers(1)
        replacements = []

        def kill_the_only_holder_of_the_grid(done, total):
            if done == 2:
                assert total > 6
                first.kill()
                replacements.extend(running.add_workers(1))

        remote = gridrank.rank(
            large, cluster=running.address, progress=kill_the_only_holder_of_the_grid
        )
        assert remote.items == gridrank.rank(large).items

        replacements[0].kill()
        monkeypatch.setattr(cluster_module, "_NO_WORKER_TIMEOUT_S", 0.5)
        with pytest.raises(gridrank.BackendUnavailableError, match="has no workers"):
            gridrank.rank(large, cluster=running.address)

        monkeypatch.setattr(cluster_module, "_CONNECT_TIMEOUT_S", 1)
        with pytest.raises(gridrank.BackendUnavailableError, match=running.address):
            gridrank.rank(
                large, cluster=running.address, progress=lambda *_: running.scheduler.kill()
            )


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(gridrank.BackendUnavailableError, match=f"cannot reach .* {address}"):
            gridrank.rank(gridrank.read("ieee118"), cluster=address)
