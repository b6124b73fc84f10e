"""`assess` beside Open Load Flow's security analysis, with a shared slack and reactive limits."""

import numpy as np
import pytest

import gridrank
from gridrank.contingency.ac.base_case import solve_base_case
from gridrank.contingency.ac.rules import Limits, Rules
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.selection import Monitoring
from gridrank.powerflow.ac.units import Model
from gridrank.runtime.run import Run
from tests.studies.grids import changed
from tests.support.cases import matpower_case
from tests.support.peers import powsybl_network, powsybl_parameters

pypowsybl = pytest.importorskip("pypowsybl")


def differing_outages(grid):
    """The branch and generator outages after which a flow differs by 0.01 MVA, or only one of the
    two finds a solution. These grids have one unit a bus."""
    (network, row_of), numbering = powsybl_network(grid), Numbering(grid)
    element_of = row_of | {
        f"GEN-{grid.generator_bus_index[row] + 1}": numbering.first_generator + row
        for row in np.flatnonzero(grid.live_generators)
    }
    analysis = pypowsybl.security.create_analysis()
    analysis.add_single_element_contingencies(list(element_of))
    analysis.add_monitored_elements(branch_ids=list(row_of))
    flows = analysis.run_ac(network, powsybl_parameters(True, True)).branch_results
    by_outage = dict(list(flows.fillna(0).groupby(level=0)))
    assert len(by_outage) > 0.9 * len(element_of)

    base = solve_base_case(grid, Model(), Run())
    solver = Solver(base, Limits(base, Rules(), Monitoring.everything(grid)).alarms)
    names, differing = list(element_of), set()
    for case, outcome in solver.outcomes(Outages.singles(list(element_of.values()))):
        theirs, ours = by_outage.get(names[case]), outcome.solution
        agree = theirs is None and ours is None
        if theirs is not None and ours is not None:
            rows = [row_of[name] for name in theirs.index.get_level_values(2)]
            gap_mva = ours.branch_power_pu[0][rows] * grid.base_mva - (theirs.p1 + 1j * theirs.q1)
            agree = np.abs(gap_mva).max() < 0.01
        if not agree:
            differing.add(numbering.label(element_of[names[case]]))
    return differing


@pytest.mark.parametrize("name", ["case118", "case_ACTIVSg200"])
def test_every_flow_after_every_outage(name):
    assert not differing_outages(gridrank.read(matpower_case(name)))


def test_a_unit_above_its_maximum_shares_a_surplus_here_and_not_there():
    grid = gridrank.read(matpower_case("case39"))
    assert differing_outages(grid) == {"17-27:1", "19-20:1"}
    max_mw = np.maximum(grid.generators.max_mw, grid.generators.output_mw)
    assert not differing_outages(changed(grid, "generators", max_mw=max_mw))
