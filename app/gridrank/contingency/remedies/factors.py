"""DC outage factors for opening or closing any branch, after any others have been switched."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.errors import ComputationError
from gridload.grid import Grid
from gridrank.powerflow.dc.factor import Factor, add_flows, factorise
from gridrank.powerflow.dc.sensitivity import Probes, Tree, mutual_angle, new_probes, send, tree_of
from gridrank.powerflow.islands import Network, network_of
from gridrank.runtime.compiling import kernel

# A switch is given this reactance, as the angle across a smaller one would be lost in rounding.
_LEAST_REACTANCE_PU = 1e-6
_BRIDGE_SHARE = 1e-8  # of a transfer between its ends that any other branch carries


class Factors(NamedTuple):
    """The base case's DC factor, and the branches switched since, each as an update of rank one.

    Attributes:
        network: Its susceptances are 1, so that its flows are angles.
        susceptance_pu: Of each branch, when closed.
        reactance_pu: Of the whole grid between each branch's ends.
        updates: For each switching, the angles that it adds for each unit of angle across it.
    """

    network: Network
    factor: Factor
    susceptance_pu: Floats
    is_closed: Flags
    reactance_pu: Floats
    updates: tuple[tuple[int, Floats], ...] = ()

    def angles(self, branch: int) -> Floats:
        """Across every branch, for 1 pu sent from this one's from end to its to end.

        By symmetry, these are also the angles across this branch for a transfer along each other.
        """
        injection_pu, angles = np.zeros(self.network.bus_count), np.zeros(len(self.is_closed))
        injection_pu[self.network.tail[branch]] += 1
        injection_pu[self.network.head[branch]] -= 1
        add_flows(self.network, self.factor, injection_pu, angles)
        for switched, added in self.updates:
            angles += added * angles[switched]
        return angles

    def gains(self) -> Floats:
        """The transfer that stands for switching each branch, for 1 pu of its flow.

        An open branch's flow is what it would carry at the present angles. A bridge has 0.
        """
        sign = np.where(self.is_closed, 1.0, -1.0)
        around = 1 - sign * self.susceptance_pu * self.reactance_pu
        return sign / np.where(np.abs(around) > _BRIDGE_SHARE, around, np.inf)

    def switched(self, branch: int) -> "Factors":
        """With one branch opened or closed. A bridge stays in: no loop runs through it."""
        angles = self.angles(branch)
        added = angles * self.susceptance_pu[branch] * self.gains()[branch]
        if not added.any():
            return self
        is_closed = self.is_closed.copy()
        is_closed[branch] ^= True
        return self._replace(
            is_closed=is_closed,
            reactance_pu=self.reactance_pu + added * angles,
            updates=(*self.updates, (branch, added)),
        )


def factors_of(grid: Grid) -> Factors:
    """Where negative reactances make the factor unsound, they are taken as positive."""
    x_pu = np.nan_to_num(grid.branches.x_pu) * grid.branches.tap_ratio
    susceptance_pu = 1 / np.where(np.abs(x_pu) > _LEAST_REACTANCE_PU, x_pu, _LEAST_REACTANCE_PU)
    network, is_closed = network_of(grid), grid.live_branches
    for tried_pu in (susceptance_pu, np.abs(susceptance_pu)):
        if factor := factorise(network._replace(susceptance_mw=tried_pu * is_closed)):
            tree, place = tree_of(factor), factor.place
            ends = place[network.tail], place[network.head]
            reactance_pu = _reactances_pu(tree, new_probes(tree, 2), *ends, is_closed)
            angles = network._replace(susceptance_mw=np.ones(len(x_pu)))
            return Factors(angles, factor, tried_pu, is_closed, reactance_pu)
    raise ComputationError(f"the outage factors of {grid.name} cannot be found")


@kernel
def _reactances_pu(tree: Tree, probes: Probes, tail: Ints, head: Ints, is_closed: Flags) -> Floats:
    reactance_pu = np.zeros(len(tail))
    for branch in range(len(tail)):
        if is_closed[branch]:
            send(tree, probes, 0, tail[branch], head[branch])
            reactance_pu[branch] = mutual_angle(tree, probes, 0, 0)
        else:  # its ends are no neighbours in the factor
            send(tree, probes, 0, tail[branch], -1)
            send(tree, probes, 1, head[branch], -1)
            own_pu = mutual_angle(tree, probes, 0, 0) + mutual_angle(tree, probes, 1, 1)
            reactance_pu[branch] = own_pu - 2 * mutual_angle(tree, probes, 0, 1)
    return reactance_pu
