"""The DC power flow by SciPy's pivoting LU: the compiled solver's twin, and its fallback."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridload.arrays import Floats
from gridrank.powerflow.islands import Network, find_islands, sums_at, unmet_mw

_REFINEMENTS = 2
_CLOSED_RAD = 1e-9


def pivoted_flows_mw(network: Network, injection_mw: Floats) -> Floats:
    """Flows for injections that balance in each island. They are NaN if the system is singular.

    Buses that closed switches join are solved as one. The switches then carry what is left over.
    """
    count, tail, head = network.bus_count, network.tail, network.head
    is_switch = np.abs(network.susceptance_mw) >= network.switch_susceptance_mw
    switches = network._replace(susceptance_mw=is_switch.astype(np.float64))
    node = find_islands(switches)
    offset_rad, misfit_rad = _solve(switches, np.zeros(count))
    merged = network._replace(
        tail=node[tail],
        head=node[head],
        susceptance_mw=network.susceptance_mw * ~is_switch,
        shift_rad=network.shift_rad - (offset_rad[tail] - offset_rad[head]),
    )
    _, flow_mw = _solve(merged, sums_at(node, injection_mw, count))
    unshifted = switches._replace(shift_rad=np.zeros(len(tail)))
    _, switch_flow_mw = _solve(unshifted, unmet_mw(network, injection_mw, flow_mw))
    return np.where(np.abs(misfit_rad) < _CLOSED_RAD, flow_mw + switch_flow_mw, np.nan)


def _solve(network: Network, injection_mw: Floats) -> tuple[Floats, Floats]:
    """Angles and flows, with the first bus of each island at angle 0."""
    angle_rad = np.zeros(network.bus_count)
    flow_mw = -network.susceptance_mw * network.shift_rad
    free = np.flatnonzero(find_islands(network) != np.arange(network.bus_count))
    if not len(free):
        return angle_rad, flow_mw
    buses = sparse.eye_array(network.bus_count, format="csr")[:, free]
    incidence = buses[network.tail] - buses[network.head]
    to_flows = sparse.diags_array(network.susceptance_mw) @ incidence
    try:
        factors = splu((incidence.T @ to_flows).tocsc())
    except RuntimeError:
        return angle_rad + np.nan, flow_mw + np.nan
    for _ in range(1 + _REFINEMENTS):
        change_rad = factors.solve(unmet_mw(network, injection_mw, flow_mw)[free])
        angle_rad[free] += change_rad
        flow_mw += to_flows @ change_rad
    return angle_rad, flow_mw
