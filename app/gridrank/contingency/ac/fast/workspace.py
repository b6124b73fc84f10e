"""The memory in which one thread solves 16 cases at a time, a case to a lane."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.ac.fast.shared import CONTROL, Shared
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.runtime.lanes import LANES, lane_rows

ALL_LANES = (1 << LANES) - 1
MOST_TERMS = 192
_MOST_PATH_NODES = 8192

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
        ("terms_with_columns", "i8"),
        ("path_nodes", "i8"),
        ("rows_used", "i8"),
        ("imbalance_pu", "f8"),
        ("rest_pu", "f8"),
    ]
)
TERM = np.dtype(
    [
        ("node", "i8"),
        ("part", "i8"),  # 0 for the angle, 1 for the magnitude
        ("first_row", "i8"),  # of its columns
        ("rows", "i8"),
        ("swapped_with", "i8"),
        ("push", "f8"),  # a mismatch that the sweep has left out
        ("value", "f8"),
        ("weight", "f8"),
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
        path: The nodes on the paths from a lane's terms to the root. `place` has each one's place
            there, counted from 1.
        columns: For each term, its column of the inverse of L, and then its row of the inverse of
            D U. Both run over `path`.
        inverse: The base Jacobian's inverse, among the terms.
        small: The factor of the system that gives the terms' weights.
    """

    lanes: Array
    terms: Array
    controls: Array
    path: Array
    place: Array
    columns: Floats
    inverse: Floats
    small: Floats


class Scratch(NamedTuple):
    """`walk` has four rows for each node, and is 0 between uses. So is `is_on_path`."""

    walk: Array
    is_on_path: Array
    waiting: Ints
    gathered: Floats


class Workspace(NamedTuple):
    """It is clean again after each batch of cases, and so can serve the next."""

    vectors: Vectors
    terms: Terms
    scratch: Scratch
    is_open: Array  # a mask for each watched branch


def new_workspace(shared: Shared) -> Workspace:
    """Memory that is never touched costs nothing, so the room for terms is ample."""
    controls, count = shared.balance.controls, len(shared.balance.nodes)
    masks = np.zeros(count, MASKS)
    masks["holding"][controls["node"][controls["mode"] == HOLDING]] = ALL_LANES
    voltage_pu = lane_rows(2 * count)
    voltage_pu[:] = shared.balance.voltage_pu.reshape(-1, 1)
    steps = [_zero_rows(2 * count, np.float32) for _ in range(3)]
    doubles = [_zero_rows(rows, np.float64) for rows in (2 * count, len(controls), 1)]
    most_nodes = min(count, _MOST_PATH_NODES)
    rows = 2 * most_nodes // LANES + 1
    most_terms = min(MOST_TERMS, 3 * count)
    terms = Terms(
        np.zeros(LANES, LANE),
        np.zeros((LANES, most_terms), TERM),
        np.zeros((LANES, most_terms), CONTROL),
        np.zeros((LANES, most_nodes), np.uint32),
        np.zeros((LANES, count), np.uint16),
        lane_rows(LANES * max(most_terms * rows // 2, 2 * min(most_terms, 24) * rows)).reshape(
            LANES, -1
        ),
        np.empty((LANES, most_terms, most_terms)),
        np.empty((LANES, most_terms**2)),
    )
    terms.lanes["case"] = -1
    scratch = Scratch(
        _zero_rows(4 * count, np.float32),
        np.zeros(count, np.bool_),
        np.zeros((LANES * most_terms, 2), np.int64),
        _zero_rows(rows, np.float64).ravel(),
    )
    is_open = np.zeros(len(shared.watched_rows), np.uint16)
    return Workspace(Vectors(voltage_pu, *steps, *doubles, masks), terms, scratch, is_open)


def _zero_rows(count: int, dtype: type) -> Array:
    rows = lane_rows(count, dtype)
    rows[:] = 0
    return rows
