"""Makes a solve with the base Jacobian J into one with a lane's own, J + E Δ Eᵀ.

E picks the lane's terms. By Woodbury's identity it is enough to take E w from the mismatch, where
(1 + Δ Eᵀ J⁻¹ E) w = Δ Eᵀ J⁻¹ mismatch. Between the forward and the backward sweep, both products
touch only the paths from the terms to the root of the elimination tree.
"""

from gridload.arrays import Array, Floats
from gridrank.contingency.ac.fast import dense
from gridrank.contingency.ac.fast.changes import Changes
from gridrank.contingency.ac.fast.factor import Triangles
from gridrank.contingency.ac.fast.workspace import Terms
from gridrank.runtime.compiling import bare_step, inner_loop, signed, unsigned
from gridrank.runtime.lanes import LANES, as_double, cleared, load, store, times_plus, total


@inner_loop
def trace_paths(factor: Triangles, terms: Terms, lane: int) -> None:
    """Sort the lane's terms by node. Each then shares the top of its path with the one before it,
    and `path` lists the rest of it."""
    own, listed, order = terms.lanes[lane], terms.terms[lane], terms.order[lane]
    for term in range(own.known_terms, own.terms):
        place = term
        while place and listed[order[place - 1]].node > listed[term].node:
            order[place], place = order[place - 1], place - 1
        order[place] = term
    used, shared_with = 0, -1
    for term in order[: own.terms]:
        each = listed[term]
        # In a postorder, the first ancestor that is not before a node is that node's too.
        while 0 <= shared_with < each.node:
            shared_with = signed(factor.parent[shared_with])
        each.levels = signed(factor.depth[each.node]) + 1
        each.shared_levels = signed(factor.depth[shared_with]) + 1 if shared_with >= 0 else 0
        node = shared_with = each.node
        for _ in range(each.levels - each.shared_levels):
            terms.path[lane, used], node, used = node, signed(factor.parent[node]), used + 1
    own.path_nodes = used


@inner_loop
def extend_inverse(terms: Terms, lane: int) -> None:
    """Add the new terms' rows and columns to Eᵀ J⁻¹ E."""
    own, listed, order = terms.lanes[lane], terms.terms[lane], terms.order[lane]
    for place in range(own.terms):
        term = signed(order[place])
        if term < own.known_terms:
            continue
        levels = listed[term].levels
        for before in range(place, -1, -1):
            _note_pair(terms, lane, (term, signed(order[before])), levels)
            levels = min(levels, listed[order[before]].shared_levels)
        levels = listed[term].levels
        for after in range(place + 1, own.terms):
            levels = min(levels, listed[order[after]].shared_levels)
            if order[after] < own.known_terms:
                _note_pair(terms, lane, (term, signed(order[after])), levels)
    own.known_terms = own.terms


@inner_loop
def _note_pair(terms: Terms, lane: int, pair: tuple[int, int], levels: int) -> None:
    """The two terms' entries are sums over the `levels` that their paths share."""
    one, one_first, one_rows = _columns_of(terms, lane, pair[0])
    other, other_first, other_rows = _columns_of(terms, lane, pair[1])
    there = back = as_double(0.0)
    for row in range(dense.rows_of(2 * levels)):
        apart = -1 << min(2 * levels - row * LANES, LANES)
        own_row, own_column = load(one, one_first + one_rows + row), load(one, one_first + row)
        there = times_plus(cleared(own_row, apart), load(other, other_first + row), there)
        back = times_plus(
            load(other, other_first + other_rows + row), cleared(own_column, apart), back
        )
    terms.inverse[lane, _packed(pair[0], pair[1])] = total(there)
    terms.inverse[lane, _packed(pair[1], pair[0])] = total(back)


@bare_step
def _columns_of(terms: Terms, lane: int, term: int) -> tuple[Floats, int, int]:
    """Where a term's column starts, and its rows. Those of a control are shared by all cases."""
    each = terms.terms[lane, unsigned(term)]
    kept = terms.columns if term < terms.lanes[lane].first_tie else terms.control_columns
    return kept, each.first_row, dense.rows_of(2 * each.levels)


@bare_step
def _packed(row: int, column: int) -> int:
    """A place in a matrix that grows by a row and a column at a time."""
    return unsigned(row * row + column if row >= column else column * (column + 1) + 1 + row)


@inner_loop
def factorise_weights(changes: Changes, terms: Terms, lane: int) -> None:
    """Set up 1 + Δ Eᵀ J⁻¹ E, and factorise it."""
    own, small, inverse = terms.lanes[lane], terms.small[lane], terms.inverse[lane]
    rows, span = dense.rows_of(own.terms), changes.cases[own.case].entries
    for column in range(own.terms):
        first = column * rows * LANES
        store(small, (column + 1) * rows - 1, 0.0)
        for row in range(own.terms):
            tie_pu = terms.terms[lane, unsigned(row)].tie_pu
            small[unsigned(first + row)] = tie_pu * inverse[_packed(row, column)]
        small[first + column] += 1
        for entry in changes.entries[span[0] : span[1]]:
            for part in range(4):
                known = inverse[_packed(2 * entry.column + part % 2, column)]
                small[first + 2 * entry.row + part // 2] -= entry.block[part] * known
    dense.factorise(small, own.terms, terms.swaps[lane])


@inner_loop
def compensate(changes: Changes, terms: Terms, step: Array, lane: int) -> None:
    """Correct one lane of the forward sweep's result."""
    own, listed = terms.lanes[lane], terms.terms[lane]
    _project(terms, step, lane)
    weights = terms.weights[: dense.rows_of(own.terms) * LANES]
    _clear(weights)
    for term in range(own.terms):
        each = listed[term]
        weights[term], each.push = each.tie_pu * each.value - each.push, 0.0
    span = changes.cases[own.case].entries
    for entry in changes.entries[span[0] : span[1]]:
        for part in range(4):
            value = listed[2 * entry.column + part % 2].value
            weights[2 * entry.row + part // 2] -= entry.block[part] * value
    dense.solve(terms.small[lane], own.terms, terms.swaps[lane], weights)
    _subtract(terms, step, lane)


@bare_step
def _project(terms: Terms, step: Array, lane: int) -> None:
    """Give each term the value that the base Jacobian's step would have there."""
    by_depth, used = terms.by_depth, 0
    _clear(by_depth)
    for term in terms.order[lane, : terms.lanes[lane].terms]:
        each = terms.terms[lane, term]
        for level in range(each.levels - 1, each.shared_levels - 1, -1):
            row, used = 2 * signed(terms.path[lane, unsigned(used)]), used + 1
            for part in range(2):
                by_depth[unsigned(2 * level + part)] = step[unsigned(row + part), unsigned(lane)]
        kept, first, rows = _columns_of(terms, lane, signed(term))
        sums = as_double(0.0)
        for row in range(rows):
            sums = times_plus(load(kept, first + rows + row), load(by_depth, row), sums)
        each.value = total(sums)


@bare_step
def _subtract(terms: Terms, step: Array, lane: int) -> None:
    own, by_depth = terms.lanes[lane], terms.by_depth
    _clear(by_depth)
    used = own.path_nodes
    for place in range(own.terms - 1, -1, -1):
        term = signed(terms.order[lane, place])
        each, (kept, first, rows) = terms.terms[lane, term], _columns_of(terms, lane, term)
        for row in range(rows):
            added = times_plus(terms.weights[term], load(kept, first + row), load(by_depth, row))
            store(by_depth, row, added)
        for level in range(each.shared_levels, each.levels):
            used -= 1
            row = 2 * signed(terms.path[lane, unsigned(used)])
            for part in range(2):
                step[unsigned(row + part), unsigned(lane)] -= by_depth[unsigned(2 * level + part)]
                by_depth[unsigned(2 * level + part)] = 0.0


@bare_step
def _clear(values: Floats) -> None:
    for row in range(len(values) // LANES):
        store(values, row, 0.0)
