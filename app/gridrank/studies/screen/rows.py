"""The rows of a screen, which get their names only when they are read."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.n1.base_case import BaseCase
from gridrank.contingency.outages import Contingency, Numbering, Outages, Status
from gridrank.studies.outage_names import objects, outage_columns, whole_ranks
from gridrank.studies.results import Rows
from gridrank.studies.screen.ac_check import AcRow
from gridrank.studies.screen.listing import Listing

_NUMBERS = ("performance_index", "max_loading", "load_lost_mw", "generation_lost_mw")
NO_SOURCE = "it is in an island that has no source, and so carries no flow"
_STATUSES = np.array(get_args(Status), dtype=object)


class ContingencyRow(NamedTuple):
    """A screened contingency. Loadings are shares of the rating, and None if not known.

    `overloads` are those that the outage causes, or adds more than `worsening` to, worst first.
    `worsens` is the base overload that grows most. The losses include what trips.
    """

    rank: int
    outage: str
    status: Status
    performance_index: float | None
    max_loading: float | None
    worst_branch: str
    overloads: tuple[str, ...]
    worsens: str
    worsens_by: float | None
    cut_off_buses: tuple[int | str, ...]
    load_lost_mw: float
    generation_lost_mw: float
    betweenness_rank: int | None
    reason: str
    branches: tuple[str, ...]
    generators: tuple[str, ...]
    buses: tuple[int | str, ...]
    hvdc_links: tuple[str, ...] = ()
    loads: tuple[int | str, ...] = ()
    shunts: tuple[int | str, ...] = ()


# The last three come after the AC fields, whose places programs may rely on.
_DC_FIELDS = list(ContingencyRow.__annotations__.items())
_CHECKED_FIELDS = [*_DC_FIELDS[:-3], *AcRow.__annotations__.items(), *_DC_FIELDS[-3:]]
CheckedRow = NamedTuple("CheckedRow", _CHECKED_FIELDS)  # type: ignore[misc]
CheckedRow.__doc__ = "A `ContingencyRow`, with the fields of its AC check."


class Overload(NamedTuple):
    """A branch above its limit. `row` is its place among the grid's branches, counted from 1."""

    branch: str
    row: int
    flow_mw: float
    rating_mva: float
    loading: float
    base_loading: float


def why_unsolved(base: BaseCase) -> str:
    """Why a case of this grid can be without loadings."""
    if not (base.grid.buses.in_service & ~base.supply.is_dark).any():
        return "no source is in service, so nothing carries a flow"
    if not len(base.watched.row):
        return "no monitored branch has a rating, so overloads were not checked"
    if not base.carries_power:
        return "the grid has no load or generation, so overloads were not checked"
    return "the DC power flow of what remains is singular"


class RowMaker:
    """Makes the columns of some rows of a listing. `labels` may give each outage its own name."""

    def __init__(
        self,
        numbering: Numbering,
        outages: Outages,
        labels: Sequence[str] | None,
        betweenness_rank: Floats,
        base: BaseCase,
    ) -> None:
        self._numbering = numbering
        self._outages = outages
        self._labels = labels
        self._betweenness_rank = betweenness_rank
        self._reasons = objects(["", why_unsolved(base), NO_SOURCE])
        self._is_dark = base.in_dark_islands(outages)

    def rows(self, listing: Listing, ac: Mapping[str, Array] | None = None) -> Rows[Any]:
        """The listing's rows, with the columns of their AC check if there is one."""

        def take(places: Ints) -> dict[str, Array]:
            checked = {name: column[places] for name, column in (ac or {}).items()}
            return self._columns(listing, places) | checked

        return Rows(CheckedRow if ac else ContingencyRow, range(len(listing.order)), take)

    def contingency(self, case: Iterable[int]) -> Contingency:
        """What a case trips."""
        return self._numbering.contingency(self._outages.elements(case))

    def _columns(self, listing: Listing, places: Ints) -> dict[str, Array]:
        cases = listing.order[places]
        summaries, members = listing.outcomes.summaries[cases], listing.outcomes.members[cases]
        branch_label = self._branch_labels_or_blank
        is_unsolved = np.isnan(summaries["performance_index"])
        columns = {
            "rank": places + 1,
            "status": _STATUSES[summaries["status"]],
            "worst_branch": branch_label[summaries["worst_branch"]],
            "overloads": listing.overloads(cases, branch_label),
            "worsens": branch_label[summaries["worsens"]],
            "worsens_by": np.where(summaries["worsens"] < 0, np.nan, summaries["worsens_by"]),
            "cut_off_buses": listing.cut_off(cases, self._numbering.names("buses")),
            "betweenness_rank": whole_ranks(self._betweenness_rank[members].min(axis=1)),
            "reason": self._reasons[is_unsolved * (1 + self._is_dark[members].any(axis=1))],
        }
        return columns | {name: summaries[name] for name in _NUMBERS} | self._names(members)

    def _names(self, members: Array) -> dict[str, Array]:
        """The columns that say what trips. Adding objects joins texts, and tuples too."""
        names = self._names_of_outages(members[:, 0])
        for others in map(self._names_of_outages, members.T[1:]):
            names["outage"] += " + "
            names = {field: column + others[field] for field, column in names.items()}
        return names

    def _names_of_outages(self, outages: Array) -> dict[str, Array]:
        return outage_columns(self._numbering, self._outages, self._labels, outages)

    @cached_property
    def _branch_labels_or_blank(self) -> Array:
        """Row -1, which stands for no branch, finds the blank."""
        return np.append(self._numbering.branch_labels, objects([""]))


def overload_rows(
    numbering: Numbering, base: BaseCase, flow_mw: Floats, slots: Ints
) -> Rows[Overload]:
    """Some watched branches under these flows, worst first."""
    watched = base.watched
    loading = np.abs(flow_mw[watched.row]) / watched.rating_mva
    slots = slots[np.argsort(-loading[slots], kind="stable")]
    rows = watched.row[slots]
    columns = {
        "branch": numbering.branch_labels[rows] if len(rows) else objects([]),
        "row": rows + 1,
        "flow_mw": flow_mw[rows],
        "rating_mva": watched.rating_mva[slots],
        "loading": loading[slots],
        "base_loading": np.abs(watched.base_loading[slots]),
    }
    return Rows.from_columns(Overload, columns)
