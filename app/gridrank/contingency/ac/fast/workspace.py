"""The memory in which one thread solves 16 cases at a time, a case to a lane."""

import mmap
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.ac.fast.columns import new_walk, rows_for
from gridrank.contingency.ac.fast.shared import CONTROL, Shared
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.runtime.compiling import Indices
from gridrank.runtime.lanes import LANES, lane_rows

ALL_LANES = (1 << LANES) - 1
MOST_TERMS = 40 * LANES
MOST_TOUCHED_NODES = 48

# Each has a bit for each lane.
MASKS = np.dtype(
    [
        ("dead", "u2"),
        ("holding", "u2"),
        ("tied", "u2"),  # the lane has a term for this node's control
        ("has_extra", "u2"),
    ]
)
LANE = np.dtype(
    [
        ("case", "i8"),
        ("steps", "i8"),
        ("rounds", "i8"),
        ("terms", "i8"),
        ("first_tie", "i8"),  # the terms before it are the touched nodes' angles and magnitudes
        ("known_terms", "i8"),  # those that `inverse` has
        ("path_nodes", "i8"),
        ("imbalance_pu", "f8"),
        ("rest_pu", "f8"),
    ]
)
TERM = np.dtype(
    [
        ("node", "i8"),
        ("first_row", "i8"),  # of its columns
        ("levels", "i8"),  # the nodes on its path to the root
        ("shared_levels", "i8"),
        ("tie_pu", "f8"),  # what it adds to the Jacobian's diagonal
        ("push", "f8"),  # a mismatch that the sweep has left out
        ("value", "f8"),
    ]
)


class Vectors(NamedTuple):
    """Two rows for each node, with a column for each lane.

    Attributes:
        step: The mismatch, and then the step that is solved from it.
        last_step, memory: What Anderson's acceleration keeps.
        extra_pu: Power that a lane's case adds to the base case's mismatch.
        needed_pu: One row for each control: its node's reactive mismatch.
        level: A single row: how far the units that share the imbalance have gone.
    """

    voltage_pu: Floats
    step: Array
    last_step: Array
    memory: Array
    extra_pu: Floats
    needed_pu: Floats
    level: Floats
    masks: Array


class Terms(NamedTuple):
    """Each lane's changes to the Jacobian. A term is a row and a column that they touch.

    Attributes:
        controls: For a term that ties a voltage, its control as the lane has it.
        order, path: As `trace_paths` leaves them.
        columns: Those of the touched nodes, as `find_columns` keeps them.
        inverse: The base Jacobian's inverse, among the terms.
        small, swaps: The factor of the system that gives the terms' `weights`.
        by_depth: Room for the values on one path.
    """

    lanes: Array
    terms: Array
    controls: Array
    order: Indices
    path: Indices
    columns: Floats
    control_columns: Floats
    inverse: Floats
    small: Floats
    swaps: Indices
    weights: Floats
    by_depth: Floats


class Workspace(NamedTuple):
    """It is clean again after each batch of cases, and so can serve the next.

    Attributes:
        is_open: A mask for each watched branch.
        wanted, walk: For `find_columns`.
    """

    vectors: Vectors
    terms: Terms
    is_open: Array
    wanted: Ints
    walk: tuple[Array, Array]


def new_workspace(shared: Shared) -> Workspace:
    """For the cases of one base case."""
    controls, count = shared.balance.controls, len(shared.balance.nodes)
    masks = np.zeros(count, MASKS)
    masks["holding"][controls["node"][controls["mode"] == HOLDING]] = ALL_LANES
    voltage_pu = lane_rows(2 * count)
    voltage_pu[:] = shared.balance.voltage_pu.reshape(-1, 1)
    step, last_step, memory = (_untouched(np.float32, 2 * count, LANES) for _ in range(3))
    extra_pu, needed_pu, level = (
        _untouched(np.float64, rows, LANES) for rows in (2 * count, len(controls), 1)
    )
    return Workspace(
        Vectors(voltage_pu, step, last_step, memory, extra_pu, needed_pu, level, masks),
        _new_terms(shared),
        np.zeros(len(shared.watched_rows), np.uint16),
        np.zeros((LANES * 2 * MOST_TOUCHED_NODES, 3), np.int64),
        new_walk(count),
    )


def _new_terms(shared: Shared) -> Terms:
    path_rows = int(rows_for(shared.triangles.depth).max())
    lanes = np.zeros(LANES, LANE)
    lanes["case"] = -1
    return Terms(
        lanes,
        _untouched(TERM, LANES, MOST_TERMS),
        _untouched(CONTROL, LANES, MOST_TERMS),
        _untouched(np.uint32, LANES, MOST_TERMS),
        _untouched(np.uint32, LANES, len(shared.balance.nodes)),
        _untouched(np.float64, LANES * 2 * MOST_TOUCHED_NODES * 2 * path_rows * LANES),
        shared.control_columns,
        _untouched(np.float64, LANES, MOST_TERMS**2),
        _untouched(np.float64, LANES, MOST_TERMS**2),
        _untouched(np.uint32, LANES, MOST_TERMS),
        _untouched(np.float64, MOST_TERMS),
        _untouched(np.float64, path_rows * LANES),
    )


def _untouched(dtype: DTypeLike, *shape: int) -> Array:
    """Zeros that cost nothing until they are used. NumPy's own would come in pages of 2 MB."""
    count = prod(shape)
    memory = mmap.mmap(-1, count * np.dtype(dtype).itemsize + 1, access=mmap.ACCESS_COPY)
    return np.frombuffer(memory, dtype, count).reshape(shape)
