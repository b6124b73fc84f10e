"""`assess`: what every outage does in AC, under operators' rules."""

import os
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from gridload.grid import Grid
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.findings import Envelope
from gridrank.contingency.ac.rules import Limits, Rules
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.choices import Loading, OutageKind, Rating, Slack
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.studies.assess.base_verdict import base_verdict
from gridrank.studies.assess.notes import assessment_notes
from gridrank.studies.assess.options import AssessOptions, RuleOptions
from gridrank.studies.assess.result import Assessment, Counts, Paths
from gridrank.studies.assess.rows import RowMaker
from gridrank.studies.assess.verdicts import Verdicts
from gridrank.studies.flow.model import solved_base_case
from gridrank.studies.scope import chosen_monitoring, chosen_outages, with_files_read
from gridrank.studies.screen.options import Method, ScreenOptions
from gridrank.studies.screen.ranks import outage_ranks
from gridrank.studies.screen.study import screen_on
from gridrank.studies.snapshots.options import SnapshotOptions, SnapshotRows

if TYPE_CHECKING:
    from gridrank.studies.snapshots.result import SnapshotAssessment

_SCREENING_SHARE = 0.9


@overload
def assess(
    grid: Grid, of: SnapshotRows | None = None, *, snapshots: None = None, **options: Any
) -> Assessment: ...
@overload
def assess(
    grid: Grid, of: SnapshotRows | None = None, *, snapshots: Any, **options: Any
) -> "SnapshotAssessment": ...
def assess(  # type: ignore[misc]
    grid: Grid,
    of: SnapshotRows | None = None,
    *,
    snapshots: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    outages: OutageKind | Sequence[OutageKind] = ("branches", "generators", "hvdc"),
    contingencies: str
    | os.PathLike[str]
    | Iterable[str | Mapping[str, Any] | Contingency]
    | None = None,
    order: int = 1,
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
    all_pairs: bool = False,
    method: Method = "top",
    candidates: int = 20,
    weight: Weight = "hops",
    top: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> "Assessment | SnapshotAssessment":
    """Solve every outage in AC, and find the overloads, voltages and collapses that it causes.

    A base case without a solution is a `ComputationError`. The options that choose what trips and
    what is watched, `all_pairs`, `method`, `candidates` and `weight` are as in `screen`.

    Args:
        grid: As `gridrank.read` gives it. It needs no stored voltages.
        of: The rows: "contingencies", the default, "violations" or "elements". With snapshots
            the default is "hours". `view` gives the others.
        snapshots: Assess each of these, and give a `SnapshotAssessment`: what
            `gridload.read_snapshots` gives or takes. The same call resumes a run that was stopped.
        checkpoint: A file in which their results are kept for good. By default they are in the
            data folder, until the result is dropped.
        outages: What trips: any of "branches", "generators", "hvdc" and "buses".
        contingencies: Your own list instead: a file, or outages such as "1-2:1 + bus 5".
        order: From 2, solve the sets that the DC screen lists at 90% of the limit: a selection.
        without: Outages to take out of the base case first, as for planned work or N-1-1.
        slack: "shared" spreads an imbalance over the units by size. "single" is MATPOWER's rule.
        reactive_limits: Hold generators, the slack's too, within their reactive limits.
        dc: Apply the same rules to a DC power flow.
        rating: The limit after an outage: "a", "b" or "c". The base case is held to "a".
        threshold: The share of the rating above which a branch is overloaded.
        worsening: A base overload counts once an outage adds more than this share of its rating.
        min_change: An overload must also rise by more than this share of the rating.
        loading: "mva", "current", or "auto" for current where the file rates in amperes.
        min_voltage: In pu, for every bus, as is `max_voltage`. By default each bus's own limit.
        max_drop: The most, in pu, that the voltage of a bus with load may fall.
        min_voltage_change: A voltage past its limit must also move that way by this many pu.
        top: Keep only this many rows. The counts still cover all.
        threads: By default every core.
        cluster: A Dask scheduler to run on. By default `GRIDRANK_CLUSTER`.
        progress: Called with the work done and its total, anew for each stage.
        cancel: Set it to make the call raise `CancelledError`.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"assess takes a Grid, not {type(grid).__name__}: call gridrank.read first")
    options = SnapshotOptions.among(locals())
    with open_run(threads, progress, cancel, cluster) as run:
        if snapshots is None:
            return assess_on(grid, options.of_one_grid(), run)

        from gridrank.studies.snapshots.study import snapshots_on

        return snapshots_on(grid, options, run)


def assess_on(
    grid: Grid, options: AssessOptions, run: Run, base: BaseCase | None = None
) -> Assessment:
    """Assess on a run that is already open. Pass the `base` case, if it is known, to save time."""
    started_s = time.perf_counter()
    run.check()
    options = with_files_read(grid, options)
    base = base or solved_base_case(grid, options, run)
    limits = limits_of(base, options)
    cases, labels, selection_notes = _cases(base.grid, options, run)
    ranks = outage_ranks(base.grid, cases, options.weight, run)
    findings, envelope = Solver(base, limits.alarms).findings(cases, run)
    envelope = _base_envelope(limits).widened(envelope)
    verdicts = Verdicts(grid, options, limits, cases, labels, ranks, findings, envelope)
    maker = RowMaker(verdicts)
    rows, verdict = maker.rows(options.of), base_verdict(maker.names, limits)
    return Assessment(
        items=rows[: options.top],
        grid=grid.name,
        synthetic=grid.synthetic,
        total=len(rows),
        threads=run.threads,
        notes=selection_notes + assessment_notes(verdicts, verdict),
        of=options.of,
        order=int(options.order),
        model="dc" if options.dc else "ac",
        slack=options.slack,
        reactive_limits=options.reactive_limits,
        without=options.without,
        rating=options.rating,
        threshold=options.threshold,
        counts=Counts(*np.bincount(verdicts.status, minlength=len(Counts._fields)).tolist()),
        paths=Paths(*np.bincount(findings.summaries["path"], minlength=3)[:3].tolist()),
        rated_branches=int(np.count_nonzero(limits.rating_mva)),
        base=verdict,
        _verdicts=verdicts,
        _rows=maker,
        elapsed_s=time.perf_counter() - started_s,
    )


def limits_of(base: BaseCase, options: RuleOptions) -> Limits:
    """The limits after an outage, under these options."""
    rules = Rules(*(getattr(options, name) for name in Rules._fields))
    return Limits(base, rules, chosen_monitoring(base.grid, options))


def _cases(
    grid: Grid, options: AssessOptions, run: Run
) -> tuple[Outages, list[str] | None, tuple[str, ...]]:
    numbering = Numbering(grid)
    if options.order == 1:
        return *chosen_outages(numbering, options), ()
    threshold = _SCREENING_SHARE * options.threshold
    asked = ScreenOptions.among(vars(options), threshold=threshold, reactive_limits=False, top=None)
    screened = screen_on(grid, asked, run)
    sets, coverage = list(screened.contingencies()), screened.coverage
    note = (
        f"This is a selection, not a proof: the {len(sets):,} sets of {options.order}, of "
        f"{coverage.possible:,} possible, that the DC screen lists at 90% of the limit. Others may "
        "fail in AC, by their voltages above all."
    )
    if options.order == 2 and coverage.left_out and not options.all_pairs:
        note += (
            f" The screen left out {coverage.left_out:,} pairs that hold an outage which it lists "
            "alone: all_pairs (--all-pairs) includes them."
        )
    groups = Outages.groups(list(map(numbering.elements, sets)))
    return groups, [each.label for each in sets], (note,)


def _base_envelope(limits: Limits) -> Envelope:
    voltage_pu = np.where(limits.is_watched, limits.base.solution.voltage_pu, np.nan)
    none = np.full(len(limits.base_loading), -1)
    return Envelope(limits.base_loading, none, voltage_pu, voltage_pu)


def warm_up() -> None:
    """Compile every kernel of an assessment, or load it from the cache."""
    from gridload.demos import demo_grid

    assess_on(demo_grid("ieee118"), AssessOptions(outage_only=("1-2:1",)), Run())
