"""Applies a remedy's patch, and a dense DC model that shares no code with gridrank."""

from dataclasses import replace

import numpy as np

import gridrank
from gridload import Branches, Buses, Generators, Grid

PLAIN_DC = {"dc": True, "slack": "single", "rating": "a", "min_change": 0.0}


def patched(grid, patch):
    tables = {}
    for name, entries in patch.items():
        table, columns = getattr(grid, name), {}
        for entry in entries:
            for column in entry.keys() - {"row"}:
                own = columns.setdefault(column, getattr(table, column).copy())
                own[entry["row"] - 1] = entry[column]
        tables[name] = table.replace(**columns)
    return replace(grid, **tables)


def left_after(grid, row, **options):
    """The violations that `assess` finds for a row's outage, once its patch is stored.

    A drop is measured from the voltage before the patch, so it is judged by that limit here.
    """
    changed = patched(grid, row.patch)
    if not row.outage:
        first = gridrank.flow(grid, "branches").items[0].branch
        return list(gridrank.assess(changed, contingencies=[first], **options).base.violations)
    found = gridrank.assess(changed, "violations", contingencies=[row.outage], **options)
    assert not found.counts.unsolved, row
    left = [each for each in found if each.kind != "voltage_drop"]
    if drops := [each for each in found if each.kind == "voltage_drop"]:
        was_pu = {f"bus {each.bus}": each.voltage_pu for each in gridrank.flow(grid)}
        most_pu = options.get("max_drop", 0.08) + 1e-4
        left += [each for each in drops if was_pu[each.element] - each.after > most_pu]
    return left


def meshed_grid(seed, bus_count=14, idle=2, headroom=1.35):
    """A ring with chords, whose ratings hold in the base case and not after every outage."""
    rng = np.random.default_rng(seed)
    chords = [rng.choice(bus_count, 2, replace=False) for _ in range(bus_count // 2 + idle)]
    start, end = np.array([(bus, (bus + 1) % bus_count) for bus in range(bus_count)] + chords).T
    count, load_mw = len(start), rng.uniform(10, 60, bus_count)
    output_mw = rng.dirichlet(np.full(6, 4.0)) * load_mw.sum()
    grid = Grid(
        Buses(id=np.arange(bus_count) + 1, is_slack=np.arange(bus_count) == 0, load_mw=load_mw),
        Branches(
            from_bus=start + 1,
            to_bus=end + 1,
            x_pu=rng.uniform(0.03, 0.15, count),
            in_service=np.arange(count) < count - idle,
        ),
        Generators(
            bus=np.append(1, rng.choice(bus_count - 1, 5, replace=False) + 2),
            output_mw=output_mw,
            min_mw=0.2 * output_mw,
            max_mw=1.8 * output_mw,
        ),
        name=f"meshed {seed}",
    )
    flow_mw = dense_flows_mw(grid, grid.branches.in_service)
    rating_mva = np.abs(flow_mw) * headroom + rng.uniform(25, 50, count)
    return replace(grid, branches=grid.branches.replace(rating_mva=rating_mva))


def dense_ptdf(grid, is_closed):
    """Against the first bus. None if the grid is split."""
    buses = np.eye(len(grid.buses))
    incidence = (buses[grid.from_index] - buses[grid.to_index])[:, 1:]
    weighted = incidence * (is_closed / grid.branches.x_pu)[:, None]
    if np.linalg.matrix_rank(matrix := incidence.T @ weighted) < len(matrix):
        return None
    return np.pad(weighted @ np.linalg.inv(matrix), ((0, 0), (1, 0)))


def dense_flows_mw(grid, is_closed):
    ptdf = dense_ptdf(grid, is_closed)
    return None if ptdf is None else ptdf @ grid.injection_mw


def toggled(grid, *rows):
    """Which branches are closed once these are switched."""
    return grid.branches.in_service ^ np.isin(np.arange(len(grid.branches)), rows)


def is_secure(grid, *switched):
    flow_mw = dense_flows_mw(grid, toggled(grid, *switched))
    return flow_mw is not None and (np.abs(flow_mw) <= grid.branches.rating_mva * (1 + 1e-6)).all()


def with_ranges(grid):
    """Every phase shifter may move by 10°, and every HVDC link by 15 MW."""
    branches, links = grid.branches, grid.hvdc_links
    shift_deg = np.where(branches.shift_deg != 0, branches.shift_deg, np.nan)
    return replace(
        grid,
        branches=branches.replace(min_shift_deg=shift_deg - 10, max_shift_deg=shift_deg + 10),
        hvdc_links=links.replace(min_mw=links.sent_mw - 15, max_mw=links.sent_mw + 15),
    )
