"""A grid as other tools take it, and their AC contingency analyses."""

import logging
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.io


def matpower_tables(grid):
    """The `mpc` of a grid that MATPOWER's format can hold. Buses are numbered by row, from 1."""
    buses, units, branches = grid.buses, grid.generators, grid.branches
    bus, gen = np.zeros((len(buses), 13)), np.zeros((len(units), 21))
    bus[:, 0], bus[:, 1] = 1 + np.arange(len(buses)), 1
    bus[grid.generator_bus_index[units.holds_voltage & units.in_service], 1] = 2
    bus[buses.is_slack, 1], bus[~buses.in_service, 1] = 3, 4
    bus[:, 2:6] = np.c_[buses.load_mw, buses.load_mvar, buses.shunt_mw, buses.shunt_mvar]
    bus[:, 7], bus[:, 8] = buses.voltage_pu, buses.angle_deg
    bus[:, [6, 10]], bus[:, 9] = 1, np.where(buses.base_kv > 0, buses.base_kv, 100)
    bus[:, 11], bus[:, 12] = buses.max_voltage_pu, buses.min_voltage_pu
    gen[:, 0], gen[:, 1], gen[:, 2] = (
        1 + grid.generator_bus_index,
        units.output_mw,
        units.output_mvar,
    )
    gen[:, 5], gen[:, 6], gen[:, 7] = units.voltage_pu, grid.base_mva, units.in_service
    gen[:, [3, 8]] = np.nan_to_num(np.c_[units.max_mvar, units.max_mw], nan=1e5)
    gen[:, [4, 9]] = np.nan_to_num(np.c_[units.min_mvar, units.min_mw], nan=-1e5)
    branch = np.zeros((len(branches), 13))
    branch[:, 0], branch[:, 1] = 1 + grid.from_index, 1 + grid.to_index
    branch[:, 2:5] = np.c_[branches.r_pu, branches.x_pu, branches.b_pu]
    branch[:, 5:8] = branches.rating_mva[:, None]
    branch[:, 8] = branches.tap_ratio * ((branches.tap_ratio != 1) | (branches.shift_deg != 0))
    branch[:, 9], branch[:, 10], branch[:, 11:] = (
        branches.shift_deg,
        branches.in_service,
        (-360, 360),
    )
    return {"version": "2", "baseMVA": grid.base_mva, "bus": bus, "gen": gen, "branch": branch}


def lightsim_analysis(grid, rows):
    """A function that solves these branch outages on KLU with one slack and no reactive limits,
    from the base case's solution. It gives the voltages by outage, which are 0 where it fails."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from lightsim2grid.lightsim2grid_cpp import AlgorithmType, ContingencyAnalysisCPP
        from lightsim2grid.network import init_from_matpower

        tables = matpower_tables(grid)
        model = init_from_matpower(tables)
    model.change_algorithm(AlgorithmType.NRSing_KLU)
    stored_pu = grid.buses.voltage_pu * np.exp(1j * np.radians(grid.buses.angle_deg))
    start_pu = model.ac_pf(stored_pu, 20, 1e-8)
    # It numbers the lines first and then the transformers, and solves in that order.
    number = np.argsort(np.argsort(tables["branch"][:, 8] != 0, kind="stable"))[rows]

    def solve(tolerance_pu):
        analysis = ContingencyAnalysisCPP(model)
        analysis.change_algorithm(AlgorithmType.NRSing_KLU)
        analysis.add_multiple_n1(number.tolist())
        analysis.compute(start_pu, 10, tolerance_pu * grid.base_mva)  # it takes MVA
        analysis.compute_flows()
        return analysis.get_voltages()[np.argsort(np.argsort(number))]

    return solve


def powsybl_network(grid):
    """The grid in pypowsybl, and the row of each of its branches by their ids there."""
    logging.disable(logging.WARNING)
    import pypowsybl

    live, tables = np.flatnonzero(grid.live_branches), matpower_tables(grid)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.mat")
        scipy.io.savemat(path, {"mpc": tables | {"branch": tables["branch"][live]}})
        network = pypowsybl.network.load(path)
    # By our rule, a unit that produces nothing takes no share of an imbalance.
    idle = network.get_generators().query("target_p <= 0").index.tolist()
    if idle:
        network.create_extensions(
            "activePowerControl", id=idle, participate=[False] * len(idle), droop=[4.0] * len(idle)
        )
    # It names a branch after its buses, and lists parallel ones in the file's order.
    waiting = {}
    for row in live.tolist():
        waiting.setdefault((grid.from_index[row] + 1, grid.to_index[row] + 1), []).append(row)
    return network, {
        name: waiting[tuple(map(int, name.partition("#")[0].split("-")[1:]))].pop(0)
        for name in network.get_branches().index
    }


def powsybl_parameters(shared_slack, reactive_limits):
    """Open Load Flow's settings that come nearest to our rules."""
    import pypowsybl

    settings = pypowsybl.loadflow
    return settings.Parameters(
        voltage_init_mode=settings.VoltageInitMode.DC_VALUES,
        distributed_slack=shared_slack,
        balance_type=settings.BalanceType.PROPORTIONAL_TO_GENERATION_P_MAX,
        use_reactive_limits=reactive_limits,
        provider_parameters={
            "newtonRaphsonConvEpsPerEq": "1e-6",
            "slackBusPMaxMismatch": "0.001",
            "maxOuterLoopIterations": "60",
            "plausibleActivePowerLimit": "1e6",
            "minPlausibleTargetVoltage": "0.5",
            "maxPlausibleTargetVoltage": "1.5",
            "generatorsWithZeroMwTargetAreNotStarted": "false",
        },
    )
