"""Reads the loadings and voltages of the lanes that are solved, all at once."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.ac.fast.changes import NO_CONTROL
from gridrank.contingency.ac.fast.factor import Pair, pair
from gridrank.contingency.ac.fast.shared import Balance, Island, Watch
from gridrank.contingency.ac.fast.switching import past_limits
from gridrank.contingency.ac.fast.workspace import Vectors, Workspace
from gridrank.powerflow.ac.controls import HOLDING, VAR_TOLERANCE_PU
from gridrank.runtime.compiling import Record, bare_step, inner_loop, signed, unsigned
from gridrank.runtime.lanes import (
    LANES,
    Lanes,
    as_double,
    bits,
    cleared,
    in_lane,
    lowest_lane,
    maximum,
    minimum,
    times_plus,
    where,
)

# Loadings and voltages are squared. Places are slots of the watched branches, and nodes.
RESULT = np.dtype(
    [
        *((name, "f8") for name in ("loading", "loading_sum", "lowest", "highest")),
        ("imbalance_pu", "f8"),
        ("rest_pu", "f8"),
        *((name, "i8") for name in ("slot", "lowest_node", "highest_node", "past_limits")),
        ("steps", "i8"),  # 0 for a case that was not solved
    ]
)


class Output(NamedTuple):
    """What the kernels find.

    Attributes:
        alarms: Squared readings past their alarms. A node n stands as the row −1 − n.
        alarm_count: A single number.
        highest, highest_case: The highest squared loading of each watched branch, and its case.
        voltage_range: Each node's lowest and highest squared voltage.
        voltage_pu, mode: Each case's whole state. They are empty unless it is asked for.
    """

    results: Array
    alarms: Array
    alarm_count: Ints
    highest: Floats
    highest_case: Ints
    voltage_range: Floats
    voltage_pu: Floats
    mode: Ints


@inner_loop
def read_branches(watch: Watch, island: Island, space: Workspace, out: Output, lanes: int) -> None:
    """Find each lane's highest loading, and keep those that pass their alarms."""
    voltage_pu, cases = space.vectors.voltage_pu, space.terms.lanes
    highest = sums = as_double(0.0)
    highest_slot = as_double(-1.0)
    for slot in range(unsigned(island.branches[0]), unsigned(island.branches[1])):
        branch = watch.branches[slot]
        loading = cleared(_squared_loading(branch, voltage_pu), space.is_open[slot] | ~lanes)
        highest_slot = where(highest < loading, float(slot), highest_slot)
        highest, sums = maximum(highest, loading), sums + loading
        found = bits(min(branch.alarm, out.highest[slot]) < loading) & lanes
        while found:
            lane, found = lowest_lane(found), found & found - 1
            value, case = in_lane(loading, lane), cases[lane].case
            if value > out.highest[slot]:
                out.highest[slot], out.highest_case[slot] = value, case
            if value > branch.alarm:
                _keep(out, case, signed(slot), value)
    for lane in range(LANES):
        if lanes >> lane & 1:
            result = out.results[cases[lane].case]
            result.loading, result.loading_sum = in_lane(highest, lane), in_lane(sums, lane)
            result.slot = in_lane(highest_slot, lane)


@bare_step
def _squared_loading(branch: Record, voltage_pu: Floats) -> Lanes:
    tail, head = pair(voltage_pu, branch["tail"]), pair(voltage_pu, branch["head"])
    at_from = _squared_flow(branch["ratio"][0], tail, head, branch["in_amperes"])
    at_to = _squared_flow(branch["ratio"][1], head, tail, branch["in_amperes"])
    return branch["scale"] * maximum(at_from, at_to)


@bare_step
def _squared_flow(ratio: Floats, own: Pair, other: Pair, in_amperes: int) -> Lanes:
    """At one end, for an admittance of 1 across."""
    e, f = own
    real = times_plus(-ratio[1], f, times_plus(ratio[0], e, other[0]))
    imaginary = times_plus(ratio[1], e, times_plus(ratio[0], f, other[1]))
    current = times_plus(real, real, imaginary * imaginary)
    return current if in_amperes else current * times_plus(e, e, f * f)


@inner_loop
def read_nodes(watch: Watch, island: Island, space: Workspace, out: Output, lanes: int) -> None:
    """Find each lane's lowest and highest voltage, and keep those that pass their alarms."""
    vectors, cases, known = space.vectors, space.terms.lanes, out.voltage_range
    lowest, highest = as_double(np.inf), as_double(0.0)
    lowest_node = highest_node = as_double(-1.0)
    for node in range(unsigned(island.first), unsigned(island.reference + 1)):
        low, high = watch.alarms[node, 0], watch.alarms[node, 1]
        if np.isnan(low):
            continue
        e, f = pair(vectors.voltage_pu, node)
        squared = times_plus(e, e, f * f)
        if_live = where(squared > 0.0, squared, np.inf)
        lowest_node = where(if_live < lowest, float(node), lowest_node)
        highest_node = where(highest < squared, float(node), highest_node)
        lowest, highest = minimum(lowest, if_live), maximum(highest, squared)
        found = bits(if_live < max(low, known[node, 0])) | bits(min(high, known[node, 1]) < squared)
        found &= lanes
        while found:
            lane, found = lowest_lane(found), found & found - 1
            value = in_lane(squared, lane)
            known[node, 0], known[node, 1] = min(known[node, 0], value), max(known[node, 1], value)
            if value < low or value > high:
                _keep(out, cases[lane].case, -1 - signed(node), value)
    for lane in range(LANES):
        if lanes >> lane & 1:
            result = out.results[cases[lane].case]
            result.lowest, result.lowest_node = in_lane(lowest, lane), in_lane(lowest_node, lane)
            result.highest, result.highest_node = (
                in_lane(highest, lane),
                in_lane(highest_node, lane),
            )


@inner_loop
def read_controls(
    balance: Balance, island: Island, space: Workspace, out: Output, lanes: int
) -> None:
    """Count each lane's controls that hold their voltage past their limits."""
    vectors, terms = space.vectors, space.terms
    for number in range(*island.controls):
        masks = vectors.masks[balance.controls[number].node]
        found = past_limits(balance, vectors, number)
        found &= lanes & masks.holding & ~(masks.dead | masks.tied)
        while found:
            out.results[terms.lanes[lowest_lane(found)].case].past_limits += 1
            found &= found - 1
    for lane in range(LANES):
        own = terms.lanes[lane]
        for term in range(own.first_tie, own.terms if lanes >> lane & 1 else 0):
            control = terms.controls[lane, term]
            number = balance.nodes[control.node].control
            needed_pu = vectors.needed_pu[number, lane]
            excess_pu = max(needed_pu - control.max_var_pu, control.min_var_pu - needed_pu)
            out.results[own.case].past_limits += (
                control.mode == HOLDING and excess_pu > VAR_TOLERANCE_PU
            )
            if len(out.mode):
                out.mode[own.case, number] = control.mode * (control.mode != NO_CONTROL)


@bare_step
def keep_voltages(island: Island, vectors: Vectors, voltage_pu: Floats, lane: int) -> None:
    """Copy a lane's voltages out."""
    for row in range(2 * island.first, 2 * island.reference + 2):
        voltage_pu[row] = vectors.voltage_pu[row, lane]


@bare_step
def _keep(out: Output, case: int, row: int, value: float) -> None:
    new = out.alarms[out.alarm_count[0]]
    new.case, new.row, new.value = case, row, value
    out.alarm_count[0] += 1
