"""The rows of an assessment, which get their names only when they are read."""

from functools import cached_property
from math import sqrt
from typing import Any, NamedTuple, get_args

import numpy as np

from gridload.arrays import Array, Ints
from gridrank.contingency.ac.rules import OVERLOAD, RESERVE, Kind, Limits
from gridrank.runtime.sorting import highest_first
from gridrank.studies.assess.options import AssessmentRows, Status
from gridrank.studies.assess.verdicts import UNCHECKED, UNSOLVED, VIOLATION, Verdicts
from gridrank.studies.flow.names import Names
from gridrank.studies.outage_names import name_tuples, objects, outage_columns, whole_ranks
from gridrank.studies.results import Rows
from gridrank.studies.screen.rows import NO_SOURCE

_STATUSES, _KINDS = objects(get_args(Status)), objects(get_args(Kind))
_NUMBERS = ("max_loading", "min_voltage_pu", "max_voltage_pu", "load_lost_mw", "generation_lost_mw")
_OF_THE_WORST = {
    **{f"worst_{name}": name for name in ("element", "kind", "name", "kv")},
    **{name: name for name in ("before", "after", "limit", "unit")},
}


class ViolationRow(NamedTuple):
    """One limit that one outage breaks. `before`, `after` and `limit` are in `unit`.

    An element is a branch's label, or `bus 5`: for a reserve, the slack. Only an overload has
    loadings, which are shares of the rating.
    """

    outage: str
    kind: Kind
    element: str
    name: str
    kv: float | None
    before: float | None
    after: float
    limit: float
    unit: str
    severity: float
    base_loading: float | None
    loading: float | None
    outage_name: str


class ElementRow(NamedTuple):
    """A branch or bus that some outages trouble, with the fields of its worst violation."""

    element: str
    kind: Kind
    outages: int
    worst_outage: str
    name: str
    kv: float | None
    before: float | None
    after: float
    limit: float
    unit: str
    severity: float
    base_loading: float | None
    loading: float | None
    outage_name: str


class AssessedRow(NamedTuple):
    """One contingency. The fields from `worst_element` to `unit` are its worst violation's.

    `max_loading` and the voltages cover all that is watched, violation or not. The losses include
    what trips.
    """

    rank: int
    outage: str
    name: str
    kv: float | None
    status: Status
    severity: float | None
    violations: int
    worst_element: str
    worst_kind: str
    worst_name: str
    worst_kv: float | None
    before: float | None
    after: float | None
    limit: float | None
    unit: str
    max_loading: float | None
    worst_branch: str
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    cut_off_buses: tuple[int | str, ...]
    load_lost_mw: float
    generation_lost_mw: float
    betweenness_rank: int | None
    reason: str
    branches: tuple[str, ...]
    generators: tuple[str, ...]
    buses: tuple[int | str, ...]
    hvdc_links: tuple[str, ...]
    loads: tuple[int | str, ...]
    shunts: tuple[int | str, ...]


def violation_columns(names: Names, limits: Limits, found: Array) -> dict[str, Array]:
    """All but the outage's columns, for an array of `VIOLATION`."""
    grid, numbering, row = names.grid, names.numbering, found["row"]
    is_branch = found["kind"] == OVERLOAD
    branch, element = row[is_branch], np.where(is_branch, row, numbering.first_bus + row)
    labels = objects([""] * len(found))
    labels[is_branch] = numbering.branch_labels[branch]
    labels[~is_branch] = [f"bus {bus}" for bus in grid.buses.id[row[~is_branch]].tolist()]
    scale, unit = np.ones(len(found)), objects(["pu", "MW"])[1 * (found["kind"] == RESERVE)]
    scale[is_branch], unit[is_branch] = _ratings_in_own_units(limits, branch)
    return {
        "kind": _KINDS[found["kind"]],
        "element": labels,
        "name": names.name[element],
        "kv": names.kv[element],
        **{name: found[name] * scale for name in ("before", "after", "limit")},
        "unit": unit,
        "severity": found["severity"],
        "base_loading": np.where(is_branch, found["before"], np.nan),
        "loading": np.where(is_branch, found["after"], np.nan),
    }


def _ratings_in_own_units(limits: Limits, branch: Array) -> tuple[Array, Array]:
    """A current is in amperes where both ends have one known voltage."""
    grid, rating = limits.base.grid, limits.rating_mva[branch]
    kv, is_current = grid.buses.base_kv[grid.from_index[branch]], limits.in_amperes[branch]
    has_amperes = is_current & (kv > 0) & (kv == grid.buses.base_kv[grid.to_index[branch]])
    rating[has_amperes] *= 1000 / (sqrt(3) * kv[has_amperes])
    units = objects(["MW" if limits.base.model.dc else "MVA", "MVA at 1 pu", "A"])
    return rating, units[1 * is_current + has_amperes]


class RowMaker:
    """Makes the three tables of an assessment."""

    def __init__(self, verdicts: Verdicts) -> None:
        self._verdicts, self.names = verdicts, Names(verdicts.grid)

    def rows(self, of: AssessmentRows) -> Rows[Any]:
        """One table, worst first."""
        if of == "contingencies":
            return Rows(AssessedRow, range(len(self._verdicts.order)), self._contingencies)
        if of == "violations":
            order = self._by_severity
            return Rows(ViolationRow, range(len(order)), lambda at: self._violations(order[at]))
        return Rows(ElementRow, range(len(self._troubled[0])), self._elements)

    def cases(self, of: AssessmentRows) -> Array:
        """The case of each of a table's rows."""
        if of == "contingencies":
            return self._verdicts.order
        order = self._by_severity if of == "violations" else self._troubled[0]
        cases: Array = self._verdicts.violations["case"][order]
        return cases

    def outages(self, cases: Array) -> dict[str, Array]:
        """What these cases are called, and what they trip. Only a single element has a name."""
        verdicts, start = self._verdicts, self._verdicts.cases.start
        is_single = start[cases + 1] - start[cases] == 1
        element = np.where(is_single, verdicts.cases.element[start[cases]], -1)
        columns = outage_columns(self.names.numbering, verdicts.cases, verdicts.labels, cases)
        return columns | {"name": self.names.name[element], "kv": self.names.kv[element]}

    def _contingencies(self, places: Ints) -> dict[str, Array]:
        verdicts, numbering = self._verdicts, self.names.numbering
        cases = verdicts.order[places]
        summaries, status = verdicts.findings.summaries[cases], verdicts.status[cases]
        first, cut_off = verdicts.violation_start, verdicts.cut_off_start
        cut_off_rows, cut_off_count = verdicts.findings.cut_off["row"], np.diff(cut_off)[cases]
        worst_branch = summaries["worst_branch"]
        columns = {
            "rank": places + 1,
            "status": _STATUSES[status],
            "severity": verdicts.severity[cases],
            "violations": first[cases + 1] - first[cases],
            "worst_branch": np.append(numbering.branch_labels, objects([""]))[worst_branch],
            "cut_off_buses": name_tuples(
                cut_off_rows, cut_off[cases + 1], cut_off_count, numbering.names("buses")
            ),
            "betweenness_rank": whole_ranks(verdicts.betweenness_rank[cases]),
            "reason": self._reasons(cases),
        }
        has_one = status == VIOLATION
        found = verdicts.violations[first[cases[has_one]]]
        worst = violation_columns(self.names, verdicts.limits, found)
        for field, name in _OF_THE_WORST.items():
            is_text = worst[name].dtype == object
            columns[field] = np.full(len(cases), "" if is_text else np.nan, worst[name].dtype)
            columns[field][has_one] = worst[name]
        return columns | {name: summaries[name] for name in _NUMBERS} | self.outages(cases)

    def _reasons(self, cases: Ints) -> Array:
        verdicts, status = self._verdicts, self._verdicts.status[cases]
        blind = "no violation was found, but no watched branch is rated"
        if verdicts.is_blind and verdicts.limits.rating_mva.any():
            blind = "the grid has no load or generation, so overloads were not checked"
        choice = (status == UNCHECKED) * (1 + verdicts.is_dark[cases])
        reasons: Array = objects(["", blind, NO_SOURCE])[choice]
        for place in np.flatnonzero(status == UNSOLVED).tolist():
            reasons[place] = verdicts.findings.reasons[cases[place]]
        return reasons

    def _violations(self, places: Ints) -> dict[str, Array]:
        found = self._verdicts.violations[places]
        cases, place = np.unique(found["case"], return_inverse=True)
        outages = self.outages(cases)
        named = {"outage": outages["outage"][place], "outage_name": outages["name"][place]}
        return violation_columns(self.names, self._verdicts.limits, found) | named

    def _elements(self, places: Ints) -> dict[str, Array]:
        worst, outage_count = self._troubled
        columns = self._violations(worst[places])
        return columns | {"worst_outage": columns["outage"], "outages": outage_count[places]}

    @cached_property
    def _by_severity(self) -> Ints:
        return highest_first(self._verdicts.violations["severity"])

    @cached_property
    def _troubled(self) -> tuple[Ints, Ints]:
        """Each element's worst violation, worst first, and how many outages trouble it."""
        found = self._verdicts.violations[self._by_severity]
        element = 2 * found["row"].astype(np.int64) + (found["kind"] == OVERLOAD)
        _, first = np.unique(element, return_index=True)
        _, counts = np.unique(np.unique(element << 32 | found["case"]) >> 32, return_counts=True)
        order = np.argsort(first)
        return self._by_severity[first[order]], counts[order]
