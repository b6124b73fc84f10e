"""A small dense system, factorised with pivoting. Each column takes whole rows of `LANES`."""

from gridload.arrays import Array, Floats
from gridrank.runtime.compiling import bare_step, inner_loop, unsigned
from gridrank.runtime.lanes import LANES, as_double, cleared, in_lane, load, store, times_plus


@bare_step
def rows_of(count: int) -> int:
    """The rows that hold so many values."""
    return (count + LANES - 1) // LANES


@inner_loop
def factorise(matrix: Floats, count: int, swaps: Array) -> None:
    """Turn the columns into those of L and U, one after the other."""
    size = rows_of(count) * LANES
    for turn in range(count):
        column = matrix[turn * size : (turn + 1) * size]
        _forward(matrix, turn, swaps, column)
        best = turn
        for row in range(turn + 1, count):
            best = row if abs(column[unsigned(row)]) > abs(column[unsigned(best)]) else best
        swaps[turn] = best
        for first in range(0, (turn + 1) * size if best != turn else 0, size):
            matrix[first + turn], matrix[first + best] = matrix[first + best], matrix[first + turn]
        scale = 1 / column[turn]
        for row in range(unsigned(turn + 1), unsigned(count)):
            column[row] *= scale


@inner_loop
def solve(matrix: Floats, count: int, swaps: Array, values: Floats) -> None:
    """Solve in place. `values` fill whole rows."""
    _forward(matrix, count, swaps, values)
    rows = rows_of(count)
    for turn in range(count - 1, -1, -1):
        value = values[turn] / matrix[turn * rows * LANES + turn]
        for row in range(rows_of(turn)):
            above = cleared(load(matrix, turn * rows + row), -1 << min(turn - row * LANES, LANES))
            store(values, row, times_plus(-value, above, load(values, row)))
        values[turn] = value


@inner_loop
def _forward(matrix: Floats, done: int, swaps: Array, values: Floats) -> None:
    """Apply the swaps and the first `done` columns of L."""
    for turn in range(done):
        values[turn], values[swaps[turn]] = values[swaps[turn]], values[turn]
    rows = len(values) // LANES
    for row in range(rows):
        left, known = load(values, row), min(done, row * LANES)
        even = odd = as_double(0.0)
        for turn in range(0, known - 1, 2):
            even = times_plus(values[unsigned(turn)], load(matrix, turn * rows + row), even)
            odd = times_plus(values[unsigned(turn + 1)], load(matrix, (turn + 1) * rows + row), odd)
        if known % 2:
            even = times_plus(values[known - 1], load(matrix, (known - 1) * rows + row), even)
        left -= even + odd
        for lane in range(min(done - row * LANES, LANES)):
            below = cleared(load(matrix, (known + lane) * rows + row), (2 << lane) - 1)
            left = times_plus(-in_lane(left, lane), below, left)
        store(values, row, left)
