"""The generator of made-up grids, judged by networkx, SuperLU and PYPOWER."""

import hashlib

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower.api import ppoption, rundcpf, runpf
from pypower.idx_brch import PF, QF
from pypower.idx_bus import VM
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

from gridload import read
from gridload.demos import demo_grid
from gridload.demos.synthetic import synthetic_grid
from gridload.errors import OptionError
from tests.support.cases import matpower_case

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


@pytest.fixture(scope="module")
def sichuan_sized():
    return demo_grid("sichuan-sized")


def multigraph(grid):
    live = grid.live_branches
    return nx.MultiGraph(np.column_stack([grid.from_index, grid.to_index])[live].tolist())


def largest_block_share(grid):
    return max(map(len, nx.biconnected_components(nx.Graph(multigraph(grid))))) / len(grid.buses)


def fill_per_bus(grid):
    count = len(grid.buses)
    matrix = nx.laplacian_matrix(multigraph(grid), sorted(multigraph(grid))) + eye_array(count)
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return factors.L.nnz / count - 1


def pypower_case(grid):
    def matrix(width, *columns):
        given = np.column_stack(np.broadcast_arrays(*columns)).astype(float)
        return np.pad(given, [(0, 0), (0, width - len(columns))])

    bus, line, unit = grid.buses, grid.branches, grid.generators
    kind = np.where(bus.is_slack, 3, np.where(np.isin(bus.id, unit.bus), 2, 1))
    impedance = line.r_pu, line.x_pu, line.b_pu
    return {
        "version": "2",
        "baseMVA": grid.base_mva,
        "bus": matrix(13, bus.id, kind, bus.load_mw, bus.load_mvar, 0, 0, 1, 1, 0, bus.base_kv),
        "gen": matrix(21, unit.bus, unit.output_mw, 0, 1e4, -1e4, unit.voltage_pu, 100, 1),
        "branch": matrix(13, line.from_bus, line.to_bus, *impedance, 0, 0, 0, 0, 0, 1),
    }


@settings(max_examples=80)
@given(st.integers(2, 400), st.floats(0, 1), st.integers(0, 2**40))
def test_any_size_is_exact_connected_and_balanced(bus_count, density, seed):
    branch_count = bus_count - 1 + int(4 * density**3 * bus_count)
    grid = synthetic_grid(bus_count, branch_count, seed)
    graph = multigraph(grid)
    assert (len(grid.buses), len(grid.branches)) == (bus_count, branch_count)
    assert len(graph) == bus_count
    assert nx.is_connected(graph)
    assert nx.number_of_selfloops(graph) == 0
    assert grid.injection_mw.sum() == pytest.approx(0, abs=1e-6)
    assert (grid.branches.x_pu > 0).all()
    assert (grid.branches.rating_mva > 0).all()
    assert (grid.generators.output_mw <= grid.generators.max_mw).all()
    assert grid.buses.is_slack.sum() == 1
    assert grid.synthetic


def test_sichuan_sized_is_built_like_the_polish_grid(sichuan_sized):
    graph = multigraph(sichuan_sized)
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (2749, 3280)
    assert largest_block_share(sichuan_sized) == pytest.approx(0.76, abs=0.01)
    assert len(list(nx.bridges(graph))) / 3280 == pytest.approx(0.19, abs=0.01)
    assert nx.Graph(graph).number_of_edges() < 3280 - 30, "it has parallel circuits"
    assert set(sichuan_sized.buses.base_kv) == {20, 110, 220, 500}
    assert np.isfinite(sichuan_sized.buses.latitude_deg).all()
    assert "synthetic" in repr(sichuan_sized)


@pytest.mark.parametrize(
    ("case", "bus_count", "branch_count"),
    [("case2746wp", 2749, 3280), ("case_ACTIVSg10k", 14090, 17346)],
)
def test_it_is_no_easier_than_a_published_grid(case, bus_count, branch_count):
    published, ours = read(matpower_case(case)), synthetic_grid(bus_count, branch_count)
    assert largest_block_share(ours) >= largest_block_share(published)
    assert 1 <= fill_per_bus(ours) / fill_per_bus(published) <= 1.25


def test_ratings_leave_a_margin_over_the_dc_flows(sichuan_sized):
    solved, success = rundcpf(pypower_case(sichuan_sized), QUIET)
    loading = np.abs(solved["branch"][:, PF]) / sichuan_sized.branches.rating_mva
    assert success
    assert 0.5 < loading.max() < 0.56
    assert np.median(loading) > 0.15


def test_an_ac_power_flow_converges_within_the_limits(sichuan_sized):
    solved, success = runpf(pypower_case(sichuan_sized), QUIET)
    assert success
    assert (solved["bus"][:, VM] > sichuan_sized.buses.min_voltage_pu).all()
    assert (solved["bus"][:, VM] < sichuan_sized.buses.max_voltage_pu).all()
    assert (np.hypot(*solved["branch"][:, [PF, QF]].T) < sichuan_sized.branches.rating_mva).all()


def fingerprint(grid):
    tables = grid.buses, grid.branches, grid.generators
    # The columns that the first release had. Later ones stand after them, at their defaults.
    first = [
        list(table.columns().values())[:n] for table, n in zip(tables, (17, 16, 13), strict=True)
    ]
    columns = [column.tolist() for table in first for column in table]
    numbers = [column for column in columns if type(column[0]) in (int, float)]
    return hashlib.sha256(repr(numbers).encode()).hexdigest()[:16]


def test_the_seed_alone_decides_the_grid(sichuan_sized):
    # Published results name this grid, so it must not drift with the platform or the code.
    assert fingerprint(sichuan_sized) == "684eee0b5650f270"
    assert fingerprint(synthetic_grid(2749, 3280, seed=1)) != fingerprint(sichuan_sized)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 5), "bus_count is 1, but must be a whole number of 2 or more"),
        ((10, 8), "branch_count is 8, but must be a whole number of 9 or more"),
        ((10.5, 12), "bus_count is 10.5"),
        ((10, 12, -1), "seed is -1"),
    ],
)
def test_impossible_counts_are_refused(arguments, message):
    with pytest.raises(OptionError, match=message):
        synthetic_grid(*arguments)
