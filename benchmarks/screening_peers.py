"""N-1 by other tools, on the same grid: each gives its time, and the outages that overload."""

import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.io

from gridload.arrays import Floats
from gridload.grid import Grid
from gridrank.powerflow.dc.flow import dc_flows_mw

_LIMIT = 1 + 1e-6


def _matpower_tables(grid: Grid) -> tuple[Floats, Floats, Floats]:
    """What a DC model needs of the bus, generator and branch tables, with buses counted from 0."""
    buses, units, branches = grid.buses, grid.generators, grid.branches
    bus, gen = np.zeros((len(buses), 13)), np.zeros((len(units), 21))
    bus[:, 0], bus[:, 1] = np.arange(len(buses)), np.where(buses.is_slack, 3, 1)
    bus[:, 2], bus[:, 9] = buses.load_mw + buses.shunt_mw, 100
    bus[:, [6, 7, 10]], bus[:, 11], bus[:, 12] = 1, 2, 0.1
    gen[:, 0], gen[:, 1], gen[:, 7] = grid.generator_bus_index, units.output_mw, units.in_service
    gen[:, [3, 8]], gen[:, [4, 9]], gen[:, 5], gen[:, 6] = 4000, -4000, 1, grid.base_mva
    branch = np.zeros((len(branches), 30))
    branch[:, 0], branch[:, 1] = grid.from_index, grid.to_index
    branch[:, 3], branch[:, 5] = branches.x_pu * branches.tap_ratio, branches.rating_mva
    branch[:, 8] = branches.shift_deg != 0
    branch[:, 9], branch[:, 10] = branches.shift_deg, branches.in_service
    return bus, gen, branch


def with_pandapower(grid: Grid) -> tuple[float, set[int]]:
    """Only the two matrices are timed, not the search for overloads."""
    from pandapower.pypower.makeLODF import makeLODF, update_LODF_diag
    from pandapower.pypower.makePTDF import makePTDF

    bus, _, branch = _matpower_tables(grid)
    for layout in "CF":
        update_LODF_diag(np.zeros((2, 2), order=layout))  # compiled before the clock starts
    started_s = time.perf_counter()
    factors = makeLODF(branch, makePTDF(grid.base_mva, bus, branch, using_sparse_solver=True))
    elapsed_s = time.perf_counter() - started_s

    flow_mw, rating_mva = dc_flows_mw(grid), grid.branches.rating_mva
    limit_mw = _LIMIT * rating_mva
    limit_mw[(rating_mva == 0) | (np.abs(flow_mw) > limit_mw)] = np.inf
    overloads = np.zeros(len(flow_mw), np.bool_)
    with np.errstate(invalid="ignore"):
        for row in np.flatnonzero(np.isfinite(limit_mw)):
            overloads |= np.abs(flow_mw[row] + factors[row] * flow_mw) > limit_mw[row]
    return elapsed_s, set(np.flatnonzero(overloads).tolist())


def with_pypowsybl(grid: Grid, threads: int) -> tuple[float, set[int]]:
    """Open Load Flow's fast DC security analysis, with one slack. Only the analysis is timed."""
    logging.disable(logging.WARNING)
    import pypowsybl

    bus, gen, branch = _matpower_tables(grid)
    live = np.flatnonzero(grid.live_branches)
    bus[:, 0], gen[:, 0], branch[:, :2] = bus[:, 0] + 1, gen[:, 0] + 1, branch[:, :2] + 1
    case = {"version": "2", "baseMVA": grid.base_mva, "bus": bus, "gen": gen}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.mat")
        scipy.io.savemat(path, {"mpc": case | {"branch": branch[live, :13]}})
        network = pypowsybl.network.load(path)
    row_of = _rows_by_id(grid, live, network)
    _limit_active_power(network, {name: grid.branches.rating_mva[r] for name, r in row_of.items()})

    analysis = pypowsybl.security.create_analysis()
    analysis.add_single_element_contingencies(list(row_of))
    parameters = pypowsybl.security.Parameters(
        load_flow_parameters=pypowsybl.loadflow.Parameters(distributed_slack=False),
        provider_parameters={"dcFastMode": "true", "threadCount": str(threads)},
    )
    started_s = time.perf_counter()
    result = analysis.run_dc(network, parameters)
    elapsed_s = time.perf_counter() - started_s
    violations = result.limit_violations.index.tolist()
    # It also lists a base overload that an outage worsens, which gridrank has a column for.
    was_over = {branch for outage, branch in violations if not outage}
    return elapsed_s, {row_of[outage] for outage, branch in violations if branch not in was_over}


def _rows_by_id(grid: Grid, live: np.ndarray, network) -> dict[str, int]:
    """PowSyBl names a branch after its buses, and lists parallel ones in the file's order."""
    waiting: dict[tuple[int, int], list[int]] = {}
    for row in live.tolist():
        waiting.setdefault((grid.from_index[row] + 1, grid.to_index[row] + 1), []).append(row)
    return {
        name: waiting[tuple(map(int, name.partition("#")[0].split("-")[1:]))].pop(0)
        for name in network.get_branches().index
    }


def _limit_active_power(network, rating_mva: dict[str, float]) -> None:
    """The import gives limits on apparent power, which a DC analysis does not read."""
    rated = [name for name, rating in rating_mva.items() if rating > 0]
    same = {"side": "ONE", "name": "permanent", "type": "ACTIVE_POWER", "acceptable_duration": -1}
    network.create_operational_limits(
        element_id=rated,
        value=[_LIMIT * rating_mva[name] for name in rated],
        **{column: [value] * len(rated) for column, value in same.items()},
    )
