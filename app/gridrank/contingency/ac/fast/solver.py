"""Runs the kernels on a batch of cases, and turns what they find into rows of the grid."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats, Ints
from gridrank.contingency.ac.alarms import Alarms, loadings
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.fast.changes import ChangeMaker
from gridrank.contingency.ac.fast.reading import RESULT, Output
from gridrank.contingency.ac.fast.shared import Shared
from gridrank.contingency.ac.fast.sweep import PROGRESS, Problem, Tuning, sweep
from gridrank.contingency.ac.fast.trips import Pairs, TripFinder, Trips, members
from gridrank.contingency.ac.fast.workspace import Workspace, new_workspace
from gridrank.contingency.ac.findings import (
    READING,
    SHARED_FACTOR,
    Envelope,
    Findings,
    blank_summaries,
    readings,
)
from gridrank.powerflow.ac.equations import State
from gridrank.runtime.lanes import LANES


class Batch(NamedTuple):
    """Some cases of one island, numbered from 0, as the kernels left them."""

    island: int
    trips: Trips
    is_solved: Flags
    out: Output


class FastSolver:
    """Solves what it can of any cases on one base case. Threads may share it."""

    def __init__(self, base: BaseCase, alarms: Alarms, shared: Shared, tuning: Tuning) -> None:
        self._base, self._alarms, self._shared = base, alarms, shared
        self._tuning = tuning
        self.finder = TripFinder(base)
        self._workspaces: deque[Workspace] = deque()
        self._base_loading = loadings(base.solution, alarms.rating_mva, alarms.in_amperes)
        self._is_watched = ~np.isnan(alarms.low_pu) & base.solution.grid.buses.in_service
        watched = np.flatnonzero(self._is_watched)[::-1]
        self._first_bus = np.full(len(base.equations.island) + 1, -1)  # node -1 finds none
        self._first_bus[base.equations.network.node[watched]] = watched

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_workspaces": deque()}

    def solve(self, elements: Pairs, case_count: int, island: int, keep_states: bool) -> Batch:
        """Solve the cases that trip these elements."""
        shared, trips = self._shared, self.finder.trips(elements, case_count, island)
        changes = ChangeMaker(self._base, shared).changes(trips)
        problem = Problem(
            shared.balance,
            shared.triangles,
            shared.watch,
            shared.islands[island],
            changes,
            self._tuning,
        )
        out, progress, found = self._output(case_count, keep_states), np.zeros(1, PROGRESS), []
        try:
            space = self._workspaces.pop()
        except IndexError:
            space = new_workspace(shared)
        is_done = False
        while not is_done:
            is_done = sweep(problem, space, out, progress)
            found.append(out.alarms[: out.alarm_count[0]].copy())
            out.alarm_count[0] = 0
        self._workspaces.append(space)
        is_solved = (out.results["steps"] > 0) & ~trips.is_plain
        return Batch(island, trips, is_solved, out._replace(alarms=np.concatenate(found)))

    def _output(self, case_count: int, keep_states: bool) -> Output:
        state, watched = self._base.state, len(self._shared.watched_rows)
        count, kept = len(state.voltage_pu), case_count if keep_states else 0
        return Output(
            np.zeros(case_count, RESULT),
            np.empty(2 * LANES * (watched + count), READING),
            np.zeros(1, np.int64),
            np.zeros(watched),
            np.full(watched, -1),
            np.tile([np.inf, 0.0], (count, 1)),
            np.tile(state.voltage_pu.view(np.float64), (kept, 1)),
            np.tile(state.mode, (kept, 1)),
        )

    def state(self, batch: Batch, case: int) -> State:
        """A solved case's state, under the base case's equations. States must have been kept."""
        imbalance_pu = self._base.state.imbalance_pu.copy()
        imbalance_pu[batch.island] = batch.out.results["imbalance_pu"][case]
        return State(
            batch.out.voltage_pu[case].view(np.complex128), imbalance_pu, batch.out.mode[case]
        )

    def findings(self, batch: Batch, numbers: Ints) -> tuple[Findings, Envelope]:
        """Of the solved cases, which go by their `numbers`."""
        alarms, out, solution = self._alarms, batch.out, self._base.solution
        solved = np.flatnonzero(batch.is_solved)
        found = out.alarms[batch.is_solved[out.alarms["case"]]]
        branches, nodes = found[found["row"] >= 0], found[found["row"] < 0]
        place, bus = members(self.finder.buses_by_node, -1 - nodes["row"].astype(np.int64))
        voltage_pu = np.sqrt(nodes["value"][place])
        is_outside = (voltage_pu < alarms.low_pu[bus]) | (voltage_pu > alarms.high_pu[bus])
        rest_mw = out.results["rest_pu"] * solution.grid.base_mva
        short = solved[np.abs(rest_mw[solved]) > alarms.reserve_mw[batch.island]]
        cut_off = batch.trips.cut_off.where(batch.is_solved[batch.trips.cut_off.case])
        rows = self._shared.watched_rows[branches["row"]]
        findings = Findings(
            numbers[solved],
            self._summaries(batch)[solved],
            readings(numbers[branches["case"]], rows, np.sqrt(branches["value"])),
            readings(numbers[nodes["case"][place]], bus, voltage_pu)[is_outside],
            readings(
                numbers[short], solution.slack_buses[[batch.island] * len(short)], rest_mw[short]
            ),
            readings(numbers[cut_off.case], cut_off.item),
            {},
        )
        return findings, self._envelope(out, numbers)

    def _summaries(self, batch: Batch) -> Array:
        results, trips, base = batch.out.results, batch.trips, self._base
        grid, count = base.grid, trips.case_count
        made = blank_summaries(count)
        made["path"], made["past_reactive_limit"] = SHARED_FACTOR, results["past_limits"]
        made["worst_branch"] = np.append(self._shared.watched_rows, -1)[results["slot"]]
        made["max_loading"] = np.where(results["slot"] < 0, np.nan, np.sqrt(results["loading"]))
        made["performance_index"] = results["loading_sum"]
        for end, field in (("lowest", "min_voltage_pu"), ("highest", "max_voltage_pu")):
            made[f"{end}_bus"] = self._first_bus[results[f"{end}_node"]]
            made[field] = np.where(results[f"{end}_node"] < 0, np.nan, np.sqrt(results[end]))
        made["load_lost_mw"] = trips.buses.sums(grid.buses.load_mw, count)
        output_mw = base.units.output_pu * grid.base_mva
        output_mw[len(grid.generators) :][: 2 * len(grid.hvdc_links)] = 0
        made["generation_lost_mw"] = trips.units.sums(output_mw, count)
        if len(self._shared.islands) > 1:
            self._add_other_islands(made, batch.island)
        made["performance_index"][made["worst_branch"] < 0] = np.nan
        return made

    def _add_other_islands(self, made: Array, island: int) -> None:
        """They stay as in the base case."""
        solution = self._base.solution
        is_other = solution.island != island
        loading = np.where(is_other[solution.grid.from_index], self._base_loading, np.nan)
        voltage_pu = np.where(is_other & self._is_watched, solution.voltage_pu, np.nan)
        made["performance_index"] += np.nansum(loading**2)
        made["past_reactive_limit"] += np.delete(solution.past_limit_counts, island).sum()
        _keep_extreme(made, ("max_loading", "worst_branch"), loading, 1)
        _keep_extreme(made, ("max_voltage_pu", "highest_bus"), voltage_pu, 1)
        _keep_extreme(made, ("min_voltage_pu", "lowest_bus"), voltage_pu, -1)

    def _envelope(self, out: Output, numbers: Ints) -> Envelope:
        grid, rows = self._base.grid, self._shared.watched_rows[out.highest_case >= 0]
        envelope = Envelope.blank(len(grid.branches), len(grid.buses))
        envelope.loading[rows] = np.sqrt(out.highest[out.highest_case >= 0])
        envelope.case[rows] = numbers[out.highest_case[out.highest_case >= 0]]
        range_pu = np.sqrt(out.voltage_range[self._base.equations.network.node])
        is_read = self._is_watched & (range_pu[:, 1] > 0)
        envelope.lowest_pu[is_read], envelope.highest_pu[is_read] = range_pu[is_read].T
        return envelope


def _keep_extreme(made: Array, fields: tuple[str, str], values: Floats, sign: int) -> None:
    if not np.isnan(values).all():
        row = np.nanargmax(sign * values)
        is_passed = ~(sign * made[fields[0]] >= sign * values[row])
        made[fields[0]][is_passed], made[fields[1]][is_passed] = values[row], row
