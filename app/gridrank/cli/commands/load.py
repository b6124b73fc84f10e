"""`gridrank load`."""

import time
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from gridload.errors import OptionError
from gridrank.backends import backend_name, open_backend
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.terminal import printable, progress_bar

if TYPE_CHECKING:
    from gridload.grid import Grid


@takes_case
def load(
    grid: "Grid",
    backend: parameters.BackendOption = None,
    name: Annotated[
        str | None, typer.Option(help="Its name in the database. Default: the grid's own.")
    ] = None,
) -> None:
    """Put a grid into TigerGraph or Neo4j, in place of any of the same name."""
    from gridrank.backends.problem import build_problem
    from gridrank.backends.protocol import Database
    from gridrank.runtime.run import Run

    grid = grid if name is None else replace(grid, name=name)
    if not grid.name:
        raise OptionError("a grid in a database needs a name: give one with --name")
    chosen = backend_name(backend)
    with closing(open_backend(chosen)) as database:
        if not isinstance(database, Database):
            raise OptionError(
                f"the {chosen} back end holds no grids. Use --backend tigergraph or --backend neo4j"
            )
        started_s = time.perf_counter()
        problem = build_problem(grid, "hops")
        with progress_bar("Loading") as progress:
            database.load(problem, Run(progress=progress))
    title = f"{grid.name} (synthetic)" if grid.synthetic else grid.name
    print(
        f"Loaded {printable(title)} into {chosen}: {len(grid.buses)} buses, "
        f"{len(grid.branches)} branches, {len(problem.graph.tail)} corridors, "
        f"{time.perf_counter() - started_s:.2f} s"
    )
