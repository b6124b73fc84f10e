"""What a reader should know before trusting an assessment's rows."""

from collections.abc import Iterator

import numpy as np

from gridrank.contingency.ac.rules import DEFAULT_VOLTAGE_RANGE_PU
from gridrank.contingency.limits import fallback_notes
from gridrank.contingency.outages import Numbering
from gridrank.contingency.selection import named_elements
from gridrank.studies.assess.base_verdict import BaseVerdict
from gridrank.studies.assess.verdicts import UNSOLVED, Verdicts
from gridrank.studies.flow.model import base_case_notes
from gridrank.studies.scope import outage_notes


def assessment_notes(verdicts: Verdicts, base: BaseVerdict) -> tuple[str, ...]:
    """Notes on the base case, on what is not watched, and on the outages."""
    return (
        *base_case_notes(verdicts.grid, verdicts.limits.base, verdicts.options),
        *watch_notes(verdicts),
        *_on_results(verdicts, base),
        *_on_idle_outages(verdicts),
    )


def watch_notes(verdicts: Verdicts) -> tuple[str, ...]:
    """Notes on the branches and voltages that are not watched, or have no limits."""
    return (*_on_branches(verdicts), *_on_voltages(verdicts))


def _on_branches(verdicts: Verdicts) -> Iterator[str]:
    limits, monitored = verdicts.limits, verdicts.limits.monitoring.branches
    grid = limits.base.solution.grid
    live = grid.live_branches
    watched = int((live if monitored is None else live & monitored).sum())
    if monitored is not None:
        yield f"Only {watched:,} of {live.sum():,} branches are monitored."
    if not (rated := int(np.count_nonzero(limits.rating_mva))):
        yield "No watched branch has a rating, so no outage can be called secure."
    elif rated < watched:
        yield (
            f"{watched - rated:,} of {watched:,} monitored branches have no rating, so no overload "
            "can show on them."
        )
    yield from fallback_notes(grid, limits.rules.rating, monitored)
    yield from limits.monitoring.notes


def _on_voltages(verdicts: Verdicts) -> Iterator[str]:
    limits, buses = verdicts.limits, verdicts.limits.base.solution.grid.buses
    if verdicts.options.dc:
        return
    if (watched := limits.is_watched.sum()) < (live := (buses.in_service & ~buses.is_star).sum()):
        yield f"Only {watched:,} of {live:,} buses have their voltage monitored."
    if count := limits.has_default_range.sum():
        least_pu, most_pu = DEFAULT_VOLTAGE_RANGE_PU
        yield (
            f"Buses without voltage limits of their own ({count:,}) are held to {least_pu} to "
            f"{most_pu} pu."
        )
    yield from limits.monitoring.voltage_notes


def _on_results(verdicts: Verdicts, base: BaseVerdict) -> Iterator[str]:
    count = len(verdicts.status)
    if base.violations:
        yield (
            f"Violations before any outage: {len(base.violations):,}, worst at "
            f"{base.violations[0].element}. They count against an outage only if it worsens them, "
            "so a secure row does not mean a secure grid."
        )
    if unsolved := int((verdicts.status == UNSOLVED).sum()):
        yield (
            f"Outages without a solution: {unsolved:,}. They are not secure, and they show among "
            "no violations and no elements."
        )
    strained = int((verdicts.findings.summaries["past_reactive_limit"] > 0).sum())
    if strained and not verdicts.options.reactive_limits:
        yield (
            f"After {strained:,} of {count:,} outages, generators pass their reactive limits. "
            "Voltages may look too good."
        )


def _on_idle_outages(verdicts: Verdicts) -> Iterator[str]:
    numbering = Numbering(verdicts.limits.base.grid)
    yield from outage_notes(numbering, verdicts.cases)
    named = named_elements(numbering, verdicts.options.outage_only)
    if idle := int((~numbering.is_live[named]).sum()):
        yield f"Named in outage_only but out of service, and so not assessed: {idle:,}."
    if idle := int((~verdicts.cases.touching(numbering.is_live)).sum()):
        yield f"Contingencies that trip nothing in service, and so show the base case: {idle:,}."
