"""Base voltages and N-1 loadings equal PyPSA's."""

import pytest

import gridload
from gridrank.studies.stored_solution import check_stored_solution
from tests.formats.own_tools import pypsa_networks as networks
from tests.formats.own_tools.comparison import SEEDS, assert_agrees, outage_rows
from tests.formats.support import assert_same_grid

pytestmark = [pytest.mark.xdist_group("pypsa"), pytest.mark.filterwarnings("ignore::FutureWarning")]


def exported(network, folder):
    network.export_to_csv_folder(folder)
    network.export_to_netcdf(folder.with_suffix(".nc"))
    grid = gridload.read(folder)
    assert_same_grid(gridload.read(folder.with_suffix(".nc")), grid)
    return grid


@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks_as_folders_and_as_netcdf(seed, tmp_path):
    network = networks.random_network(seed)
    grid = exported(network, tmp_path / "unsolved")
    assert_agrees(grid, networks.solution(network))
    assert check_stored_solution(exported(network, tmp_path / "solved")).reproduced_with == ""
    for row in outage_rows(grid, lambda name: name.startswith("l")):
        assert_agrees(grid, networks.solution_without(network, grid.branches.name[row]), row)
