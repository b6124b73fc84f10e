"""The list of commands, and the exit codes."""

import logging
import os
import sys
from typing import Annotated

import typer

from gridload.errors import GridError, OptionError
from gridrank import __version__
from gridrank.cli.commands import (
    assess,
    compare,
    convert,
    demo,
    doctor,
    flow,
    info,
    load,
    rank,
    remedies,
    report,
    screen,
    serve,
    tune,
    validate,
)
from gridrank.cli.terminal import StderrHandler, prepare_stdout, warn

app = typer.Typer(
    help="Tells power-grid operators which outages to study.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in (
    demo.demo,
    info.info,
    rank.rank,
    screen.screen,
    flow.flow,
    assess.assess,
    remedies.remedies,
    validate.validate,
    compare.compare,
    report.report,
    convert.convert,
    load.load,
    doctor.doctor,
    tune.tune,
    serve.serve,
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gridrank {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    log = logging.getLogger("gridrank")
    log.handlers = [StderrHandler()]
    log.setLevel(logging.INFO)


def main() -> None:
    """Run the command. It exits with 2 for a wrong option and 1 for any other known error."""
    prepare_stdout()
    try:
        app(prog_name="gridrank")
    except GridError as error:
        warn(f"error: {error}")
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
