"""`gridrank tune`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gridrank
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import deliver, grid_title
from gridrank.cli.terminal import progress_bar, warn
from gridrank.studies.options import TuneOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.tune import Tuning


@takes_case
@parameters.takes_options(TuneOptions)
def tune(
    grid: "Grid",
    options: dict[str, Any],
    backend: parameters.BackendOption = None,
    store: Annotated[
        bool,
        typer.Option(help="Keep the best count, for rank and the service to use on this grid."),
    ] = True,
    data_dir: parameters.DataDirOption = None,
    form: parameters.FormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Time node and edge betweenness at several thread counts, and keep the best."""
    with progress_bar("Timing") as progress:
        result = gridrank.tune(grid, **options, backend=backend, progress=progress)
    deliver(result, _heading(result), form, output, top=result.total)
    if store:
        _store(grid, result, data_dir)


def _heading(result: "Tuning") -> str:
    return (
        f"{grid_title(result)}: time against threads (weight {result.weight}, "
        f"{result.backend} back end, {result.repeats} repeats)\n"
        f"Best thread count: {result.best_threads}, "
        f"the smallest within {result.noise:.0%} of the fastest"
    )


def _store(grid: "Grid", result: "Tuning", data_dir: Path | None) -> None:
    from gridrank.service.settings import load_settings
    from gridrank.service.store.sqlite import Store
    from gridrank.service.store.tuned import shape_of, store_tuned_threads

    with closing(Store(load_settings(data_dir=data_dir).data_dir)) as store:
        store_tuned_threads(store, shape_of(grid), result.backend, result.best_threads)
    warn(f"Stored threads={result.best_threads} for this grid and back end in {store.path}.")
