"""`validate`: how well each ranking finds the outages that power flow shows to be worst."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats
from gridload.errors import ComputationError, InputError
from gridload.grid import Grid
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.backends.problem import choose_flows
from gridrank.contingency.choices import Rating
from gridrank.contingency.limits import ratings_mva
from gridrank.contingency.outages import Contingency
from gridrank.runtime.options import Flows, FlowSource, Weight
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.runtime.sorting import highest_first
from gridrank.studies.options import RankOptions
from gridrank.studies.rank import rank_on
from gridrank.studies.results import Result, Rows
from gridrank.studies.screen.ac_check import check_ac
from gridrank.studies.screen.options import ScreenOptions
from gridrank.studies.screen.rows import NO_SOURCE
from gridrank.studies.screen.study import screen_on
from gridrank.studies.validate.hit_rate import Curve, MethodRow, curve_of, method_row, places_of
from gridrank.studies.validate.options import ValidateOptions

_WEIGHTS: tuple[Weight, ...] = ("hops", "flow", "reactance")
_FAILED = ("unsolved", "diverged", "unchecked")
_FEW_OUTAGES = 20


class OutageRow(NamedTuple):
    """One outage as power flow finds it.

    `worsens` names a violation of the base case that it adds to, and `branches` what trips.
    """

    rank: int
    outage: str
    status: str
    performance_index: float | None
    max_loading: float | None
    worsens: str
    branches: tuple[str, ...]


class DcCoverage(NamedTuple):
    """The compared outages that AC lists, and how many of those the DC screen lists too.

    `overloading` are those with a new overload. `not_secure` adds voltages, worsened violations
    and divergence.
    """

    overloading: int
    overloading_in_dc: int
    not_secure: int
    not_secure_in_dc: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Validation(Result[MethodRow]):
    """A row for each way to rank branch outages, the last one being chance.

    Attributes:
        model: The power flow that the rankings were held against.
        compared: How many outages were ranked: all that are fed but the `islanding` ones.
        overloading: How many of those cause an overload, or add more than `worsening` to one.
        unsolved: How many of those have no solution. They count as overloading, and as the worst.
        outages: Every outage, by its performance index.
        dc_coverage: With `ac`, how much of the AC list the DC screen holds.
    """

    model: Literal["dc", "ac"]
    rating: Rating
    flow_source: FlowSource
    compared: int
    overloading: int
    islanding: int
    unsolved: int
    curves: tuple[Curve, ...]
    outages: Rows[OutageRow]
    dc_coverage: DcCoverage | None = None


class _Truth(NamedTuple):
    """What power flow says of each outage, in the columns of `OutageRow`."""

    contingencies: list[Contingency]
    columns: dict[str, Array]
    islanding: Flags
    notes: tuple[str, ...]
    dc_coverage: DcCoverage | None = None


def validate(
    grid: Grid,
    *,
    flows: Flows = "auto",
    rating: Rating = "a",
    worsening: float = 0.05,
    ac: bool = False,
    reactive_limits: bool = False,
    top: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Validation:
    """Solve every branch outage, and measure how well each ranking picks out the bad ones.

    Betweenness by each weight, plain and per capacity, stands beside base loading, base MW and
    chance. Tied scores count by their mean over all tie-breaks. A grid without ratings is an
    `InputError`.

    Args:
        grid: As `gridrank.read` gives it.
        flows: Where the flows that the rankings use come from, as in `rank`.
        rating: Which rating, "a", "b" or "c", makes an overload and is the capacity.
        worsening: As in `screen`.
        ac: Solve the outages in AC, with loading in MVA.
        reactive_limits: In AC, let a generator at its reactive limit lose hold of its voltage.
        top: Keep only this many of `outages`. The figures still cover them all.
        threads: By default every core.
        cluster: A Dask scheduler to run on. By default `GRIDRANK_CLUSTER`.
        progress: Called with the work done and its total.
        cancel: Set it to make the call raise `CancelledError`.
    """
    if not isinstance(grid, Grid):
        raise TypeError(
            f"validate takes a Grid, not {type(grid).__name__}: call gridrank.read first"
        )
    options = ValidateOptions.among(locals())
    with open_run(threads, progress, cancel, cluster) as run:
        return validate_on(grid, options, run)


def validate_on(grid: Grid, options: ValidateOptions, run: Run) -> Validation:
    """Validate within a run that is already launched."""
    started_s = time.perf_counter()
    rating_mva = _usable_ratings_mva(grid, options.rating)
    flow_mw, flow_source = choose_flows(grid, options.flows)
    truth = _solve_outages(grid, options, rating_mva, run)
    status = truth.columns["status"]
    failed = np.isin(status, _FAILED)
    severity = np.where(failed, np.inf, truth.columns["performance_index"])
    compared = np.flatnonzero(~truth.islanding)
    if not len(compared):
        raise InputError(
            f"every branch outage splits {grid.name}, so none shifts its flow to other branches "
            "and there is no ranking to validate. gridrank screen lists what each one cuts off"
        )
    wanted = (failed | (status == "overload"))[compared]
    worst = places_of(severity[compared])
    scores, skipped = _branch_scores(grid, flow_mw, rating_mva, run)
    groups = [truth.contingencies[outage].branches for outage in compared]
    ranked = {name: places_of(_highest(values, groups)) for name, values in scores.items()}
    rows = [method_row(name, places, worst, wanted) for name, places in ranked.items()]
    result = Validation(
        items=Rows.from_columns(MethodRow, _method_columns(rows)),
        grid=grid.name,
        synthetic=grid.synthetic,
        total=len(rows),
        threads=run.threads,
        model="ac" if options.ac else "dc",
        rating=options.rating,
        flow_source=flow_source,
        compared=len(compared),
        overloading=int((status == "overload").sum()),
        islanding=len(status) - len(compared),
        unsolved=int(failed[compared].sum()),
        curves=tuple(curve_of(name, places, worst, wanted) for name, places in ranked.items()),
        outages=_outage_rows(truth, severity)[: options.top],
        dc_coverage=truth.dc_coverage,
        elapsed_s=time.perf_counter() - started_s,
    )
    return replace(result, notes=(*truth.notes, *skipped, *_notes(result)))


def _usable_ratings_mva(grid: Grid, rating: Rating) -> Floats:
    """The chosen ratings, provided that an outage could overload something."""
    rating_mva = ratings_mva(grid, rating)
    if not rating_mva[grid.live_branches].any():
        which = "a rating" if rating == "a" else f"a rating {rating.upper()}"
        raise InputError(
            f"no branch of {grid.name} has {which}, so no outage can be measured and no ranking "
            "validated. That does not make the grid secure. Add ratings in MVA to the case"
        )
    if not grid.injection_mw.any():
        raise InputError(
            f"{grid.name} has no load or generation, so the flows after an outage are not known "
            "and no ranking can be validated. Add its buses and generators"
        )
    return rating_mva


def _solve_outages(grid: Grid, options: ValidateOptions, rating_mva: Floats, run: Run) -> _Truth:
    screened = screen_on(
        grid, ScreenOptions(rating=options.rating, worsening=options.worsening), run
    )
    # An outage in an island without a source moves no flow, so it says nothing of any ranking.
    found = screened.items.columns()
    is_fed = found["reason"] != NO_SOURCE
    contingencies = list(compress(screened.contingencies(), is_fed))
    found = {name: column[is_fed] for name, column in found.items()}
    columns = {name: found[name] for name in OutageRow._fields}
    islanding = found["status"] == "islanding"
    if not options.ac:
        return _Truth(contingencies, columns, islanding, screened.notes)
    checked = check_ac(
        grid, contingencies, run, rating_mva=rating_mva, reactive_limits=options.reactive_limits
    )
    in_ac = checked.columns
    columns |= {
        name: in_ac[f"ac_{name}"] for name in ("status", "performance_index", "max_loading")
    }
    columns["worsens"] = np.where(np.isin(in_ac["ac_status"], _FAILED), "", in_ac["ac_reason"])
    coverage = _dc_coverage(in_ac["ac_status"][~islanding], found["status"][~islanding])
    return _Truth(contingencies, columns, islanding, checked.notes, coverage)


def _dc_coverage(ac_status: Array, dc_status: Array) -> DcCoverage:
    lists = (ac_status == "overload", ~np.isin(ac_status, ("secure", "unchecked")))
    is_in_dc = dc_status != "secure"
    return DcCoverage(*(int(flags.sum()) for each in lists for flags in (each, each & is_in_dc)))


def _branch_scores(
    grid: Grid, flow_mw: Floats, rating_mva: Floats, run: Run
) -> tuple[dict[str, Floats], list[str]]:
    """Each method's score by branch row, and a note for each weight that cannot be had."""
    flowing = replace(grid, branches=grid.branches.replace(flow_mw=flow_mw))
    capacity_mva = np.where(rating_mva > 0, rating_mva, np.nan)
    betweenness: dict[str, Floats] = {}
    skipped = []
    for weight in _WEIGHTS:
        try:
            ranking = rank_on(EmbeddedBackend(), flowing, RankOptions(weight=weight), run)
        except (ComputationError, InputError) as error:
            skipped.append(f"The weight {weight} is left out: {error}.")
            continue
        columns = ranking.items.columns()
        betweenness[weight] = np.zeros(len(flow_mw))
        betweenness[weight][columns["row"] - 1] = columns["score"]
    scores = {
        **betweenness,
        **{f"{weight} per capacity": score / capacity_mva for weight, score in betweenness.items()},
        "base loading": np.abs(flow_mw) / capacity_mva,
        "base MW": np.abs(flow_mw),
        "chance": np.zeros(len(flow_mw)),
    }
    return scores, skipped


def _highest(score: Floats, groups: list[tuple[int, ...]]) -> Floats:
    """A three-winding transformer is ranked by its best winding."""
    starts = np.cumsum([0, *map(len, groups[:-1])])
    return np.fmax.reduceat(score[[row for group in groups for row in group]], starts)


def _method_columns(rows: list[MethodRow]) -> dict[str, Array]:
    columns = zip(MethodRow._fields, zip(*rows, strict=True), strict=True)
    return {name: np.array(cells, object if name == "method" else float) for name, cells in columns}


def _outage_rows(truth: _Truth, severity: Floats) -> Rows[OutageRow]:
    order = highest_first(severity)
    columns = {name: column[order] for name, column in truth.columns.items()}
    return Rows.from_columns(OutageRow, columns | {"rank": np.arange(1, len(order) + 1)})


def _notes(result: Validation) -> Iterator[str]:
    wanted = result.overloading + result.unsolved
    if result.unsolved:
        yield (
            f"Outages without a solution ({result.unsolved}) count as overloading, and as the "
            "worst of all."
        )
    if not wanted:
        yield (
            "No compared outage causes a new overload, so there is no recall to measure. That "
            "says nothing for any ranking."
        )
    elif wanted < _FEW_OUTAGES:
        yield f"Recall rests on few outages ({wanted}): each one moves it by {1 / wanted:.0%}."
