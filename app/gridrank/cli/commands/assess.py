"""`gridrank assess`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import gridrank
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
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Solve every outage in AC: overloads, voltages and collapse."""
    form = choose_outage_format(form, output)
    with progress_bar("Assessing") as progress:
        result = gridrank.assess(
            grid, **options, threads=threads, cluster=cluster, progress=progress
        )
    if form == "table":
        for note in result.notes:
            warn(f"note: {note}")
        write([assessment_table(result, options["top"] or TABLE_ROWS)], output)
    else:
        if form != "json":  # these hold rows alone
            warn(assessment_heading(result))
        if is_plain(form):
            deliver(result, "", form, output)
        else:
            deliver_export(grid, result, form, output)
    if fail_on is not None and _has(result, fail_on):
        raise typer.Exit(FOUND_EXIT_CODE)


def _has(result: "Assessment", status: FailOn) -> bool:
    statuses = result.counts._fields[: result.counts._fields.index(status) + 1]
    return result.base.status in statuses or any(result.counts[: len(statuses)])
