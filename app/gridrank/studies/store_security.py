"""Puts an assessment's results into a graph database, beside the scores."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import get_args

import numpy as np

from gridload.arrays import Flags, Texts
from gridload.databases.security import (
    BranchSecurity,
    BusSecurity,
    SecurityResults,
    SecuritySummary,
    case_digest,
)
from gridrank.backends.problem import build_problem
from gridrank.backends.protocol import SecurityDatabase
from gridrank.contingency.ac.rules import OVERLOAD
from gridrank.contingency.outages import Numbering
from gridrank.runtime.options import declared
from gridrank.runtime.run import Run
from gridrank.studies.assess.options import AssessOptions, Status
from gridrank.studies.assess.result import Assessment
from gridrank.studies.assess.verdicts import Verdicts
from gridrank.studies.outage_names import objects

# These change no value that is stored, or have a place of their own in the summary.
_UNLISTED_OPTIONS = ("of", "top", "dc")


def store_security(assessment: Assessment, database: SecurityDatabase, run: Run) -> None:
    """Load the assessed grid under its name, and store all the results, whatever rows are shown.

    The grid is stored as it was given. What `without` took out has no values, and the summary
    names it.
    """
    verdicts, counts = assessment._verdicts, assessment.counts
    limits, envelope = verdicts.limits, verdicts.envelope
    summary = SecuritySummary(
        assessed_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        model=assessment.model,
        options="; ".join(_changed_options(verdicts.options)),
        outages=sum(counts),
        unsolved=counts.unsolved,
        unchecked=counts.unchecked,
    )
    branches = BranchSecurity(
        loading=replace(limits, after_outage=False).base_loading,
        worst_loading=envelope.loading,
        worst_outage=_worst_outages(assessment),
        overloaded=_overloaded(assessment),
        outage_status=_outage_statuses(verdicts),
    )
    voltage_pu = np.where(limits.is_watched, limits.base.solution.voltage_pu, np.nan)
    buses = BusSecurity(voltage_pu, envelope.lowest_pu, envelope.highest_pu)
    results = SecurityResults(case_digest(verdicts.grid), summary, branches, buses)
    database.store_security(build_problem(verdicts.grid, "hops"), results, run)


def _changed_options(options: AssessOptions) -> Iterator[str]:
    for option in declared(AssessOptions):
        value = getattr(options, option.name)
        if option.name in _UNLISTED_OPTIONS:
            continue
        if option.metavar == "FILE":
            if value is not None:
                yield f"{option.name} given"
        elif value != option.default:
            yield f"{option.name}={', '.join(value) if option.is_list else value}"


def _worst_outages(assessment: Assessment) -> Texts:
    envelope = assessment._verdicts.envelope
    names: Texts = objects(["base case", ""])[1 * np.isnan(envelope.loading)]
    by_outage = envelope.case >= 0
    cases, place = np.unique(envelope.case[by_outage], return_inverse=True)
    names[by_outage] = assessment._rows.outages(cases)["outage"][place]
    return names


def _overloaded(assessment: Assessment) -> Flags:
    violations, numbering = assessment._verdicts.violations, assessment._rows.names.numbering
    in_base = {row.element for row in assessment.base.violations if row.kind == "overload"}
    overloaded = np.array([label in in_base for label in numbering.branch_labels], np.bool_)
    overloaded[violations["row"][violations["kind"] == OVERLOAD]] = True
    return overloaded


def _outage_statuses(verdicts: Verdicts) -> Texts:
    """Of the case that trips each branch alone. A winding goes with its transformer."""
    statuses, cases = objects([*get_args(Status), ""]), verdicts.cases
    numbering = Numbering(verdicts.grid)
    alone = np.flatnonzero(np.diff(cases.start) == 1)
    of_element = np.full(numbering.count, len(statuses) - 1)
    of_element[cases.element[cases.start[alone]]] = verdicts.status[alone]
    of_branch: Texts = statuses[of_element[numbering.of_branch]]
    return of_branch
