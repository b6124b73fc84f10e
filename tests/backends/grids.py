"""Small grids that try a back end, and their scores straight from the definition."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np

from gridload import Branches, Buses, Grid
from gridload.databases import security

AWKWARD_NAMES = [
    'O\'Hare "North"',
    "}) DETACH DELETE n //",
    "$grid `x` \\",
    "成都, 东/北?#%20",
    "=1+1",
    "a;\nb",
]


def grid_of(name, ends, /, bus_count=None, **columns):
    """A grid on buses 1 to n. Unless they are given, all flows and reactances are equal."""
    ids = range(1, (bus_count or max(map(max, ends))) + 1)
    equal = {"flow_mw": [10.0] * len(ends), "x_pu": [0.1] * len(ends)}
    from_bus, to_bus = ([pair[side] for pair in ends] for side in (0, 1))
    branches = Branches(from_bus=from_bus, to_bus=to_bus, **(equal | columns))
    return Grid(Buses(id=list(ids)), branches, name=name)


def awkward():
    """Islands, a lone bus, parallel circuits, a self-loop, idle elements and text ids."""
    a, b, c, d, e, f = AWKWARD_NAMES
    rows = [
        (a, b, False, 0.2, 99),  # a corridor's first circuit is idle
        (b, a, True, 0.2, 10),
        (a, b, True, -0.2, -20),
        (b, c, True, 0.2, 60),
        (a, c, True, 0.3, 20),  # ties with the way over b, by flow and by reactance
        (c, c, True, 0.1, 5),
        (c, d, True, 0.0, 0),
        (d, e, True, 0.1, 15),
        (e, a, True, 1e12, 15),  # longer than any number that a database holds
        (d, "off", True, 0.1, 15),
        ("off", "007", True, 0.1, 15),
        ("007", "7", True, 0.1, 30),
        ("7", f, True, 0.1, 30),
        (f, "lone", False, 0.1, 30),
    ]
    ids = [*AWKWARD_NAMES, "off", "007", "7", "lone"]
    buses = Buses(id=ids, name=ids[::-1], in_service=[bus != "off" for bus in ids])
    names = ("from_bus", "to_bus", "in_service", "x_pu", "flow_mw")
    columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return Grid(buses, Branches(**columns), name='it\'s "awkward" }) 四川/1')


def tied(seed):
    """A random grid whose round flows and reactances give many ties."""
    pick = random.Random(seed)
    ends = [(pick.randint(1, 18), pick.randint(1, 18)) for _ in range(34)]
    return grid_of(
        f"tied-{seed}",
        ends,
        bus_count=20,
        flow_mw=[pick.choice([10, -15, 20, 30, 60]) for _ in ends],
        x_pu=[pick.choice([0.1, 0.2, 0.3]) for _ in ends],
        in_service=[pick.random() < 0.9 for _ in ends],
    )


def diamonds(count):
    """Its two ends are joined by 2^count shortest paths."""
    steps = [(0, 1), (0, 2), (1, 3), (2, 3)]
    ends = [(3 * k + 1 + one, 3 * k + 1 + other) for k in range(count) for one, other in steps]
    return grid_of(f"diamonds-{count}", ends)


def with_branches(grid, **columns):
    return replace(grid, branches=grid.branches.replace(**columns))


def security_results(grid, overloaded=(), outage_status=None, unsolved=0):
    """Made-up results in which each value tells its row. The last branch and bus are not known.

    `overloaded` lists branch rows from 1, and `outage_status` maps such rows to a status.
    """
    branch, bus = (np.arange(1.0, len(table) + 1) for table in (grid.branches, grid.buses))
    rows = range(1, len(branch) + 1)
    branch[-1] = bus[-1] = np.nan
    outages = [f"{AWKWARD_NAMES[row % 6]} {row}" for row in rows[:-1]] + [""]
    statuses = dict.fromkeys(rows[:-1], "secure") | {rows[-1]: ""} | (outage_status or {})
    return security.SecurityResults(
        security.case_digest(grid),
        security.SecuritySummary("2026-01-31T08:00:00Z", "ac", "", len(rows) - 1, unsolved, 0),
        security.BranchSecurity(
            loading=branch / 1000,
            worst_loading=branch / 500,
            worst_outage=np.array(outages, dtype=object),
            overloaded=np.isin(rows, overloaded),
            outage_status=np.array([statuses[row] for row in rows], dtype=object),
        ),
        security.BusSecurity(1 + bus / 1e4, 1 - bus / 1e3, 1 + bus / 1e3),
    )


def by_element(ranking):
    """A ranking's scores by bus id, pair of bus ids or branch row."""
    key = {
        "buses": lambda row: row.bus,
        "corridors": lambda row: frozenset((row.from_bus, row.to_bus)),
        "branches": lambda row: row.row,
    }[ranking.of]
    return {key(row): row.score for row in ranking}


def by_definition(grid, weight, flow_mw):
    """List every shortest path. Gives `by_element`'s mapping for each kind of element."""
    branches = grid.branches
    live = np.flatnonzero(grid.live_branches).tolist()
    scale, strength = {
        "hops": (1, np.ones(len(branches))),
        "flow": (735134400, np.maximum(np.abs(flow_mw), 0.01)),
        "reactance": (1e9, 1 / np.maximum(np.abs(branches.x_pu), 1e-6)),
    }[weight]
    pairs = list(
        map(frozenset, zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True))
    )
    total = defaultdict(float)
    for row in live:
        total[pairs[row]] += strength[row]
    corridors = [pair for pair in total if len(pair) == 2]
    graph = nx.empty_graph(grid.buses.id[grid.buses.in_service].tolist())
    graph.add_weighted_edges_from((*pair, max(1, round(scale / total[pair]))) for pair in corridors)
    score = Counter()
    for source in graph:
        for _, paths in nx.single_source_all_shortest_paths(graph, source, "weight"):
            for path in paths:
                for element in (*path[1:-1], *map(frozenset, pairwise(path))):
                    score[element] += 0.5 / len(paths)
    return {
        "buses": {bus: score[bus] for bus in graph},
        "corridors": {pair: score[pair] for pair in corridors},
        "branches": {
            row + 1: score[pairs[row]] * strength[row] / total[pairs[row]] for row in live
        },
    }
