"""Base voltages and N-1 loadings equal those of PowSyBl's Open Load Flow."""

import re
import zipfile

import pypowsybl
import pytest

import gridrank
from gridload.formats import read_bytes
from gridrank.studies.stored_solution import check_stored_solution
from tests.formats.own_tools import powsybl_networks as networks
from tests.formats.own_tools.comparison import IS_FULL, SEEDS, Solution, assert_agrees, outage_rows
from tests.formats.raw_cases import raw_text
from tests.formats.support import give_our_slacks, read_text, sample, zipped
from tests.support.cases import shared_case

pytestmark = pytest.mark.xdist_group("powsybl")

MORE = """ieee9 ieee14 ieee30 ieee57 ieee118 ieee300 eurostag_tutorial_example1_network
    micro_grid_nl_network metrix_tutorial_six_buses_network"""
MORE_FILES = """RTS-GMLC_v33.raw three_winding_status_v33.raw
    simple-eu-xnode.uct ieee9zeroimpedancecdf.txt"""


def compare(network, reactive_limits=False):
    grid = read_text(network.save_to_string())
    network.apply_solved_tap_position_and_section_count_values()
    give_our_slacks(grid, network)
    options = {"reactive_limits": reactive_limits}
    assert_agrees(grid, networks.solution(network, **options), **options)
    if (grid.generators.regulated_bus != "").any():
        return  # after an outage PowSyBl goes on regulating the far bus, and we do not
    for row in outage_rows(grid, network.get_branches().index.__contains__):
        if theirs := networks.solution_without(network, grid.branches.source_id[row], **options):
            assert_agrees(grid, theirs, row, **options)


@pytest.mark.parametrize("reactive_limits", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks(seed, reactive_limits):
    compare(networks.random_network(seed), reactive_limits)


@pytest.mark.parametrize(
    "name",
    ["four_substations_node_breaker_network", "micro_grid_be_network", *MORE.split() * IS_FULL],
)
def test_bundled_networks(name):
    compare(getattr(pypowsybl.network, f"create_{name}")())


def test_entsoes_micro_grid_reproduces_its_stored_solution_and_its_losses():
    network = pypowsybl.network.create_micro_grid_be_network()
    grid = read_text(network.save_to_string())
    assert check_stored_solution(grid).reproduced_with == ""
    assert abs(gridrank.flow(grid).totals.imbalance_mw) < 0.5


def cgmes_files(network):
    with zipfile.ZipFile(network.save_to_binary_buffer("CGMES")) as package:
        return {name: package.read(name).decode() for name in package.namelist()}


def test_cgmes_equipment_at_an_absent_node_is_noted():
    files = cgmes_files(pypowsybl.network.create_ieee9())
    assert read_bytes(zipped(files)).notes == ()
    [topology] = [name for name in files if "_TP" in name]
    node = r'(#_(L5-4-0_ACLS_T_2|B8-L_\w+)">\s*<cim:Terminal.TopologicalNode rdf:resource="#_)'
    files[topology] = re.sub(node, r"\1absent", files[topology])
    hanging, left_out = read_bytes(zipped(files)).notes
    assert hanging.endswith("without a name: L5-4-0.")
    assert re.search(r"left out: \w+ B8-L", left_out)


def test_a_solved_cgmes_model_is_reproduced():
    network = pypowsybl.network.create_ieee9()
    networks.solution(network, reactive_limits=True, shared=True)
    grid = read_bytes(network.save_to_binary_buffer("CGMES").getvalue())
    assert check_stored_solution(grid).largest_difference_pu < 1e-5


def compare_vendors_file(text, name):
    """PowSyBl reads the file itself. It puts a B before bus numbers, and pads UCTE's codes."""
    grid, network = read_text(text, name), pypowsybl.network.load_from_string(name, text)
    give_our_slacks(grid, network)
    ours = {
        f"{bus:8}" if isinstance(bus, str) else f"B{bus}": bus for bus in grid.buses.id.tolist()
    }
    for row in [None, *outage_rows(grid, network.get_branches().index.__contains__)]:
        if row is None:
            theirs = networks.solution(network)
        elif not (theirs := networks.solution_without(network, grid.branches.source_id[row])):
            continue
        by_bus = ({ours[bus]: at[bus] for bus in ours.keys() & at.keys()} for at in theirs[:2])
        assert_agrees(grid, Solution(*by_bus, {}), row)


@pytest.mark.parametrize("name", ["four.raw", "four.uct", "four.cdf"])
def test_vendors_formats(name):
    # PowSyBl drops a line whose bus has the minus sign of a metered end.
    text = raw_text(33).replace(",-3,", ",3,") if name == "four.raw" else sample(name)
    compare_vendors_file(text, name.replace(".cdf", ".txt"))


@pytest.mark.parametrize("name", ["special_names_cp1252_v33.raw", *MORE_FILES.split() * IS_FULL])
def test_public_files_in_vendors_formats(name):
    compare_vendors_file(shared_case(name).read_text("cp1252"), name)
