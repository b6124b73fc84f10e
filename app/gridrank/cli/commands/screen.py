"""`gridrank screen`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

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
from gridrank.studies.screen.options import DEFAULT_CANDIDATES, Method, Rating

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.screen.study import Screening

_DC_FIELDS = ("rank", "outage", "status", "performance_index", "max_loading", "worst_branch")
_AC_FIELDS = ("ac_status", "ac_max_loading", "ac_min_voltage_pu")
_LOSS_FIELDS = ("cut_off_buses", "load_lost_mw", "generation_lost_mw")
_LISTED_IN_A_CELL = 2


def _kv(purpose: str) -> Any:
    return typer.Option(metavar="KV", help=purpose)


def _several(flag: str, metavar: str, purpose: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{purpose} Repeat it for more.")


@takes_case
def screen(
    grid: "Grid",
    order: Annotated[
        int, typer.Option(metavar="N", help="Outages at once. 1 and 2 miss nothing; 3 up select.")
    ] = 1,
    all_pairs: Annotated[
        bool, typer.Option("--all-pairs", help="Also pair outages that are not secure alone.")
    ] = False,
    outages: Annotated[
        list[str] | None,
        _several("--outages", "KIND", "What trips: branches (default), generators or buses."),
    ] = None,
    contingencies: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Solve this list: CSV, JSON, .con and more.")
    ] = None,
    rating: Annotated[Rating, typer.Option(help="Which rating is the limit.")] = "a",
    threshold: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the rating: 0.9 flags flows above 90%.")
    ] = 1.0,
    outage_min_kv: Annotated[float | None, _kv("Trip only at this voltage or above.")] = None,
    outage_max_kv: Annotated[float | None, _kv("Trip only at this voltage or below.")] = None,
    outage_areas: Annotated[
        list[str] | None, _several("--outage-area", "AREA", "Trip only in this area.")
    ] = None,
    outage_only: Annotated[
        list[str] | None,
        _several("--outage-only", "NAME", "Trip only this: 1-2:1, 'generator 10:1' or 'bus 5'."),
    ] = None,
    monitor_min_kv: Annotated[float | None, _kv("Watch only at this voltage or above.")] = None,
    monitor_max_kv: Annotated[float | None, _kv("Watch only at this voltage or below.")] = None,
    monitor_areas: Annotated[
        list[str] | None, _several("--monitor-area", "AREA", "Watch only in this area.")
    ] = None,
    monitor_only: Annotated[
        list[str] | None, _several("--monitor-only", "BRANCH", "Watch only this: FROM-TO:CIRCUIT.")
    ] = None,
    weight: parameters.WeightOption = "hops",
    method: Annotated[
        Method, typer.Option(help="From order 3: combine the top, or rank again at each removal.")
    ] = "top",
    candidates: Annotated[
        int, typer.Option(metavar="K", help="From order 3: how many of the best ranked to use.")
    ] = DEFAULT_CANDIDATES,
    ac: Annotated[bool, typer.Option("--ac", help="Also solve the rows in AC.")] = False,
    reactive_limits: Annotated[
        bool, typer.Option("--reactive-limits", help="In AC, hold generators to their limits.")
    ] = False,
    top: parameters.TopOption = None,
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.OutageFormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Find the outages that overload a branch or split the grid."""
    from gridrank.studies.screen import study as screening

    form = choose_outage_format(form, output)
    kinds: Any = [kind for given in outages or ["branches"] for kind in given.split(",")]
    with progress_bar("Screening") as progress:
        result = screening.screen(
            grid,
            order,
            all_pairs=all_pairs,
            outages=kinds,
            contingencies=contingencies,
            rating=rating,
            threshold=threshold,
            outage_min_kv=outage_min_kv,
            outage_max_kv=outage_max_kv,
            outage_areas=outage_areas or (),
            outage_only=outage_only or (),
            monitor_min_kv=monitor_min_kv,
            monitor_max_kv=monitor_max_kv,
            monitor_areas=monitor_areas or (),
            monitor_only=monitor_only or (),
            weight=weight,
            method=method,
            candidates=candidates,
            ac=ac,
            reactive_limits=reactive_limits,
            top=TABLE_ROWS if top is None and form == "table" and not ac else top,
            threads=threads,
            cluster=cluster,
            progress=progress,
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
