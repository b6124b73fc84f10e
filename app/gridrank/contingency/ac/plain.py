"""The plain way to solve a contingency in AC: set up what remains, and use Newton's method.

This is the definition that the fast path must equal, and its fallback.
"""

from typing import NamedTuple

import numpy as np

from gridrank.contingency.ac.alarms import Alarms, read
from gridrank.contingency.ac.base_case import BaseCase, bus_at
from gridrank.contingency.ac.findings import (
    CONTINUATION,
    NEWTON,
    UNSOLVED,
    Envelope,
    Findings,
    nothing_found,
    readings,
)
from gridrank.contingency.outages import Contingency
from gridrank.contingency.topology import Aftermath, aftermath
from gridrank.powerflow.ac.equations import Equations, State, branch_entries_pu, equations_of
from gridrank.powerflow.ac.network import Phasors, build_network
from gridrank.powerflow.ac.newton import Attempt, Effort, continuation, newton
from gridrank.powerflow.ac.solution import Solution
from gridrank.powerflow.islands import sums_at


class Outcome(NamedTuple):
    """What remains after a contingency, and its solution, or else the reason for having none."""

    after: Aftermath
    path: int
    solution: Solution | None
    reason: str = ""


def set_up(base: BaseCase, contingency: Contingency) -> tuple[Aftermath, Equations]:
    """What a contingency leaves, and its equations."""
    after, network = aftermath(base.grid, contingency, base.supply), base.equations.network
    if (network.is_switch & ~after.grid.live_branches).any():
        network = build_network(after.grid, network.is_dc)
    return after, equations_of(after.grid, network, base.units, after.slack, base.model)


def solve_plainly(
    base: BaseCase, contingency: Contingency, pivoting: bool = False, persists: bool = True
) -> Outcome:
    """Start from the base case's voltages. If that fails, and `persists`, go by degrees."""
    after, equations = set_up(base, contingency)
    start = equations.carried(base.state, base.equations)
    if not after.grid.buses.in_service.any():
        return Outcome(after, NEWTON, Solution(after.grid, equations, start))
    attempt, path = (
        newton(equations, _balanced(equations, start), Effort(pivoting=pivoting)),
        NEWTON,
    )
    if not (attempt.is_solved or persists):
        return Outcome(after, UNSOLVED, None, "Newton's method found no solution")
    if not attempt.is_solved:
        admittance_pu = faded_admittance_pu(base, after, equations)
        attempt, path = continuation(equations, start, admittance_pu, pivoting), CONTINUATION
    if not attempt.is_solved:
        return Outcome(after, UNSOLVED, None, _reason(after, equations, attempt))
    return Outcome(after, path, Solution(after.grid, equations, attempt.state))


def _balanced(equations: Equations, state: State) -> State:
    """Make up for the MW that were lost, so that the first step knows which units will give it."""
    live = equations.is_live
    lacking_pu = equations.unmet_pu(state).real[live]
    imbalance_pu = sums_at(equations.island[live], lacking_pu, len(equations.slack))
    return state._replace(imbalance_pu=imbalance_pu)


def faded_admittance_pu(base: BaseCase, after: Aftermath, equations: Equations) -> Phasors:
    """The admittances from which an outage is applied by degrees.

    An opened branch fades away. One to a bus that is gone is first replaced by its flow.
    """
    grid, remains = base.solution.grid, after.grid.buses.in_service
    fading = grid.live_branches & ~after.grid.live_branches
    fading &= remains[grid.from_index] & remains[grid.to_index]
    return equations.admittance_pu + branch_entries_pu(equations.network, fading)


def _reason(after: Aftermath, equations: Equations, attempt: Attempt) -> str:
    bus = bus_at(after.grid, equations, attempt.node)
    if equations.network.is_dc:
        return f"the DC power flow of what remains is singular, near bus {bus}"
    if not attempt.share:
        return (
            "no solution was found even at 1% of the outage, which may be a voltage collapse: "
            f"the mismatch is largest at bus {bus}"
        )
    return (
        f"no solution was found past {np.floor(100 * attempt.share):.0f}% of the outage, which may "
        f"be a voltage collapse: the voltage gives way at bus {bus}, then at "
        f"{abs(attempt.state.voltage_pu[attempt.node]):.2f} pu"
    )


def findings_of(
    base: BaseCase, outcome: Outcome, alarms: Alarms, case: int
) -> tuple[Findings, Envelope]:
    """Read one case's outcome."""
    grid, after = base.solution.grid, outcome.after
    if outcome.solution is None:
        findings = nothing_found(np.array([case]))._replace(reasons={case: outcome.reason})
        envelope = Envelope.blank(len(grid.branches), len(grid.buses))
    else:
        findings, envelope = read(outcome.solution, alarms, case, base.solution)
    summary = findings.summaries
    summary["path"], summary["load_lost_mw"] = outcome.path, after.load_lost_mw
    summary["generation_lost_mw"] = generation_lost_mw(base, after)
    return findings._replace(cut_off=readings(case, np.flatnonzero(after.cut_off))), envelope


def generation_lost_mw(base: BaseCase, after: Aftermath) -> float:
    """What the generators and bare slacks that are gone gave in the base case."""
    units, count = base.units, len(base.grid.generators)
    is_lost = ~after.grid.buses.in_service[units.bus]
    is_lost[:count] = ~after.grid.live_generators
    is_lost[count : count + 2 * len(base.grid.hvdc_links)] = False
    return float(units.output_pu[is_lost].sum() * base.grid.base_mva)
