"""From a study's options to its solved base case, and what a reader should know of that."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridrank.contingency.ac.base_case import BaseCase, solve_base_case
from gridrank.contingency.outages import Contingency, Numbering, joined
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.records import described
from gridrank.powerflow.ac.units import Model
from gridrank.runtime.run import Run
from gridrank.studies.flow.options import ModelOptions
from gridrank.studies.stored_solution import stored_solution_notes

_LARGE_IMBALANCE = 0.05  # of the load: more than losses would explain


def named_outage(grid: Grid, option: str, names: Sequence[str]) -> Contingency:
    """All that an option's OUTAGEs name, as one contingency."""
    lookup = Lookup(grid)
    try:
        elements = lookup.numbering.elements(joined("", (described(n, lookup) for n in names)))
    except InputError as error:
        raise OptionError(f"{option}: {error}") from None
    return lookup.numbering.contingency(elements)


def solved_base_case(grid: Grid, options: ModelOptions, run: Run) -> BaseCase:
    """The base case under the model's options. It may raise `NoBaseSolutionError`."""
    model = Model(options.slack == "shared", options.reactive_limits, options.dc)
    without = named_outage(grid, "without", options.without) if options.without else None
    return solve_base_case(grid, model, run, without)


def base_case_notes(grid: Grid, base: BaseCase, options: ModelOptions) -> Iterator[str]:
    """On what is cut off, out of balance or assumed before any outage."""
    yield from base.notes
    solution = base.solution
    if options.without:
        yield from idle_notes(grid, named_outage(grid, "without", options.without))
    if len(cut_off := np.flatnonzero(base.cut_off)):
        load_mw, generation_mw = base.lost_mw
        yield (
            f"Buses cut off before any outage: {len(cut_off):,}, first "
            f"{grid.buses.id[cut_off[0]]}, with {load_mw:,.1f} MW of load and "
            f"{generation_mw:,.1f} MW of generation."
        )
    if len(slacks := solution.slack_buses) > 1:
        yield f"The grid has {len(slacks):,} islands, and each is balanced on its own."
    if base.supply.is_hvdc_fed.any():
        yield (
            "An island is fed by HVDC alone. Its converter makes up its imbalance, and the link's "
            "other end stays as scheduled."
        )
    imbalance_mw = np.abs(solution.state.imbalance_pu).sum() * grid.base_mva
    load_mw = solution.load_pu.real.clip(min=0).sum() * grid.base_mva
    if imbalance_mw > max(_LARGE_IMBALANCE * load_mw, 1e-6):
        who = "The units share" if base.model.shared_slack else "The slack takes"
        yield (
            f"Generation differs from load and losses by {imbalance_mw:,.1f} MW, beside "
            f"{load_mw:,.1f} MW of load. {who} that, which shapes every flow."
        )
    if not (options.without or base.model.dc):
        is_default = base.model.shared_slack and base.model.reactive_limits
        yield from stored_solution_notes(grid, solution, is_default)
    if options.dc:
        yield "This is a DC power flow. It knows nothing of voltages, Mvar or losses."
    elif not grid.buses.load_mvar.any():
        yield "The grid gives no reactive load, so its voltages may look too good."


def idle_notes(grid: Grid, outage: Contingency) -> Iterator[str]:
    """Say which of an outage's elements change nothing."""
    numbering = Numbering(grid)
    if idle := [each for each in numbering.elements(outage) if not numbering.is_live[each]]:
        yield f"Out of service already: {', '.join(map(numbering.label, idle))}."
