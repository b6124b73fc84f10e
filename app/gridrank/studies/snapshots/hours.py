"""Assesses a block of snapshots, each from the solution of the one before it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridrank.contingency.ac.alarms import read
from gridrank.contingency.ac.base_case import BaseCase, NoBaseSolutionError, solve_base_case
from gridrank.contingency.ac.findings import Envelope
from gridrank.contingency.ac.rules import OVERLOAD, Limits, Rules
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.outages import Numbering, Outages
from gridrank.powerflow.ac.units import Model
from gridrank.runtime.run import Run
from gridrank.runtime.sorting import highest_first
from gridrank.studies.assess import verdicts as statuses
from gridrank.studies.assess.rows import violation_columns
from gridrank.studies.assess.verdicts import Verdicts
from gridrank.studies.scope import chosen_outages
from gridrank.studies.snapshots import records
from gridrank.studies.snapshots.notes import scope_notes
from gridrank.studies.snapshots.plan import Plan
from gridrank.studies.snapshots.records import BASE_CASE, Block, Texts

_PAST_SIZE_MW = 0.01


def assess_block(plan: Plan, block: int, run: Run) -> Block:
    """The first snapshot starts from scratch. `run` takes the outages of each."""
    hours, solving = plan.hours_of(block), _Solving(plan, run)
    writer = _Writer(plan, hours)
    for hour in hours:
        run.check()
        try:
            verdicts = solving.verdicts(hour)
        except NoBaseSolutionError as error:
            writer.skip(hour, statuses.UNSOLVED, str(error))
        except _UncheckedError as error:
            writer.skip(hour, statuses.UNCHECKED, str(error))
        else:
            writer.add(hour, verdicts)
    return writer.block()


class _UncheckedError(Exception):
    """A snapshot lacks a value, has one that no grid can have, or has nothing to trip."""


class _Solving:
    """Carries over what one snapshot can use of the last."""

    def __init__(self, plan: Plan, run: Run) -> None:
        options = plan.options
        self._plan, self._run = plan, run
        self._model = Model(options.slack == "shared", options.reactive_limits, options.dc)
        self._rules = Rules(*(getattr(options, name) for name in Rules._fields))
        self._base: BaseCase | None = None
        self._cases, self._was_live = plan.cases, plan.names.numbering.is_live

    def verdicts(self, hour: int) -> Verdicts:
        plan = self._plan
        try:
            grid = plan.snapshots.grid_at(hour + 1)
        except InputError as error:
            raise _UncheckedError(str(error)) from None
        base = self._base = solve_base_case(grid, self._model, self._run, plan.without, self._base)
        limits, cases = Limits(base, self._rules, plan.monitoring), self._cases_of(base.grid)
        findings, envelope = Solver(base, limits.alarms).findings(cases, self._run, least_units=1)
        no_ranks = np.zeros(0)
        return Verdicts(
            grid, plan.options, limits, cases, plan.labels, no_ranks, findings, envelope
        )

    def _cases_of(self, grid: Grid) -> Outages:
        numbering = Numbering(grid)
        if self._plan.labels is None and not np.array_equal(numbering.is_live, self._was_live):
            try:
                self._cases, _ = chosen_outages(numbering, self._plan.options)
            except OptionError as error:
                raise _UncheckedError(str(error)) from None
            self._was_live = numbering.is_live
        return self._cases


class _Troubles(NamedTuple):
    """Each troubled element's worst violation, worst first, and if it has one before any outage."""

    worst: Array
    is_in_base: Flags


class _Writer:
    """Reduces each snapshot's verdicts to what is kept of them."""

    def __init__(self, plan: Plan, hours: range) -> None:
        grid = plan.snapshots.grid
        self._plan, self._first = plan, hours.start
        self._hours, self._texts = np.zeros(len(hours), records.HOUR), Texts({}, [])
        for name in records.FIGURES:
            self._hours[name] = np.nan
        self._extremes = np.full((len(hours), len(grid.branches) + 2 * len(grid.buses)), np.nan)
        self._troubles: list[bytes] = []
        self._elements, self._outages = plan.new_totals()
        self._has_notes = False

    def block(self) -> Block:
        return Block(
            self._hours.tobytes(),
            b"".join(self._troubles),
            records.packed(self._extremes).tobytes(),
            self._elements.found().tobytes(),
            self._outages.found().tobytes(),
            self._texts.encoded(),
        )

    def skip(self, hour: int, status: int, reason: str) -> None:
        record = self._hours[hour - self._first]
        record["status"] = record["base_status"] = status
        self._texts.reasons[hour] = reason

    def add(self, hour: int, verdicts: Verdicts) -> None:
        record, base = self._hours[hour - self._first], verdicts.limits.base
        duration_h = self._plan.snapshots.duration_h[hour]
        before = replace(verdicts.limits, after_outage=False)
        base_findings, _ = read(base.solution, before.alarms, BASE_CASE, base.solution)
        base_violations = before.violations(base_findings)
        outage = (
            verdicts.cases.element if verdicts.labels is None else np.arange(len(verdicts.status))
        )

        worst, is_in_base = self._troubled(hour, verdicts, outage, (before, base_violations))
        self._troubles.append(worst.tobytes())
        sums = np.column_stack([np.ones(len(worst)), is_in_base, np.ones(len(worst))])
        self._elements.add(worst, sums * [duration_h, duration_h, 1])
        failures = _failures(self._plan.names.numbering, verdicts, outage)
        failures["hour"], is_unsolved = hour, np.isinf(failures["severity"])
        self._outages.add(failures, duration_h * np.column_stack([is_unsolved, ~is_unsolved]))

        record["base_status"] = _base_status(before, base_violations)
        record["status"] = min(record["base_status"], verdicts.status.min())
        record["counts"] = np.bincount(verdicts.status, minlength=len(record["counts"]))
        record["elements"] = len(worst)
        if len(worst):
            record["worst"] = worst[0]
        if is_unsolved.any():
            case = int(verdicts.status.argmin())
            record["first_unsolved"] = outage[case]
            self._texts.reasons[hour] = verdicts.findings.reasons[case]
        record["base_max_loading"] = base_findings.summaries["max_loading"][0]
        self._add_figures(hour, verdicts)
        notes = (*base.notes, *(() if self._has_notes else scope_notes(verdicts)))
        self._texts.notes.extend(note for note in notes if note not in self._texts.notes)
        self._has_notes = True

    def _add_figures(self, hour: int, verdicts: Verdicts) -> None:
        record, limits = self._hours[hour - self._first], verdicts.limits
        solution, units = limits.base.solution, verdicts.grid.generators
        voltage_pu = np.where(limits.is_watched, solution.voltage_pu, np.nan)
        own = Envelope(limits.base_loading, verdicts.envelope.case, voltage_pu, voltage_pu)
        loading, _, lowest_pu, highest_pu = own.widened(verdicts.envelope)
        self._extremes[hour - self._first] = np.concatenate([loading, lowest_pu, highest_pu])
        record["max_loading"] = np.fmax.reduce(loading, initial=np.nan)
        record["min_voltage_pu"] = np.fmin.reduce(lowest_pu)
        record["max_voltage_pu"] = np.fmax.reduce(highest_pu)
        record["load_mw"] = solution.load_pu.real.sum() * solution.grid.base_mva
        record["imbalance_mw"] = solution.state.imbalance_pu.sum() * solution.grid.base_mva
        record["is_past_reactive_limits"] = verdicts.findings.summaries["past_reactive_limit"].any()
        size_mw = np.maximum(units.max_mw, self._plan.snapshots.grid.generators.output_mw)
        is_past = verdicts.grid.live_generators & (units.output_mw > size_mw + _PAST_SIZE_MW)
        record["is_past_unit_sizes"] = is_past.any()

    def _troubled(
        self, hour: int, verdicts: Verdicts, outage: Ints, base: tuple[Limits, Array]
    ) -> _Troubles:
        numbering, (before, base_violations) = self._plan.names.numbering, base
        found = np.concatenate([base_violations, verdicts.violations])
        if not len(found):
            return _Troubles(np.zeros(0, records.TROUBLE), np.zeros(0, np.bool_))
        found = found[highest_first(found["severity"])]
        element = _elements(numbering, found)
        first = np.sort(np.unique(element, return_index=True)[1])
        worst, is_base = np.zeros(len(first), records.TROUBLE), found["case"] == BASE_CASE
        pairs = np.unique(element[~is_base] << 32 | found["case"][~is_base])
        worst["element"], worst["hour"], worst["kind"] = element[first], hour, found["kind"][first]
        worst["outages"] = np.bincount(pairs >> 32, minlength=numbering.count)[element[first]]
        worst["outage"] = np.append(outage, BASE_CASE)[found["case"][first]]
        for limits, is_own in ((before, is_base[first]), (verdicts.limits, ~is_base[first])):
            if is_own.any():
                columns = violation_columns(self._plan.names, limits, found[first[is_own]])
                worst["unit"][is_own] = list(map(records.UNITS.index, columns["unit"]))
                for name in records.VALUES:
                    worst[name][is_own] = columns[name]
        for name in ("before", "base_loading"):
            worst[name][is_base[first]] = np.nan
        return _Troubles(worst, np.isin(element[first], element[is_base]))


def _elements(numbering: Numbering, violations: Array) -> Ints:
    row = violations["row"].astype(np.int64)
    return np.where(violations["kind"] == OVERLOAD, row, numbering.first_bus + row)


def _failures(numbering: Numbering, verdicts: Verdicts, outage: Ints) -> Array:
    cases = np.flatnonzero(verdicts.status <= statuses.VIOLATION)
    failures, is_solved = np.zeros(len(cases), records.FAILURE), verdicts.status[cases] > 0
    severity: Floats = verdicts.severity[cases]
    failures["outage"], failures["severity"] = outage[cases], np.where(is_solved, severity, np.inf)
    worst = verdicts.violations[verdicts.violation_start[cases[is_solved]]]
    failures["element"][is_solved] = _elements(numbering, worst)
    return failures


def _base_status(limits: Limits, violations: Array) -> int:
    if len(violations):
        return statuses.VIOLATION
    if any(limits.base.lost_mw):
        return statuses.ISLANDING
    return statuses.SECURE if limits.rating_mva.any() else statuses.UNCHECKED
