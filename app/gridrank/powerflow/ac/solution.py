"""A solved state, read by the rows of the grid's tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.powerflow.ac.controls import HOLDING, VAR_TOLERANCE_PU, by_ranges
from gridrank.powerflow.ac.equations import Equations, State, bus_demands_pu
from gridrank.powerflow.ac.network import DC_ANGLE_SCALE, Phasors, branch_powers_pu, phasor_sums
from gridrank.powerflow.islands import sums_at


@dataclass(frozen=True, eq=False)
class Solution:
    """`grid` has in service just what is energised, and marks one slack in each island."""

    grid: Grid
    equations: Equations
    state: State

    @cached_property
    def voltage_pu(self) -> Floats:
        """Each bus's magnitude, and NaN where it is not energised."""
        magnitude_pu = 1.0 if self._is_dc else np.abs(self._bus_voltage_pu)
        return np.where(self.grid.buses.in_service, magnitude_pu, np.nan)

    @cached_property
    def angle_deg(self) -> Floats:
        """Each bus's angle. A slack keeps the one that the file gives it."""
        buses, live = self.grid.buses, np.flatnonzero(self.grid.buses.in_service)
        slack = self.slack_buses[self.island[live]]
        lead = self._bus_voltage_pu[live] * np.conj(self._bus_voltage_pu[slack])
        angle_deg = np.full(len(buses), np.nan)
        angle_deg[live] = np.angle(lead, deg=True) * (DC_ANGLE_SCALE if self._is_dc else 1)
        angle_deg[live] += buses.angle_deg[slack]
        return angle_deg

    @cached_property
    def island(self) -> Ints:
        """Each bus's island, counted from 0, and -1 where it is not energised."""
        return self.equations.island[self.equations.network.node]

    @cached_property
    def slack_buses(self) -> Ints:
        """The row of each island's slack."""
        slacks = np.flatnonzero(self.grid.buses.is_slack)
        return slacks[np.argsort(self.island[slacks])]

    @cached_property
    def rest_pu(self) -> Floats:
        """What each island's slack gives once every unit that shares is at a bound."""
        return self.equations.sharing.share(self.state.imbalance_pu)[1]

    @cached_property
    def load_pu(self) -> Phasors:
        """What each bus's loads and shunts draw at its voltage."""
        constant_pu, current_pu, impedance_pu = bus_demands_pu(self.grid, self._is_dc)
        magnitude_pu = np.nan_to_num(self.voltage_pu)
        return constant_pu + (current_pu + impedance_pu * magnitude_pu) * magnitude_pu

    @cached_property
    def unit_power_pu(self) -> Phasors:
        """What each of the `Units` injects. A slack's first source gives the rest."""
        units = self.equations.units
        added_pu, rest_pu = self.equations.sharing.share(self.state.imbalance_pu)
        sources = np.flatnonzero(
            units.is_live & units.is_source & self.grid.buses.is_slack[units.bus]
        )
        islands, first = np.unique(self.island[units.bus[sources]], return_index=True)
        added_pu[sources[first]] += rest_pu[islands]
        var_pu = np.zeros(len(added_pu)) if self._is_dc else self._unit_vars_pu()
        return (units.output_pu + added_pu + 1j * var_pu) * units.is_live

    @cached_property
    def is_at_limit(self) -> Flags:
        """Which of the `Units` have let go of their voltage, or have no reactive range."""
        units, controls = self.equations.units, self.equations.controls
        node_mode = np.zeros(len(self.equations.island), np.int64)
        node_mode[controls.node] = self.state.mode[controls.control]
        has_let_go: Flags = units.holds_voltage & (node_mode[self.equations.unit_node] != HOLDING)
        return units.is_live & (has_let_go | units.has_no_range) & (not self._is_dc)

    @cached_property
    def past_limit_counts(self) -> Ints:
        """In each island, how many controls give more vars, or fewer, than their limits allow."""
        controls, island = self.equations.controls, self.equations.island
        excess_pu = controls.excess_pu(self.equations.mismatch_pu(self.state)[1])
        is_past = (np.abs(excess_pu) > VAR_TOLERANCE_PU) & (self.state.mode == HOLDING)
        return np.bincount(island[controls.target[is_past]], minlength=len(self.equations.slack))

    @cached_property
    def branch_power_pu(self) -> tuple[Phasors, Phasors]:
        """The power into each branch row at its from end, and its to end. 0 if it is not live."""
        network, live = self.equations.network, self.grid.live_branches
        at_from, at_to = (end * live for end in branch_powers_pu(network, self.state.voltage_pu))
        if len(switches := np.flatnonzero(network.is_switch & live)):
            through_pu = self._through_switches_pu(switches, at_from, at_to)
            at_from[switches] += through_pu
            at_to[switches] -= through_pu
        if self._is_dc:
            at_from.imag = at_to.imag = 0
        return at_from, at_to

    @property
    def _is_dc(self) -> bool:
        return self.equations.network.is_dc

    @cached_property
    def _bus_voltage_pu(self) -> Phasors:
        return self.state.voltage_pu[self.equations.network.node]

    def _unit_vars_pu(self) -> Floats:
        """The units of a node stand at the same point of their ranges, as in MATPOWER."""
        equations, units = self.equations, self.equations.units
        holders = np.flatnonzero(units.is_live & units.holds_voltage)
        node = equations.unit_node[holders]
        low_pu, high_pu = units.min_var_pu[holders], units.max_var_pu[holders]
        total_pu = equations.unmet_pu(self.state).imag[node]
        known_pu = np.abs(np.nan_to_num([low_pu, high_pu], posinf=0, neginf=0)).sum(axis=0)
        ample_pu = np.abs(total_pu) + sums_at(node, known_pu, len(equations.island))[node]
        offset_pu, share = by_ranges(node, low_pu, high_pu, ample_pu)
        var_pu = units.var_pu.copy()
        var_pu[holders] = offset_pu + share * total_pu
        return var_pu

    def _through_switches_pu(self, switches: Ints, at_from: Phasors, at_to: Phasors) -> Phasors:
        """Switches carry what their buses have over. In a loop they act as equal reactances."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        grid, count = self.grid, len(self.grid.buses)
        surplus_pu = phasor_sums(self.equations.units.bus, self.unit_power_pu, count) - self.load_pu
        surplus_pu -= phasor_sums(grid.from_index, at_from, count)
        surplus_pu -= phasor_sums(grid.to_index, at_to, count)
        grounded = np.unique(self.equations.network.node, return_index=True)[1]
        free = np.setdiff1d(np.arange(count), grounded)
        if not len(free):
            return np.zeros(len(switches), np.complex128)
        buses = sparse.eye_array(count, dtype=np.complex128, format="csr")[:, free]
        incidence = buses[grid.from_index[switches]] - buses[grid.to_index[switches]]
        idle = sparse.diags_array(1.0 * ~grid.buses.in_service[free])
        potential = splu((incidence.T @ incidence + idle).tocsc()).solve(surplus_pu[free])
        through_pu: Phasors = incidence @ potential
        return through_pu
