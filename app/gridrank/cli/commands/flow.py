"""`gridrank flow`."""

from typing import TYPE_CHECKING, Any

import gridrank
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import deliver, grid_title
from gridrank.cli.verdicts import model_words, totals_line
from gridrank.studies.flow.options import FlowOptions

if TYPE_CHECKING:
    from gridload.grid import Grid


@takes_case
@parameters.takes_options(FlowOptions)
def flow(
    grid: "Grid",
    options: dict[str, Any],
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.FormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Solve the AC power flow, before or after an outage."""
    result = gridrank.flow(grid, **options, threads=threads, cluster=cluster)
    after = f" after {result.after}" if result.after else ""
    rating = f", loadings on rating {result.rating.upper()}" * (result.of == "branches")
    heading = (
        f"{grid_title(result)}: {result.model.upper()} power flow{after} "
        f"({model_words(result)}{rating}, {result.elapsed_s:.3f} s)\n{totals_line(result.totals)}"
    )
    deliver(result, heading, form, output, top=options["top"])
