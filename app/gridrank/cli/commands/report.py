"""`gridrank report`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gridrank
from gridload.errors import ComputationError, InputError, LimitError
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import write
from gridrank.cli.terminal import progress_bar, warn
from gridrank.runtime.options import Element
from gridrank.studies.options import RankOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.rank import Ranking
    from gridrank.studies.results import Result

_SMALL_GRID_BUSES = 3000
_MOST_PAIRS = 20_000
_BY_DEFAULT = f"Default: up to {_SMALL_GRID_BUSES} buses."


@takes_case
@parameters.takes_options(RankOptions, without=["of", "normalized", "per_capacity", "top"])
def report(
    grid: "Grid",
    options: dict[str, Any],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")
    ] = Path("report.html"),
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
    """Write one self-contained HTML file with the drawing, the tables and the plots."""
    from gridrank.studies.screen.study import screen
    from gridrank.studies.tune import tune
    from gridrank.studies.validate.study import validate
    from gridrank.web.report import report_html

    weight, flows = options["weight"], options["flows"]

    def ranked(of: Element) -> "Ranking":
        rank = partial(gridrank.rank, weight=weight, flows=flows, threads=threads, backend=backend)
        with progress_bar(f"Ranking {of}") as progress:
            return rank(grid, of, progress=progress)

    branches, buses = ranked("branches"), ranked("buses")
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
    write([report_html(grid, branches, buses, studies)], output)
    warn(f"Wrote {output}")


def _study(title: str, work: Callable[..., "Result[Any]"]) -> "Result[Any] | str":
    """A study's result, or why this grid can have none. The rest of the report still stands."""
    try:
        with progress_bar(title) as progress:
            return work(progress=progress)
    except (InputError, ComputationError, LimitError) as error:
        warn(f"note: {title} is left out: {error}")
        return str(error)
