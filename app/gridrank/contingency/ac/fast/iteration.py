"""One step for all lanes: the exact mismatch, a solve with the base case's factor, and the update.

Voltages are rectangular and in float64. Steps are angles and relative magnitudes in float32, and
are subtracted.
"""

from gridload.arrays import Array
from gridrank.contingency.ac.fast.factor import Pair, Triangles, add_block, pair
from gridrank.contingency.ac.fast.shared import Balance, Island
from gridrank.contingency.ac.fast.workspace import Vectors
from gridrank.runtime.compiling import bare_step, inner_loop, signed, unsigned
from gridrank.runtime.lanes import (
    Lanes,
    as_double,
    as_single,
    cleared,
    load,
    magnitude,
    maximum,
    minimum,
    square_root,
    store,
    times_plus,
    where,
)


@inner_loop
def mismatch_and_forward(
    balance: Balance, factor: Triangles, island: Island, vectors: Vectors, idle: int
) -> Lanes:
    """Leave L⁻¹ × the mismatch in `step`. Give each lane's largest mismatch."""
    nodes, step, worst = balance.nodes, vectors.step, as_single(0.0)
    entry = arc = unit = unsigned(0)
    if island.first > 0:
        before = nodes[island.first - 1]
        entry, arc = unsigned(before.entry_end), unsigned(before.lower_end)
        unit = unsigned(before.share_end)
    for node in range(unsigned(island.first), unsigned(island.reference + 1)):
        own, masks = nodes[node], vectors.masks[node]
        active, reactive = _unmet_pu(balance, vectors, node, entry)
        for share in range(unit, unsigned(own.share_end)):
            active -= _added_pu(balance.shares, share, load(vectors.level, 0))
        if own.control >= 0:
            store(vectors.needed_pu, own.control, reactive)
        left_out = masks.dead | idle
        first = cleared(as_single(active), left_out)
        second = cleared(as_single(reactive), left_out | masks.holding)
        worst = maximum(worst, maximum(magnitude(first), magnitude(second)))
        for inward in range(arc, unsigned(own.lower_end)):
            tail = factor.inward_tail[inward]
            first, second = add_block(factor.inward, inward, pair(step, tail), first, second)
        store(step, 2 * signed(node), first)
        store(step, 2 * signed(node) + 1, second)
        entry, arc, unit = unsigned(own.entry_end), unsigned(own.lower_end), unsigned(own.share_end)
    # A NaN anywhere reaches the last node, which is the root.
    return times_plus(load(step, 2 * island.reference), 0.0, worst)


@bare_step
def _unmet_pu(balance: Balance, vectors: Vectors, node: int, first: int) -> Pair:
    own, voltage_pu = balance.nodes[node], vectors.voltage_pu
    real = imaginary = as_double(0.0)
    for entry in range(first, unsigned(own.entry_end)):
        e, f = pair(voltage_pu, balance.column[entry])
        g, b = balance.admittance_pu[entry, 0], balance.admittance_pu[entry, 1]
        real = times_plus(-b, f, times_plus(g, e, real))
        imaginary = times_plus(b, e, times_plus(g, f, imaginary))
    e, f = pair(voltage_pu, node)
    active = times_plus(f, imaginary, times_plus(e, real, own.demand_pu[0]))
    reactive = times_plus(f, real, own.demand_pu[1]) - e * imaginary
    if len(balance.current_pu):
        size = square_root(times_plus(e, e, f * f))
        active = times_plus(balance.current_pu[node, 0], size, active)
        reactive = times_plus(balance.current_pu[node, 1], size, reactive)
    if vectors.masks[node].has_extra:
        extra = pair(vectors.extra_pu, node)
        active, reactive = active + extra[0], reactive + extra[1]
        store(vectors.extra_pu, 2 * signed(node), 0.0)
        store(vectors.extra_pu, 2 * signed(node) + 1, 0.0)
        vectors.masks[node].has_extra = 0
    return active, reactive


@bare_step
def _added_pu(shares: Array, unit: int, level: Lanes) -> Lanes:
    return minimum(maximum(level * shares[unit, 0], shares[unit, 1]), shares[unit, 2])


@inner_loop
def backward(factor: Triangles, island: Island, vectors: Vectors) -> Lanes:
    """Finish the solve. Give the share of the last step that Anderson's method mixes in."""
    step, pivot = vectors.step, factor.pivot
    imbalance = along = squared = zero = as_single(0.0)
    for node in range(island.reference, island.first - 1, -1):
        at = unsigned(node)
        angle, size = pivot[at, 4] * imbalance, pivot[at, 5] * imbalance
        angle, size = add_block(pivot, at, pair(step, node), angle, size)
        # The parent was solved last, so it comes last here.
        for arc in range(
            signed(factor.start[at + unsigned(1)]) - 1, signed(factor.start[at]) - 1, -1
        ):
            later = pair(step, factor.head[unsigned(arc)])
            angle, size = add_block(factor.upper, unsigned(arc), later, angle, size)
        if node == island.reference:
            imbalance = angle
        last = pair(vectors.last_step, node)
        store(step, 2 * node, angle)
        store(step, 2 * node + 1, size)
        turned, grown = angle - last[0], size - last[1]
        along += times_plus(angle, turned, size * grown)
        squared += times_plus(turned, turned, grown * grown)
    return where(zero < squared, along / squared, 0.0)


@inner_loop
def update(island: Island, vectors: Vectors, mixing: Lanes, fresh: int, idle: int) -> Lanes:
    """Move the voltages of all lanes but the `idle` ones, and give the imbalances' step.

    The `fresh` lanes have new equations, and so nothing to mix in.
    """
    factor = cleared(0.0 - mixing, fresh | idle)
    angle = as_single(0.0)
    for node in range(island.first, island.reference + 1):
        angle = cleared(_accelerated(vectors, 2 * node, factor, fresh | idle), idle)
        size = cleared(_accelerated(vectors, 2 * node + 1, factor, fresh | idle), idle)
        _turn(vectors.voltage_pu, node, cleared(angle, -(node == island.reference)), size)
    return angle


@bare_step
def _accelerated(vectors: Vectors, row: int, factor: Lanes, fresh: int) -> Lanes:
    plain = load(vectors.step, row)
    mixed = cleared(factor * (plain + load(vectors.memory, row)), fresh)
    store(vectors.memory, row, mixed)
    store(vectors.last_step, row, plain)
    return plain + mixed


@bare_step
def _turn(voltage_pu: Array, node: int, angle: Lanes, size: Lanes) -> None:
    """Multiply by (1 − size) × (1 − j t) / (1 + j t), for t = angle / 2: a turn without a sine."""
    half = 0.5 * angle
    sine = angle / times_plus(half, half, 1.0)
    versine, scale = half * sine, 1.0 - size
    loss, turn = as_double(times_plus(versine, scale, size)), as_double(sine * scale)
    e, f = pair(voltage_pu, node)
    store(voltage_pu, 2 * node, times_plus(turn, f, e) - loss * e)
    store(voltage_pu, 2 * node + 1, f - times_plus(turn, e, loss * f))
