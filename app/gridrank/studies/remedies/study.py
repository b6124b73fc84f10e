"""`remedies`: the switching, redispatch and shedding that clear what `assess` finds."""

import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gridload.grid import Grid
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.rules import Limits
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.choices import Loading, OutageKind, Rating, Slack
from gridrank.contingency.limits import fallback_notes
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.contingency.remedies.actions import Means
from gridrank.contingency.remedies.preventive import survey
from gridrank.contingency.remedies.search import Adviser
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.studies.assess.study import limits_of
from gridrank.studies.flow.model import base_case_notes, idle_notes, named_outage, solved_base_case
from gridrank.studies.flow.names import Names
from gridrank.studies.remedies.curative import Listing, Recheck, curative_listing, troubled
from gridrank.studies.remedies.means import means_of
from gridrank.studies.remedies.options import Action, RemedyOptions, is_base_case
from gridrank.studies.remedies.preventive import preventive_listing
from gridrank.studies.remedies.result import Counts, Remedies
from gridrank.studies.remedies.rows import as_rows
from gridrank.studies.scope import chosen_outages, with_files_read

_CAVEAT = "This is steady-state advice: no stability, protection or switching angle is judged."


def remedies(
    grid: Grid,
    outage: str | None = None,
    *,
    actions: Action | Sequence[Action] = ("switching", "redispatch", "shedding"),
    switchable: str | Sequence[str] = (),
    max_actions: int = 2,
    ramp: float | None = None,
    recheck: bool = False,
    preventive: bool = False,
    outages: OutageKind | Sequence[OutageKind] = ("branches", "generators", "hvdc"),
    contingencies: str
    | os.PathLike[str]
    | Iterable[str | Mapping[str, Any] | Contingency]
    | None = None,
    without: str | Sequence[str] = (),
    slack: Slack = "shared",
    reactive_limits: bool = True,
    dc: bool = False,
    rating: Rating = "b",
    threshold: float = 1.0,
    worsening: float = 0.05,
    min_change: float = 0.01,
    loading: Loading = "auto",
    min_voltage: float | None = None,
    max_voltage: float | None = None,
    max_drop: float = 0.08,
    min_voltage_change: float = 0.005,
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
    top: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Remedies:
    """Find what clears each violation, and solve every remedy again under the same rules.

    It covers the base case, and each outage that has a violation or no solution. The options from
    `outages` on are as in `assess`. Nothing is applied to the grid.

    Args:
        grid: As `gridrank.read` gives it.
        outage: Only this one, such as "1-2:1 + generator 10:1", or "base case".
        actions: Any of "switching", "redispatch" and "shedding". Redispatch also moves phase
            shifters, HVDC links and voltage set points.
        switchable: The branches that may be opened or closed. By default all.
        max_actions: The most switchings in one remedy.
        ramp: The most MW that one generator may move.
        recheck: Assess the grid again with each remedy in place, and count its new violations.
        preventive: Find instead the one least redispatch after which no outage overloads anything.
    """
    if not isinstance(grid, Grid):
        kind = type(grid).__name__
        raise TypeError(f"remedies takes a Grid, not {kind}: call gridrank.read first")
    options = RemedyOptions.among(locals())
    with open_run(threads, progress, cancel, cluster) as run:
        return remedies_on(grid, options, run)


def remedies_on(
    grid: Grid,
    options: RemedyOptions,
    run: Run,
    base: BaseCase | None = None,
    only: Iterable[Contingency] | None = None,
) -> Remedies:
    """Search on a run that is already open. Pass the `base` case, if it is known, to save time.

    With `only`, these outages and the base case are covered, and nothing else is assessed.
    """
    started_s = time.perf_counter()
    run.check()
    options = with_files_read(grid, options)
    means, chosen = means_of(grid, options), _asked_for(grid, options, only)
    limits = limits_of(base or solved_base_case(grid, options, run), options)
    search = _preventive if options.preventive else _curative
    rows, states, notes = search(limits, options, means, chosen, run)
    return Remedies(
        items=as_rows(rows[: options.top]),
        grid=grid.name,
        synthetic=grid.synthetic,
        total=len(rows),
        threads=run.threads,
        notes=(
            *base_case_notes(grid, limits.base, options),
            *_limit_notes(limits),
            *notes,
            _CAVEAT,
        ),
        model="dc" if options.dc else "ac",
        slack=options.slack,
        reactive_limits=options.reactive_limits,
        without=options.without,
        rating=options.rating,
        threshold=options.threshold,
        preventive=options.preventive,
        counts=Counts.of(rows),
        _loading=options.loading,
        _asked=options.outage,
        _states=states,
        elapsed_s=time.perf_counter() - started_s,
    )


Chosen = list[Contingency | None] | None
"""The outages that were asked for, where None among them is the base case, or else None for all."""


def _asked_for(grid: Grid, options: RemedyOptions, only: Iterable[Contingency] | None) -> Chosen:
    if options.outage is None:
        return None if only is None else [None, *only]
    listed = [each for each in options.contingencies or () if each.label == options.outage]
    if listed or not is_base_case(options.outage):
        return [listed[0] if listed else named_outage(grid, "outage", [options.outage])]
    return [None]


def _curative(
    limits: Limits, options: RemedyOptions, means: Means, chosen: Chosen, run: Run
) -> Listing:
    names, recheck, notes = Names(limits.base.grid), None, list[str]()
    if chosen is None or options.recheck:
        cases, labels = chosen_outages(names.numbering, options)
        today = survey(limits, cases, run)
        solver, recheck = today.solver, Recheck(today, cases, run) if options.recheck else None
        chosen = chosen or [None, *troubled(today, cases, labels, names.numbering)]
    else:
        solver = Solver(limits.base, limits.alarms)
    adviser = Adviser(limits, solver, means)
    listing = curative_listing(adviser.advise_all(chosen, run), adviser, names, recheck)
    if options.outage is not None and chosen[0] is not None:
        notes += idle_notes(limits.base.solution.grid, chosen[0])
    if not listing.rows:
        notes.append("No violation was found, so there is nothing to remedy.")
    return listing._replace(notes=(*notes, *listing.notes))


def _preventive(
    limits: Limits, options: RemedyOptions, means: Means, chosen: Chosen, run: Run
) -> Listing:
    numbering = Numbering(limits.base.grid)
    outages: tuple[Outages, list[str] | None]
    if chosen is None:
        outages = chosen_outages(numbering, options)
    else:
        own = list(filter(None, chosen))
        outages = Outages.groups(list(map(numbering.elements, own))), [each.label for each in own]
    return preventive_listing(survey(limits, outages[0], run), outages, means, run)


def _limit_notes(limits: Limits) -> Iterator[str]:
    if not limits.rating_mva.any():
        yield "No watched branch has a rating, so no overload is found, and a remedy may cause one."
    elif limits.monitoring.branches is not None or limits.monitoring.buses is not None:
        yield "Only part of the grid is monitored, and a remedy may harm the rest unseen."
    grid = limits.base.solution.grid
    yield from fallback_notes(grid, limits.rules.rating, limits.monitoring.branches)


def warm_up() -> None:
    """Compile every kernel of a search, or load it from the cache."""
    from gridload.demos import demo_grid

    remedies_on(demo_grid("ieee118"), RemedyOptions(outage="34-43:1", min_voltage=0.99), Run())
