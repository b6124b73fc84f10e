"""AC contingency analysis by other tools, on one thread. Only the analysis itself is timed.

Each takes a grid and the branch rows to trip, and gives its seconds and, for each outage that it
solved, the lowest voltage.
"""

import warnings

import numpy as np

from benchmarks.support import timed
from gridload.arrays import Ints
from gridload.grid import Grid
from gridrank.powerflow.ac.newton import TOLERANCE_PU
from tests.support.peers import (
    lightsim_analysis,
    matpower_tables,
    powsybl_network,
    powsybl_parameters,
)

Solved = tuple[float, dict[int, float]]


def with_lightsim(grid: Grid, rows: Ints) -> Solved:
    """KLU, one slack and no reactive limits, to our tolerance."""
    solve = lightsim_analysis(grid, rows)
    elapsed_s, voltage_pu = timed(lambda: solve(TOLERANCE_PU))
    lowest_pu = np.abs(voltage_pu[:, grid.buses.in_service]).min(axis=1)
    return elapsed_s, {row: low for row, low in zip(rows.tolist(), lowest_pu, strict=True) if low}


def with_pypowsybl(grid: Grid, rows: Ints, as_defaults: bool) -> Solved:
    """Its time for one outage is taken off, since that holds the base case and the set-up."""
    import pypowsybl

    network, row_of = powsybl_network(grid)
    names = [name for name, row in row_of.items() if row in set(rows.tolist())]
    parameters = powsybl_parameters(as_defaults, as_defaults)

    def run(tripped: list[str], is_read: bool = False):
        analysis = pypowsybl.security.create_analysis()
        analysis.add_single_element_contingencies(tripped)
        if is_read:
            analysis.add_monitored_elements(
                voltage_level_ids=list(network.get_voltage_levels().index)
            )
        return analysis.run_ac(network, parameters)

    lowest_pu = {}
    nominal_kv = network.get_voltage_levels()["nominal_v"]
    for (name, _, level, _), kv in run(names[:10], is_read=True).bus_results["v_mag"].items():
        if name:
            row = row_of[name]
            lowest_pu[row] = min(lowest_pu.get(row, np.inf), kv / nominal_kv[level])
    elapsed_s = timed(lambda: run(names))[0] - timed(lambda: run(names[:1]))[0]
    return elapsed_s * len(names) / (len(names) - 1), lowest_pu


def with_pandapower(grid: Grid, rows: Ints) -> Solved:
    """Its own Newton with numba, started from the base case, as `run_contingency` loops it."""
    warnings.simplefilter("ignore")
    import pandapower
    from pandapower.converter.pypower import from_ppc

    tables = matpower_tables(grid)
    tables["bus"][:, 9] = 100  # so that it takes each branch's per-unit values as they are
    net = from_ppc(tables)
    settings = {"lightsim2grid": False, "tolerance_mva": TOLERANCE_PU, "trafo_model": "pi"}
    start = {"init_vm_pu": grid.buses.voltage_pu, "init_va_degree": grid.buses.angle_deg}
    pandapower.runpp(net, **settings, **start)
    start = {"init_vm_pu": net.res_bus.vm_pu.copy(), "init_va_degree": net.res_bus.va_degree.copy()}
    elements, total_s, lowest_pu = net._from_ppc_lookups["branch"], 0.0, {}
    for row in rows.tolist():
        table, index = net[elements.element_type[row]], int(elements.element[row])
        table.at[index, "in_service"] = False
        try:
            total_s += timed(lambda: pandapower.runpp(net, **settings, **start))[0]
            lowest_pu[row] = net.res_bus.vm_pu.min()
        except pandapower.LoadflowNotConverged:
            pass
        table.at[index, "in_service"] = True
    return total_s, lowest_pu
