"""`tune`: time against threads, as in Table V of Zhu, Dai and Liu, on the user's own machine."""

import statistics
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from gridload.grid import Grid
from gridrank.backends import backend_name, open_backend
from gridrank.backends.problem import build_problem
from gridrank.backends.protocol import Backend, Scored
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.runtime.options import BackendName, Weight
from gridrank.runtime.run import Progress, Run
from gridrank.studies.options import THREAD_COUNTS, TuneOptions
from gridrank.studies.results import Result, Rows

# A few repeats can agree by luck, so differences below this are never believed.
_LEAST_NOISE = 0.05


class TimingRow(NamedTuple):
    """Node ("buses") or edge ("corridors") betweenness at one thread count.

    `threads_used` is less than `threads` where the back end allows no more. `speedup` is against
    the smallest count, and `efficiency` is the speed-up over the growth in `threads`.
    """

    of: Scored
    threads: int
    threads_used: int
    median_s: float
    min_s: float
    max_s: float
    speedup: float
    efficiency: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuning(Result[TimingRow]):
    """Timings, and the smallest count that is within `noise` (a share) of the fastest."""

    best_threads: int
    noise: float
    repeats: int
    weight: Weight
    backend: BackendName


def tune(
    grid: Grid,
    threads: Iterable[int] = THREAD_COUNTS,
    *,
    repeats: int = 3,
    weight: Weight = "hops",
    backend: BackendName | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Tuning:
    """Time node and edge betweenness at several thread counts, and choose the best.

    An untimed run comes first, so that compiling and loading do not count. Nothing is stored:
    the command and the service do that.

    Args:
        grid: As `gridrank.read` gives it.
        threads: The counts to try.
        repeats: How often each is timed. The median counts.
        weight: As in `rank`.
        backend: By default `GRIDRANK_BACKEND`, or else "embedded".
        progress: Called with the timings done and their total.
        cancel: Set it to make the call raise `CancelledError`.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"tune takes a Grid, not {type(grid).__name__}: call gridrank.read first")
    options = TuneOptions.among(locals(), backend=backend_name(backend))
    with closing(open_backend(options.backend)) as engine:
        return tune_on(engine, grid, options, Run(progress=progress, cancel=cancel))


def tune_on(
    engine: Backend,
    grid: Grid,
    options: TuneOptions,
    run: Run,
    undisturbed: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Tuning:
    """Tune a back end that is already open. Each timing runs inside `undisturbed()`."""
    started_s = time.perf_counter()
    problem = build_problem(grid, options.weight)
    refuse_long_paths(problem.graph)
    counts = sorted(set(map(int, options.threads)))
    kinds: tuple[Scored, ...] = get_args(Scored)
    warm_up = [(of, counts[-1]) for of in kinds]
    # Whole rounds, so that a slow spell of the machine falls on every count alike.
    plan = warm_up + list(product(kinds, counts)) * options.repeats
    times_s: dict[tuple[Scored, int], list[float]] = defaultdict(list)
    used: dict[int, int] = {}
    notes: dict[str, None] = {}
    for step, (of, count) in enumerate(plan):
        run.report(step, len(plan))
        with undisturbed():
            began_s = time.perf_counter()
            scores = engine.scores(problem, of, Run(count, cancel=run.cancel))
            taken_s = time.perf_counter() - began_s
        if step >= len(warm_up):
            times_s[of, count].append(taken_s)
        used[count] = scores.threads
        notes |= dict.fromkeys(scores.notes)
    run.report(len(plan), len(plan))
    rows = timing_rows(times_s, used)
    best_threads, noise = choose_threads(rows)
    columns = dict(zip(TimingRow._fields, map(np.array, zip(*rows, strict=True)), strict=True))
    return Tuning(
        items=Rows.from_columns(TimingRow, columns),
        grid=grid.name,
        synthetic=grid.synthetic,
        total=len(rows),
        threads=max(used.values()),
        notes=tuple(notes),
        best_threads=best_threads,
        noise=noise,
        repeats=options.repeats,
        weight=options.weight,
        backend=options.backend,
        elapsed_s=time.perf_counter() - started_s,
    )


def timing_rows(
    times_s: dict[tuple[Scored, int], list[float]], used: dict[int, int]
) -> list[TimingRow]:
    """Sum up the repeats of each kind and count."""
    fewest = min(used)
    rows = []
    for (of, count), repeats_s in times_s.items():
        median_s = statistics.median(repeats_s)
        speedup = statistics.median(times_s[of, fewest]) / median_s
        spread_s = (min(repeats_s), max(repeats_s))
        efficiency = speedup * fewest / count
        rows.append(TimingRow(of, count, used[count], median_s, *spread_s, speedup, efficiency))
    return rows


def choose_threads(rows: list[TimingRow]) -> tuple[int, float]:
    """The smallest count within noise of the fastest, on node and edge times added, and the noise.

    The noise is the range of a row's repeats over its median, in the median row. So one stalled
    repeat does not inflate it.
    """
    total_s: dict[int, float] = defaultdict(float)
    for row in rows:
        total_s[row.threads] += row.median_s
    spreads = ((row.max_s - row.min_s) / row.median_s for row in rows)
    noise = max(_LEAST_NOISE, statistics.median(spreads))
    good_enough_s = min(total_s.values()) * (1 + noise)
    return min(row.threads_used for row in rows if total_s[row.threads] <= good_enough_s), noise
