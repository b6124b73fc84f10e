"""`gridrank rank`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from gridrank.cli.terminal import progress_bar, warn
from gridrank.runtime.options import BackendName
from gridrank.studies.options import RankOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.rank import Ranking


@takes_case
@parameters.takes_options(RankOptions)
def rank(
    grid: "Grid",
    options: dict[str, Any],
    threads: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Default: what tune stored, else every core or the back end's default.",
        ),
    ] = None,
    backend: parameters.BackendOption = None,
    cluster: parameters.ClusterOption = None,
    data_dir: parameters.DataDirOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Rank branches, corridors or buses by betweenness."""
    if threads is None:
        threads = _tuned_threads(grid, backend, data_dir)
    with progress_bar("Ranking") as progress:
        ranking = gridrank.rank(
            grid, **options, threads=threads, backend=backend, cluster=cluster, progress=progress
        )
    form = choose_outage_format(form, output)
    if is_plain(form):
        deliver(ranking, _heading(ranking), form, output, top=options["top"])
    else:
        deliver_export(grid, ranking, form, output)


def _tuned_threads(grid: "Grid", backend: BackendName | None, data_dir: Path | None) -> int | None:
    """The count changes no score, so a store that cannot be read stops nothing."""
    from gridrank.backends import backend_name
    from gridrank.runtime.folders import default_data_dir
    from gridrank.service.errors import StoreError
    from gridrank.service.store.tuned import peek_tuned_threads

    try:
        return peek_tuned_threads(data_dir or default_data_dir(), grid, backend_name(backend))
    except (StoreError, RuntimeError) as error:  # the second, where a user has no home folder
        warn(f"note: {error}")
        return None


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
