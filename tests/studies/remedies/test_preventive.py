"""The preventive redispatch against PyPSA's security-constrained optimisation."""

import logging
from dataclasses import replace

import numpy as np
import pytest

import gridrank
from gridload.labels import branch_labels
from tests.support.cases import matpower_case
from tests.support.remedies import PLAIN_DC, meshed_grid, patched

pytestmark = pytest.mark.xdist_group("preventive")


def pypsa_least_mw(grid, outages):
    """The schedule is a fixed infeed, and each generator's rise and fall cost 1/2 for a MW."""
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    network, units, branches = pypsa.Network(), grid.generators, grid.branches
    buses = grid.buses.id.astype(str)
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=-grid.injection_mw)
    ends = {"bus0": branches.from_bus.astype(str), "bus1": branches.to_bus.astype(str)}
    network.add("Line", branch_labels(grid), **ends, x=branches.x_pu, s_nom=branches.rating_mva)
    for sign, room_mw in (
        (1, units.max_mw - units.output_mw),
        (-1, units.output_mw - units.min_mw),
    ):
        network.add(
            "Generator",
            [f"{sign} {row}" for row in range(len(units))],
            bus=units.bus.astype(str),
            p_nom=room_mw,
            p_min_pu=min(sign, 0),
            p_max_pu=max(sign, 0),
            marginal_cost=sign / 2,
        )
    status, _ = network.optimize.optimize_security_constrained(
        branch_outages=list(outages), solver_options={"output_flag": False}
    )
    return network.objective if status == "ok" else None


def overloading(grid, **options):
    found = gridrank.assess(grid, "violations", **options)
    return {row.outage for row in (*found, *found.base.violations) if row.kind == "overload"}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [0, 2])
def test_the_redispatch_is_pypsas_and_the_rest_cannot_be_secured(seed):
    grid, options = meshed_grid(seed, idle=0, headroom=1.6), PLAIN_DC | {"outages": "branches"}
    first, *others = gridrank.remedies(grid, preventive=True, **options)
    left = {row.outage for row in others}
    assert (first.name, first.result) == ("every outage", "relieved" if left else "cured")
    assert overloading(patched(grid, first.patch), **options) == left
    secured = [label for label in branch_labels(grid) if label not in left]
    assert first.moved_mw == pytest.approx(pypsa_least_mw(grid, secured), rel=1e-3)
    for row in others[:1]:
        is_alone = "together" not in row.instruction
        assert pypsa_least_mw(grid, [row.outage] + secured * (not is_alone)) is None


def test_in_ac_the_limits_are_corrected_until_no_overload_is_left():
    grid = gridrank.read(matpower_case("case39"))
    result = gridrank.remedies(grid, preventive=True, outages="branches")
    first, *others = result
    assert all(row.instruction.startswith("No dispatch secures this") for row in others)
    left = overloading(patched(grid, first.patch), outages="branches")
    assert left == {row.outage for row in others}
    assert left < overloading(grid, outages="branches")
    assert any("fell short in AC" in note for note in result.notes)
    assert max(row.loading for row in result.flow("", of="branches")) <= 1


def test_a_secure_grid_needs_none():
    result = gridrank.remedies(meshed_grid(0), preventive=True, threshold=9, **PLAIN_DC)
    assert len(result) == 0
    assert any("no redispatch is needed" in note for note in result.notes)


def test_with_nothing_to_move_every_overloading_outage_is_named():
    grid = meshed_grid(0)
    output_mw, options = grid.generators.output_mw, PLAIN_DC | {"outages": "branches"}
    grid = replace(grid, generators=grid.generators.replace(min_mw=output_mw, max_mw=output_mw))
    result = gridrank.remedies(grid, preventive=True, **options)
    assert {row.outage for row in result} == overloading(grid, **options) != set()
    assert np.all([row.instruction.startswith("No dispatch secures this;") for row in result])
