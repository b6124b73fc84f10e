"""The rows of a search for remedies."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from gridrank.contingency.outages import Contingency
from gridrank.contingency.remedies.actions import LOAD, OUTPUT, SET_POINT, Actions
from gridrank.contingency.remedies.incident import NONE
from gridrank.contingency.remedies.remedy import Remedy, Setting
from gridrank.contingency.remedies.search import Advice
from gridrank.studies.flow.names import Names
from gridrank.studies.outage_names import objects
from gridrank.studies.remedies import wording
from gridrank.studies.remedies.options import BASE_CASE, Outcome
from gridrank.studies.results import Rows

_NUMBERS = ("moved_mw", "shed_mw", "severity_before", "severity_after")


class Patch(dict[str, list[dict[str, Any]]]):
    """The body of the service's PATCH. As text, in CSV too, it is JSON."""

    def __str__(self) -> str:
        return json.dumps(self)


class RemedyRow(NamedTuple):
    """One remedy for one outage. For the base case, `outage` is empty.

    Attributes:
        instruction: The `actions` and their `effect` in one sentence.
        opened, closed: Branches, written as an outage is.
        buses: Those whose generators or loads are moved.
        severity_before: None if the outage has no solution.
        new_violations: With `recheck`, those of the next N-1 that today's does not have.
        patch: The actions, without the outage.
    """

    outage: str
    name: str
    rank: int
    result: Outcome
    instruction: str
    actions: tuple[str, ...]
    effect: str
    opened: str
    closed: str
    buses: tuple[int | str, ...]
    moved_mw: float
    shed_mw: float
    severity_before: float | None
    severity_after: float | None
    new_violations: int | None
    patch: Patch


def advice_rows(advice: Advice, names: Names) -> Iterator[RemedyRow]:
    """One for each remedy, or else one that says there is none."""
    numbering = names.numbering
    severity = float(advice.violations["severity"][0]) if advice.is_solved else None
    blank = blank_row(advice.outage, names)._replace(severity_before=severity)
    for rank, remedy in enumerate(advice.remedies, start=1):
        effect = wording.effect(advice, remedy, numbering)
        yield with_remedy(blank._replace(rank=rank), remedy, effect, names)
    if not advice.remedies:
        yield blank._replace(
            instruction=wording.no_remedy(advice, numbering), severity_after=severity
        )


def blank_row(outage: Contingency | None, names: Names) -> RemedyRow:
    """An outage's row with no remedy in it."""
    label, name = "", BASE_CASE
    if outage is not None:
        elements = names.numbering.elements(outage)
        label, name = outage.label, names.name[elements[0] if len(elements) == 1 else -1]
    result: Outcome = get_args(Outcome)[NONE]
    return RemedyRow(
        label, name, 1, result, "", (), "", "", "", (), 0, 0, None, None, None, Patch()
    )


def with_remedy(row: RemedyRow, remedy: Remedy, effect: str, names: Names) -> RemedyRow:
    """Fill in what a remedy does."""
    labels, actions = names.numbering.branch_labels, wording.action_texts(remedy, names.numbering)
    return row._replace(
        result=get_args(Outcome)[remedy.result],
        instruction=wording.instruction(actions, effect, remedy.shed_mw),
        actions=actions,
        effect=effect,
        opened=" + ".join(labels[list(remedy.actions.opened)]),
        closed=" + ".join(labels[list(remedy.actions.closed)]),
        buses=_buses(remedy.actions, names),
        moved_mw=remedy.moved_mw,
        shed_mw=remedy.shed_mw,
        severity_after=remedy.severity,
        patch=_patch(remedy.settings),
    )


def as_rows(rows: Sequence[RemedyRow]) -> Rows[RemedyRow]:
    """The rows as a result holds them."""
    columns = {name: objects(getattr(row, name) for row in rows) for name in RemedyRow._fields}
    columns |= {name: columns[name].astype(np.float64) for name in _NUMBERS}
    return Rows.from_columns(RemedyRow, columns | {"rank": columns["rank"].astype(np.int64)})


def _buses(actions: Actions, names: Names) -> tuple[int | str, ...]:
    grid = names.grid
    rows = [
        move.row if move.kind == LOAD else grid.generator_bus_index[move.row]
        for move in actions.moves
        if move.kind in (LOAD, OUTPUT, SET_POINT)
    ]
    return tuple(dict.fromkeys(grid.buses.id[rows].tolist()))


def _patch(settings: Iterable[Setting]) -> Patch:
    entries: dict[str, dict[int, dict[str, Any]]] = {}
    for table, row, column, value in settings:
        entries.setdefault(table, {}).setdefault(row, {"row": row + 1})[column] = value
    return Patch({table: list(own.values()) for table, own in entries.items()})
