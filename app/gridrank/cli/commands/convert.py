"""`gridrank convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridload.errors import OptionError
from gridrank.cli.case import takes_case
from gridrank.cli.terminal import printable, warn

if TYPE_CHECKING:
    from gridload.grid import Grid


@takes_case
def convert(
    grid: "Grid",
    folder: Annotated[
        Path | None, typer.Argument(metavar="FOLDER", help="Where the tables go. It is made.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="The same, as an option."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Set aside tables that gridrank did not write.")
    ] = False,
) -> None:
    """Write a grid as CSV tables, for the GSQL loading job and Neo4j's LOAD CSV."""
    from gridload.formats.tables.writing import foreign_tables, write_tables

    target = folder or output
    if target is None or (folder and output):
        raise OptionError("name one folder for the tables, as in: gridrank convert case.raw tables")
    if (foreign := foreign_tables(target)) and not force:
        names = ", ".join(path.name for path in foreign)
        raise OptionError(f"{target} has other tables ({names}). Choose a new folder, or --force")
    for path in write_tables(grid, target, foreign):
        print(printable(str(path)))
    if foreign:
        warn(f"note: kept with the ending .bak: {', '.join(path.name for path in foreign)}")
