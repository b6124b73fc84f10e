"""`gridrank rank`."""

from typing import TYPE_CHECKING, Annotated

import typer

import gridrank
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import (
    choose_outage_format,
    deliver,
    deliver_export,
    grid_title,
    is_plain,
)
from gridrank.cli.terminal import progress_bar

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.rank import Ranking


@takes_case
def rank(
    grid: "Grid",
    of: parameters.OfOption = "branches",
    weight: parameters.WeightOption = "hops",
    flows: parameters.FlowsOption = "auto",
    normalized: Annotated[
        bool, typer.Option("--normalized", help="Divide by the number of bus pairs.")
    ] = False,
    per_capacity: Annotated[
        bool, typer.Option("--per-capacity", help="Divide by the rating in MVA.")
    ] = False,
    top: parameters.TopOption = None,
    threads: parameters.ThreadsOption = None,
    backend: parameters.BackendOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Rank branches, corridors or buses by betweenness."""
    with progress_bar("Ranking") as progress:
        ranking = gridrank.rank(
            grid,
            of,
            weight=weight,
            flows=flows,
            normalized=normalized,
            per_capacity=per_capacity,
            top=top,
            threads=threads,
            backend=backend,
            cluster=cluster,
            progress=progress,
        )
    form = choose_outage_format(form, output)
    if is_plain(form):
        deliver(ranking, _heading(ranking), form, output, top=top)
    else:
        deliver_export(grid, ranking, form, output)


def _heading(ranking: "Ranking") -> str:
    facts = [
        f"weight {ranking.weight}",
        ranking.flow_source and f"flows from {ranking.flow_source}",
        ranking.normalized and "normalized",
        ranking.per_capacity and "per MVA of rating",
        f"{ranking.backend} back end",
        f"threads {ranking.threads}",
        f"{ranking.elapsed_s:.3f} s",
    ]
    account = ", ".join(fact for fact in facts if isinstance(fact, str))
    return f"{grid_title(ranking)}: {ranking.of} by betweenness ({account})"
