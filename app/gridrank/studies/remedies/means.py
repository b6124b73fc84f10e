"""From the options to what a remedy may use."""

from collections.abc import Sequence
from math import inf

import numpy as np

from gridload.arrays import Flags
from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridrank.contingency.outages import Numbering
from gridrank.contingency.remedies.actions import Means
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.records import described
from gridrank.studies.flow.model import named_outage
from gridrank.studies.remedies.options import RemedyOptions


def means_of(grid: Grid, options: RemedyOptions) -> Means:
    """A name that is no switchable branch is an `OptionError`."""
    return Means(
        _switchable(grid, options) if "switching" in options.actions else None,
        options.max_actions,
        "redispatch" in options.actions,
        "shedding" in options.actions,
        options.ramp or inf,
    )


def _switchable(grid: Grid, options: RemedyOptions) -> Flags:
    """Never a winding, which cannot be switched alone, nor what `without` has taken out."""
    is_plain = Numbering(grid).of_branch < len(grid.branches)
    switchable = is_plain & ~np.isnan(
        np.where(grid.branches.kind == "switch", 0, grid.branches.x_pu)
    )
    if options.switchable:
        rows = _named_branches(grid, options.switchable)
        switchable &= np.isin(np.arange(len(is_plain)), rows)
    if options.without:
        switchable[list(named_outage(grid, "without", options.without).branches)] = False
    return switchable


def _named_branches(grid: Grid, names: Sequence[str]) -> list[int]:
    lookup, rows = Lookup(grid), list[int]()
    for name in names:
        try:
            named = described(name, lookup)
        except InputError as error:
            raise OptionError(f"switchable: {error}") from None
        if (
            any(named[2:])
            or (lookup.numbering.of_branch[[*named.branches]] >= len(grid.branches)).any()
        ):
            raise OptionError(
                f"switchable: {name!r} is not a line, a switch or a two-winding transformer"
            )
        rows += named.branches
    return rows
