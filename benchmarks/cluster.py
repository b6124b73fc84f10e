"""What a work unit and the serial part cost, on threads and on Dask, and a projection from them."""

import heapq
import operator
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.grids import duration, grid_named
from benchmarks.stopwatch import ranking, split
from benchmarks.support import hardware, is_quick, print_table, timed
from gridrank.runtime import cache
from gridrank.runtime.run import Run, open_run
from gridrank.studies.screen.options import ScreenOptions
from gridrank.studies.screen.study import screen_on
from tests.support.cluster import LocalCluster

PROJECTED_CORES = 64


def span_s(units_s: list[float], cores: int) -> float:
    """How long the units take if each goes to the next free core."""
    free_at_s = [0.0] * cores
    for unit_s in units_s:
        heapq.heapreplace(free_at_s, free_at_s[0] + unit_s)
    return max(free_at_s)


def screening(case: str, options: ScreenOptions, run: Run) -> object:
    """With nothing kept about the grid."""
    cache.clear()
    return screen_on(grid_named(case), options, run)


def jobs(quick: bool) -> Iterator[tuple[str, Callable[[Run], object]]]:
    """Each kind of work that a cluster takes."""
    large, medium = ("case2746wp",) * 2 if quick else ("case_ACTIVSg70k", "case_ACTIVSg10k")
    for weight in ("hops", "flow"):
        case = large if quick else "synthetic 172,930"
        yield f"Rank {case}, `{weight}`", partial(ranking, case, weight)
    yield f"N-1 {large}", partial(screening, large, ScreenOptions())
    yield f"N-2 {medium}", partial(screening, medium, ScreenOptions(order=2))
    case = "case_ACTIVSg200" if quick else "case_ACTIVSg2000"
    yield f"N-1 in AC, {case}", partial(screening, case, ScreenOptions(ac=True))


def row(job: Callable[[Run], object], remote: Run, dispatch_s: float) -> list[str]:
    """The projection lets no stage beat the rate at which one client hands out units."""
    job(remote)  # also loads the kernels, here and in the workers
    remote_s, _ = timed(partial(job, remote))
    job(Run(2))
    local_s, _ = timed(partial(job, Run(2)))
    parts = split(job)
    serial_s, units_s = parts.serial_s, parts.units_s
    spans_s = [(span_s(stage_s, PROJECTED_CORES), len(stage_s)) for stage_s in parts.stages_s]
    on_threads_s = serial_s + sum(each_s for each_s, _ in spans_s)
    on_dask_s = serial_s + sum(max(each_s, count * dispatch_s) for each_s, count in spans_s)
    times_s = (sum(units_s) / len(units_s), serial_s, local_s, remote_s, on_threads_s, on_dask_s)
    return [f"{len(units_s):,}", *map(duration, times_s)]


def main() -> None:
    """Start a cluster of two worker processes, and measure on it."""
    quick = is_quick(__doc__)
    print(hardware())
    with LocalCluster() as cluster:
        cluster.add_workers(2)
        with open_run(None, None, None, cluster.address) as remote:
            list(remote.map(operator.add, 0, 20))
            dispatch_s = timed(lambda: list(remote.map(operator.add, 0, 300)))[0] / 300
            projected = [f"Projected: {PROJECTED_CORES} {kind}" for kind in ("threads", "workers")]
            print_table(
                f"Work units. Dask takes {duration(dispatch_s)} to hand one out",
                ["Work", "Units", "A unit", "Serial part", "2 threads", "2 workers", *projected],
                ([title, *row(job, remote, dispatch_s)] for title, job in jobs(quick)),
            )


if __name__ == "__main__":
    main()
