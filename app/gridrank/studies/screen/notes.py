"""What a reader should know before trusting a screen's rows."""

from collections.abc import Iterator

import numpy as np

from gridrank.contingency.limits import fallback_notes
from gridrank.contingency.selection import named_elements
from gridrank.studies.scope import outage_notes
from gridrank.studies.screen.plan import Study
from gridrank.studies.screen.rows import why_unsolved

_SLACK_SHARE = 0.1


def study_notes(study: Study) -> tuple[str, ...]:
    """Notes on what is not watched, on the base case, and on outages that trip nothing."""
    return (*_on_watching(study), *_on_the_base_case(study), *_on_idle_outages(study))


def _on_watching(study: Study) -> Iterator[str]:
    base, grid = study.base, study.base.grid
    live = grid.live_branches & ~base.supply.is_dark[grid.from_index]
    monitored = study.monitoring.branches
    monitored_count = int((live if monitored is None else live & monitored).sum())
    unrated = monitored_count - len(base.watched.row)
    if monitored is not None:
        yield f"Only {monitored_count:,} of {live.sum():,} branches are monitored."
    if base.is_blind:
        yield f"No contingency can be called secure: {why_unsolved(base)}. Islanding is reported."
    elif unrated:
        yield (
            f"{unrated:,} of {monitored_count:,} monitored branches have no rating "
            f"{study.options.rating.upper()}, so no overload can show on them."
        )
    yield from fallback_notes(grid, study.options.rating, monitored)
    yield from study.monitoring.notes
    if (given := study.options.monitor_file) is not None and given.buses.any():
        yield "A screen leaves out the voltages that the .mon file monitors. assess watches them."


def _on_the_base_case(study: Study) -> Iterator[str]:
    base, grid, worsening = study.base, study.base.grid, study.options.worsening
    is_dark = base.supply.is_dark
    if over := np.flatnonzero(base.watched.was_over).tolist():
        over.sort(key=lambda slot: -abs(base.watched.base_loading[slot]))
        counted = (
            f"One counts only where an outage adds more than {100 * worsening:g}% of its rating."
        )
        if worsening == np.inf:
            counted = "They do not set a row's status, however much they grow."
        yield (
            f"Overloaded before any outage: {len(over):,} of the branches, worst "
            f"{study.numbering.branch_labels[base.watched.row[over[0]]]}. {counted} "
            "The column worsens names the one that an outage adds to most."
        )
    surplus_mw = np.abs(np.bincount(base.supply.island, grid.injection_mw * ~is_dark)).sum()
    load_mw = grid.buses.load_mw[grid.buses.in_service & ~is_dark].clip(min=0).sum()
    if surplus_mw > max(_SLACK_SHARE * load_mw, 1e-6):
        yield (
            f"Generation and load differ by {surplus_mw:,.1f} MW, beside {load_mw:,.1f} MW of "
            "load. The slack makes that up, which shapes every flow."
        )
    if (dark := np.flatnonzero(is_dark & ~grid.buses.is_star)).size:
        yield (
            f"Buses in islands without a source: {len(dark):,}, first {grid.buses.id[dark[0]]}, "
            f"with {grid.buses.load_mw[dark].sum():,.1f} MW of load that is not served. They carry "
            "no flow, and no outage among them is called secure."
        )
    if base.model is None:
        yield "Negative reactances nearly cancel others, so each case was factorised anew."


def _on_idle_outages(study: Study) -> Iterator[str]:
    is_live, outages = study.numbering.is_live, study.outages
    yield from outage_notes(study.numbering, outages)
    if idle := int((~is_live[named_elements(study.numbering, study.options.outage_only)]).sum()):
        yield f"Named in outage_only but out of service, and so not screened: {idle:,}."
    if idle := int((~outages.touching(is_live)).sum()):
        yield f"Contingencies that trip nothing in service, and so show the base case: {idle:,}."
