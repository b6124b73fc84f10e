"""Random grids that use every part of the AC model."""

import numpy as np

from gridload import Branches, Buses, Generators, Grid, HvdcLinks

# Seed 7 has no base solution within its reactive limits.
SOLVABLE_SEEDS = [seed for seed in range(17) if seed != 7]


def random_ac_grid(seed, bus_count=24):
    """It may have islands, switches, shifters, end shunts, voltage-dependent loads, several units
    a bus, condensers, remote regulation, converters and a three-winding transformer."""
    rng = np.random.default_rng(seed)

    def some(count, share):
        return rng.random(count) < share

    second = bus_count - 7 * (seed % 3 == 1)  # the first bus of another island
    ends = []
    for first, end in ((0, second), (second, bus_count)):
        ends += [(bus, rng.integers(max(bus - 3, first), bus)) for bus in range(first + 1, end)]
        ends += [first + rng.choice(end - first, 2, False) for _ in range((end - first) // 2)]
    kinds = ["line"] * len(ends) + ["winding"] * 3
    ends += [(bus, bus_count) for bus in rng.choice(second, 3, replace=False)]
    start, end = np.array(ends).T
    count, total = len(ends), bus_count + 1
    is_switch = some(count, 0.15 * (seed % 2)) & (end < bus_count)
    is_real, x_pu = np.arange(total) < bus_count, rng.uniform(0.03, 0.2, count) * ~is_switch
    has_load = some(total, 0.7) & is_real
    ids = 10 * rng.permutation(total) + 3
    buses = Buses(
        id=ids,
        is_star=~is_real,
        is_slack=np.arange(total) == 0,
        load_mw=rng.uniform(5, 30, total) * has_load,
        load_mvar=rng.uniform(-2, 10, total) * has_load,
        shunt_mw=rng.uniform(0, 2, total) * some(total, 0.1),
        shunt_mvar=rng.uniform(-5, 10, total) * some(total, 0.2),
        min_voltage_pu=np.full(total, 0.96),
        max_voltage_pu=np.full(total, 1.05),
        **{
            f"load_{unit}_{part}_share": rng.uniform(0, 0.5, total)
            * some(total, 0.3 * (seed % 4 > 1))
            for unit in ("mw", "mvar")
            for part in ("current", "impedance")
        },
    )
    branches = Branches(
        from_bus=ids[start],
        to_bus=ids[end],
        kind=kinds,
        in_service=~some(count, 0.03),
        x_pu=x_pu,
        r_pu=x_pu * rng.uniform(0, 0.3, count),
        b_pu=rng.uniform(0, 0.05, count) * ~is_switch,
        tap_ratio=np.where(some(count, 0.15) & ~is_switch, rng.uniform(0.96, 1.04, count), 1.0),
        shift_deg=rng.uniform(-4, 4, count) * (some(count, 0.1) & ~is_switch),
        rating_mva=rng.uniform(30, 90, count) * ~some(count, 0.1) * (~is_switch | (seed % 4 == 1)),
        rated_in_amperes=some(count, 0.3),
        **{
            f"{side}_{part}_pu": rng.uniform(0, 0.02, count) * some(count, 0.15)
            for side in ("from", "to")
            for part in "gb"
        },
    )
    units = _random_units(rng, ids, second, buses.load_mw.sum(), is_remote=seed % 5 == 2)
    link = HvdcLinks(
        from_bus=ids[[3]],
        to_bus=ids[[bus_count - 2]],
        in_service=[seed % 7 < 4],
        sent_mw=[12.0],
        delivered_mw=[11.5],
        from_mvar=[-4.0],
        to_holds_voltage=[seed % 7 < 2],
        to_min_mvar=[-6.0],
        to_max_mvar=[6.0],
    )
    return Grid(buses, branches, units, link, name=f"random {seed}")


def _random_units(rng, ids, second, load_mw, is_remote):
    bus = np.concatenate([[0, 0, len(ids) - 2], rng.integers(0, len(ids) - 1, 7)])
    bus[-1] = bus[-2]
    count = len(bus)
    output_mw = rng.uniform(0.5, 1.5, count) * load_mw / count
    max_mw = output_mw * rng.uniform(1, 1.8, count)
    output_mw[3] = max_mw[3] = 0  # a condenser
    max_mw[4] = max_mw[4] if rng.random() < 0.5 else np.nan
    regulated = [""] * count
    if is_remote:
        regulated[0] = regulated[1] = regulated[5] = ids[rng.integers(1, min(second, 4))]
    return Generators(
        bus=ids[bus],
        output_mw=output_mw,
        output_mvar=rng.uniform(-2, 4, count),
        min_mw=output_mw * rng.uniform(0, 0.9, count),
        max_mw=max_mw,
        min_mvar=-rng.uniform(5, 25, count),
        max_mvar=rng.uniform(8, 45, count),
        holds_voltage=(rng.random(count) < 0.85) | (np.arange(count) < 3),
        voltage_pu=rng.uniform(1.0, 1.03, len(ids))[bus],
        regulated_bus=regulated,
    )
