"""The CASE argument and the reading options, which every command on a grid shares."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridrank.cli.terminal import warn

if TYPE_CHECKING:
    from gridload.grid import Grid


def _read_case(
    case: Annotated[
        str,
        typer.Argument(
            metavar="CASE", help="A file, a folder of tables, ieee118 or sichuan-sized."
        ),
    ],
) -> "Grid":
    from gridload import read

    grid = read(case)
    for note in grid.notes:
        warn(f"note: {note}")
    return grid


def takes_case(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a `Grid`, by CASE and the reading options."""
    reading = inspect.signature(_read_case).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_grid(**options: Any) -> None:
        grid = _read_case(**{name: options.pop(name) for name in reading})
        command(grid, **options)

    case, *reading_options = reading.values()
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (case, *own, *reading_options)
    ]
    with_grid.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_grid.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_grid
