"""`gridrank assess`."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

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
from gridrank.cli.terminal import progress_bar, warn
from gridrank.cli.verdicts import assessment_heading, assessment_table
from gridrank.studies.assess.options import AssessOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.assess.result import Assessment

FailOn = Literal["unsolved", "violation", "islanding", "unchecked"]
FOUND_EXIT_CODE = 3


@takes_case
@parameters.takes_options(AssessOptions)
def assess(
    grid: "Grid",
    options: dict[str, Any],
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
    with _storing(grid, backend) if store else nullcontext(lambda _: None) as keep:
        with progress_bar("Assessing") as progress:
            result = gridrank.assess(
                grid, **options, threads=threads, cluster=cluster, progress=progress
            )
        try:
            _show(grid, result, options["top"], form, output)
        finally:  # a reader that leaves early, as `head` does, must not cost the stored results
            keep(result)
    if fail_on is not None and _has(result, fail_on):
        raise typer.Exit(FOUND_EXIT_CODE)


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


def _has(result: "Assessment", status: FailOn) -> bool:
    statuses = result.counts._fields[: result.counts._fields.index(status) + 1]
    return result.base.status in statuses or any(result.counts[: len(statuses)])
