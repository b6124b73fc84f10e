"""Some of a result's rows. A name that fits nothing is refused: an empty list would reassure."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags
from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridrank.contingency.outages import Numbering
from gridrank.service.live.solving import Solved
from gridrank.studies.assess.options import AssessmentRows
from gridrank.studies.assess.result import Assessment
from gridrank.studies.flow.model import named_outage
from gridrank.studies.flow.study import Flow
from gridrank.studies.results import Rows


class SecurityFilter(NamedTuple):
    """A row stays if it fits all that is given, and any one value of each."""

    status: Sequence[str] = ()
    outage: Sequence[str] = ()
    element: Sequence[str] = ()
    kind: Sequence[str] = ()
    min_severity: float | None = None


def security_rows(
    solved: Solved[Assessment], of: AssessmentRows, wanted: SecurityFilter
) -> Rows[Any]:
    """An outage or an element stays if one of its violations fits.

    `min_severity` keeps the unsolved outages, which may be worse than any.
    """
    assessment = solved.result
    rows = assessment.view(of).items
    if wanted == SecurityFilter():
        return rows
    if wanted.status and of != "contingencies":
        raise OptionError(f"status belongs to contingencies. The {of} have a kind")
    violations = assessment.view("violations").items.columns()
    outages = _assessed_outages(solved, wanted.outage)
    elements = [_element_label(solved, name) for name in wanted.element]
    fits = _among(violations["outage"], outages) & _among(violations["element"], elements)
    fits &= _among(violations["kind"], wanted.kind)
    fits &= violations["severity"] >= (wanted.min_severity or 0)
    if of == "violations":
        return _subset(rows, violations, fits)
    columns = rows.columns()
    if of == "elements":
        return _subset(rows, columns, _is_in(columns["element"], violations["element"][fits]))
    keep = _among(columns["status"], wanted.status) & _among(columns["outage"], outages)
    if elements or wanted.kind:
        keep &= _is_in(columns["outage"], violations["outage"][fits])
    elif wanted.min_severity is not None:
        keep &= ~(columns["severity"] < wanted.min_severity)
    return _subset(rows, columns, keep)


def flow_rows(solved: Solved[Flow], names: Sequence[str], min_loading: float | None) -> Rows[Any]:
    """The named elements, of those that are energised, and the branches loaded that much."""
    rows, of, finder = solved.result.items, solved.result.of, solved.snapshot.finder
    if not names and min_loading is None:
        return rows
    columns = rows.columns()
    try:
        if of == "buses":
            buses = [finder.bus(name.removeprefix("bus ")) for name in names]
            keep = _among(columns["bus"], solved.snapshot.grid.buses.id[buses].tolist())
        else:
            find = finder.labelled_branch if of == "branches" else finder.labelled_generator
            places = [find(name.removeprefix("generator ")) + 1 for name in names]
            keep = _among(columns["row"], places)
    except InputError as error:
        raise OptionError(f"element: {error}") from None
    if min_loading is not None:
        if of != "branches":
            raise OptionError(f"min_loading belongs to branches, not to {of}")
        keep &= columns["loading"] >= min_loading
    return _subset(rows, columns, keep)


def _assessed_outages(solved: Solved[Assessment], names: Sequence[str]) -> list[str]:
    """Their labels. An outage may also be spelt in any way that names the same elements."""
    if not names:
        return []
    assessment = solved.result
    cases = assessment._verdicts.cases
    labels = assessment._rows.outages(np.arange(len(cases.start) - 1))["outage"].tolist()

    def labels_of(name: str, grid: Grid) -> list[str]:
        elements = set(Numbering(grid).elements(named_outage(grid, "outage", [name])))
        same = [
            label for case, label in enumerate(labels) if set(cases.elements([case])) == elements
        ]
        if not same:
            raise OptionError(
                f"outage: {name} is not among the outages assessed. It may be out of service, or "
                "left out by the options. outage_only assesses it alone"
            )
        return same

    grid = solved.snapshot.grid
    return [
        each for name in names for each in ([name] if name in labels else labels_of(name, grid))
    ]


def _element_label(solved: Solved[Assessment], name: str) -> str:
    finder, numbering = solved.snapshot.finder, solved.result._rows.names.numbering
    try:
        if name.startswith("bus "):
            return f"bus {numbering.grid.buses.id[finder.bus(name.removeprefix('bus '))]}"
        return str(numbering.branch_labels[finder.labelled_branch(name)])
    except InputError as error:
        raise OptionError(f"element: {error}, or a bus as 'bus 5'") from None


def _among(column: Array, wanted: Sequence[object]) -> Flags:
    return _is_in(column, wanted) if wanted else np.ones(len(column), np.bool_)


def _is_in(column: Array, values: Iterable[object]) -> Flags:
    """`np.isin` compares each text with every other."""
    return np.fromiter(map(set(values).__contains__, column.tolist()), np.bool_, len(column))


def _subset(rows: Rows[Any], columns: dict[str, Array], keep: Flags) -> Rows[Any]:
    if not keep.any():
        return rows[:0]
    return Rows.from_columns(type(rows[0]), {name: each[keep] for name, each in columns.items()})
