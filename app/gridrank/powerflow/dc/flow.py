"""MATPOWER's DC power flow: taps, phase shifts, shunt conductance and one slack per island."""

import numpy as np

from gridload.arrays import Floats
from gridload.errors import ComputationError
from gridload.grid import Grid
from gridload.labels import describe_branch
from gridrank.powerflow.dc.factor import add_flows, factorise
from gridrank.powerflow.islands import (
    Network,
    balanced,
    choose_slacks,
    find_islands,
    network_of,
    unmet_mw,
)

# As shares of the largest injection: the mismatch that ends the refinement, the most that is
# accepted, and a flow that only a system singular to within rounding can give.
_SETTLED, _ACCEPTED, _ABSURD = 1e-12, 1e-9, 1e9
_MOST_SOLVES = 5


def dc_flows_mw(grid: Grid) -> Floats:
    """The MW into each branch row at its from end, and 0 where it is not live."""
    network, injection_mw = network_of(grid), grid.injection_mw
    slack = choose_slacks(grid, find_islands(network), injection_mw)
    flow_mw = solve_flows_mw(network, balanced(injection_mw, slack))
    if flow_mw is None:
        raise singular_error(grid, network)
    return flow_mw


def solve_flows_mw(network: Network, injection_mw: Floats) -> Floats | None:
    """Flows for injections that balance in each island, or None if the system is singular."""
    flow_mw = factored_flows_mw(network, injection_mw)
    if flow_mw is not None:
        return flow_mw

    from gridrank.powerflow.dc.pivoting import pivoted_flows_mw

    flow_mw = pivoted_flows_mw(network, injection_mw)
    mismatch_mw = unmet_mw(network, injection_mw, flow_mw)
    return flow_mw if _is_sound(flow_mw, mismatch_mw, injection_mw) else None


def factored_flows_mw(network: Network, injection_mw: Floats) -> Floats | None:
    """Flows by the compiled factor, or None where it cannot vouch for them."""
    factor = factorise(network)
    if factor is None:
        return None
    settled_mw = _SETTLED * _scale_mw(injection_mw)
    flow_mw = 0.0 - network.susceptance_mw * network.shift_rad
    mismatch_mw = unmet_mw(network, injection_mw, flow_mw)
    # Corrections go to the flows, as an angle has too few digits to hold a switch's flow.
    for _ in range(_MOST_SOLVES):
        add_flows(network, factor, mismatch_mw, flow_mw)
        mismatch_mw = unmet_mw(network, injection_mw, flow_mw)
        if np.abs(mismatch_mw).max() <= settled_mw:
            break
    return flow_mw if _is_sound(flow_mw, mismatch_mw, injection_mw) else None


def _scale_mw(injection_mw: Floats) -> float:
    return float(np.abs(injection_mw).max(initial=1.0))


def _is_sound(flow_mw: Floats, mismatch_mw: Floats, injection_mw: Floats) -> bool:
    scale_mw, largest_mw = _scale_mw(injection_mw), np.abs(flow_mw).max(initial=0.0)
    is_balanced = np.abs(mismatch_mw).max() <= _ACCEPTED * max(scale_mw, largest_mw)
    return bool(is_balanced and largest_mw < _ABSURD * scale_mw)


def singular_error(grid: Grid, network: Network) -> ComputationError:
    """Say what can have made the system singular, and where to look first."""
    is_switch = network.susceptance_mw >= network.switch_susceptance_mw
    suspects = {
        "negative reactances cancel the others round a loop": network.susceptance_mw < 0,
        "a loop without reactance holds a phase shift": is_switch & (network.shift_rad != 0),
    }
    causes = [
        f"{cause} (see {describe_branch(grid, int(flags.argmax()))}, the first of {flags.sum()})"
        for cause, flags in suspects.items()
        if flags.any()
    ]
    cause = ", or ".join(causes) or "its reactances or injections are beyond float64"
    return ComputationError(f"the DC power flow of {grid.name} is singular: {cause}")
