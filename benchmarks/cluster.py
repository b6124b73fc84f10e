"""Two Dask workers against two threads, and a year on 64 workers projected from measured parts."""

import heapq
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import psutil

import gridrank
from benchmarks.grids import duration, grid_named
from benchmarks.snapshots import some_hours, year_of
from benchmarks.support import hardware, is_quick, matpower_case, print_table, timed, verdict
from gridrank.runtime import cache, tasks
from gridrank.runtime.cluster import TASKS_HELD_PER_THREAD
from gridrank.runtime.run import Run, open_run
from gridrank.studies.snapshots.checkpoint import open_checkpoint
from gridrank.studies.snapshots.hours import assess_block
from gridrank.studies.snapshots.options import SnapshotOptions
from gridrank.studies.snapshots.plan import Plan, plan_of
from gridrank.studies.snapshots.records import Block
from gridrank.studies.snapshots.rows import Tables
from tests.support.cluster import LocalCluster

PROJECTED_WORKERS = 64
LONG_S, MOST_RATIO, LEAST_SPEED_UP = 10.0, 1.15, 50.0

Job = Callable[..., gridrank.Ranking]


def jobs(quick: bool) -> Iterator[tuple[str, Job]]:
    """Each kind of work that a cluster takes."""
    large, medium = ("case2746wp",) * 2 if quick else ("case_ACTIVSg70k", "case_ACTIVSg10k")
    ranked = large if quick else "synthetic 172,930"
    yield f"Rank {ranked}", partial(gridrank.rank, grid_named(ranked))
    yield f"N-1 {large}", partial(gridrank.screen, grid_named(large))
    yield f"N-1 in AC, {medium}", partial(gridrank.assess, grid_named(medium))
    case = "ACTIVSg200" if quick else "ACTIVSg2000"
    hours = some_hours(year_of(case), slice(5000, 5048))
    yield f"48 hours of case_{case}", partial(gridrank.assess, hours.grid, snapshots=hours)


def _processor_s() -> float:
    """Of this process and all that it started, the cluster among them."""
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:4]) for each in (own, *own.children()))


def measured(job: Job, others_s: Callable[[], float], **how: object) -> tuple[float, float, int]:
    """Seconds on the clock and on the processors, and a digest of the rows. Nothing is kept."""
    cache.clear()
    before_s = _processor_s() - others_s()
    wall_s, result = timed(partial(job, **how))
    return wall_s, _processor_s() - others_s() - before_s, hash(tuple(result))


def comparison(job: Job, address: str, round_count: int) -> list[str]:
    """The two take turns, and each keeps its best. The idle cluster is not charged to threads."""
    cluster = psutil.Process().children()

    def cluster_s() -> float:
        return sum(sum(each.cpu_times()[:2]) for each in cluster)

    local, remote = [], []
    for _ in range(round_count):
        local.append(measured(job, cluster_s, threads=2, cluster=""))
        remote.append(measured(job, float, cluster=address))
    assert len({rows for *_, rows in local + remote}) == 1, "the cluster gave other bits"
    (local_s, local_cpu_s, _), (remote_s, remote_cpu_s, _) = min(local), min(remote)
    ratio = remote_s / local_s
    aim = verdict(ratio <= MOST_RATIO) if local_s >= LONG_S else f"under {LONG_S:g} s"
    ratios = (f"{ratio:.2f}×", f"{remote_cpu_s / local_cpu_s:.2f}×")
    return [duration(local_s), duration(remote_s), *ratios, aim]


class Parts(NamedTuple):
    """What a year costs.

    Attributes:
        serial_s: Reading the series before, and adding up the checkpoint after.
        sending_s: A stage of one empty task, which brings the grid and the series to one worker.
        handling_s: To hand out a task, fetch a block and store it, on the caller and the scheduler.
    """

    serial_s: float
    sending_s: float
    handling_s: float
    blocks_s: list[float]


def _ready_block(shared: tuple[Plan, list[Block]], unit: int) -> Block:
    return shared[1][unit % len(shared[1])]


def parts_of_a_year(case: str, sample_count: int, remote: Run) -> Parts:
    """Blocks from all seasons are solved, and each stands for those around it."""
    grid = grid_named(f"case_{case}")
    options = SnapshotOptions(snapshots=matpower_case(f"scenarios_{case}"))
    reading_s, plan = timed(partial(plan_of, grid, options))
    count = plan.block_count
    numbers = ((np.arange(sample_count) + 0.5) * count / sample_count).astype(int).tolist()
    samples = [timed(partial(assess_block, plan, number, Run())) for number in numbers]
    shared = plan, [block for _, block in samples]
    sending_s, _ = timed(lambda: list(remote.map(_ready_block, shared, 1)))
    handled = min(count, 300)
    with tempfile.TemporaryDirectory() as folder, patch.object(tasks, "TASK_S", 0):
        checkpoint, started_s = open_checkpoint(Path(folder, "year"), ""), time.perf_counter()
        for number, block in enumerate(remote.map(_ready_block, shared, handled)):
            checkpoint.add(number, block)
        handling_s = (time.perf_counter() - started_s) / handled
        for number in range(handled, count):
            checkpoint.add(number, _ready_block(shared, number))
        adding_s, _ = timed(partial(Tables, plan, checkpoint))
        checkpoint.close()
    blocks_s = [samples[number * sample_count // count][0] for number in range(count)]
    return Parts(reading_s + adding_s, sending_s, handling_s, blocks_s)


def projected_s(parts: Parts, workers: int) -> float:
    """Workers get the grid one after another, and tasks are handled one at a time and in order."""
    free_at_s = [parts.sending_s * (worker + 1) for worker in range(workers)]
    taken_at_s, window = [0.0], TASKS_HELD_PER_THREAD * workers
    for block_s in parts.blocks_s:
        sent_at_s = taken_at_s[max(len(taken_at_s) - window, 0)]
        ended_at_s = max(free_at_s[0], sent_at_s) + block_s
        heapq.heapreplace(free_at_s, ended_at_s)
        taken_at_s.append(max(taken_at_s[-1], ended_at_s) + parts.handling_s)
    return parts.serial_s + taken_at_s[-1]


def projection(case: str, sample_count: int, remote: Run) -> list[str]:
    """One row."""
    parts = parts_of_a_year(case, sample_count, remote)
    one_s, many_s = (projected_s(parts, workers) for workers in (1, PROJECTED_WORKERS))
    times_s = (float(np.mean(parts.blocks_s)), *parts[:3], one_s, many_s)
    speed_up = one_s / many_s
    aim = verdict(speed_up >= LEAST_SPEED_UP) if case == "ACTIVSg2000" else ""
    return [case, f"{len(parts.blocks_s):,}", *map(duration, times_s), f"{speed_up:.1f}×", aim]


def _warm_up(**how: object) -> None:
    grid = grid_named("case_ACTIVSg2000")
    gridrank.screen(grid, **how)
    gridrank.assess(grid, **how)


def main() -> None:
    """Start a cluster of two worker processes, and measure on it."""
    quick = is_quick(__doc__)
    rounds = 1 if quick else 3
    print(hardware())
    _warm_up(cluster="")
    with LocalCluster() as cluster:
        # `dask worker` gives its processes this setting of glibc's.
        with patch.dict(os.environ, MALLOC_TRIM_THRESHOLD_="65536"):
            cluster.add_workers(2)
        _warm_up(cluster=cluster.address)
        print_table(
            f"Two workers against two threads. The aim is {MOST_RATIO}×",
            ["Work", "2 threads", "2 workers", "Ratio", "Ratio of processor time", "Aim"],
            ([title, *comparison(job, cluster.address, rounds)] for title, job in jobs(quick)),
        )
        with open_run(None, None, None, cluster.address) as remote:
            print_table(
                f"A year, projected. The aim is {LEAST_SPEED_UP:g}×",
                [
                    *("Case", "Blocks", "A block", "Serial part", "Sending the grid", "A task"),
                    *("1 worker", f"{PROJECTED_WORKERS} workers", "Speed-up", "Aim"),
                ],
                [projection(*(("ACTIVSg200", 2) if quick else ("ACTIVSg2000", 7)), remote)],
            )


if __name__ == "__main__":
    from benchmarks import cluster as importable  # workers find no `__main__`

    importable.main()
