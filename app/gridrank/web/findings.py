"""What a report holds on security: the assessment, the remedies, and the flows to draw."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gridload.arrays import Array
from gridload.grid import Grid
from gridrank.contingency.ac.base_case import BaseCase, NoBaseSolutionError
from gridrank.contingency.outages import Numbering
from gridrank.runtime.options import declared
from gridrank.runtime.run import Run
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.assess.result import Assessment
from gridrank.studies.assess.study import assess_on
from gridrank.studies.flow.model import solved_base_case
from gridrank.studies.flow.options import FlowOptions, FlowRows
from gridrank.studies.flow.study import Flow, flow_on
from gridrank.studies.remedies.options import RemedyOptions
from gridrank.studies.remedies.result import Remedies
from gridrank.studies.remedies.study import remedies_on

_MOST_ROWS = 10_000
_MOST_STATES = 400
_MOST_FLOWS = 300_000  # branches times states, which makes about 5 MB
_NOT_RULES = ("of", "top", "weight")


def security_of(grid: Grid, options: AssessOptions, remedied: int, run: Run) -> dict[str, Any]:
    """Ready for JSON, with remedies for the base case and the `remedied` worst outages.

    Where AC has no base solution, the verdicts are those of DC, and `ac_failure` says why.
    """
    ac_failure, given = None, given_options(options)
    try:
        base = solved_base_case(grid, options, run)
    except NoBaseSolutionError as error:
        ac_failure, options = str(error), replace(options, dc=True)
        base = solved_base_case(grid, options, run)
    assessment = assess_on(grid, options, run, base)
    violations = assessment.view("violations", _MOST_ROWS)
    remedies = _remedies(grid, options, assessment, remedied, run, base) if remedied else None
    most_states = min(_MOST_STATES, max(8, _MOST_FLOWS // max(1, len(grid.branches))))
    states = _states(grid, options, assessment, remedies, run, base)
    return {
        "summary": assessment.about()
        | {
            "ac_failure": ac_failure,
            "notes": [*filter(None, [ac_failure]), *assessment.notes],
            "violations": violations.total,
            "options": given,
        },
        "outages": assessment.view("contingencies", _MOST_ROWS).to_dict()["items"],
        "violations": violations.to_dict()["items"],
        "remedied": remedied,
        "remedies": [] if remedies is None else remedies.to_dict()["items"],
        "states": list(islice(states, most_states)),
    }


def given_options(options: AssessOptions) -> dict[str, Any]:
    """Those that differ from their defaults. A file goes by its name, without its folder."""

    def plain(value: object) -> object:
        return value.name if isinstance(value, Path) else "inf" if value == np.inf else value

    names = (each.name for each in declared(AssessOptions) if each.name not in _NOT_RULES)
    return {name: plain(getattr(options, name)) for name in names if options.is_set(name)}


def _remedies(
    grid: Grid, options: AssessOptions, found: Assessment, most: int, run: Run, base: BaseCase
) -> Remedies:
    count = min(most, found.counts.unsolved + found.counts.violation)
    worst = list(islice(found.contingencies(), count))
    return remedies_on(grid, RemedyOptions.among(vars(options)), run, base, only=worst)


def _states(
    grid: Grid,
    options: AssessOptions,
    assessment: Assessment,
    remedies: Remedies | None,
    run: Run,
    base: BaseCase,
) -> Iterator[dict[str, Any]]:
    """The base case and then the outages, the worst first, each followed by its remedies."""
    numbering = Numbering(grid)

    def solved(after: str | None, of: FlowRows) -> Flow:
        rating = options.rating if after else "a"
        asked = FlowOptions.among(vars(options), of=of, after=after, rating=rating)
        return flow_on(grid, asked, run, base)

    def remedied(outage: str) -> Iterator[dict[str, Any]]:
        for row in remedies or ():
            if remedies and row.outage == outage and row.result != "none":
                yield _state(grid, outage, row.rank, partial(remedies.flow, outage, row.rank))

    yield _state(grid, "", None, partial(solved, None))
    yield from remedied("")
    for row, contingency in zip(assessment, assessment.contingencies(), strict=True):
        if row.status != "unsolved":
            # An outage from a list has a label of its own, which names no element.
            after = numbering.contingency(numbering.elements(contingency)).label
            yield _state(grid, row.outage, None, partial(solved, after or None))
        yield from remedied(row.outage)


def _state(
    grid: Grid, outage: str, remedy: int | None, flow_of: Callable[[FlowRows], Flow]
) -> dict[str, Any]:
    """A value for each row of the grid, or None where it is not energised."""
    flow = flow_of("branches")
    branches, buses = flow.items.columns(), flow_of("buses").items.columns()
    at_branches = partial(_spread, branches["row"] - 1, len(grid.branches))
    bus_rows = np.flatnonzero(np.isin(grid.buses.id, buses["bus"]))
    return {
        "outage": outage,
        "remedy": remedy,
        "model": flow.model,
        "rating": flow.rating,
        "from_mw": at_branches(branches["from_mw"].round(1)),
        "loading": at_branches(branches["loading"].round(4)),
        "voltage_pu": _spread(bus_rows, len(grid.buses), buses["voltage_pu"].round(4)),
    }


def _spread(rows: Array, row_count: int, values: Array) -> list[float | None]:
    spread = np.full(row_count, np.nan)
    spread[rows] = values
    return with_nulls(spread)


def with_nulls(values: Array) -> list[Any]:
    """A list for JSON, which has no NaN."""
    column: list[Any] = np.where(np.isnan(values), np.array(None), values).tolist()
    return column
