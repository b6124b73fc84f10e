"""`gridrank tune`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridload.errors import OptionError
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.commands.serve import DataDirOption
from gridrank.cli.delivery import deliver, grid_title
from gridrank.cli.terminal import progress_bar, warn

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.tune import Tuning


@takes_case
def tune(
    grid: "Grid",
    threads: Annotated[
        list[str] | None,
        typer.Option(metavar="N,N,...", help="The counts to try. Default: 1,2,4,8,16,32."),
    ] = None,
    repeats: Annotated[int, typer.Option(metavar="N", help="Timings of each count.")] = 3,
    weight: parameters.WeightOption = "hops",
    backend: parameters.BackendOption = None,
    store: Annotated[
        bool, typer.Option(help="Keep the best count, for the service to use on this grid.")
    ] = True,
    data_dir: DataDirOption = None,
    form: parameters.FormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Time node and edge betweenness at several thread counts, and keep the best."""
    from gridrank.studies import tune as tuning

    counts = _counts(threads) if threads else tuning.THREAD_COUNTS
    with progress_bar("Timing") as progress:
        result = tuning.tune(
            grid, counts, repeats=repeats, weight=weight, backend=backend, progress=progress
        )
    deliver(result, _heading(result), form, output, top=result.total)
    if store:
        _store(grid, result, data_dir)


def _counts(lists: list[str]) -> tuple[int, ...]:
    text = ",".join(lists)
    try:
        return tuple(map(int, text.replace(",", " ").split()))
    except ValueError:
        raise OptionError(f"--threads is {text!r}, but must be counts such as 1,2,4") from None


def _heading(result: "Tuning") -> str:
    return (
        f"{grid_title(result)}: time against threads (weight {result.weight}, "
        f"{result.backend} back end, {result.repeats} repeats)\n"
        f"Best thread count: {result.best_threads}, "
        f"the smallest within {result.noise:.0%} of the fastest"
    )


def _store(grid: "Grid", result: "Tuning", data_dir: Path | None) -> None:
    from gridrank.service.settings import load_settings
    from gridrank.service.snapshot import shape_of
    from gridrank.service.store import Store
    from gridrank.service.tuned import store_tuned_threads

    with closing(Store(load_settings(data_dir=data_dir).data_dir)) as store:
        store_tuned_threads(store, shape_of(grid), result.backend, result.best_threads)
    warn(f"Stored threads={result.best_threads} for this grid and back end in {store.path}.")
