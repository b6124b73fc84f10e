"""`gridrank remedies`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import gridrank
from gridrank.cli import parameters
from gridrank.cli.case import takes_case
from gridrank.cli.delivery import TABLE_ROWS, choose_format, deliver, grid_title, write
from gridrank.cli.terminal import printable, progress_bar, warn
from gridrank.cli.verdicts import model_words
from gridrank.studies.remedies.options import RemedyOptions

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.remedies.result import Remedies
    from gridrank.studies.remedies.rows import RemedyRow

_INDENT = " " * 5


@takes_case
@parameters.takes_options(RemedyOptions)
def remedies(
    grid: "Grid",
    options: dict[str, Any],
    threads: parameters.ThreadsOption = None,
    cluster: parameters.ClusterOption = None,
    form: parameters.FormatOption = None,
    output: parameters.OutputOption = None,
) -> None:
    """Find the switching, redispatch or shedding that clears each violation."""
    with progress_bar("Searching") as progress:
        result = gridrank.remedies(
            grid, **options, threads=threads, cluster=cluster, progress=progress
        )
    if choose_format(form, output) != "table":
        deliver(result, "", form, output)
        return
    for note in result.notes:
        warn(f"note: {note}")
    write((printable(line) + "\n" for line in _lines(result, options["top"] or TABLE_ROWS)), output)


def _lines(result: "Remedies", most: int) -> Iterator[str]:
    """An instruction is too long for a column, so each outage has a short list."""
    yield from _heading(result)
    shown = list(result.items[:most])
    for place, row in enumerate(shown):
        if not place or row[:2] != shown[place - 1][:2]:
            yield ""
            yield (
                f"{row.outage} ({row.name})" if row.outage and row.name else row.outage or row.name
            )
        yield from _remedy_lines(row)
    if len(shown) < result.total:
        yield ""
        yield f"{len(shown)} of {result.total} rows. --top N or --format csv gives more."


def _heading(result: "Remedies") -> Iterator[str]:
    what = "preventive redispatch" if result.preventive else "remedies"
    yield (
        f"{grid_title(result)}: {what}, solved in {result.model.upper()} ({model_words(result)}, "
        f"{100 * result.threshold:g}% of rating {result.rating.upper()}, "
        f"threads {result.threads}, {result.elapsed_s:.3f} s)"
    )
    cured, shed, relieved, none = result.counts
    if not result.total:
        yield "Nothing needs a remedy."
    elif not result.preventive:
        yield (
            f"Cases that need a remedy: {sum(result.counts):,}. {cured:,} cured, {shed:,} cured "
            f"only by shedding, {relieved:,} relieved, {none:,} with none."
        )


def _remedy_lines(row: "RemedyRow") -> Iterator[str]:
    """Where there are several actions, each has a line of its own."""
    facts = [row.result, *[f"SHEDS {row.shed_mw:,.1f} MW"] * bool(row.shed_mw)]
    facts += [f"moves {row.moved_mw:,.1f} MW"] * bool(row.moved_mw)
    if row.new_violations is not None:
        facts.append(f"new N-1 violations {row.new_violations:,}")
    opening = f"  {row.rank}. {', '.join(facts)}: " if row.actions else "  "
    if len(row.actions) <= 2:
        yield opening + row.instruction
    else:
        yield opening + row.effect
        yield from (_INDENT + action for action in row.actions)
