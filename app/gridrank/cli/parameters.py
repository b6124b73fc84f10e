"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gridrank.exports import ExportFormat
from gridrank.runtime.options import BackendName, Element, Flows, Weight

Format = Literal["table", "csv", "json"]
OutageFormat = Literal[Format, ExportFormat]

OfOption = Annotated[Element, typer.Option(help="What to rank.")]
WeightOption = Annotated[
    Weight, typer.Option(help="What makes a path short: few hops, large flows, small reactances.")
]
FlowsOption = Annotated[
    Flows, typer.Option(help="Where flows come from. auto: the file's if it has any, else DC.")
]
TopOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Rows to give. Default: 20 in a table, all in CSV and JSON."),
]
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
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="Default: by the ending of --output, or else table."),
]
OutageFormatOption = Annotated[
    OutageFormat | None,
    typer.Option(
        "--format",
        help="The last four are contingency lists. Default: by the ending of --output, or table.",
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
