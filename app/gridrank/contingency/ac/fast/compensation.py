"""Makes a solve with the base Jacobian J into one with a lane's own, J + E Δ Eᵀ.

E picks the lane's terms. By Woodbury's identity it is enough to take E w from the mismatch, where
(1 + Δ Eᵀ J⁻¹ E) w = Δ Eᵀ J⁻¹ mismatch. Between the forward and the backward sweep, both products
touch only the paths from the terms to the root of the elimination tree.
"""

from gridload.arrays import Array, Floats
from gridrank.contingency.ac.fast.changes import Changes
from gridrank.contingency.ac.fast.iteration import add_block
from gridrank.contingency.ac.fast.shared import Balance, Triangles
from gridrank.contingency.ac.fast.workspace import Scratch, Terms
from gridrank.powerflow.ac.controls import HOLDING
from gridrank.runtime.compiling import bare_step, inner_loop, signed, unsigned
from gridrank.runtime.lanes import LANES, as_double, load, store, times_plus, total


@inner_loop
def find_columns(factor: Triangles, root: int, terms: Terms, scratch: Scratch, lanes: int) -> int:
    """Give the new terms of these lanes their columns, 16 at a time. Give those out of room."""
    count, full = 0, 0
    for lane in range(LANES):
        if lanes >> lane & 1:
            for term in range(terms.lanes[lane].terms_with_columns, terms.lanes[lane].terms):
                scratch.waiting[count, 0], scratch.waiting[count, 1] = lane, term
                count += 1
    for first in range(0, count, LANES):
        batch, lowest = min(LANES, count - first), root
        for column in range(batch):
            new = terms.terms[
                scratch.waiting[first + column, 0], scratch.waiting[first + column, 1]
            ]
            scratch.walk[4 * new.node + new.part, column] = 1
            # The root's angle is fixed: its place holds the imbalance.
            scratch.walk[4 * new.node + 2 + new.part, column] = new.node != root or new.part == 1
            scratch.is_on_path[new.node], lowest = True, min(lowest, new.node)
        _walk_to_root(factor, scratch, lowest, root)
        for column in range(batch):
            lane, term = scratch.waiting[first + column, 0], scratch.waiting[first + column, 1]
            if not full >> lane & 1 and _make_room(factor, terms, lane, term, root):
                _keep_columns(factor, terms, scratch.walk, (lane, term, column), root)
                _extend_inverse(terms, lane, term)
            else:
                full |= 1 << lane
        for node in range(lowest, root + 1):
            if scratch.is_on_path[unsigned(node)]:
                scratch.is_on_path[node] = False
                for row in range(4 * node, 4 * node + 4):
                    store(scratch.walk, row, 0.0)
    return full


@bare_step
def _walk_to_root(factor: Triangles, scratch: Scratch, lowest: int, root: int) -> None:
    """Solve with L and with the transpose of U, for right sides that are 0 off the paths."""
    walk, upper = scratch.walk, factor.upper
    for node in range(lowest, root):
        if not scratch.is_on_path[unsigned(node)]:
            continue
        scratch.is_on_path[factor.head[factor.start[node]]] = True
        column = load(walk, 4 * node), load(walk, 4 * node + 1)
        one, other = load(walk, 4 * node + 2), load(walk, 4 * node + 3)
        for arc in range(unsigned(factor.start[node]), unsigned(factor.start[node + 1])):
            row = 4 * signed(factor.head[arc])
            first, second = add_block(
                factor.lower, arc, column, load(walk, row), load(walk, row + 1)
            )
            store(walk, row, first)
            store(walk, row + 1, second)
            for part in range(2):
                known = times_plus(upper[arc, part], one, load(walk, row + 2 + part))
                store(walk, row + 2 + part, times_plus(upper[arc, 2 + part], other, known))
        known = times_plus(factor.pivot[node, 4], one, load(walk, 4 * root + 2))
        store(walk, 4 * root + 2, times_plus(factor.pivot[node, 5], other, known))


@bare_step
def _make_room(factor: Triangles, terms: Terms, lane: int, term: int, root: int) -> bool:
    own, new = terms.lanes[lane], terms.terms[lane, term]
    node = new.node
    while terms.place[lane, node] == 0:
        if own.path_nodes == terms.path.shape[1]:
            return False
        terms.path[lane, own.path_nodes] = node
        own.path_nodes += 1
        terms.place[lane, node] = own.path_nodes
        node = root if node == root else signed(factor.head[factor.start[node]])
    new.first_row, new.rows = own.rows_used, (2 * own.path_nodes + LANES - 1) // LANES
    own.rows_used += 2 * new.rows
    own.terms_with_columns += 1
    has_room: bool = own.rows_used * LANES <= terms.columns.shape[1]
    return has_room


@bare_step
def _keep_columns(
    factor: Triangles, terms: Terms, walk: Array, which: tuple[int, int, int], root: int
) -> None:
    lane, term, column = which
    new, kept, pivot = terms.terms[lane, term], terms.columns[lane], factor.exact_pivot
    for row in range(new.first_row, new.first_row + 2 * new.rows):
        store(kept, row, 0.0)
    node = new.node
    while True:
        at = new.first_row * LANES + 2 * (terms.place[lane, node] - 1)
        one, other = walk[4 * node + 2, column], walk[4 * node + 3, column]
        for part in range(2):
            kept[at + part] = walk[4 * node + part, column]
            kept[at + new.rows * LANES + part] = (
                one * pivot[node, part] + other * pivot[node, 2 + part]
            )
        if node == root:
            return
        node = signed(factor.head[factor.start[node]])


@bare_step
def _extend_inverse(terms: Terms, lane: int, term: int) -> None:
    new, kept = terms.terms[lane, term], terms.columns[lane]
    for other in range(term + 1):
        old = terms.terms[lane, other]
        row, column = new.first_row + new.rows, new.first_row
        terms.inverse[lane, term, other] = _dot(kept, row, kept, old.first_row, old.rows)
        terms.inverse[lane, other, term] = _dot(
            kept, old.first_row + old.rows, kept, column, old.rows
        )


@bare_step
def _dot(one: Floats, first: int, other: Floats, other_first: int, rows: int) -> float:
    sums = as_double(0.0)
    for row in range(rows):
        sums = times_plus(load(one, first + row), load(other, other_first + row), sums)
    return total(sums)


@inner_loop
def factorise_small(balance: Balance, changes: Changes, terms: Terms, lane: int) -> None:
    """Set up 1 + Δ Eᵀ J⁻¹ E, and factorise it with pivoting."""
    own, small, inverse = terms.lanes[lane], terms.small[lane], terms.inverse[lane]
    count, span = own.terms, changes.cases[own.case].entries
    for row in range(count):
        tie_pu = _tie_change_pu(balance, terms, lane, row) if row >= own.first_tie else 0.0
        for column in range(count):
            small[row * count + column] = (row == column) + tie_pu * inverse[row, column]
    for entry in changes.entries[span[0] : span[1]]:
        for part in range(4):
            row, inner = 2 * entry.row + part // 2, 2 * entry.column + part % 2
            for column in range(count):
                small[row * count + column] -= entry.block[part] * inverse[inner, column]
    for turn in range(count):
        best = turn
        for row in range(turn + 1, count):
            if abs(small[row * count + turn]) > abs(small[best * count + turn]):
                best = row
        terms.terms[lane, turn].swapped_with = best
        upper, swapped = small[turn * count :], small[best * count :]
        for column in range(count):
            upper[column], swapped[column] = swapped[column], upper[column]
        for row in range(turn + 1, count):
            lower = small[row * count + turn :]
            multiple = lower[0] = lower[0] / upper[turn]
            for column in range(unsigned(1), unsigned(count - turn)):
                lower[column] -= multiple * upper[unsigned(turn) + column]


@bare_step
def _tie_change_pu(balance: Balance, terms: Terms, lane: int, term: int) -> float:
    control = terms.controls[lane, term]
    was_holding = balance.controls[balance.nodes[control.node].control].mode == HOLDING
    change_pu: float = control.stiffness_pu * (1.0 * (control.mode == HOLDING) - 1.0 * was_holding)
    return change_pu


@inner_loop
def compensate(
    balance: Balance, changes: Changes, terms: Terms, rows: tuple[Array, Floats], lane: int
) -> None:
    """Correct one lane of the forward sweep's result. `rows` are that result, and spare room."""
    step, gathered = rows
    own, kept, path = terms.lanes[lane], terms.columns[lane], terms.path[lane]
    for place in range(own.path_nodes):
        for part in range(2):
            gathered[2 * place + part] = step[2 * path[place] + part, lane]
    for spare in range(2 * own.path_nodes, min(2 * own.path_nodes + LANES, len(gathered))):
        gathered[spare] = 0.0
    listed = terms.terms[lane]
    for term in range(own.terms):
        each = listed[term]
        each.value = _dot(kept, each.first_row + each.rows, gathered, 0, each.rows)
        tie_pu = _tie_change_pu(balance, terms, lane, term) if term >= own.first_tie else 0.0
        each.weight, each.push = tie_pu * each.value - each.push, 0.0
    span = changes.cases[own.case].entries
    for entry in changes.entries[span[0] : span[1]]:
        for part in range(4):
            value = listed[2 * entry.column + part % 2].value
            listed[2 * entry.row + part // 2].weight -= entry.block[part] * value
    _solve_small(terms.small[lane], listed, own.terms)
    for each in listed[: own.terms]:
        for row in range(each.rows):
            column = load(kept, each.first_row + row)
            store(gathered, row, times_plus(-each.weight, column, load(gathered, row)))
    for place in range(own.path_nodes):
        for part in range(2):
            step[2 * path[place] + part, lane] = gathered[2 * place + part]


@bare_step
def _solve_small(small: Floats, listed: Array, count: int) -> None:
    for row in range(count):
        own, other = listed[row], listed[listed[row].swapped_with]
        own.weight, other.weight = other.weight, own.weight
        left = own.weight
        for column in range(row):
            left -= small[row * count + column] * listed[column].weight
        own.weight = left
    for row in range(count - 1, -1, -1):
        left = listed[row].weight
        for column in range(row + 1, count):
            left -= small[row * count + column] * listed[column].weight
        listed[row].weight = left / small[row * count + row]
