"""Solves any number of cases exactly, in work units: by compensation, or else directly."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.contingency.n1.base_case import BaseCase, Watched
from gridrank.contingency.n1.outcomes import (
    CUT_OFF,
    OVERLOADED,
    Findings,
    Outcomes,
    blank_summaries,
    conclude,
)
from gridrank.contingency.n1.sweep import sweep
from gridrank.contingency.outages import UNSOLVED, Contingency, Numbering, Outages
from gridrank.contingency.topology import aftermath
from gridrank.runtime.lanes import LANES
from gridrank.runtime.run import Run

_BRANCH_READINGS_PER_UNIT = 8_000_000
_CASES_PER_UNIT = (4 * LANES, 32 * LANES)


class Cases(Protocol):
    """Rows of outages that trip together. An array will do, but there need not be one."""

    def __len__(self) -> int: ...
    def __getitem__(self, span: slice, /) -> Ints: ...


class _Batch(NamedTuple):
    base: BaseCase
    outages: Outages
    cases: Cases
    unit_size: int
    is_dark: Flags  # by outage


def unit_size(base: BaseCase) -> int:
    """How many cases make a work unit on this grid."""
    if base.model is None:
        return LANES
    fewest, most = _CASES_PER_UNIT
    fitting = _BRANCH_READINGS_PER_UNIT // max(len(base.flow_mw), 1) // LANES * LANES
    return min(max(fitting, fewest), most)


def solve_cases(base: BaseCase, outages: Outages, cases: Cases, run: Run) -> Iterator[Outcomes]:
    """The cases' outcomes in order, in one or more parts."""
    size = unit_size(base)
    batch = _Batch(base, outages, cases, size, base.in_dark_islands(outages))
    return run.map(_solve_unit, batch, max(-(-len(cases) // size), 1))


def _solve_unit(batch: _Batch, unit: int) -> Outcomes:
    base, outages, cases, size, is_dark = batch
    members = np.array(cases[unit * size : (unit + 1) * size], np.int64, order="C")
    if base.model is None:
        findings = _nothing_found(len(members))
        findings.summaries["status"] = UNSOLVED
    else:
        findings = sweep(base.model, base.watched, outages, members)
    summaries = findings.summaries
    is_left = (summaries["status"] == UNSOLVED) | ~np.isfinite(summaries["performance_index"])
    if is_left.any():
        findings = _solve_the_rest(batch, members, findings, np.flatnonzero(is_left))
    if base.is_blind:
        summaries["performance_index"] = summaries["max_loading"] = np.nan
    return conclude(members, findings, is_dark[members].sum(axis=1) > 0)


def _nothing_found(count: int) -> Findings:
    return Findings(blank_summaries(count), np.zeros(0, OVERLOADED), np.zeros(0, CUT_OFF))


def _solve_the_rest(batch: _Batch, members: Ints, findings: Findings, left: Ints) -> Findings:
    numbering = Numbering(batch.base.grid)
    overloads = [findings.overloads[~np.isin(findings.overloads["case"], left)]]
    cut_off = [findings.cut_off[~np.isin(findings.cut_off["case"], left)]]
    for number in left:
        contingency = numbering.contingency(batch.outages.elements(members[number]), "unnamed")
        one, _ = solve_directly(batch.base, contingency)
        one.overloads["case"] = one.cut_off["case"] = number
        findings.summaries[number] = one.summaries[0]
        overloads.append(one.overloads)
        cut_off.append(one.cut_off)
    return Findings(findings.summaries, np.concatenate(overloads), np.concatenate(cut_off))


def solve_directly(base: BaseCase, contingency: Contingency) -> tuple[Findings, Floats | None]:
    """One case by the plain way, and its flows unless its system is singular."""
    after = aftermath(base.grid, contingency, base.supply)
    flow_mw = after.flows_mw()
    findings = _nothing_found(1) if flow_mw is None else _read(base.watched, flow_mw)
    summaries = findings.summaries
    if flow_mw is None or base.is_blind:
        summaries["performance_index"] = summaries["max_loading"] = np.nan
    summaries["load_lost_mw"] = after.load_lost_mw
    summaries["generation_lost_mw"] = after.generation_lost_mw
    cut_off = np.zeros(after.cut_off.sum(), CUT_OFF)
    cut_off["bus"] = np.flatnonzero(after.cut_off)
    return findings._replace(cut_off=cut_off), flow_mw


def _read(watched: Watched, flow_mw: Floats) -> Findings:
    findings = _nothing_found(1)
    summaries = findings.summaries
    loading = np.abs(flow_mw[watched.row]) / watched.rating_mva
    summaries["performance_index"] = (loading * loading).sum()
    if loading.any():
        summaries["max_loading"] = loading.max()
        summaries["worst_branch"] = watched.row[loading.argmax()]
    is_alarming = loading > watched.alarm
    rise = (loading - np.abs(watched.base_loading)) * (is_alarming & watched.was_over)
    if rise.any():
        summaries["worsens"], summaries["worsens_by"] = watched.row[rise.argmax()], rise.max()
    is_new = loading > watched.limit
    overloads = np.zeros(is_new.sum(), OVERLOADED)
    overloads["branch"], overloads["loading"] = watched.row[is_new], loading[is_new]
    return findings._replace(overloads=overloads)
