"""The power balance of every node of one grid, and its Jacobian."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.powerflow.ac.controls import AT_MAX, HOLDING, Controls, controls_of, flat_controls
from gridrank.powerflow.ac.factor import Jacobian
from gridrank.powerflow.ac.network import Network, Phasors, phasor_sums
from gridrank.powerflow.ac.sharing import Sharing, sharing_of
from gridrank.powerflow.ac.units import Model, Units, units_in_service
from gridrank.powerflow.islands import flagged, sums_at

# A held voltage keeps its row and column, and is tied by a term this many times its node's
# admittance. To meet a limit then changes one number of the Jacobian.
_STIFFNESS = 1e8


class State(NamedTuple):
    """Voltages by node, what each island's units add to their schedule, and each control's mode.

    Angles are relative: the reference is not the slack.
    """

    voltage_pu: Phasors
    imbalance_pu: Floats
    mode: Ints


class Equations(NamedTuple):
    """All that is known of one grid before it is solved.

    Attributes:
        admittance_pu: By entry, with shunts and constant-impedance loads.
        island: By node, counted from 0, and -1 for a node that is not live.
        slack: The node of each island's slack.
        reference: Each island's last node. Its angle is fixed, and the imbalance takes that place
            among the unknowns, where a full column causes no fill.
        demand_pu: By node: constant-power load, less the units' schedule and fixed vars.
        current_demand_pu: By node: constant-current load, at 1 pu.
    """

    network: Network
    units: Units
    admittance_pu: Phasors
    island: Ints
    slack: Ints
    reference: Ints
    demand_pu: Phasors
    current_demand_pu: Phasors
    controls: Controls
    sharing: Sharing

    @property
    def is_live(self) -> Flags:
        """By node."""
        return self.island >= 0

    @property
    def unit_node(self) -> Ints:
        """The node of each unit."""
        return self.network.node[self.units.bus]

    @property
    def stiffness_pu(self) -> Floats:
        """The term that ties each control's voltage while it holds."""
        own = self.network.entries.diagonal[self.controls.target]
        size_pu: Floats = np.abs(self.admittance_pu[own])
        return _STIFFNESS * (size_pu + 1)

    def injected_pu(self, voltage_pu: Phasors) -> Phasors:
        """The power from each node into the network."""
        entries = self.network.entries
        currents_pu = self.admittance_pu * voltage_pu[entries.column]
        return voltage_pu * np.conj(np.add.reduceat(currents_pu, entries.start[:-1]))

    def unmet_pu(self, state: State) -> Phasors:
        """The power that each node lacks, before the vars of its voltage control."""
        added_pu, rest_pu = self.sharing.share(state.imbalance_pu)
        unmet_pu = self.injected_pu(state.voltage_pu) + self.demand_pu
        unmet_pu += self.current_demand_pu * np.abs(state.voltage_pu)
        unmet_pu.real -= sums_at(self.unit_node, added_pu, len(unmet_pu))
        unmet_pu.real[self.slack] -= rest_pu
        return unmet_pu

    def mismatch_pu(self, state: State) -> tuple[Phasors, Floats]:
        """The power that each node lacks, and the vars that each control would need to hold."""
        mismatch_pu = self.unmet_pu(state)
        needed_pu = self.controls.totals_pu(mismatch_pu.imag)
        mismatch_pu.imag[self.controls.node] -= self.controls.given_pu(needed_pu, state.mode)
        return mismatch_pu, needed_pu

    def held(self, state: State) -> State:
        """The state with each voltage that is held at its set point."""
        is_held, voltage_pu = state.mode == HOLDING, state.voltage_pu.copy()
        nodes = self.controls.target[is_held]
        voltage_pu[nodes] *= self.controls.set_point_pu[is_held] / np.abs(voltage_pu[nodes])
        return state._replace(voltage_pu=voltage_pu)

    def carried(self, state: State, origin: "Equations") -> State:
        """A state of the same grid under other equations, which had no fewer nodes live."""
        node_there = np.empty(len(self.island), np.int64)
        node_there[self.network.node] = origin.network.node
        node_mode = np.zeros(len(origin.island), np.int64)
        node_mode[origin.controls.node] = state.mode[origin.controls.control]
        mode = np.zeros(len(self.controls.target), np.int64)
        mode[self.controls.control] = node_mode[node_there[self.controls.node]]
        limit_pu = np.where(mode == AT_MAX, self.controls.max_var_pu, self.controls.min_var_pu)
        return State(
            state.voltage_pu[node_there] * self.is_live,
            state.imbalance_pu[origin.island[node_there[self.slack]]],
            mode * (self.controls.is_limited & np.isfinite(limit_pu)),
        )

    def jacobian(self, state: State) -> Jacobian:
        """The change of the mismatch with angles, relative magnitudes and imbalances."""
        entries, voltage_pu = self.network.entries, state.voltage_pu
        terms_pu = voltage_pu[entries.row] * np.conj(
            self.admittance_pu * voltage_pu[entries.column]
        )
        injected_pu = np.add.reduceat(terms_pu, entries.start[:-1])
        by_angle, by_magnitude = -1j * terms_pu, terms_pu
        by_angle[entries.diagonal] += 1j * injected_pu
        by_magnitude[entries.diagonal] += injected_pu + self.current_demand_pu * np.abs(voltage_pu)
        return self.bordered(by_angle, by_magnitude, state)

    def bordered(self, by_angle: Phasors, by_magnitude: Phasors, state: State) -> Jacobian:
        """Add the held voltages and the imbalances to the derivatives of the power, by entry."""
        entries, controls, count = self.network.entries, self.controls, len(self.island)
        idle = entries.diagonal[~self.is_live]
        by_angle[idle], by_magnitude[idle] = 1, 1j
        by_angle[flagged(count, self.reference)[entries.column]] = 0
        slopes = self.sharing.slopes(state.imbalance_pu)
        by_imbalance = -sums_at(self.unit_node, slopes, count)
        by_imbalance[self.slack] -= (
            sums_at(self.sharing.island, slopes, len(self.slack) + 1)[:-1] == 0
        )
        tie_pu = (self.stiffness_pu * (state.mode == HOLDING))[controls.control] * controls.share
        return Jacobian(
            self.network,
            by_angle,
            by_magnitude,
            by_imbalance,
            np.append(self.reference, -1)[self.island],
            (controls.node, controls.target[controls.control], tie_pu),
        )


def equations_of(
    grid: Grid, network: Network, units: Units, slack: Ints, model: Model
) -> Equations:
    """`grid` is as `aftermath` leaves it, and `slack` is the bus that balances each bus."""
    buses, node, count = grid.buses, network.node, network.node_count
    live = np.flatnonzero(buses.in_service)
    slacks, of_live = np.unique(slack[live], return_inverse=True)
    island = np.full(count, -1)
    island[node[live]] = of_live
    reference = np.zeros(len(slacks), np.int64)
    np.maximum.at(reference, of_live, node[live])

    units = units_in_service(units, grid)
    constant_pu, current_pu, impedance_pu = (
        phasor_sums(node, part_pu, count) for part_pu in bus_demands_pu(grid, model.dc)
    )
    scheduled_pu: Array = units.output_pu + 1j * units.var_pu * ~units.holds_voltage
    scheduled_pu *= units.is_live
    demand_pu = np.subtract(constant_pu, phasor_sums(node[units.bus], scheduled_pu, count))
    admittance_pu = branch_entries_pu(network, grid.live_branches)
    admittance_pu[network.entries.diagonal] += np.conj(impedance_pu)

    takes_part = units.is_live & ((units.output_pu > 0) | buses.is_slack[units.bus])
    unbounded_pu = 1e3 + 10 * float(np.abs(constant_pu + current_pu + impedance_pu).sum())
    unit_island = np.where(units.is_live, island[node[units.bus]], len(slacks))
    return Equations(
        network,
        units,
        admittance_pu,
        island,
        node[slacks],
        reference,
        demand_pu,
        current_pu,
        flat_controls(np.flatnonzero(island >= 0))
        if model.dc
        else controls_of(units, node, island),
        sharing_of(units, unit_island, takes_part & model.shared_slack, len(slacks), unbounded_pu),
    )


def branch_entries_pu(network: Network, is_closed: Flags) -> Phasors:
    """The admittance matrix of these branches alone, by entry."""
    values_pu = (network.admittance_pu * is_closed[:, None]).ravel()
    return phasor_sums(network.entry.ravel(), values_pu, len(network.entries.row))


def bus_demands_pu(grid: Grid, dc: bool) -> tuple[Phasors, Phasors, Phasors]:
    """What each bus draws at 1 pu, as constant power, constant current and constant impedance."""
    buses = grid.buses
    scale = buses.in_service / grid.base_mva
    if dc:
        nothing = np.zeros(len(buses), np.complex128)
        return nothing + (buses.load_mw + buses.shunt_mw) * scale, nothing, nothing
    active: Phasors = (buses.load_mw * scale).astype(np.complex128)
    reactive: Phasors = 1j * (buses.load_mvar * scale).astype(np.complex128)
    current = active * buses.load_mw_current_share + reactive * buses.load_mvar_current_share
    impedance = active * buses.load_mw_impedance_share + reactive * buses.load_mvar_impedance_share
    shunt = (buses.shunt_mw - 1j * buses.shunt_mvar) * scale
    return active + reactive - current - impedance, current, impedance + shunt
