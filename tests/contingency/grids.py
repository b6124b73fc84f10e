"""Small grids for the tests: written out, or random and as awkward as real ones get."""

from dataclasses import replace

import numpy as np

from gridload import Branches, Buses, Generators, Grid, HvdcLinks
from tests.contingency import oracle


def small_grid(lines, load_mw, generators=None, slack=1, **branch_columns):
    """`lines` are (from, to, x, rating). `load_mw` and `generators` (MW, most MW) go by bus."""
    start, end, x_pu, rating_mva = zip(*lines, strict=True)
    ids = sorted({*start, *end})
    generators = {slack: (sum(load_mw.values()), 1000.0)} if generators is None else generators
    return Grid(
        Buses(
            id=ids,
            load_mw=[load_mw.get(bus, 0.0) for bus in ids],
            is_slack=[bus == slack for bus in ids],
        ),
        Branches(from_bus=start, to_bus=end, x_pu=x_pu, rating_mva=rating_mva, **branch_columns),
        Generators(
            bus=list(generators),
            output_mw=[output for output, _ in generators.values()],
            max_mw=[most for _, most in generators.values()],
        ),
    )


def random_grid(seed, bus_count=12, switches=False):
    """It may have islands, parallel circuits, self-loops, idle elements, negative reactances,
    taps, shifts, HVDC, a three-winding transformer, condensers, unrated branches and base
    overloads."""
    rng = np.random.default_rng(seed)

    def some(count, share):
        return rng.random(count) < share

    ends = [(bus, rng.integers(max(bus - 4, 0), bus)) for bus in range(1, bus_count)]
    ends += [rng.integers(0, bus_count, 2) for _ in range(rng.integers(3, bus_count))]
    kinds = ["line"] * len(ends)
    has_star = bool(seed % 2)
    if has_star:
        ends += [(bus, bus_count) for bus in rng.choice(bus_count, 3, replace=False)]
        kinds += ["winding"] * 3
    count, total = len(ends), bus_count + has_star
    start, end = np.array(ends).T
    x_pu = rng.uniform(0.05, 0.5, count) * np.where(some(count, 0.06), -0.08, 1)
    is_switch = some(count, 0.3 * switches)
    ids = 10 * rng.permutation(total) + 3
    is_real = np.arange(total) < bus_count
    unit_count, link_count = rng.integers(1, 7), int(seed % 3 == 0)
    grid = Grid(
        Buses(
            id=ids,
            is_star=~is_real,
            is_slack=some(total, 0.1) & is_real,
            in_service=~(some(total, 0.04) & is_real),
            load_mw=rng.uniform(0, 40, total) * some(total, 0.6) * is_real,
            shunt_mw=rng.uniform(0, 3, total) * some(total, 0.15),
        ),
        Branches(
            from_bus=ids[start],
            to_bus=ids[end],
            kind=kinds,
            in_service=~some(count, 0.07),
            x_pu=np.where(is_switch, 0.0, x_pu),
            tap_ratio=np.where(some(count, 0.2), rng.uniform(0.9, 1.1, count), 1.0),
            shift_deg=rng.uniform(-5, 5, count) * (some(count, 0.1) & ~is_switch),
        ),
        Generators(
            bus=ids[rng.integers(0, bus_count, unit_count)],
            output_mw=rng.uniform(0, 80, unit_count),
            max_mw=np.where(some(unit_count, 0.2), np.nan, rng.uniform(80, 200, unit_count)),
            in_service=~some(unit_count, 0.1),
            holds_voltage=~some(unit_count, 0.2),
        ),
        HvdcLinks(
            from_bus=ids[:link_count],
            to_bus=ids[5 : 5 + link_count],
            sent_mw=[20.0] * link_count,
            delivered_mw=[19.0] * link_count,
        ),
    )
    if seed % 4 == 1:  # every other unit is a condenser or has a fixed output
        units, kind = grid.generators, np.arange(unit_count) % 4
        max_mw = np.select([kind == 0, kind == 2], [0.0, units.output_mw], units.max_mw)
        min_mw = np.where(kind == 2, max_mw, np.nan)
        grid = replace(grid, generators=units.replace(min_mw=min_mw, max_mw=max_mw))
    flow_mw = np.abs(oracle.base_flows_mw(grid))
    rating_mva = flow_mw * rng.uniform(0.9, 4, count) + rng.uniform(0.1, 25 * (1 + seed % 4), count)
    rating_mva = np.where(some(count, 0.06), 0.9 * flow_mw + 0.1, rating_mva)
    return with_ratings(grid, rating_mva * ~some(count, 0.1))


def with_ratings(grid, rating_mva):
    return replace(grid, branches=grid.branches.replace(rating_mva=rating_mva))
