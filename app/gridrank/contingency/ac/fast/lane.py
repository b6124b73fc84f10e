"""One lane's case: how it is put in and taken out, and the power that it adds to the mismatch."""

from gridload.arrays import Array
from gridrank.contingency.ac.fast.changes import NO_CONTROL, Changes
from gridrank.contingency.ac.fast.shared import Balance, Island
from gridrank.contingency.ac.fast.workspace import (
    MOST_TERMS,
    MOST_TOUCHED_NODES,
    Terms,
    Vectors,
    Workspace,
)
from gridrank.powerflow.ac.controls import AT_MAX, HOLDING
from gridrank.runtime.compiling import bare_step, inner_loop
from gridrank.runtime.lanes import LANES


@inner_loop
def put_in(balance: Balance, changes: Changes, space: Workspace, lane: int, case: int) -> bool:
    """Start a case in a lane that has the base case's voltages. False if it has too many terms."""
    vectors, terms = space.vectors, space.terms
    own, listed, bit = terms.lanes[lane], changes.cases[case], 1 << lane
    touched = changes.touched[listed.touched[0] : listed.touched[1]]
    term_count = 2 * len(touched) + listed.controls[1] - listed.controls[0]
    if len(touched) > MOST_TOUCHED_NODES or term_count > MOST_TERMS:
        return False
    own.case, own.imbalance_pu = case, listed.imbalance_pu
    own.steps, own.rounds, own.known_terms = listed.is_all_branches, 0, 0
    own.terms = own.first_tie = 2 * len(touched)
    for term in range(own.terms):
        new = terms.terms[lane, term]
        new.node, new.tie_pu, new.push = touched[term // 2], 0.0, 0.0
        new.first_row = (lane * 2 * MOST_TOUCHED_NODES + term) * 2 * len(terms.by_depth) // LANES
    for control in range(listed.controls[0], listed.controls[1]):
        add_tie(terms, vectors, lane, changes.controls, control)
        set_mode(balance, terms, vectors, (lane, own.terms - 1), changes.controls[control].mode)
    for node in changes.dead[listed.dead[0] : listed.dead[1]]:
        vectors.masks[node].dead |= bit
        vectors.voltage_pu[2 * node, lane] = vectors.voltage_pu[2 * node + 1, lane] = 0.0
    for slot in changes.opened[listed.opened[0] : listed.opened[1]]:
        space.is_open[slot] |= bit
    _push_lost_flows(changes, terms, vectors, lane)
    return True


@bare_step
def _push_lost_flows(changes: Changes, terms: Terms, vectors: Vectors, lane: int) -> None:
    """The first mismatch is what the opened branches carried, so no sweep need find it."""
    span, listed = changes.cases[terms.lanes[lane].case].entries, terms.terms[lane]
    for entry in changes.entries[span[0] : span[1]]:
        active, reactive = listed[2 * entry.row], listed[2 * entry.row + 1]
        active.push -= entry.power_pu[0]
        if not vectors.masks[active.node].holding >> lane & 1:
            reactive.push -= entry.power_pu[1]


@inner_loop
def add_tie(terms: Terms, vectors: Vectors, lane: int, controls: Array, control: int) -> None:
    """Give a lane its own copy of a control, with a term for its node's magnitude."""
    own, node = terms.lanes[lane], controls[control].node
    new = terms.terms[lane, own.terms]
    new.node, new.first_row, new.tie_pu, new.push = node, controls[control].first_row, 0.0, 0.0
    terms.controls[lane, own.terms] = controls[control]
    own.terms += 1
    vectors.masks[node].tied |= 1 << lane


@inner_loop
def set_mode(
    balance: Balance, terms: Terms, vectors: Vectors, which: tuple[int, int], mode: int
) -> None:
    """Put the control of a lane and term in this mode."""
    control = terms.controls[which]
    was_holding = balance.controls[balance.nodes[control.node].control].mode == HOLDING
    control.mode = mode
    terms.terms[which].tie_pu = control.stiffness_pu * (1.0 * (mode == HOLDING) - 1.0 * was_holding)
    _mark_holding(vectors.masks, control.node, which[0], mode)


@bare_step
def _mark_holding(masks: Array, node: int, lane: int, mode: int) -> None:
    """Leave out a node's reactive mismatch while its voltage is held."""
    masks[node].holding = masks[node].holding & ~(1 << lane) | (mode == HOLDING) << lane


@inner_loop
def take_out(balance: Balance, changes: Changes, space: Workspace, lane: int) -> None:
    """Leave no trace of a lane's case, but for its voltages."""
    masks, terms = space.vectors.masks, space.terms
    own, others = terms.lanes[lane], ~(1 << lane)
    listed = changes.cases[own.case]
    for term in range(own.first_tie, own.terms):
        node = terms.terms[lane, term].node
        masks[node].tied &= others
        _mark_holding(masks, node, lane, balance.controls[balance.nodes[node].control].mode)
    for node in changes.dead[listed.dead[0] : listed.dead[1]]:
        masks[node].dead &= others
    for slot in changes.opened[listed.opened[0] : listed.opened[1]]:
        space.is_open[slot] &= others


@inner_loop
def add_extras(changes: Changes, island: Island, terms: Terms, vectors: Vectors, lane: int) -> None:
    """Note how the lane's mismatch differs from that of the base case's equations."""
    own, voltage_pu = terms.lanes[lane], vectors.voltage_pu
    listed = changes.cases[own.case]
    touched = changes.touched[listed.touched[0] :]
    for entry in changes.entries[listed.entries[0] : listed.entries[1]]:
        row, column = touched[entry.row], touched[entry.column]
        at_row = complex(voltage_pu[2 * row, lane], voltage_pu[2 * row + 1, lane])
        at_column = complex(voltage_pu[2 * column, lane], voltage_pu[2 * column + 1, lane])
        current_pu = complex(entry.admittance_pu[0], entry.admittance_pu[1]) * at_column
        flow_pu = at_row * current_pu.conjugate()
        _add(vectors, row, lane, -flow_pu.real, -flow_pu.imag)
    lost = changes.units[listed.units[0] : listed.units[1]]
    level, own.rest_pu = _level_for(island, lost, own.imbalance_pu)
    vectors.level[0, lane] = level
    _add(vectors, island.slack, lane, -own.rest_pu, 0.0)
    for unit in lost:
        _add(vectors, unit.node, lane, unit.power_pu[0] + _added_pu(unit, level), unit.power_pu[1])
    for term in range(own.first_tie, own.terms):
        control = terms.controls[lane, term]
        _add(vectors, control.node, lane, 0.0, control.var_pu - given_pu(control))


@bare_step
def given_pu(control: Array) -> float:
    """The vars of a control that does not hold its voltage, and otherwise 0."""
    if control["mode"] == HOLDING or control["mode"] == NO_CONTROL:
        return 0.0
    return float(control["max_var_pu"] if control["mode"] == AT_MAX else control["min_var_pu"])


@bare_step
def _add(vectors: Vectors, node: int, lane: int, active_pu: float, reactive_pu: float) -> None:
    vectors.extra_pu[2 * node, lane] += active_pu
    vectors.extra_pu[2 * node + 1, lane] += reactive_pu
    vectors.masks[node].has_extra = 1


@bare_step
def _level_for(island: Island, lost: Array, imbalance_pu: float) -> tuple[float, float]:
    """The level at which the units that are left add the imbalance, and what they cannot add."""
    low, high = 0, len(island.level) - 1
    least_pu, most_pu = _total_pu(island, lost, low), _total_pu(island, lost, high)
    if imbalance_pu >= most_pu:
        return island.level[high], imbalance_pu - most_pu
    if imbalance_pu <= least_pu:
        return island.level[low], imbalance_pu - least_pu
    while high - low > 1:
        middle = (low + high) // 2
        total_pu = _total_pu(island, lost, middle)
        if total_pu <= imbalance_pu:
            low, least_pu = middle, total_pu
        else:
            high, most_pu = middle, total_pu
    share = (imbalance_pu - least_pu) / (most_pu - least_pu)
    return island.level[low] + share * (island.level[high] - island.level[low]), 0.0


@bare_step
def _total_pu(island: Island, lost: Array, point: int) -> float:
    total_pu: float = island.total_pu[point]
    for unit in lost:
        total_pu -= _added_pu(unit, island.level[point])
    return total_pu


@bare_step
def _added_pu(unit: Array, level: float) -> float:
    return float(min(max(level * unit["share"][0], unit["share"][1]), unit["share"][2]))
