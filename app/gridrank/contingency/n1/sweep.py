"""Solves cases a lane at a time, and reads every watched branch in each."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.n1.base_case import LoadingFactors, Model, Watched
from gridrank.contingency.n1.compensation import (
    GONE,
    OPENED,
    PROBES,
    TRIPPED,
    Case,
    compensate,
    forget,
    new_case,
)
from gridrank.contingency.n1.outcomes import CUT_OFF, OVERLOADED, Findings, blank_summaries
from gridrank.contingency.outages import UNSOLVED, Outages
from gridrank.powerflow.dc.sensitivity import Angles, feed, new_angles, settle
from gridrank.runtime.compiling import inner_loop, kernel, step
from gridrank.runtime.lanes import LANES, bits, cleared, lane_rows, load, magnitude, store, where


class _Report(NamedTuple):
    """Where results go. `found` counts the entries in `overloads` and in `cut_off`."""

    summaries: Array
    overloads: Array
    cut_off: Array
    found: Ints


class _Lanes(NamedTuple):
    """The cases in hand. `out_lanes` has a bit for each lane in which a watched branch is out."""

    angles: Angles
    out_lanes: Ints
    readings: Floats


class _Cases(NamedTuple):
    outages: Outages
    members: Ints


def sweep(model: Model, watched: Watched, outages: Outages, members: Ints) -> Findings:
    """Solve each row of `members`. One that must be solved directly is left `UNSOLVED`."""
    report = _Report(
        blank_summaries(len(members)),
        np.empty(2 * LANES * len(watched.row), OVERLOADED),
        np.empty(2 * LANES * len(model.buses.row), CUT_OFF),
        np.zeros(2, np.int64),
    )
    lanes = _Lanes(new_angles(model.tree), np.zeros(len(watched.row), np.int64), lane_rows(3))
    case, cases = new_case(model), _Cases(outages, members)
    overloads, cut_off, done = [report.overloads[:0]], [report.cut_off[:0]], 0
    while done < len(members):
        done = _sweep(model, watched, cases, done, case, lanes, report)
        overloads.append(report.overloads[: report.found[0]].copy())
        cut_off.append(report.cut_off[: report.found[1]].copy())
        report.found[:] = 0
    return Findings(report.summaries, np.concatenate(overloads), np.concatenate(cut_off))


@kernel
def _sweep(
    model: Model,
    watched: Watched,
    cases: _Cases,
    done: int,
    case: Case,
    lanes: _Lanes,
    report: _Report,
) -> int:
    """Go on from case `done` while the report surely has room, and give the next case."""
    while done < len(cases.members):
        last = min(done + LANES, len(cases.members))
        for number in range(done, last):
            _list_tripped(model.place, cases, number, case)
            _load_case(model, case, lanes, report, number)
        settle(model.tree, lanes.angles)
        _read(model.factors, watched, lanes, report, done)
        done = last
        if 2 * report.found[0] > len(report.overloads) or 2 * report.found[1] > len(report.cut_off):
            break
    return done


@inner_loop
def _load_case(model: Model, case: Case, lanes: _Lanes, report: _Report, number: int) -> None:
    if compensate(model, case):
        _inject(model, case, lanes, number % LANES)
        _count_losses(model, case, report, number)
    else:
        report.summaries[number]["status"] = UNSOLVED
    forget(model, case)


@inner_loop
def _list_tripped(place: Ints, cases: _Cases, number: int, case: Case) -> None:
    start, elements = cases.outages
    for member in range(cases.members.shape[1]):
        outage = cases.members[number, member]
        for entry in range(start[outage], start[outage + 1]):
            if place[elements[entry]] >= 0:
                case.tripped[case.length[TRIPPED]] = elements[entry]
                case.length[TRIPPED] += 1


@step
def _inject(model: Model, case: Case, lanes: _Lanes, lane: int) -> None:
    for probe in range(case.length[PROBES]):
        feed(model.tree, case.probes, probe, case.power_mw[probe], lanes.angles, lane)
    for entry in range(case.length[OPENED]):
        _mark_out(lanes.out_lanes, model.lines.slot[case.opened[entry]], lane)
    for entry in range(case.length[GONE]):
        bus = case.gone[entry]
        for link in range(model.links.start[bus], model.links.start[bus + 1]):
            _mark_out(lanes.out_lanes, model.lines.slot[model.links.edge[link]], lane)


@step
def _mark_out(out_lanes: Ints, slot: int, lane: int) -> None:
    if slot >= 0:
        out_lanes[slot] |= 1 << lane


@step
def _count_losses(model: Model, case: Case, report: _Report, number: int) -> None:
    buses, summary = model.buses, report.summaries[number]
    for entry in range(case.length[TRIPPED]):
        if case.tripped[entry] < len(model.output_mw):
            summary["generation_lost_mw"] += model.output_mw[case.tripped[entry]]
    for entry in range(case.length[GONE]):
        bus = case.gone[entry]
        summary["load_lost_mw"] += buses.load_mw[bus]
        summary["generation_lost_mw"] += buses.generation_mw[bus]
        if not (case.is_tripped[bus] or buses.is_star[bus]):
            lost = report.cut_off[report.found[1]]
            lost["case"], lost["bus"] = number, buses.row[bus]
            report.found[1] += 1


@inner_loop
def _read(
    factors: LoadingFactors, watched: Watched, lanes: _Lanes, report: _Report, first: int
) -> None:
    tail, head, gain = factors
    base_loading, alarm = watched.base_loading, watched.alarm
    angles, out_lanes, readings = lanes.angles.value, lanes.out_lanes, lanes.readings
    store(readings, 0, 0.0)
    index = highest = load(readings, 0)
    worst = highest - 1.0
    for slot in range(len(gain)):
        change = gain[slot] * (load(angles, tail[slot]) - load(angles, head[slot]))
        loading = magnitude(base_loading[slot] + change)
        if out_lanes[slot]:
            loading, out_lanes[slot] = cleared(loading, out_lanes[slot]), 0
        index = index + loading * loading
        worst = where(highest < loading, float(slot), worst)
        highest = where(highest < loading, loading, highest)
        alarms = bits(alarm[slot] < loading)
        if alarms:
            store(readings, 0, loading)
            for lane in range(LANES):
                if alarms >> lane & 1:
                    _note(watched, slot, readings[0, lane], report, first + lane)
    store(readings, 0, index)
    store(readings, 1, highest)
    store(readings, 2, worst)
    for lane in range(min(LANES, len(report.summaries) - first)):
        summary, slot = report.summaries[first + lane], int(readings[2, lane])
        summary["performance_index"], summary["max_loading"] = readings[0, lane], readings[1, lane]
        summary["worst_branch"] = watched.row[slot] if slot >= 0 else -1


@step
def _note(watched: Watched, slot: int, loading: float, report: _Report, number: int) -> None:
    if watched.was_over[slot]:
        summary, rise = report.summaries[number], loading - abs(watched.base_loading[slot])
        if rise > summary["worsens_by"]:
            summary["worsens"], summary["worsens_by"] = watched.row[slot], rise
    if loading > watched.limit[slot]:
        overload = report.overloads[report.found[0]]
        overload["case"], overload["branch"], overload["loading"] = (
            number,
            watched.row[slot],
            loading,
        )
        report.found[0] += 1
