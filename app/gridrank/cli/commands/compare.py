"""`gridrank compare`."""

import inspect
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridload.errors import OptionError
from gridrank.cli import parameters
from gridrank.cli.case import read_case, takes_case
from gridrank.cli.delivery import deliver, grid_title
from gridrank.cli.terminal import progress_bar, warn
from gridrank.runtime.options import Weight
from gridrank.studies.options import CompareOptions, RankOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.compare import Comparison

_NOT_IN_TABLES = ("row", "base_score", "from_name", "to_name")


@takes_case
@parameters.takes_options(RankOptions, "scoring", without=["top"])
@parameters.takes_options(CompareOptions, "listing", without=["change"])
def compare(
    grid: "Grid",
    context: typer.Context,
    scoring: dict[str, Any],
    listing: dict[str, Any],
    other: Annotated[
        str | None,
        typer.Argument(metavar="[OTHER]", help="A later state of the grid. Default: CASE itself."),
    ] = None,
    out_branch: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM-TO:CIRCUIT", help="What if this branch trips? Repeatable."),
    ] = None,
    out_bus: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="What if this bus trips? Repeatable.")
    ] = None,
    base_weight: Annotated[
        Weight | None, typer.Option(help="Of the ranking before. Default: --weight.")
    ] = None,
    threads: parameters.ThreadsOption = None,
    backend: parameters.BackendOption = None,
    form: parameters.FormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Show who rises and who falls: after an outage, in another file, or by another weight."""
    from gridload.labels import Finder
    from gridrank.backends import backend_name, open_backend
    from gridrank.runtime.run import open_run
    from gridrank.studies import compare as comparison
    from gridrank.studies.rank import rank_on
    from gridrank.studies.what_if import WhatIf, leaving_no_trace, rank_without

    what_if = WhatIf(tuple(out_branch or ()), tuple(out_bus or ()))
    if not (what_if or other or base_weight):
        raise OptionError(
            "say what to compare with: OTHER, --out-branch, --out-bus or --base-weight"
        )
    later = grid if other is None else _read_like_case(other, context)
    outage = what_if.contingency(Finder(later))
    options = RankOptions(**scoring, backend=backend_name(backend))
    # DC flows on both sides, so that only the outage shows, and not the change of model.
    base_flows = "dc" if what_if else options.flows
    base_options = replace(options, weight=base_weight or options.weight, flows=base_flows)
    cluster = None if options.backend == "embedded" else ""
    with closing(open_backend(options.backend)) as opened, progress_bar("Ranking") as progress:
        engine = leaving_no_trace(opened)
        threads = engine.default_threads if threads is None else threads
        with open_run(threads, progress, None, cluster) as run:
            if what_if:
                ranking = rank_without(engine, later, outage, options, run)
            else:
                ranking = rank_on(engine, later, options, run)
            base = rank_on(engine, grid, base_options, run)
    result, top = comparison.compare(base, ranking, **listing), listing["top"]
    outages = [*what_if.branches, *(f"bus {bus}" for bus in what_if.buses)]
    shown = [name for name in result.items.fields if name not in _NOT_IN_TABLES]
    deliver(result, _heading(result, outages), form, output, top=top, table_fields=shown)


def _read_like_case(other: str, context: typer.Context) -> "Grid":
    _, *reading_options = inspect.signature(read_case).parameters
    grid = read_case(other, **{name: context.params[name] for name in reading_options})
    for note in grid.notes:
        warn(f"note: {other}: {note}")
    return grid


def _heading(result: "Comparison", outages: list[str]) -> str:
    def how(weight: str, flow_source: str | None) -> str:
        return f"weight {weight}" + (f", flows from {flow_source}" if flow_source else "")

    without = f" without {', '.join(outages)}" if outages else ""
    return (
        f"{grid_title(result)}{without}: {result.of} ({how(result.weight, result.flow_source)})\n"
        f"base: {result.base_grid} ({how(result.base_weight, result.base_flow_source)})"
    )
