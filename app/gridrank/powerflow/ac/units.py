"""All that injects power or holds a voltage, as one table: generators, converters, bare slacks."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.powerflow.islands import Supply, flagged


class Model(NamedTuple):
    """The choices that the rules leave open. Without `slack_limits`, the base case's slacks give
    any Mvar even under `reactive_limits`."""

    shared_slack: bool = True
    reactive_limits: bool = True
    dc: bool = False
    slack_limits: bool = True


class Units(NamedTuple):
    """The generators, the links' from ends, their to ends, and then the slacks without a generator.

    Attributes:
        var_pu: What a unit gives that does not hold voltage.
        max_pu: NaN for a unit of unknown size, and 0 for one that cannot change its output.
        is_limited: It is held to its reactive limits.
        has_no_range: It would hold voltage, but its limits are equal.
    """

    bus: Ints
    is_live: Flags
    is_source: Flags
    output_pu: Floats
    min_pu: Floats
    max_pu: Floats
    holds_voltage: Flags
    regulated_bus: Ints
    set_point_pu: Floats
    var_pu: Floats
    min_var_pu: Floats
    max_var_pu: Floats
    is_limited: Flags
    has_no_range: Flags


def units_of(grid: Grid, supply: Supply, model: Model) -> Units:
    """The units as the file gives them. Under limits, one without a reactive range is fixed."""
    units, links, base_mva = grid.generators, grid.hvdc_links, grid.base_mva
    bare = np.flatnonzero(supply.is_bare_slack)
    counts = (len(units), len(links), len(links), len(bare))

    def column(*parts: Array | float) -> Array:
        return np.concatenate(list(map(np.broadcast_to, parts, counts)))

    def per_unit(*parts: Floats | float, unknown: float = np.nan) -> Floats:
        values = column(*parts) / base_mva
        return np.where(np.isnan(values), unknown, values)

    is_source = column(supply.unit_capacity_mw > 0, False, False, True)
    holds = column(units.holds_voltage, links.from_holds_voltage, links.to_holds_voltage, True)
    holds |= is_source
    low = per_unit(units.min_mvar, links.from_min_mvar, links.to_min_mvar, np.nan, unknown=-np.inf)
    high = per_unit(units.max_mvar, links.from_max_mvar, links.to_max_mvar, np.nan, unknown=np.inf)
    ends = (grid.hvdc_from_index, grid.hvdc_to_index, bare)
    bus = column(grid.generator_bus_index, *ends)
    is_limited = ((supply.slack[bus] != bus) | model.slack_limits) & model.reactive_limits
    is_fixed = holds & (low == high) & is_limited
    set_points = (links.from_voltage_pu, links.to_voltage_pu, grid.buses.voltage_pu[bare])
    set_point_pu = column(units.voltage_pu, *set_points)
    return Units(
        bus,
        np.ones(sum(counts), np.bool_),
        is_source,
        per_unit(units.output_mw, -links.sent_mw, links.delivered_mw, 0.0),
        per_unit(units.min_mw, 0.0, 0.0, 0.0, unknown=0.0),
        per_unit(units.max_mw, 0.0, 0.0, np.nan),
        holds & ~is_fixed,
        column(grid.regulated_bus_index, *ends),
        np.where(set_point_pu > 0, set_point_pu, 1.0),
        np.where(is_fixed, low, per_unit(units.output_mvar, links.from_mvar, links.to_mvar, 0.0)),
        np.minimum(low, high),
        np.maximum(low, high),
        is_limited,
        is_fixed,
    )


def units_in_service(units: Units, grid: Grid) -> Units:
    """The units that are live in `grid`, which marks one slack in each island.

    Where HVDC alone feeds an island, the converter at its slack stands in as a source.
    """
    links = grid.live_hvdc_links
    own = np.concatenate([grid.generators.in_service, links, links])
    is_live = grid.buses.in_service[units.bus]
    is_live[: len(own)] &= own
    has_source = flagged(len(grid.buses), units.bus[is_live & units.is_source])
    stands_in = is_live & (grid.buses.is_slack & ~has_source)[units.bus]
    stands_in[: len(grid.generators)] = False
    return units._replace(
        is_live=is_live,
        is_source=units.is_source | stands_in,
        max_pu=np.where(stands_in, np.nan, units.max_pu),
        holds_voltage=units.holds_voltage | stands_in,
        is_limited=units.is_limited & (units.holds_voltage | ~stands_in),
    )
