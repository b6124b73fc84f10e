"""`gridrank assess`."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

import gridrank
from gridload.errors import OptionError
from gridrank.backends import backend_name, open_backend
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import (
    TABLE_ROWS,
    choose_outage_format,
    deliver,
    deliver_export,
    is_plain,
    write,
)
from gridrank.cli.hours import snapshots_heading, snapshots_table
from gridrank.cli.terminal import progress_bar, warn
from gridrank.cli.verdicts import assessment_heading, assessment_table
from gridrank.studies.snapshots.options import SnapshotOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.assess.result import Assessment
    from gridrank.studies.snapshots.result import SnapshotAssessment

FailOn = Literal["unsolved", "violation", "islanding", "unchecked"]
FOUND_EXIT_CODE = 3


@takes_case
@parameters.takes_options(SnapshotOptions)
def assess(
    grid: "Grid",
    context: typer.Context,
    options: dict[str, Any],
    hour: Annotated[
        int | None,
        typer.Option(metavar="N", help="Assess only this one of the snapshots, outage by outage."),
    ] = None,
    fail_on: Annotated[
        FailOn | None,
        typer.Option(help="Exit with 3 if the base case or an outage has this status, or a worse."),
    ] = None,
    store: Annotated[
        bool,
        typer.Option("--store", help="Also keep the results in the graph database of --backend."),
    ] = False,
    backend: parameters.BackendOption = None,
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Solve every outage in AC: overloads, voltages and collapse."""
    form = choose_outage_format(form, output)
    if backend is not None and not store:
        raise OptionError("--backend says where to store the results, so it needs --store")
    SnapshotOptions(**options)  # refuses what does not go together, before any file is read
    if options["snapshots"] is not None and hour is None and (store or not is_plain(form)):
        what = "--store" if store else f"--format {form}"
        raise OptionError(f"{what} takes one snapshot's outages, so it needs --hour N")
    grid, options = _with_snapshots_read(grid, options, hour, context.params["decimal"])
    with _storing(grid, backend) if store else nullcontext(lambda _: None) as keep:
        with progress_bar("Assessing") as progress:
            result: Any = gridrank.assess(
                grid, **options, threads=threads, cluster=cluster, progress=progress
            )
        if options["snapshots"] is not None:
            _show_snapshots(result, options, form, output)
            # A snapshot that was not assessed may hide anything.
            statuses = _statuses(result) | ({"unsolved"} if result.not_assessed else set())
        else:
            try:
                _show(grid, result, options["top"], form, output)
            finally:  # a reader that leaves early, as `head` does, must not cost the stored results
                keep(result)
            statuses = _statuses(result) | {result.base.status}
    worst_first = get_args(FailOn)
    if fail_on is not None and statuses & set(worst_first[: worst_first.index(fail_on) + 1]):
        raise typer.Exit(FOUND_EXIT_CODE)


def _with_snapshots_read(
    grid: "Grid", options: dict[str, Any], hour: int | None, decimal: Any
) -> tuple["Grid", dict[str, Any]]:
    """With `hour`, that snapshot takes the grid's place."""
    if options["snapshots"] is None:
        if hour is not None:
            raise OptionError("--hour chooses one of the snapshots, so it needs --snapshots FILE")
        return grid, options

    from gridload import read_snapshots

    snapshots = read_snapshots(grid, options["snapshots"], decimal=decimal)
    if hour is None:
        return grid, options | {"snapshots": snapshots}
    grid = snapshots.grid_at(hour)
    warn(f"note: This is hour {hour:,} of {len(snapshots):,}, at {snapshots.times[hour - 1]}.")
    of = None if options["of"] == "hours" else options["of"]
    return grid, options | {"snapshots": None, "checkpoint": None, "of": of}


def _show_snapshots(
    result: "SnapshotAssessment", options: dict[str, Any], form: Any, output: Path | None
) -> None:
    try:
        if form == "table":
            for note in result.notes:
                warn(f"note: {note}")
            most, with_elements = options["top"] or TABLE_ROWS, options["of"] is None
            write([snapshots_table(result, most, with_elements)], output)
        else:
            if form != "json":
                warn(snapshots_heading(result))
            deliver(result, "", form, output)
    except BaseException:  # a full disk or a mistyped folder must not cost a year's work
        result.keep_checkpoint()
        raise


@contextmanager
def _storing(grid: "Grid", backend: str | None) -> Iterator[Callable[["Assessment"], None]]:
    """Find out before the work whether the database answers, and give a way to store."""
    from gridrank.backends.protocol import SecurityDatabase
    from gridrank.runtime.run import Run
    from gridrank.studies.store_security import store_security

    name = backend_name(backend)
    with closing(open_backend(name)) as database:
        if not isinstance(database, SecurityDatabase):
            raise OptionError(
                f"the {name} back end holds no results. Use --backend tigergraph or --backend neo4j"
            )
        database.check()

        def keep(result: "Assessment") -> None:
            with progress_bar("Storing") as progress:
                store_security(result, database, Run(progress=progress))
            warn(f"Stored the results of {grid.name} in {name}.")

        yield keep


def _show(
    grid: "Grid",
    result: "Assessment",
    top: int | None,
    form: parameters.OutageFormat,
    output: Path | None,
) -> None:
    if form == "table":
        for note in result.notes:
            warn(f"note: {note}")
        write([assessment_table(result, top or TABLE_ROWS)], output)
    else:
        if form != "json":  # these hold rows alone
            warn(assessment_heading(result))
        if is_plain(form):
            deliver(result, "", form, output)
        else:
            deliver_export(grid, result, form, output)


def _statuses(result: "Assessment | SnapshotAssessment") -> set[str]:
    return {status for status, count in result.counts._asdict().items() if count}
