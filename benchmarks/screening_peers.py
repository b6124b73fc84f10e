"""N-1 by other tools, on the same grid: each gives its time, and the outages that overload."""

import time

import numpy as np

from gridload.grid import Grid
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.support.peers import matpower_tables, powsybl_network

_LIMIT = 1 + 1e-6


def with_pandapower(grid: Grid) -> tuple[float, set[int]]:
    """Only the two matrices are timed, not the search for overloads."""
    from pandapower.pypower.makeLODF import makeLODF, update_LODF_diag
    from pandapower.pypower.makePTDF import makePTDF

    tables = matpower_tables(grid)
    # It counts buses from 0, and reads columns of its own after MATPOWER's.
    bus, branch = tables["bus"], np.pad(tables["branch"], ((0, 0), (0, 17)))
    bus[:, 0], branch[:, :2] = bus[:, 0] - 1, branch[:, :2] - 1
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
    import pypowsybl

    network, row_of = powsybl_network(grid)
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


def _limit_active_power(network, rating_mva: dict[str, float]) -> None:
    """The import gives limits on apparent power, which a DC analysis does not read."""
    rated = [name for name, rating in rating_mva.items() if rating > 0]
    same = {"side": "ONE", "name": "permanent", "type": "ACTIVE_POWER", "acceptable_duration": -1}
    network.create_operational_limits(
        element_id=rated,
        value=[_LIMIT * rating_mva[name] for name in rated],
        **{column: [value] * len(rated) for column, value in same.items()},
    )
