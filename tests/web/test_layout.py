"""Positions: true to coordinates where there are some, and readable where there are none."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from gridload import Branches, Buses, Grid, read
from gridrank.web.layout import EXTENT, positions
from tests.support.cases import matpower_case


def grid_of(bus_count, ends, **bus_columns):
    tails, heads = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    buses = Buses(id=np.arange(bus_count), **bus_columns)
    return Grid(buses, Branches(from_bus=tails, to_bus=heads))


def points_of(grid):
    x, y, _ = positions(grid)
    return np.column_stack([x, y])


def test_a_map_keeps_north_up_and_true_proportions():
    grid = grid_of(3, [(0, 1), (0, 2)], longitude_deg=[10, 12, 10], latitude_deg=[60, 60, 61])
    x, y, geographic = positions(grid)
    assert geographic
    # At 60° north, two degrees of longitude are as long as one of latitude.
    assert x[1] - x[0] == pytest.approx(y[2] - y[0], rel=0.02)
    assert y[2] > y[0]


def test_a_map_may_span_the_date_line():
    grid = grid_of(3, [(0, 1), (1, 2)], longitude_deg=[178, 179, -179], latitude_deg=[0, 0, 0])
    assert positions(grid).x == pytest.approx([0, EXTENT / 3, EXTENT])


def test_a_bus_without_coordinates_stands_beside_its_neighbour():
    places = {"longitude_deg": [0, 5, 10, np.nan], "latitude_deg": [0, 1, 0, np.nan]}
    points = points_of(grid_of(4, [(0, 1), (1, 2), (2, 3)], **places))
    assert 0 < np.linalg.norm(points[3] - points[2]) < 0.05 * EXTENT


def test_coordinates_that_are_all_alike_are_no_map():
    grid = grid_of(3, [(0, 1), (1, 2)], longitude_deg=[0, 0, 0], latitude_deg=[0, 0, 0])
    assert not positions(grid).geographic


@pytest.mark.parametrize("side", [8, 30])
def test_a_lattice_is_drawn_as_one(side):
    lattice = nx.grid_2d_graph(side, side)
    points = points_of(grid_of(side**2, list(nx.convert_node_labels_to_integers(lattice).edges)))
    assert np.corrcoef(pdist(points), pdist(np.array(lattice.nodes)))[0, 1] > 0.98


@pytest.mark.parametrize(("case", "most"), [("case118", 0.25), ("case2746wp", 0.08)])
def test_a_real_grid_has_short_branches(case, most):
    grid = read(matpower_case(case))
    points = points_of(grid)
    lengths = np.linalg.norm(points[grid.from_index] - points[grid.to_index], axis=1)
    assert lengths.mean() / pdist(points).mean() < most


def test_switching_moves_nothing():
    grid = read("ieee118")
    assert (points_of(grid) == points_of(grid.without([3, 7], [50]))).all()
    flowing = replace(grid, branches=grid.branches.replace(flow_mw=np.ones(186)))
    assert (points_of(grid) == points_of(flowing)).all()


@settings(max_examples=60)
@given(st.data(), st.integers(1, 40))
def test_every_bus_gets_a_place_of_its_own(data, bus_count):
    bus = st.integers(0, bus_count - 1)
    points = points_of(grid_of(bus_count, data.draw(st.lists(st.tuples(bus, bus), max_size=60))))
    assert ((points >= 0) & (points <= EXTENT + 1e-6)).all()
    assert (pdist(points) > 1).all()


def test_a_star_of_thousands_fans_out():
    points = points_of(grid_of(3000, [(0, leaf) for leaf in range(1, 3000)]))
    east, north = (points[1:] - points[0]).T
    in_each_eighth, _ = np.histogram(np.arctan2(north, east), bins=8, range=(-np.pi, np.pi))
    assert in_each_eighth.min() > 3000 / 16
    assert len(np.unique(points.round(2), axis=0)) > 0.98 * 3000
