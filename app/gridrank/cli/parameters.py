"""Flags that several commands take, and those that are made from a study's options."""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any, Literal, get_args

import typer

from gridload.errors import OptionError
from gridrank.contingency_files.formats import ExportFormat
from gridrank.runtime.options import BackendName, Option, Options, declared

Command = Callable[..., None]
Format = Literal["table", "csv", "csv-bom", "json"]
OutageFormat = Literal[Format, ExportFormat]

_FORMAT_HELP = "csv-bom is CSV for Excel. Default: by the ending of --output, or else table."

ThreadsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Default: every core, or the back end's default.")
]
BackendOption = Annotated[
    BackendName | None, typer.Option(help="Default: GRIDRANK_BACKEND, or else embedded.")
]
ClusterOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on. Default: GRIDRANK_CLUSTER."),
]
DataDirOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        help="The store's folder. Default: GRIDRANK_DATA_DIR, or else ~/.local/share/gridrank.",
    ),
]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help=_FORMAT_HELP),
]
OutageFormatOption = Annotated[
    OutageFormat | None,
    typer.Option("--format", help=f"The last four are contingency lists. {_FORMAT_HELP}"),
]
OutputOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]


def takes_options(
    options: type[Options], parameter: str = "options", without: Sequence[str] = ()
) -> Callable[[Command], Command]:
    """Replace a command's `parameter` by a flag for each option. It gets them as keywords.

    Apply it below `takes_case`.
    """
    offered = [each for each in declared(options) if each.name not in without]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_keywords(*arguments: Any, **given: Any) -> None:
            keywords = {each.name: _value(each, given.pop(each.name)) for each in offered}
            command(*arguments, **given, **{parameter: keywords})

        parameters: list[inspect.Parameter] = []
        for own in inspect.signature(command).parameters.values():
            parameters += map(_flag, offered) if own.name == parameter else [own]
        return with_parameters(with_keywords, parameters)

    return decorate


def with_parameters(command: Command, parameters: Iterable[inspect.Parameter]) -> Command:
    """Make typer see these parameters, in place of the function's own."""
    listed = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    command.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in listed}
    return command


def _flag(option: Option) -> inspect.Parameter:
    flag = option.flag or "--" + option.name.replace("_", "-")
    kind, default, text = option.kind, option.default, option.help
    if option.metavar == "FILE":
        kind = Path
    elif option.is_list:
        if choices := get_args(kind):
            text += f" Any of {', '.join(choices)}."
        text += f" Default: {','.join(map(str, default))}." if default else " Repeat it for more."
        kind, default = GenericAlias(list, str), None
    elif default is True:
        flag += f"/--no-{flag[2:]}"
    info = typer.Option(flag, metavar=option.metavar, help=text)
    annotation = Annotated[kind | None if default is None else kind, info]  # type: ignore[valid-type]
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _value(option: Option, given: Any) -> Any:
    """Choices and counts may be joined by commas. Names may hold commas themselves."""
    if not option.is_list or (given and option.kind is str):
        return given
    if not given:
        return option.default
    text = ",".join(given)
    words = text.replace(",", " ").split()
    if option.kind is int and not all(word.lstrip("-").isdecimal() for word in words):
        raise OptionError(f"--{option.name} is {text!r}, but must be counts such as 1,2,4")
    return list(map(int, words)) if option.kind is int else words
