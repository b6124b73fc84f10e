"""Puts a result on standard output or into a file."""

import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard, get_args

from gridload.errors import GridError
from gridrank.cli.parameters import Format, OutageFormat
from gridrank.cli.terminal import printable, warn
from gridrank.contingency_files.formats import ENDINGS, ExportFormat

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.results import Result

TABLE_ROWS = 20
_FORMAT_OF_ENDING: dict[str, Format] = {".csv": "csv", ".json": "json"}


def choose_format(asked: Format | None, output: Path | None) -> Format:
    """The format asked for, or the one that the file's name suggests."""
    return asked or _FORMAT_OF_ENDING.get(output.suffix.lower() if output else "", "table")


def choose_outage_format(asked: OutageFormat | None, output: Path | None) -> OutageFormat:
    """The same, where the result may also be written as a contingency list."""
    form = asked or choose_format(None, output)
    if asked is None and form == "table" and output is not None:
        exports = (
            each for each in get_args(ExportFormat) if ENDINGS[each] == output.suffix.lower()
        )
        return next(exports, form)
    return form


def is_plain(form: OutageFormat) -> TypeGuard[Format]:
    """Whether `deliver` writes this format. `deliver_export` writes the others."""
    return form in get_args(Format)


def deliver_export(grid: "Grid", result: "Result[Any]", form: Any, output: Path | None) -> None:
    """Write a result's rows as a contingency list for another tool."""
    from gridrank.studies.export import export

    exported = export(grid, result, form)
    for note in (*result.notes, *exported.notes):
        warn(f"note: {note}")
    write(exported, output)


def grid_title(result: "Result[Any]") -> str:
    """The grid's name, marked if it is made up."""
    return f"{result.grid} (synthetic)" if result.synthetic else result.grid


def deliver(
    result: "Result[Any]",
    heading: str,
    form: Format | None,
    output: Path | None,
    *,
    top: int | None = None,
    table_fields: Sequence[str] | None = None,
) -> None:
    """Write a result, and its notes to standard error. Only a table has a heading and is cut."""
    from gridrank.studies.output import csv_pieces, json_pieces

    form = choose_format(form, output)
    for note in result.notes:
        warn(f"note: {note}")
    if form == "table":
        pieces: Iterable[str] = [_table(result, heading, top or TABLE_ROWS, table_fields)]
    elif form == "json":
        pieces = json_pieces(result)
    else:
        pieces = csv_pieces(result, with_bom=form == "csv-bom")
        if result.synthetic:
            warn(f"note: {result.grid} is a synthetic grid.")
    write(pieces, output)


def _table(result: "Result[Any]", heading: str, most: int, fields: Sequence[str] | None) -> str:
    from gridrank.cli.tables import table_text

    fields = fields or result.items.fields
    shown = [[getattr(row, name) for name in fields] for row in result.items[:most]]
    text = "\n".join(map(printable, heading.split("\n"))) + "\n\n" + table_text(fields, shown)
    if len(shown) < result.total:
        text += f"\n{len(shown)} of {result.total} rows. --top N or --format csv gives more.\n"
    return text


def write(pieces: Iterable[str], output: Path | None) -> None:
    """Write UTF-8 text. A file is replaced only once the new one is whole."""
    if output is None:
        sys.stdout.writelines(pieces)
        sys.stdout.flush()
        return
    try:
        if output.exists() and not output.is_file():  # a pipe or a device cannot be replaced
            _write_file(pieces, output)
        else:
            _replace_file(pieces, output.resolve())
    except OSError as error:
        raise GridError(f"cannot write {output}: {error.strerror}") from None


def _replace_file(pieces: Iterable[str], target: Path) -> None:
    temporary = target.with_name(f".gridrank-{os.getpid()}.part")
    try:
        _write_file(pieces, temporary)
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _write_file(pieces: Iterable[str], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces)
