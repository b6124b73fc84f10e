"""The same work units on a real local Dask cluster."""

import json
import operator
import os
import socket
import threading
import time

import numpy as np
import pytest

import gridrank
from gridrank.runtime import cluster as cluster_module
from gridrank.runtime.run import Run, open_run
from tests.support import command
from tests.support.cases import matpower_case
from tests.support.cluster import LocalCluster, wait_until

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
        ("case_ACTIVSg200", gridrank.assess, {}),
    ],
)
def test_a_cluster_gives_the_bits_of_a_local_run(cluster, case, call, options):
    grid, steps = gridrank.read(matpower_case(case)), []
    remote = call(grid, cluster=cluster.address, progress=lambda *at: steps.append(at), **options)
    assert len(remote) > 0
    assert remote.items == call(grid, threads=1, **options).items
    assert remote.threads == 2
    assert steps[-1][0] == steps[-1][1]


def test_snapshots_on_a_cluster_have_the_bits_of_a_local_run(cluster, tmp_path):
    grid, series = gridrank.read(matpower_case("case9")), tmp_path / "hours.csv"
    series.write_text("scale\n" + "\n".join(map(str, np.linspace(1, 2, 26))))
    remote = gridrank.assess(grid, snapshots=series, cluster=cluster.address)
    local = gridrank.assess(grid, snapshots=series, threads=1)
    assert (remote.resumed, local.resumed) == (0, 0)
    for of in ("hours", "elements", "violations"):
        assert len(remote.view(of)) > 0
        assert remote.view(of).items == local.view(of).items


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


def noise(_, unit):
    return np.random.default_rng(unit).normal(size=50) * 10.0 ** (unit % 9)


def test_short_units_travel_together_and_their_sum_keeps_its_bits(cluster):
    steps = []
    with open_run(None, lambda done, _: steps.append(done), None, cluster.address) as run:
        total = run.reduce(noise, None, 3001, np.add)
    assert total.tolist() == Run().reduce(noise, None, 3001, np.add).tolist()
    assert total.tolist() != sum(Run().map(noise, None, 3001)).tolist()
    assert len(steps) < 60
    assert steps[-1] == 3001


def pause(dask_worker, is_paused):
    """As its memory monitor does, which is told not to undo this."""
    from distributed.core import Status

    dask_worker.memory_manager.memory_pause_fraction = False
    dask_worker.status = Status.paused if is_paused else Status.running


async def stop_stealing(dask_scheduler):
    """It would often move a paused worker's tasks too, but not always."""
    await dask_scheduler.extensions["stealing"].stop()


def test_a_paused_worker_does_not_count_and_keeps_no_task(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_NO_WORKER_TIMEOUT_S", 0.5)
    monkeypatch.setattr(cluster_module, "_COUNT_WORKERS_EVERY_S", 0.2)
    with open_run(None, None, None, cluster.address) as run:
        client, (first, _) = run.workers.client, run.workers.running()
        client.run_on_scheduler(stop_stealing)
        try:
            units = run.map(slowly_tell_process, None, 30)
            assert next(units)[0] == 0
            client.run(pause, is_paused=True, workers=[first])
            assert [unit for unit, _ in units] == list(range(1, 30))
            assert run.workers.threads == 1

            client.run(pause, is_paused=True)
            with pytest.raises(gridrank.BackendUnavailableError, match=r"Paused.*: 2\. .*memory"):
                list(run.map(operator.add, 0, 5))
        finally:
            client.run(pause, is_paused=False)
        assert list(run.map(operator.add, 1, 3)) == [1, 2, 3]
        wait_until(lambda: run.workers.threads == 2)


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
