"""Base voltages and N-1 loadings equal pandapower's."""

import pandapower as pp
import pandapower.networks
import pytest

import gridload
from tests.formats.own_tools import pandapower_nets as nets
from tests.formats.own_tools.comparison import IS_FULL, SEEDS, assert_agrees, outage_rows
from tests.formats.support import read_text

pytestmark = pytest.mark.xdist_group("pandapower")

MORE = """case9 case24_ieee_rts case30 case_ieee30 case39 case57 case89pegase case118 case145
    case_illinois200 case300 case1354pegase case2869pegase GBreducednetwork GBnetwork iceland
    mv_oberrhein create_cigre_network_hv create_cigre_network_mv create_cigre_network_lv
    example_multivoltage example_simple simple_mv_open_ring_net"""


def compare(net, **options):
    """The net is read before pandapower solves it, so that no result can help."""
    pp.reset_results(net)
    grid, model = read_text(pp.to_json(net)), {"reactive_limits": bool(options)}
    compared = 0
    for row in [None, *outage_rows(grid, lambda name: name.split()[0] in ("line", "trafo"))]:
        try:
            if row is None:
                theirs = nets.solution(net, **options)
            else:
                element = grid.branches.source_id[row].partition("/")[0]
                theirs = nets.solution_without(net, element, **options)
        except pp.LoadflowNotConverged:
            continue
        if not (options and nets.has_unit_stuck_at_a_limit(net)):
            assert_agrees(grid, theirs, row, **model)
            compared += 1
    if IS_FULL and options and not compared:
        pytest.skip("pandapower leaves a unit stuck at a limit in every state")
    assert compared


@pytest.mark.parametrize("options", [{}, {"enforce_q_lims": True}], ids=["free", "limited"])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_nets(seed, options):
    compare(nets.random_net(seed), **options)


@pytest.mark.parametrize("seed", SEEDS)
def test_facts_devices(seed):
    compare(nets.facts_net(seed))


def test_stored_options_of_the_power_flow():
    net = nets.random_net(1)
    net.line["temperature_degree_celsius"], net.line["alpha"] = 80, 0.004
    net.trafo3w = net.trafo3w.drop(columns="loss_side")
    options = {"trafo_model": "pi", "trafo3w_losses": "mv", "switch_rx_ratio": 0.5}
    options |= {"voltage_depend_loads": False, "consider_line_temperature": True}
    pp.set_user_pf_options(net, **options)
    assert_agrees(gridload.read(net), nets.solution(net))


@pytest.mark.parametrize("name", ["case14", *MORE.split() * IS_FULL])
def test_bundled_nets(name):
    compare(getattr(pandapower.networks, name)())
