"""`screen`: which outages overload a branch or split the grid, by DC power flow."""

import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from gridload.arrays import Ints
from gridload.elements import Branches, Buses
from gridload.grid import Grid
from gridrank.contingency.choices import OutageKind, Rating
from gridrank.contingency.limits import ratings_mva
from gridrank.contingency.n1.outcomes import Outcomes
from gridrank.contingency.outages import SECURE, Contingency
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.studies.screen.ac_check import AcCheck, check_ac
from gridrank.studies.screen.listing import list_outcomes
from gridrank.studies.screen.notes import study_notes
from gridrank.studies.screen.options import Method, ScreenOptions
from gridrank.studies.screen.plan import Plan, Study, begin_study
from gridrank.studies.screen.result import Counts, Screening
from gridrank.studies.screen.rows import (
    RowMaker,
    overload_rows,
)


def screen(
    grid: Grid,
    order: int = 1,
    *,
    all_pairs: bool = False,
    outages: OutageKind | Sequence[OutageKind] = ("branches",),
    contingencies: str
    | os.PathLike[str]
    | Iterable[str | Mapping[str, Any] | Contingency]
    | None = None,
    rating: Rating = "a",
    threshold: float = 1.0,
    worsening: float = 0.05,
    outage_min_kv: float | None = None,
    outage_max_kv: float | None = None,
    outage_areas: Sequence[str | int] = (),
    outage_subsystems: Sequence[str] = (),
    outage_only: Sequence[str] = (),
    monitor_file: str | os.PathLike[str] | None = None,
    monitor_min_kv: float | None = None,
    monitor_max_kv: float | None = None,
    monitor_areas: Sequence[str | int] = (),
    monitor_subsystems: Sequence[str] = (),
    monitor_only: Sequence[str] = (),
    subsystems: str | os.PathLike[str] | None = None,
    weight: Weight = "hops",
    method: Method = "top",
    candidates: int = 20,
    ac: bool = False,
    reactive_limits: bool = False,
    top: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Screening:
    """Find the outages that overload a branch or split the grid, by DC power flow.

    Orders 1 and 2 miss nothing. Higher orders solve sets that the betweenness ranking picks.

    Args:
        grid: As `gridrank.read` gives it.
        order: How many outages happen together.
        all_pairs: At order 2, include pairs with an outage that is not secure alone.
        outages: What trips: any of "branches", "generators", "buses" and "hvdc".
        contingencies: Your own list instead: a file, or outages such as "1-2:1 + bus 5".
        rating: Which rating is the limit: "a", "b" or "c". A missing one falls back.
        threshold: The share of the rating above which a branch is overloaded.
        worsening: A branch that is overloaded before any outage counts once an outage adds more
            than this share of its rating. With `math.inf` it never counts.
        outage_min_kv: Trip only what has an end at this voltage or above.
        outage_max_kv: Trip only what has an end at this voltage or below.
        outage_areas: Trip only what has an end in these areas.
        outage_subsystems: Trip only what has an end in these subsystems of `subsystems`.
        outage_only: Trip only these, such as "1-2:1", "generator 10:1", "bus 5" or "load 5".
        monitor_file: Watch only what this PSS/E .mon file monitors.
        monitor_min_kv: The other `monitor_` options narrow that as the `outage_` ones do.
        subsystems: A PSS/E .sub file, for the subsystems that options and other files name.
        weight: The weight of the betweenness rank on each row.
        method: From order 3, combine the "top" candidates, or grow sets from them, "greedy".
        candidates: From order 3, how many of the best ranked outages to start from.
        ac: Also solve each row that is kept in AC, with one slack. `assess` does more.
        reactive_limits: In AC, hold generators within their reactive limits.
        top: Keep only this many rows. The counts still cover all.
        threads: By default every core.
        cluster: A Dask scheduler to run on. By default `GRIDRANK_CLUSTER`.
        progress: Called with the work done and its total, anew for each stage.
        cancel: Set it to make the call raise `CancelledError`.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"screen takes a Grid, not {type(grid).__name__}: call gridrank.read first")
    options = ScreenOptions.among(locals())
    with open_run(threads, progress, cancel, cluster) as run:
        return screen_on(grid, options, run)


def screen_on(grid: Grid, options: ScreenOptions, run: Run) -> Screening:
    """Screen on a run that is already open."""
    started_s = time.perf_counter()
    run.check()
    study = begin_study(grid, options, run)
    base, plan = study.base, study.plan()
    counts, listed = np.zeros((2, len(Counts._fields)), np.int64)
    listing = list_outcomes(_listed(study, plan, counts, listed), options.top)
    counts[SECURE] += plan.coverage.proved_secure
    maker = RowMaker(study.numbering, study.outages, study.labels, study.ranks, base)
    checked = None
    if options.ac:
        cases = listing.outcomes.members[listing.order].tolist()
        checked = _check_in_ac(study, list(map(maker.contingency, cases)))
    was_over = np.flatnonzero(base.watched.was_over)
    total = int(listed.sum())
    return Screening(
        items=maker.rows(listing, checked.columns if checked else None),
        grid=grid.name,
        synthetic=grid.synthetic,
        total=total,
        threads=run.threads,
        notes=study_notes(study) + plan.notes + _ac_notes(checked, total, options),
        order=int(options.order),
        method=options.method if options.order > 2 else None,
        rating=options.rating,
        threshold=float(options.threshold),
        worsening=None if options.worsening == inf else options.worsening,
        weight=options.weight,
        counts=Counts(*counts.tolist()),
        coverage=plan.coverage,
        rated_branches=len(base.watched.row),
        base_performance_index=None
        if base.is_blind
        else float((base.watched.base_loading**2).sum()),
        base_overloads=overload_rows(study.numbering, base, base.flow_mw, was_over),
        ac_base=checked.base if checked else None,
        _grid=grid,
        elapsed_s=time.perf_counter() - started_s,
    )


def _listed(study: Study, plan: Plan, counts: Ints, listed: Ints) -> Iterator[Outcomes]:
    """Solve the plan's cases and give those that are listed, counting both by status."""
    for part in study.solve(plan.cases):
        counts += np.bincount(part.summaries["status"], minlength=len(counts))
        if study.options.order > 1:
            part = part.where(~part.is_quiet(study.base.is_blind))
        listed += np.bincount(part.summaries["status"], minlength=len(listed))
        yield part


def _check_in_ac(study: Study, contingencies: list[Contingency]) -> AcCheck:
    grid, options = study.base.grid, study.options
    return check_ac(
        grid,
        contingencies,
        study.run,
        rating_mva=ratings_mva(grid, options.rating),
        monitored=study.monitoring.branches,
        threshold=options.threshold,
        reactive_limits=options.reactive_limits,
    )


def _ac_notes(checked: AcCheck | None, total: int, options: ScreenOptions) -> tuple[str, ...]:
    if checked is None:
        return ()
    if len(checked.rows) == total and options.order == 1:
        return checked.notes
    extent = f"AC: only the {len(checked.rows):,} rows given were checked. Others may fail in AC."
    return (*checked.notes, extent)


def warm_up() -> None:
    """Compile every screening kernel, or load it from the cache."""
    ring = Branches(from_bus=[1, 2, 3], to_bus=[2, 3, 1], x_pu=[0.1] * 3, rating_mva=[2.0] * 3)
    grid = Grid(Buses(id=[1, 2, 3], load_mw=[-1.0, 1.0, 0.0]), ring)
    screen_on(grid, ScreenOptions(order=2), Run())
