"""Small grids, and the comparison that every shipped query must pass."""

import json
from dataclasses import replace

import numpy as np

from gridload.elements import Branches, Buses
from gridload.grid import Grid
from gridrank.backends.networkx import NetworkxBackend
from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import open_backend
from gridrank.runtime.run import Run

WEIGHTS = ("hops", "flow", "reactance")


def grid_of(ends, name="small", bus_count=None, **columns):
    """Buses are numbered from 1."""
    from_bus, to_bus = zip(*ends, strict=True)
    buses = Buses(id=np.arange(bus_count or max(*from_bus, *to_bus)) + 1)
    return Grid(buses, Branches(from_bus=from_bus, to_bus=to_bus, **columns), name=name)


def awkward_grid(name="awkward"):
    """Ties, parallel circuits in both directions, a self-loop, idle rows, islands and a detour.

    Under flow and reactance, 1-3 ties with 1-2-3, 3-6 is shorter by way of 4 and 5, and the
    corridor 3-6 lies on no shortest path.
    """
    rows = [
        (2, 1, 10, False),
        (1, 2, 30, True),
        (2, 1, 30, True),
        (2, 3, 60, True),
        (1, 3, 30, True),
        (3, 4, 90, True),
        (4, 5, 90, True),
        (5, 6, 90, True),
        (3, 6, 5, True),
        (6, 7, -40, True),
        (7, 7, 10, True),
        (7, 8, 20, False),
        (9, 10, 0, True),
        (10, 11, 20, True),
        (11, 1, 20, True),
        (10, 12, 20, True),
        (3, 13, 15, True),
    ]
    from_bus, to_bus, flow_mw, in_service = map(np.array, zip(*rows, strict=True))
    columns = {
        "flow_mw": flow_mw,
        "x_pu": 6 / np.maximum(abs(flow_mw), 1),
        "in_service": in_service,
    }
    grid = grid_of(zip(from_bus, to_bus, strict=True), name, **columns)
    return replace(grid, buses=grid.buses.replace(in_service=grid.buses.id != 11))


def random_grid(seed):
    """Few distinct flows and reactances, so that many paths tie."""
    rng = np.random.default_rng(seed)
    count = 26
    return grid_of(
        rng.integers(1, 15, (count, 2)).tolist(),
        bus_count=14,
        flow_mw=rng.choice([0, 10, -20, 30, 60], count),
        x_pu=rng.choice([0.1, 0.2, -0.3, 0], count),
        in_service=rng.random(count) > 0.15,
    )


def grid_with_trees(seed):
    """A small mesh with ties, on which deep trees hang, and islands that are only trees."""
    rng = np.random.default_rng(seed)
    mesh = rng.integers(1, 9, (13, 2)).tolist()
    trees = [(int(rng.integers(max(1, bus - 6), bus)), bus) for bus in range(9, 24)]
    islands = [(24, 25), (26, 27), (27, 28), (28, 29), (30, 31), (30, 32), (30, 33), (33, 30)]
    ends = (rng.permutation(34) + 1)[np.array(mesh + trees + islands) - 1].tolist()
    return grid_of(
        ends,
        bus_count=34,
        flow_mw=rng.choice([0, 10, -20, 30, 60], len(ends)),
        x_pu=rng.choice([0.1, 0.2, 0.3, 0.5], len(ends)),
    )


def patched(grid, **changes):
    """A grid with some cells of its branches changed, as in flow_mw={3: 12.5}."""
    columns = {name: getattr(grid.branches, name).copy() for name in changes}
    for name, cells in changes.items():
        columns[name][list(cells)] = list(cells.values())
    return replace(grid, branches=grid.branches.replace(**columns))


def assert_agrees(backend, grid, weights=WEIGHTS, elements=("buses", "corridors")):
    """The scores are those of networkx."""
    for weight in weights:
        problem = build_problem(grid, weight)
        for of in elements:
            expected = NetworkxBackend().scores(problem, of, Run()).values
            scores = backend.scores(problem, of, Run(8)).values
            np.testing.assert_allclose(scores, expected, rtol=1e-12, atol=1e-12)


def load(grid, run=None):
    """With a back end of its own, as another process would have."""
    open_backend().load(build_problem(grid, "hops"), run or Run())


def held(stand_in, type_name):
    """The attributes of every vertex or edge of a type."""
    return list(stand_in.graphs["GridRank"].store.rows[type_name].values())


def upserts(stand_in):
    """The bodies of the upserts so far, but for those that record an installation."""
    posts = (each for each in stand_in.requests if each.path == "/restpp/graph/GridRank")
    return [json.loads(each.body) for each in posts if b'"Setup"' not in each.body]
