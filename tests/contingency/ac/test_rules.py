"""The model's rules and the limits, checked on each solved state with nothing but the grid."""

from collections import defaultdict

import numpy as np
import pytest

import gridrank
from gridrank.contingency.ac.base_case import solve_base_case
from gridrank.contingency.ac.rules import Limits, Rules
from gridrank.contingency.ac.solving import Solver
from gridrank.contingency.choices import Filter
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.selection import Monitoring, outaged_elements
from gridrank.powerflow.ac.units import Model
from gridrank.runtime.run import Run
from tests.contingency.ac.grids import SOLVABLE_SEEDS, random_ac_grid

KINDS = ("branches", "generators", "buses", "hvdc")
END_SHUNTS = ("from_g_pu", "from_b_pu", "to_g_pu", "to_b_pu")
MODEL = ("r_pu", "x_pu", "b_pu", "tap_ratio", "shift_deg", *END_SHUNTS)
MISMATCH_PU, RULE_PU = 1e-6, 1e-5


def phasors(solution):
    return np.nan_to_num(solution.voltage_pu * np.exp(1j * np.radians(solution.angle_deg)))


def check_network(solution):
    grid, voltage = solution.grid, phasors(solution)
    at_from, at_to = solution.branch_power_pu
    for row in np.flatnonzero(grid.live_branches):
        r, x, b, ratio, shift, *shunts = (getattr(grid.branches, name)[row] for name in MODEL)
        one, other = voltage[grid.from_index[row]], voltage[grid.to_index[row]]
        inner = one / (ratio * np.exp(1j * np.radians(shift)))
        through_from = at_from[row] - abs(one) ** 2 * complex(shunts[0], -shunts[1])
        through_to = at_to[row] - abs(other) ** 2 * complex(shunts[2], -shunts[3])
        if x == 0:
            assert one == pytest.approx(other, abs=1e-12)
            assert through_from == pytest.approx(-through_to, abs=1e-9)
        else:
            current = (inner - other) / complex(r, x)
            assert through_from == pytest.approx(inner * np.conj(current + 0.5j * b * inner))
            assert through_to == pytest.approx(other * np.conj(0.5j * b * other - current))


def check_balance(solution):
    grid, size = solution.grid, np.nan_to_num(solution.voltage_pu)
    buses, lack = grid.buses, np.zeros(len(size), complex)
    for unit, name in ((1, "mw"), (1j, "mvar")):
        current, impedance = (
            getattr(buses, f"load_{name}_{part}_share") for part in ("current", "impedance")
        )
        scale = 1 - current - impedance + current * size + impedance * size**2
        lack += unit * getattr(buses, f"load_{name}") * scale / grid.base_mva
    lack += (buses.shunt_mw - 1j * buses.shunt_mvar) * size**2 / grid.base_mva
    np.add.at(lack, grid.from_index, solution.branch_power_pu[0])
    np.add.at(lack, grid.to_index, solution.branch_power_pu[1])
    np.subtract.at(lack, solution.equations.units.bus, solution.unit_power_pu)
    assert np.abs(lack[buses.in_service]).max(initial=0) < MISMATCH_PU


def same_point(grid):
    """A label for each bus, shared by those that closed switches join."""
    label = np.arange(len(grid.buses))
    for row in np.flatnonzero(grid.live_branches & (grid.branches.x_pu == 0)):
        label[label == label[grid.from_index[row]]] = label[grid.to_index[row]]
    return label


def check_voltage_control(solution, base):
    """Give how many buses are at a limit. `base` is None for the base case itself."""
    grid, units = solution.grid, solution.grid.generators
    label, var_pu, groups = same_point(grid), solution.unit_power_pu.imag, defaultdict(list)
    for row in np.flatnonzero(grid.live_generators):
        if not units.holds_voltage[row]:
            assert var_pu[row] * grid.base_mva == pytest.approx(units.output_mvar[row])
            continue
        own, regulated = grid.generator_bus_index[row], grid.regulated_bus_index[row]
        groups[label[own if base else regulated]].append(row)
    converters = label[grid.hvdc_to_index[grid.hvdc_links.to_holds_voltage]]
    is_remote = grid.generator_bus_index != grid.regulated_bus_index
    entangled = label[
        np.append(grid.generator_bus_index[is_remote], grid.regulated_bus_index[is_remote])
    ]
    limited = 0
    for point, rows in groups.items():
        # Where the units at one point disagree on what to hold, no rule of the design applies.
        set_points = units.voltage_pu[rows]
        if point in converters or point in entangled or np.ptp(set_points) > 0:
            continue
        total, low, high = (
            var_pu[rows].sum(),
            units.min_mvar[rows].sum(),
            units.max_mvar[rows].sum(),
        )
        above_pu = solution.voltage_pu[point] - set_points[0]
        assert low / grid.base_mva - RULE_PU < total < high / grid.base_mva + RULE_PU
        if abs(above_pu) > RULE_PU:
            assert total == pytest.approx(
                (low if above_pu > 0 else high) / grid.base_mva, abs=RULE_PU
            )
            limited += 1
    return limited


def check_sharing(solution, start_mw):
    """Some one level explains the output of each unit of an island that is not at its slack."""
    grid, units = solution.grid, solution.grid.generators
    output_mw = solution.unit_power_pu.real[: len(units)] * grid.base_mva
    is_sized, at_slack = ~np.isnan(units.max_mw), grid.buses.is_slack[grid.generator_bus_index]
    weight = np.where(is_sized, units.max_mw, np.abs(start_mw)) * ((start_mw > 0) | at_slack)
    low = np.where(is_sized, np.minimum(units.min_mw, start_mw), -np.inf)
    high = np.where(is_sized, np.maximum(units.max_mw, start_mw), np.inf)
    for island, rest_pu in enumerate(solution.rest_pu):
        own = grid.live_generators & (solution.island[grid.generator_bus_index] == island)
        inside = own & (weight > 0) & (output_mw > low + 1e-6) & (output_mw < high - 1e-6)
        if abs(rest_pu) > RULE_PU:
            own, level = own & ~at_slack, np.sign(rest_pu) * 1e9
        elif inside.any():
            level = ((output_mw - start_mw)[inside] / weight[inside])[0]
        else:
            continue
        expected = (start_mw + level * weight).clip(low, high)
        np.testing.assert_allclose(output_mw[own], expected[own], atol=RULE_PU * grid.base_mva)


def loadings(solution):
    grid, size = solution.grid, solution.voltage_pu
    ends = zip(solution.branch_power_pu, (grid.from_index, grid.to_index), strict=True)
    flows = [
        abs(power) / np.where(grid.branches.rated_in_amperes, size[bus], 1) for power, bus in ends
    ]
    is_rated = grid.live_branches & (grid.branches.rating_mva > 0)
    return np.maximum(*flows) * grid.base_mva / np.where(is_rated, grid.branches.rating_mva, np.nan)


def violations_in(solution, base):
    """By the default rules. Each is a kind, an element and a severity."""
    grid, labels, found = base.grid, Numbering(base.grid).branch_labels, {}
    for label, before, after in zip(labels, loadings(base), loadings(solution), strict=True):
        if after > (before + 0.05 if before > 1 else 1) and after > before + 0.01:
            found["overload", label] = after - 1
    for row in np.flatnonzero(~grid.buses.is_star):
        before, after, bus = base.voltage_pu[row], solution.voltage_pu[row], grid.buses.id[row]
        if after < min(0.96, before - 0.005):
            found["low_voltage", f"bus {bus}"] = (0.96 - after) / 0.1
        if after > max(1.05, before + 0.005):
            found["high_voltage", f"bus {bus}"] = (after - 1.05) / 0.1
        if after < before - 0.08 and grid.buses.load_mw[row]:
            found["voltage_drop", f"bus {bus}"] = (before - 0.08 - after) / 0.1
    return found


@pytest.mark.parametrize("seed", SOLVABLE_SEEDS[:10])
def test_each_state_keeps_the_rules_and_the_rows_are_its_violations(seed):
    grid = random_ac_grid(seed)
    base, numbering = solve_base_case(grid, Model(), Run()), Numbering(grid)
    start_mw = base.solution.unit_power_pu.real[: len(grid.generators)] * grid.base_mva
    check_network(base.solution)
    check_balance(base.solution)
    check_voltage_control(base.solution, None)
    check_sharing(base.solution, grid.generators.output_mw)

    listed = defaultdict(dict)
    for row in gridrank.assess(grid, "violations", outages=KINDS):
        if row.kind != "reserve":
            listed[row.outage][row.kind, row.element] = row.severity
    elements = outaged_elements(numbering, KINDS, Filter())
    solver = Solver(base, Limits(base, Rules(), Monitoring.everything(grid)).alarms)
    solved = limited = 0
    for case, (_, _, solution, _) in solver.outcomes(Outages.singles(elements)):
        if solution is not None:
            check_network(solution)
            check_balance(solution)
            check_sharing(solution, start_mw)
            limited += check_voltage_control(solution, base.solution)
            expected = violations_in(solution, base.solution)
            assert listed[numbering.label(elements[case])] == pytest.approx(expected, abs=1e-6)
            solved += 1
    assert solved > 0.7 * len(elements)
    assert limited > 0
    assert any(listed.values())
