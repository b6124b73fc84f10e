"""`gridrank rank`."""

from typing import TYPE_CHECKING, Any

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
from gridrank.studies.options import RankOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.rank import Ranking


@takes_case
@parameters.takes_options(RankOptions)
def rank(
    grid: "Grid",
    options: dict[str, Any],
    threads: parameters.ThreadsOption = None,
    backend: parameters.BackendOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Rank branches, corridors or buses by betweenness."""
    with progress_bar("Ranking") as progress:
        ranking = gridrank.rank(
            grid, **options, threads=threads, backend=backend, cluster=cluster, progress=progress
        )
    form = choose_outage_format(form, output)
    if is_plain(form):
        deliver(ranking, _heading(ranking), form, output, top=options["top"])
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
