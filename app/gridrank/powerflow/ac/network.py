"""A grid as numbered nodes, with its branches' admittances and the pattern of its Jacobian."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridload.arrays import Flags, Floats, Ints
from gridload.grid import Grid
from gridrank.powerflow.islands import find_islands, network_of
from gridrank.sparse.pattern import pattern_of

Phasors: TypeAlias = NDArray[np.complex128]

# Below this a branch is a closed switch: its admittance would drown the mismatch in rounding.
_SWITCH_IMPEDANCE_PU = 1e-8
# For a branch without impedance whose tap or shift keeps its buses apart.
_IDEAL_TRANSFORMER_PU = 1e-7

DC_ANGLE_SCALE = 2.0**17
"""DC is the limit of AC for lossless branches, flat voltages and small angles. So it is solved by
the same code, with reactances and shifts divided by this. A sine then errs by about 1e-11."""


class Entries(NamedTuple):
    """The admittance matrix's entries, by rows. `block` is each one's place in a `Factor`."""

    start: Ints
    row: Ints
    column: Ints
    diagonal: Ints
    block: Ints


class Network(NamedTuple):
    """Buses that closed switches join are one node. Nodes are numbered in elimination order.

    Attributes:
        node: Of each bus, in service or not.
        arc_start, arc_head: The pattern of the factor, as in `Filled`.
        tail, head: The nodes of each branch row.
        admittance_pu: For each branch row: from-from, from-to, to-from and to-to. A switch has
            only its shunts, and a branch that is not live has nothing.
        entry: Where those four go among the `entries`.
    """

    node: Ints
    arc_start: Ints
    arc_head: Ints
    entries: Entries
    tail: Ints
    head: Ints
    admittance_pu: Phasors
    entry: Ints
    is_switch: Flags
    is_dc: bool

    @property
    def node_count(self) -> int:
        """Those of buses out of service are among them."""
        return len(self.arc_start) - 1


def build_network(grid: Grid, dc: bool = False) -> Network:
    """Number a grid. The network also serves for that grid with anything out but a switch."""
    plain, live = network_of(grid), grid.live_branches
    admittance_pu, is_switch = _admittances_pu(grid, dc)
    first_bus = find_islands(plain._replace(susceptance_mw=is_switch.astype(float)))
    merged = np.cumsum(first_bus == np.arange(len(first_bus)))[first_bus] - 1
    count = int(merged.max()) + 1
    pattern = pattern_of(count, merged[plain.tail], merged[plain.head], live)
    assert pattern is not None  # its work has no limit
    node = pattern.place[merged]
    tail, head = node[plain.tail], node[plain.head]
    far = np.where(live, head, tail)
    keys = np.stack([tail, tail, far, far], axis=1) * count + np.stack([tail, far] * 2, axis=1)
    entries, entry = _entries(keys.ravel(), pattern.start, pattern.head)
    return Network(
        node,
        pattern.start,
        pattern.head,
        entries,
        tail,
        head,
        admittance_pu,
        entry.reshape(-1, 4),
        is_switch,
        dc,
    )


def _admittances_pu(grid: Grid, dc: bool) -> tuple[Phasors, Flags]:
    """MATPOWER's π model, with the shunts at each end. Also which branches are closed switches."""
    branches, live = grid.branches, grid.live_branches
    x_pu, shift_rad = np.nan_to_num(branches.x_pu), np.radians(branches.shift_deg)
    ratio = np.ones(len(x_pu)) if dc else branches.tap_ratio
    impedance_pu = 1j * x_pu * branches.tap_ratio if dc else branches.r_pu + 1j * x_pu
    is_solid = np.abs(impedance_pu) < _SWITCH_IMPEDANCE_PU
    is_switch = live & is_solid & (ratio == 1) & (shift_rad == 0)
    series = ~is_switch / np.where(is_solid, 1j * _IDEAL_TRANSFORMER_PU, impedance_pu)
    if dc:
        series, shift_rad = series * DC_ANGLE_SCALE, shift_rad / DC_ANGLE_SCALE
        from_from = to_to = series
    else:
        end = series + 0.5j * branches.b_pu
        from_from = end / ratio**2 + branches.from_g_pu + 1j * branches.from_b_pu
        to_to = end + branches.to_g_pu + 1j * branches.to_b_pu
    tap = ratio * np.exp(1j * shift_rad)
    four = np.stack([from_from, -series / np.conj(tap), -series / tap, to_to], axis=1)
    return four * live[:, None], is_switch


def _entries(keys: Ints, arc_start: Ints, arc_head: Ints) -> tuple[Entries, Ints]:
    """The diagonal and the entries row × count + column, and the place of each of those."""
    count = len(arc_start) - 1
    nodes = np.arange(count)
    unique, place = np.unique(np.append(nodes * (count + 1), keys), return_inverse=True)
    row, column = np.divmod(unique, count)
    arc_keys = np.repeat(nodes, np.diff(arc_start)) * count + arc_head
    arc = np.searchsorted(arc_keys, np.minimum(row, column) * count + np.maximum(row, column))
    block = np.where(row == column, row, count + 2 * arc + (row > column))
    start = np.searchsorted(row, np.arange(count + 1))
    return Entries(start, row, column, place[:count], block), place[count:]


def phasor_sums(places: Ints, values: Phasors, count: int) -> Phasors:
    """The sum of the values at each of `count` places."""
    sums = np.empty(count, np.complex128)
    sums.real = np.bincount(places, values.real, count)
    sums.imag = np.bincount(places, values.imag, count)
    return sums


def branch_powers_pu(network: Network, voltage_pu: Phasors) -> tuple[Phasors, Phasors]:
    """The power into each branch row at its from end and at its to end, were it in service."""
    at_from, at_to = voltage_pu[network.tail], voltage_pu[network.head]
    from_from, from_to, to_from, to_to = network.admittance_pu.T
    return (
        at_from * np.conj(from_from * at_from + from_to * at_to),
        at_to * np.conj(to_from * at_from + to_to * at_to),
    )


def as_pairs(values: Phasors) -> Floats:
    """The same memory, with a last axis for the real and the imaginary part."""
    return values.view(np.float64).reshape(*values.shape, 2)
