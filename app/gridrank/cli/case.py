"""The CASE argument and the reading options, which every command on a grid shares."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridload.formats.options import DecimalMark, ImpedanceUnit, parse_columns
from gridrank.cli.parameters import with_parameters
from gridrank.cli.terminal import warn

if TYPE_CHECKING:
    from gridload.grid import Grid


def read_case(
    case: Annotated[
        str,
        typer.Argument(
            metavar="CASE", help="A file, a folder of tables, ieee118 or sichuan-sized."
        ),
    ],
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of CASE. Default: UTF-8, else GBK or Windows-1252."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=THEIRS", help="A table's own header, as in from_bus=Start."),
    ] = None,
    impedance_unit: Annotated[
        ImpedanceUnit | None,
        typer.Option(help="Of a table's x and r. Default: as its header says, else pu."),
    ] = None,
    base_mva: Annotated[
        float | None,
        typer.Option(metavar="MVA", help="The base of a table's per-unit values. Default: 100."),
    ] = None,
    decimal: Annotated[
        DecimalMark | None,
        typer.Option(help="A table's decimal mark. Default: as its numbers show."),
    ] = None,
) -> "Grid":
    """Read CASE as the flags say."""
    from gridload import read

    return read(
        case,
        encoding=encoding,
        columns=parse_columns(column or []),
        impedance_unit=impedance_unit,
        base_mva=base_mva,
        decimal=decimal,
    )


def takes_case(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a `Grid`, by CASE and the reading options."""

    @functools.wraps(command)
    def after_notes(grid: "Grid", **options: Any) -> None:
        for note in grid.notes:
            warn(f"note: {note}")
        command(grid, **options)

    return takes_case_without_notes(after_notes)


def takes_case_without_notes(command: Callable[..., None]) -> Callable[..., None]:
    """Like `takes_case`, for a command that shows the grid's notes itself."""
    reading = inspect.signature(read_case).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_grid(**options: Any) -> None:
        grid = read_case(**{name: options.pop(name) for name in reading})
        command(grid, **options)

    case, *reading_options = reading.values()
    return with_parameters(with_grid, (case, *own, *reading_options))
