"""Columns of L⁻¹ and rows of (D U)⁻¹. Each is 0 but on the path from its node to the root.

So it is kept by depth, two values a node, in whole rows of `LANES` values: first the column, and
then the row.
"""

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.ac.fast.factor import Triangles, add_block
from gridrank.runtime.compiling import bare_step, kernel, signed, unsigned
from gridrank.runtime.lanes import LANES, lane_rows, load, store, times_plus


def rows_for(depth: Array) -> Ints:
    """The rows that hold a path from these depths."""
    return (2 * depth.astype(np.int64) + 1) // LANES + 1


def new_walk(node_count: int) -> tuple[Array, Array]:
    """Room for `find_columns`: four rows and a flag for each node. They are 0 between uses."""
    rows = lane_rows(4 * node_count, np.float32)
    rows[:] = 0
    return rows, np.zeros(node_count, np.bool_)


@kernel
def find_columns(factor: Triangles, wanted: Ints, kept: Floats, walk: tuple[Array, Array]) -> None:
    """Each of `wanted` is a node, 0 for its angle or 1 for its magnitude, and a row of `kept`."""
    rows, is_on_path = walk
    for first in range(0, len(wanted), LANES):
        count, lowest, highest = min(LANES, len(wanted) - first), len(is_on_path), 0
        for lane in range(count):
            node, part = wanted[first + lane, 0], wanted[first + lane, 1]
            rows[4 * node + part, lane] = 1
            # The root's angle is fixed: its place holds the imbalance.
            rows[4 * node + 2 + part, lane] = part == 1 or factor.root[node] != node
            is_on_path[node] = True
            lowest, highest = min(lowest, node), max(highest, signed(factor.root[node]))
        for node in range(lowest, highest):
            if is_on_path[unsigned(node)]:
                is_on_path[factor.parent[node]] = True
                _pass_on(factor, rows, node)
        for lane in range(count):
            _keep(factor, rows, (wanted[first + lane, 0], lane), kept, wanted[first + lane, 2])
        for node in range(lowest, highest + 1):
            if is_on_path[unsigned(node)]:
                is_on_path[node] = False
                for row in range(4 * node, 4 * node + 4):
                    store(rows, row, 0.0)


@bare_step
def _pass_on(factor: Triangles, rows: Array, node: int) -> None:
    """One node's step of the solves with L and with the transpose of U."""
    upper, root_row = factor.upper, 4 * signed(factor.root[node]) + 2
    column = load(rows, 4 * node), load(rows, 4 * node + 1)
    one, other = load(rows, 4 * node + 2), load(rows, 4 * node + 3)
    for arc in range(unsigned(factor.start[node]), unsigned(factor.start[node + 1])):
        row = 4 * signed(factor.head[arc])
        first, second = add_block(factor.lower, arc, column, load(rows, row), load(rows, row + 1))
        store(rows, row, first)
        store(rows, row + 1, second)
        for part in range(2):
            known = times_plus(upper[arc, part], one, load(rows, row + 2 + part))
            store(rows, row + 2 + part, times_plus(upper[arc, 2 + part], other, known))
    known = times_plus(factor.pivot[node, 4], one, load(rows, root_row))
    store(rows, root_row, times_plus(factor.pivot[node, 5], other, known))


@bare_step
def _keep(factor: Triangles, rows: Array, which: tuple[int, int], kept: Floats, first: int) -> None:
    """D is applied in float64, which a released voltage needs: 1 − tie / D is nearly 0."""
    node, lane, pivot = unsigned(which[0]), unsigned(which[1]), factor.exact_pivot
    depth = signed(factor.depth[node])
    count = (2 * depth + 1) // LANES + 1
    store(kept, first + count - 1, 0.0)
    store(kept, first + 2 * count - 1, 0.0)
    for level in range(depth, -1, -1):
        at, row = first * LANES + 2 * level, 4 * signed(node)
        one, other = rows[unsigned(row + 2), lane], rows[unsigned(row + 3), lane]
        for part in range(2):
            kept[unsigned(at + part)] = rows[unsigned(row + part), lane]
            solved = one * pivot[node, part] + other * pivot[node, 2 + part]
            kept[unsigned(at + count * LANES + part)] = solved
        node = unsigned(factor.parent[node])
