"""`gridrank screen`."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import gridrank
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import (
    TABLE_ROWS,
    choose_outage_format,
    deliver,
    deliver_export,
    grid_title,
    is_plain,
)
from gridrank.cli.terminal import progress_bar, warn
from gridrank.studies.screen.options import ScreenOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.screen.result import Screening

_DC_FIELDS = ("rank", "outage", "status", "performance_index", "max_loading", "worst_branch")
_AC_FIELDS = ("ac_status", "ac_max_loading", "ac_min_voltage_pu")
_LOSS_FIELDS = ("cut_off_buses", "load_lost_mw", "generation_lost_mw")
_LISTED_IN_A_CELL = 2


@takes_case
@parameters.takes_options(ScreenOptions)
def screen(
    grid: "Grid",
    options: dict[str, Any],
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Find the outages that overload a branch or split the grid."""
    form, top = choose_outage_format(form, output), options["top"]
    if top is None and form == "table" and not options["ac"]:
        options["top"] = TABLE_ROWS
    with progress_bar("Screening") as progress:
        result = gridrank.screen(
            grid, **options, threads=threads, cluster=cluster, progress=progress
        )
    if form == "table":
        shown, fields = _for_a_table(result, top or TABLE_ROWS)
        deliver(shown, _heading(result), form, output, top=top, table_fields=fields)
        return
    if form != "json":  # these hold rows alone
        warn(_heading(result))
    if is_plain(form):
        deliver(result, "", form, output)
    else:
        deliver_export(grid, result, form, output)


def _heading(result: "Screening") -> str:
    coverage = result.coverage
    limit = f"{100 * result.threshold:g}% of rating {result.rating.upper()}"
    lines = [
        f"{grid_title(result)}: DC screen of order {result.order} "
        f"({limit}, threads {result.threads}, {result.elapsed_s:.3f} s)",
        ", ".join(f"{count:,} {status}" for status, count in result.counts._asdict().items()),
    ]
    if result.order > 1:
        lines.append(
            f"Of {coverage.possible:,} {'pairs' if result.order == 2 else 'sets'}: "
            f"{coverage.solved:,} solved, {coverage.proved_secure:,} proved secure, "
            f"{coverage.left_out:,} left out"
        )
    if result.ac_base is not None:
        statuses = Counter(result.items.columns()["ac_status"].tolist()).most_common()
        lines.append("In AC: " + (", ".join(f"{n:,} {status}" for status, n in statuses) or "none"))
    if over := result.base_overloads:
        worst = [f"{each.branch} at {each.loading:.1%}" for each in over[:TABLE_ROWS]]
        more = [f"and {len(over) - len(worst):,} more (--format json)"] * (len(over) > len(worst))
        lines.append(f"Overloaded in the base case: {', '.join(worst + more)}")
    return "\n".join(lines)


def _for_a_table(result: "Screening", count: int) -> tuple["Screening", list[str]]:
    """The first rows with their long lists cut short, and the fields that have anything to say."""
    from gridrank.studies.results import Rows

    shown = result.items[:count]
    columns = shown.columns()
    fields = [*_DC_FIELDS, "overloads", "worsens"]
    if any(columns[name].any() for name in _LOSS_FIELDS):
        fields += _LOSS_FIELDS
    fields += ["betweenness_rank", *(_AC_FIELDS if result.ac_base else ())]
    if result.base_performance_index is not None:  # otherwise a note gives the one reason
        fields.append("reason")
    for name in ("overloads", "cut_off_buses"):
        columns[name][:] = [_cut_short(names) for names in columns[name]]
    rows = Rows.from_columns(type(shown[0]), columns) if shown else shown
    return replace(result, items=rows), fields


def _cut_short(names: tuple[object, ...]) -> str:
    more = len(names) - _LISTED_IN_A_CELL
    return ", ".join(map(str, names[:_LISTED_IN_A_CELL])) + (f" +{more}" if more > 0 else "")
