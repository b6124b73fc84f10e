"""The DC power flow by SciPy's pivoting LU: the compiled solver's twin, and its fallback."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridload.arrays import Floats
from gridrank.contingency.network import Network, find_islands

_REFINEMENTS = 2


def pivoted_flows_mw(network: Network, injection_mw: Floats) -> Floats:
    """Flows for injections that balance in each island. They are NaN if the system is singular.

    Flows are unknowns beside the angles, so a zero reactance needs no division.
    """
    live = np.flatnonzero(network.susceptance_mw)
    free = np.flatnonzero(find_islands(network) != np.arange(network.bus_count))
    flow_mw = np.zeros(len(network.tail))
    if not len(live):
        return flow_mw
    buses = sparse.eye_array(network.bus_count, format="csr")[:, free]
    incidence = buses[network.tail[live]] - buses[network.head[live]]
    reactance = sparse.diags_array(1 / network.susceptance_mw[live])
    system = sparse.block_array([[-reactance, incidence], [incidence.T, None]], format="csc")
    known = np.concatenate([network.shift_rad[live], injection_mw[free]])
    try:
        factors = splu(system)
    except RuntimeError:
        return flow_mw + np.nan
    solution = factors.solve(known)
    for _ in range(_REFINEMENTS):
        solution += factors.solve(known - system @ solution)
    flow_mw[live] = solution[: len(live)]
    return flow_mw
