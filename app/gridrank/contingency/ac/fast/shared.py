"""What all outages share: the base case's factor and equations, laid out for the kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.ac.alarms import Alarms
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.fast.columns import find_columns, new_walk, rows_for
from gridrank.contingency.ac.fast.factor import Triangles, triangles_of
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.powerflow.ac.equations import Equations, State
from gridrank.powerflow.ac.factor import factorise
from gridrank.powerflow.ac.network import as_pairs
from gridrank.runtime.compiling import Indices
from gridrank.runtime.lanes import lane_rows

NODE = np.dtype(
    [
        ("demand_pu", "f8", 2),  # less the vars of a control that is at its limit
        ("entry_end", "u4"),
        ("lower_end", "u4"),
        ("share_end", "u4"),
        ("control", "i4"),
    ]
)
CONTROL = np.dtype(
    [
        ("min_var_pu", "f8"),
        ("max_var_pu", "f8"),
        ("set_point_pu", "f8"),
        ("stiffness_pu", "f8"),
        ("var_pu", "f8"),  # what is in its node's demand
        ("first_row", "i8"),  # of its columns
        ("node", "i4"),
        ("mode", "i2"),
        ("is_limited", "i2"),
    ]
)
WATCHED_BRANCH = np.dtype(
    [
        ("ratio", "f8", (2, 2)),  # of each end's own admittance to the one across
        ("scale", "f8"),  # the one across, over the rating, squared
        ("alarm", "f8"),  # squared, as are those of the voltages
        ("tail", "u4"),
        ("head", "u4"),
        ("in_amperes", "i8"),
    ]
)


class Balance(NamedTuple):
    """Each node's power balance.

    Attributes:
        current_pu: Constant-current loads. It is empty if there are none.
        shares: The weight and the bounds of the units that share the imbalance, by node.
    """

    nodes: Array
    column: Indices
    admittance_pu: Floats
    voltage_pu: Floats
    current_pu: Floats
    shares: Floats
    controls: Array


class Island(NamedTuple):
    """The nodes `first` to `reference`, their controls, and their watched branches."""

    first: int
    reference: int
    slack: int
    controls: tuple[int, int]
    branches: tuple[int, int]
    level: Floats
    total_pu: Floats


class Watch(NamedTuple):
    """The watched branches by node, and each node's squared alarms: NaN where it has none."""

    branches: Array
    alarms: Floats


@dataclass(frozen=True, eq=False)
class Shared:
    """`watched_rows` are the grid's rows of the watched branches, and `slot` is the way back."""

    balance: Balance
    triangles: Triangles
    control_columns: Floats
    islands: list[Island]
    watch: Watch
    watched_rows: Ints
    slot: Ints


def share(base: BaseCase, alarms: Alarms) -> Shared | None:
    """None if the Jacobian cannot be factorised without pivoting."""
    equations, network = base.equations, base.equations.network
    factor = factorise(equations.jacobian(base.state))
    if factor is None:
        return None
    rows = np.flatnonzero(base.solution.grid.live_branches & (alarms.rating_mva > 0))
    first_node = np.minimum(network.tail, network.head)
    rows = rows[np.argsort(first_node[rows], kind="stable")]
    slot = np.full(len(first_node), -1)
    slot[rows] = np.arange(len(rows))
    islands = _islands(equations, first_node[rows])
    watch = _watch(base, alarms, rows)
    balance, triangles = _balance(equations, base.state), triangles_of(factor)
    columns = _control_columns(triangles, balance.controls[: 0 if network.is_dc else None])
    return Shared(balance, triangles, columns, islands, watch, rows, slot)


def _control_columns(triangles: Triangles, controls: Array) -> Floats:
    """Find them, and give each control its place among them."""
    rows = 2 * rows_for(triangles.depth[controls["node"]])
    controls["first_row"] = np.cumsum(rows) - rows
    wanted = np.stack([controls["node"], np.ones_like(rows), controls["first_row"]], axis=1)
    kept: Floats = lane_rows(int(rows.sum())).ravel()
    find_columns(triangles, wanted, kept, new_walk(len(triangles.depth)))
    return kept


def _balance(equations: Equations, state: State) -> Balance:
    network, sharing, count = equations.network, equations.sharing, len(equations.island)
    controls = _controls(equations, state)
    sharers = np.flatnonzero(sharing.weight_pu)
    sharers = sharers[np.argsort(equations.unit_node[sharers], kind="stable")]
    nodes = np.zeros(count, NODE)
    nodes["demand_pu"] = as_pairs(equations.demand_pu)
    nodes["demand_pu"][controls["node"], 1] -= controls["var_pu"]
    nodes["entry_end"] = network.entries.start[1:]
    nodes["lower_end"] = np.cumsum(np.bincount(network.arc_head, minlength=count))
    nodes["share_end"] = np.cumsum(np.bincount(equations.unit_node[sharers], minlength=count))
    nodes["control"] = -1
    nodes["control"][controls["node"]] = np.arange(len(controls))
    current_pu = equations.current_demand_pu
    return Balance(
        nodes,
        network.entries.column.astype(np.uint32),
        as_pairs(equations.admittance_pu),
        as_pairs(state.voltage_pu),
        as_pairs(current_pu if current_pu.any() else current_pu[:0]),
        np.stack([sharing.weight_pu, sharing.least_pu, sharing.most_pu], axis=1)[sharers],
        controls,
    )


def _controls(equations: Equations, state: State) -> Array:
    """After an outage each control has one node, so they go in the order of those."""
    given = equations.controls
    controls = np.zeros(len(given.node), CONTROL)
    for name in ("min_var_pu", "max_var_pu", "set_point_pu", "node", "is_limited"):
        controls[name] = getattr(given, name)
    controls["stiffness_pu"], controls["mode"] = equations.stiffness_pu, state.mode
    at_limit_pu = given.given_pu(np.zeros(len(controls)), state.mode)
    controls["var_pu"] = np.where(state.mode == HOLDING, 0.0, at_limit_pu)
    return controls


def _islands(equations: Equations, branch_node: Ints) -> list[Island]:
    sizes = np.bincount(equations.island[equations.is_live])
    islands = []
    for reference, size, slack, curve in zip(
        equations.reference.tolist(),
        sizes.tolist(),
        equations.slack.tolist(),
        equations.sharing.curves,
        strict=True,
    ):
        span = (reference + 1 - size, reference + 1)  # an island's nodes follow one another
        controls, branches = (
            tuple(np.searchsorted(nodes, span).tolist())
            for nodes in (equations.controls.node, branch_node)
        )
        islands.append(Island(span[0], reference, slack, controls, branches, *curve))
    return islands


def _watch(base: BaseCase, alarms: Alarms, rows: Ints) -> Watch:
    network = base.equations.network
    branches = np.zeros(len(rows), WATCHED_BRANCH)
    own_pu, across_pu = network.admittance_pu[rows][:, [0, 3]], network.admittance_pu[rows][:, 1:3]
    ratio = own_pu / np.where(across_pu == 0, 1, across_pu)
    branches["ratio"] = np.stack([ratio.real, ratio.imag], axis=2)
    branches["scale"] = np.abs(across_pu[:, 0] * base.grid.base_mva / alarms.rating_mva[rows]) ** 2
    branches["alarm"], branches["in_amperes"] = alarms.loading[rows] ** 2, alarms.in_amperes[rows]
    branches["tail"], branches["head"] = network.tail[rows], network.head[rows]
    low_pu, high_pu = np.full((2, network.node_count), np.nan)
    np.fmax.at(low_pu, network.node, alarms.low_pu)
    np.fmin.at(high_pu, network.node, alarms.high_pu)
    return Watch(branches, np.stack([low_pu.clip(min=0), high_pu], axis=1) ** 2)
