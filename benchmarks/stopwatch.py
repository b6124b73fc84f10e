"""Splits a job's time into its work units and its serial part."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.grids import grid_named
from benchmarks.support import timed
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.runtime import cache
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Run
from gridrank.studies.options import RankOptions
from gridrank.studies.rank import rank_on


class Split(NamedTuple):
    """The time outside the units, and each unit's time by stage."""

    serial_s: float
    stages_s: list[list[float]]

    @property
    def units_s(self) -> list[float]:
        """Those of all stages."""
        return [unit_s for stage_s in self.stages_s for unit_s in stage_s]

    @property
    def serial_share(self) -> float:
        """Of the time on one thread."""
        return self.serial_s / (self.serial_s + sum(self.units_s))


class _Stopwatch:
    """Runs units one after another, and keeps their times by stage."""

    threads = 1

    def __init__(self) -> None:
        self.stages_s: list[list[float]] = []

    def map(self, work, shared, unit_count, run):
        """See `gridrank.runtime.run.Workers`."""
        units_s: list[float] = []
        self.stages_s.append(units_s)
        for unit in range(unit_count):
            time_s, part = timed(partial(work, shared, unit))
            units_s.append(time_s)
            yield part


def split(job: Callable[[Run], object]) -> Split:
    """Run the job once, on one thread."""
    watch = _Stopwatch()
    whole_s, _ = timed(partial(job, Run(workers=watch)))
    return Split(whole_s - sum(map(sum, watch.stages_s)), watch.stages_s)


def ranking(case: str, weight: Weight, run: Run) -> object:
    """With nothing kept about the grid."""
    cache.clear()
    return rank_on(EmbeddedBackend(), grid_named(case), RankOptions(weight=weight), run)
