"""`gridrank validate`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

import gridrank
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import choose_format, deliver, grid_title
from gridrank.cli.terminal import progress_bar
from gridrank.studies.validate.options import ValidateOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.results import Rows
    from gridrank.studies.validate.study import Validation

Show = Literal["methods", "outages", "curves"]

_LEGENDS: dict[Show, str] = {
    "methods": (
        "recall_N: the share of the overloading outages that are in the method's top N%.\n"
        "hit_rate_N: the share of the N% with the highest performance index that are in it.\n"
        "selected_for_all: how much of the ranking it takes to hold every overloading outage."
    ),
    "outages": "Every outage, by its performance index: the sum of squared loadings after it.",
    "curves": "Hit rate and recall against the share of the outages that is selected.",
}


class CurvePoint(NamedTuple):
    """One point of one method's curves."""

    method: str
    selected: float
    hit_rate: float
    recall: float | None


@takes_case
@parameters.takes_options(ValidateOptions)
def validate(
    grid: "Grid",
    options: dict[str, Any],
    show: Annotated[
        Show, typer.Option(help="The rows of a table or CSV. JSON holds all three.")
    ] = "methods",
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.FormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Measure how well each ranking finds the worst outages."""
    with progress_bar("Validating") as progress:
        result = gridrank.validate(
            grid, **options, threads=threads, cluster=cluster, progress=progress
        )
    heading, top = f"{_heading(result)}\n{_LEGENDS[show]}", options["top"]
    if show == "methods" or choose_format(form, output) == "json":
        deliver(result, heading, form, output)
    elif show == "outages":
        listed = _with_rows(result, result.outages, result.compared + result.islanding)
        deliver(listed, heading, form, output, top=top, table_fields=listed.items.fields[:-1])
    else:
        points = _curve_points(result)
        deliver(_with_rows(result, points, len(points)), heading, form, output, top=len(points))


def _heading(result: "Validation") -> str:
    unsolved = f", {result.unsolved} unsolved" if result.unsolved else ""
    held = ""
    if (in_ac := result.dc_coverage) is not None:
        held = (
            f"\nThe DC screen lists {in_ac.overloading_in_dc} of the {in_ac.overloading} that "
            f"overload in AC, and {in_ac.not_secure_in_dc} of the {in_ac.not_secure} not secure."
        )
    return (
        f"{grid_title(result)}: rankings against {result.model.upper()} power flow (rating "
        f"{result.rating.upper()}, flows from {result.flow_source}, {result.elapsed_s:.3f} s)\n"
        f"Outages: {result.compared} compared, {result.overloading} overloading{unsolved}. "
        f"Islanding, and so left out: {result.islanding}.{held}"
    )


def _with_rows(result: "Validation", rows: "Rows[Any]", total: int) -> "Validation":
    return replace(result, items=rows, total=total)


def _curve_points(result: "Validation") -> "Rows[CurvePoint]":
    import numpy as np

    from gridrank.studies.results import Rows

    points = [
        (curve.method, selected, curve.hit_rate[place], curve.recall and curve.recall[place])
        for curve in result.curves
        for place, selected in enumerate(curve.selected)
    ]
    columns = np.array(points, dtype=object).T
    return Rows.from_columns(CurvePoint, dict(zip(CurvePoint._fields, columns, strict=True)))
