"""`flow`: the voltages, flows and outputs of a grid, before or after an outage."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gridload.errors import ComputationError
from gridload.grid import Grid
from gridrank.contingency.ac.alarms import loadings
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.plain import generation_lost_mw
from gridrank.contingency.ac.rules import Limits, Rules, in_amperes
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.choices import Loading, Rating, Slack
from gridrank.contingency.limits import fallback_notes, ratings_mva
from gridrank.contingency.selection import Monitoring
from gridrank.powerflow.ac.solution import Solution
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.studies.flow.model import base_case_notes, idle_notes, named_outage, solved_base_case
from gridrank.studies.flow.options import FlowOptions, FlowRows
from gridrank.studies.flow.rows import Totals, flow_rows, totals_of
from gridrank.studies.results import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class Flow(Result[Any]):
    """The energised buses, branches or generators of one solved state, in the file's order.

    Attributes:
        after: The outage that it follows, or None for the base case.
        rating: Which rating the loadings are shares of.
    """

    of: FlowRows
    model: Literal["ac", "dc"]
    slack: Slack
    reactive_limits: bool
    without: tuple[str, ...]
    after: str | None
    rating: Rating
    totals: Totals


def flow(
    grid: Grid,
    of: FlowRows = "buses",
    *,
    after: str | None = None,
    without: str | Sequence[str] = (),
    slack: Slack = "shared",
    reactive_limits: bool = True,
    dc: bool = False,
    rating: Rating | None = None,
    loading: Loading = "auto",
    top: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Flow:
    """Solve a grid's AC power flow. Where there is no solution, `ComputationError` says why.

    Args:
        grid: As `gridrank.read` gives it. It needs no stored voltages.
        of: The rows: "buses", "branches" or "generators".
        after: An outage, such as "1-2:1 + generator 10:1". The state is the one `assess` judges.
        without: Outages to take out of the base case first, as for planned work.
        slack: "shared" spreads an imbalance over the units by size. "single" is MATPOWER's rule.
        reactive_limits: Hold generators, the slack's too, within their reactive limits.
        dc: Solve in DC under the same rules.
        rating: The rating of the loadings. By default "a", or "b" with `after`.
        loading: "mva", "current", or "auto" for current where the file rates in amperes.
        top: Keep only the first rows.
        threads: Taken as by the other calls, like `cluster`. One state is solved on one thread.
        progress: Called with the work done and its total.
        cancel: Set it to make the call raise `CancelledError`.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"flow takes a Grid, not {type(grid).__name__}: call gridrank.read first")
    options = FlowOptions.among(locals())
    with open_run(threads, progress, cancel, cluster) as run:
        return flow_on(grid, options, run)


def flow_on(grid: Grid, options: FlowOptions, run: Run, base: BaseCase | None = None) -> Flow:
    """Solve on a run that is already open. Pass the `base` case, if it is known, to save time."""
    started_s = time.perf_counter()
    run.report(0, 1)
    outage = None if options.after is None else named_outage(grid, "after", [options.after])
    base = base or solved_base_case(grid, options, run)
    solution, notes = base.solution, list(base_case_notes(grid, base, options))
    if outage is not None:
        alarms = Limits(base, Rules(), Monitoring.everything(grid)).alarms
        outcome = Solver(base, alarms).outcome(outage)
        if outcome.solution is None:
            raise ComputationError(f"{grid.name} after {outage.label}: {outcome.reason}")
        solution, after = outcome.solution, outcome.after
        notes += idle_notes(base.solution.grid, outage)
        if after.cut_off.any() or after.load_lost_mw:
            notes.append(
                f"The outage cuts off {after.cut_off.sum():,} of the buses. In all it loses "
                f"{after.load_lost_mw:,.1f} MW of load and "
                f"{generation_lost_mw(base, after):,.1f} MW of generation."
            )
    rating = options.rating or ("a" if outage is None else "b")
    rating_mva, is_current = ratings_mva(grid, rating), in_amperes(grid, options.loading)
    rows = flow_rows(solution, options.of, rating_mva, loadings(solution, rating_mva, is_current))
    notes += fallback_notes(solution.grid, rating) if options.of == "branches" else ()
    run.report(1, 1)
    return Flow(
        items=rows[: options.top],
        grid=grid.name,
        synthetic=grid.synthetic,
        total=len(rows),
        threads=1,
        notes=(*notes, *_strain_notes(solution, options)),
        of=options.of,
        model="dc" if options.dc else "ac",
        slack=options.slack,
        reactive_limits=options.reactive_limits,
        without=options.without,
        after=None if outage is None else outage.label,
        rating=rating,
        totals=totals_of(solution),
        elapsed_s=time.perf_counter() - started_s,
    )


def _strain_notes(solution: Solution, options: FlowOptions) -> Iterator[str]:
    if past := solution.past_limit_counts.sum():
        yield f"Buses whose units pass their reactive limits: {past:,}. Voltages may look too good."
    rest_mw = np.abs(solution.rest_pu).sum() * solution.grid.base_mva
    if options.slack == "shared" and rest_mw > 0.05:
        yield f"Every unit is at a bound, and the slack takes {rest_mw:,.1f} MW beyond its own."
