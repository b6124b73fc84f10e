"""A solved state's loadings and voltages as linear functions of the levers.

They come from that state's own Jacobian, so they hold in AC and in DC, and they take in who
shares the imbalance and which units hold their voltage.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridload.arrays import Floats, Ints
from gridrank.contingency.ac.rules import Limits
from gridrank.contingency.remedies.actions import LOAD, OUTPUT, SET_POINT, SHIFT, TRANSFER
from gridrank.contingency.remedies.inverse import Inverse
from gridrank.contingency.remedies.levers import Levers
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.equations import Equations
from gridrank.powerflow.ac.network import DC_ANGLE_SCALE, Phasors, phasor_sums
from gridrank.powerflow.ac.solution import Solution
from gridrank.powerflow.islands import sums_at

_SOFTEST = 0.01  # of a node's own admittance


class Line(NamedTuple):
    """A quantity's value, and its derivative by each lever."""

    value: float
    slopes: Floats


class _Ends(NamedTuple):
    """The branches' from ends and then their to ends, with powers over the rating.

    `through` is the part of `power` that turns with the angle between the two nodes.
    """

    node: Ints
    far_node: Ints
    power: Phasors
    through: Phasors
    by_magnitude: Phasors


class _Injections(NamedTuple):
    """The power that some nodes gain when a lever moves by 1."""

    lever: Ints
    node: Ints
    power_pu: Phasors


class Sensitivities:
    """`partly` stands in for the equations of a state that solves only part of its outage."""

    def __init__(
        self, solution: Solution, limits: Limits, levers: Levers, partly: Equations | None = None
    ) -> None:
        equations, state = solution.equations, solution.state
        self._solution, self._limits, self._levers = solution, limits, levers
        self._network, self._node_count = equations.network, len(equations.island)
        self._jacobian = (partly or equations).jacobian(state)
        self._inverse = Inverse(self._jacobian, equations.reference)
        mismatch_pu, self._vars_pu = equations.mismatch_pu(state)
        self._unmet_pu = mismatch_pu * (partly is not None)

    def step(self, changes: Floats) -> Phasors:
        """How the voltages answer to these changes of the levers, and to the rest of the outage."""
        lever, node, power_pu = self._injections
        injected_pu = phasor_sums(node, power_pu * changes[lever], self._node_count)
        return self._inverse.step(injected_pu - self._unmet_pu)

    def end_loadings(self, step: Phasors, changes: Floats) -> Phasors:
        """The power over the rating at the from ends and the to ends, in two rows, after a step."""
        ends, shifts = self._ends, self._levers.span(SHIFT)
        own, far = step[ends.node], step[ends.far_node]
        across = (own.real - far.real).reshape(2, -1)
        across[:, self._levers.table["row"][shifts]] += np.outer(
            [-1, 1], changes[shifts] * self._rad
        )
        power = ends.power + ends.through * (far.imag + 1j * across.ravel())
        power += ends.by_magnitude * own.imag
        power.imag *= not self._network.is_dc
        return np.asarray(power, np.complex128).reshape(2, -1)

    def voltages_pu(self, step: Phasors) -> Floats:
        """By bus, after a step."""
        return self._solution.voltage_pu * (1 + step.imag[self._network.node])

    def set_point_room_pu(self) -> tuple[Floats, Floats]:
        """How far each control's voltage may fall and rise before its Mvar meet a limit.

        Its neighbours are taken to follow it, and all beyond them to stay, which errs on the short
        side.
        """
        controls, entries = self._solution.equations.controls, self._network.entries
        by_magnitude = self._jacobian.by_magnitude.imag
        own = by_magnitude[entries.diagonal].copy()
        held = own.copy()
        held[controls.target[self._solution.state.mode == HOLDING]] = np.inf
        follows = by_magnitude**2 / held[entries.column] * (entries.row != entries.column)
        stiffness_pu = np.fmax(own - np.add.reduceat(follows, entries.start[:-1]), own * _SOFTEST)
        stiffness_pu = np.abs(controls.totals_pu(stiffness_pu)) + _SOFTEST
        fall_pu, rise_pu = (
            np.where(controls.is_limited, limit_pu - self._vars_pu, sign * np.inf) / stiffness_pu
            for sign, limit_pu in ((-1, controls.min_var_pu), (1, controls.max_var_pu))
        )
        return fall_pu, rise_pu

    def loading(self, branch: int, powers: Phasors) -> Line:
        """A branch's loading at the larger of these two ends' powers, measured in its direction."""
        side = int(abs(powers[1]) > abs(powers[0]))
        turn = np.exp(-1j * np.angle(powers[side]))
        place = side * len(self._network.tail) + branch
        node, far_node, power, through, by_magnitude = (each[place] for each in self._ends)
        by_angle = (1j * turn * through).real
        by_step = np.zeros(self._node_count, np.complex128)
        by_step[node] += by_angle + 1j * (turn * by_magnitude).real
        by_step[far_node] += -by_angle + 1j * (turn * through).real
        line, shifts = self._line((turn * power).real, by_step), self._levers.span(SHIFT)
        is_own = self._levers.table["row"][shifts] == branch
        line.slopes[shifts] += is_own * (2 * side - 1) * by_angle * self._rad
        return line

    def voltage(self, bus: int) -> Line:
        """A bus's magnitude."""
        return self._line(self._solution.voltage_pu[bus], self._voltage_by_step(bus))

    def voltage_by_injection(self, bus: int) -> Phasors:
        """The derivatives of a bus's magnitude by the MW and the Mvar, in pu, at every bus."""
        return self._inverse.by_injection(self._voltage_by_step(bus))[self._network.node]

    def _voltage_by_step(self, bus: int) -> Phasors:
        by_step = np.zeros(self._node_count, np.complex128)
        by_step[self._network.node[bus]] = 1j * self._solution.voltage_pu[bus]
        return by_step

    def _line(self, value: float, by_step: Phasors) -> Line:
        by_injection = self._inverse.by_injection(by_step)
        lever, node, power_pu = self._injections
        terms = (by_injection[node].conj() * power_pu).real
        value -= (by_injection.conj() * self._unmet_pu).real.sum()
        return Line(value, sums_at(lever, terms, len(self._levers.table)))

    @property
    def _rad(self) -> float:
        """A degree of phase shift, as the equations have it."""
        return np.pi / 180 / (DC_ANGLE_SCALE if self._network.is_dc else 1)

    @cached_property
    def _through_pu(self) -> Phasors:
        network, voltage_pu = self._network, self._solution.state.voltage_pu
        product = voltage_pu[network.tail] * voltage_pu[network.head].conj()
        product *= self._solution.grid.live_branches
        _, from_to, to_from, _ = network.admittance_pu.T
        return np.stack([product * from_to.conj(), (product * to_from).conj()])

    @cached_property
    def _ends(self) -> _Ends:
        network, solution, limits = self._network, self._solution, self._limits
        node = np.stack([network.tail, network.head])
        magnitude_pu = np.abs(solution.state.voltage_pu)[node]
        is_read = (limits.rating_mva > 0) & solution.grid.live_branches & ~network.is_switch
        rating_pu = limits.rating_mva / solution.grid.base_mva
        rating_pu = rating_pu * np.where(limits.in_amperes, magnitude_pu, 1.0)
        scale = is_read / np.where(is_read, rating_pu, 1.0)
        through = self._through_pu * scale
        own = magnitude_pu**2 * network.admittance_pu[:, [0, 3]].T.conj() * scale
        power = own + through
        by_magnitude = own + power * ~limits.in_amperes
        nodes = node.ravel(), node[::-1].ravel()
        return _Ends(*nodes, power.ravel(), through.ravel(), by_magnitude.ravel())

    @cached_property
    def _injections(self) -> _Injections:
        grid, network, levers = self._solution.grid, self._network, self._levers
        places, row, per_mw = np.arange(len(levers.table)), levers.table["row"], 1 / grid.base_mva
        loads, outputs, links, shifts = map(levers.span, (LOAD, OUTPUT, TRANSFER, SHIFT))
        given = self._limits.base.grid.buses
        load_pu = 1 + 1j * given.load_mvar[row[loads]] / given.load_mw[row[loads]]
        turned_pu = 1j * self._rad * self._through_pu[:, row[shifts]]
        parts = [
            (loads, row[loads], -per_mw * load_pu),
            (
                outputs,
                grid.generator_bus_index[row[outputs]],
                per_mw * grid.live_generators[row[outputs]],
            ),
            (links, grid.hvdc_from_index[row[links]], -per_mw * grid.live_hvdc_links[row[links]]),
            (links, grid.hvdc_to_index[row[links]], per_mw * grid.live_hvdc_links[row[links]]),
            (shifts, grid.from_index[row[shifts]], turned_pu[0]),
            (shifts, grid.to_index[row[shifts]], -turned_pu[1]),
        ]
        columns = [(places[own], network.node[bus], power_pu) for own, bus, power_pu in parts]
        return _Injections(*map(np.concatenate, zip(*columns, self._ties(), strict=True)))

    def _ties(self) -> _Injections:
        """A set point pulls on its voltage through the stiff tie that holds that."""
        equations, own = self._solution.equations, self._levers.span(SET_POINT)
        nodes, targets, tie_pu = self._jacobian.ties
        lever = np.full(self._node_count, -1)
        held = equations.units.regulated_bus[self._levers.table["row"][own]]
        lever[self._network.node[held]] = np.arange(own.start, own.stop)
        tied = np.flatnonzero(lever[targets] >= 0)
        magnitude_pu = np.abs(self._solution.state.voltage_pu[targets[tied]])
        return _Injections(lever[targets[tied]], nodes[tied], 1j * tie_pu[tied] / magnitude_pu)
