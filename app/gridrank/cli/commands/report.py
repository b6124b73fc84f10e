"""`gridrank report`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import gridrank
from gridload.errors import ComputationError, InputError, LimitError, OptionError
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import write
from gridrank.cli.terminal import progress_bar, warn
from gridrank.runtime.options import Element
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.options import RankOptions
from gridrank.studies.snapshots.options import SnapshotOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.runtime.run import Progress
    from gridrank.studies.rank import Ranking

Found = TypeVar("Found")

_SMALL_GRID_BUSES = 3000
_MOST_ASSESSED_BUSES = 15_000
_MOST_PAIRS = 20_000
_BY_DEFAULT = f"Default: up to {_SMALL_GRID_BUSES} buses."
_NOT_RULES = ("of", "top", "weight", "order", "all_pairs", "method", "candidates")


@takes_case
@parameters.takes_options(RankOptions, without=["of", "normalized", "per_capacity", "top"])
@parameters.takes_options(AssessOptions, "rules", without=_NOT_RULES)
def report(
    grid: "Grid",
    context: typer.Context,
    options: dict[str, Any],
    rules: dict[str, Any],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")
    ] = Path("report.html"),
    security: Annotated[
        bool | None,
        typer.Option(
            "--security/--no-security",
            help=f"Assess every outage. Default: up to {_MOST_ASSESSED_BUSES} buses.",
        ),
    ] = None,
    remedies: Annotated[
        int, typer.Option(min=0, metavar="N", help="Seek remedies for the N worst outages.")
    ] = 50,
    snapshots: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Assess each hour of these loads and dispatch."),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the hours here, or go on with those of assess."),
    ] = None,
    n2: Annotated[
        bool | None, typer.Option("--n2/--no-n2", help=f"Screen pairs too. {_BY_DEFAULT}")
    ] = None,
    timing: Annotated[
        bool | None,
        typer.Option("--timing/--no-timing", help=f"Time against threads. {_BY_DEFAULT}"),
    ] = None,
    threads: parameters.ThreadsOption = None,
    backend: parameters.BackendOption = None,
) -> None:
    """Write one self-contained HTML file with the violations, their remedies and the rankings."""
    from gridload import read_snapshots
    from gridrank.studies.screen.study import screen
    from gridrank.studies.tune import tune
    from gridrank.studies.validate.study import validate
    from gridrank.web.report import report_html

    weight, flows = options["weight"], options["flows"]
    asked = AssessOptions(**rules, weight=weight)
    is_asked = snapshots is not None or asked.is_set(*rules)
    if checkpoint is not None and snapshots is None:
        raise OptionError("--checkpoint keeps the hours of --snapshots FILE, so it needs that")
    if security is False and is_asked:
        raise OptionError(
            "--no-security leaves out the assessment, so it takes none of its options"
        )

    def ranked(of: Element) -> "Ranking":
        rank = partial(gridrank.rank, weight=weight, flows=flows, threads=threads, backend=backend)
        with progress_bar(f"Ranking {of}") as progress:
            return rank(grid, of, progress=progress)

    branches, buses = ranked("branches"), ranked("buses")
    hours = None
    findings: dict[str, Any] | str = "Write the report with --security to include it."
    if snapshots is not None:
        series = read_snapshots(grid, snapshots, decimal=context.params["decimal"])
        hourly = SnapshotOptions(**rules, weight=weight, snapshots=series, checkpoint=checkpoint)
        hours, findings = _over_hours(grid, hourly, remedies, threads)
    elif is_asked or (len(grid.buses) <= _MOST_ASSESSED_BUSES if security is None else security):
        findings = _security(grid, asked, remedies, threads, is_needed=is_asked or bool(security))
    screen_grid = partial(screen, grid, weight=weight, threads=threads)
    is_small = len(grid.buses) <= _SMALL_GRID_BUSES
    studies = {
        "n1": _study("N-1", screen_grid),
        "n2": _study("N-2", partial(screen_grid, 2, top=_MOST_PAIRS))
        if (is_small if n2 is None else n2)
        else "Write the report with --n2 to include it.",
        "hit-rate": _study("Hit rate", partial(validate, grid, flows=flows, threads=threads)),
        "threads": _study("Timing", partial(tune, grid, weight=weight, backend=backend))
        if (is_small if timing is None else timing)
        else "Write the report with --timing to include it.",
    }
    write([report_html(grid, branches, buses, studies, findings, hours)], output)
    warn(f"Wrote {output}")


def _security(
    grid: "Grid", asked: AssessOptions, remedied: int, threads: int | None, is_needed: bool
) -> dict[str, Any] | str:
    """An assessment that was asked for, such as with a misspelt outage, fails the command."""
    from gridrank.runtime.run import open_run
    from gridrank.web.findings import security_of

    def assessed(progress: "Progress") -> dict[str, Any]:
        with open_run(threads, progress, None, None) as run:
            return security_of(grid, asked, remedied, run)

    if not is_needed:
        return _study("Security", assessed)
    with progress_bar("Security") as progress:
        return assessed(progress)


def _over_hours(
    grid: "Grid", hourly: SnapshotOptions, remedied: int, threads: int | None
) -> tuple[dict[str, Any], dict[str, Any] | str]:
    """The hours, and the security of the worst."""
    from gridrank.runtime.run import open_run
    from gridrank.studies.snapshots.study import snapshots_on
    from gridrank.web.findings import given_options
    from gridrank.web.hours import hours_of

    with progress_bar("Hours") as progress, open_run(threads, progress, None, None) as run:
        result = snapshots_on(grid, hourly, run)
    hours = hours_of(result, given_options(hourly))
    if hours["shown"] is None:
        return hours, "No hour has a base solution."
    worst = result.grid_at(hours["shown"]["hour"])
    return hours, _security(worst, hourly.of_one_grid(), remedied, threads, is_needed=False)


def _study(title: str, work: Callable[..., Found]) -> Found | str:
    """A study's result, or why this grid can have none. The rest of the report still stands."""
    try:
        with progress_bar(title) as progress:
            return work(progress=progress)
    except (InputError, ComputationError, LimitError) as error:
        warn(f"note: {title} is left out: {error}")
        return str(error)
