"""MATPOWER's DC power flow: taps, phase shifts, shunt conductance and one slack per island."""

import numpy as np

from gridload.arrays import Floats
from gridload.errors import ComputationError
from gridload.grid import Grid
from gridrank.contingency.network import balanced, choose_slacks, find_islands, network_of
from gridrank.contingency.pivoting import pivoted_flows_mw


def dc_flows_mw(grid: Grid) -> Floats:
    """The MW into each branch row at its from end, and 0 where it is not live."""
    network, injection_mw = network_of(grid), grid.injection_mw
    slack = choose_slacks(grid, find_islands(network), injection_mw)
    flow_mw = pivoted_flows_mw(network, balanced(injection_mw, slack))
    if not np.isfinite(flow_mw).all():
        raise ComputationError(f"the DC power flow of {grid.name} is singular")
    return flow_mw
