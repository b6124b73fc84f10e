"""What is watched in a solution, and the values past which a reading is kept."""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Floats
from gridrank.contingency.ac.findings import Envelope, Findings, blank_summaries, readings
from gridrank.powerflow.ac.solution import Solution


class Alarms(NamedTuple):
    """By branch and by bus. An unwatched branch has no rating, and an unwatched bus has NaN.

    Attributes:
        in_amperes: A branch's MVA are divided by the voltage at that end.
        reserve_mw: By island of the base case: the rest that its slack may take.
    """

    rating_mva: Floats
    in_amperes: Flags
    loading: Floats
    low_pu: Floats
    high_pu: Floats
    reserve_mw: Floats


def loadings(solution: Solution, rating_mva: Floats, in_amperes: Flags) -> Floats:
    """Each branch's worse end over its rating. NaN if it is unrated or not live."""
    grid = solution.grid
    ends_pu = [
        np.abs(power_pu) / np.where(in_amperes, solution.voltage_pu[bus], 1.0)
        for power_pu, bus in zip(
            solution.branch_power_pu, (grid.from_index, grid.to_index), strict=True
        )
    ]
    is_read = grid.live_branches & (rating_mva > 0)
    loading: Floats = np.maximum(*ends_pu) * grid.base_mva / np.where(is_read, rating_mva, np.nan)
    return loading


def read(
    solution: Solution, alarms: Alarms, case: int, base: Solution
) -> tuple[Findings, Envelope]:
    """The plain way to read one solved case. Its summary has no path and no losses yet."""
    loading = loadings(solution, alarms.rating_mva, alarms.in_amperes)
    voltage_pu = np.where(np.isnan(alarms.low_pu), np.nan, solution.voltage_pu)
    summary = blank_summaries(1)
    _put_highest(summary, "max_loading", "worst_branch", loading, 1)
    _put_highest(summary, "max_voltage_pu", "highest_bus", voltage_pu, 1)
    _put_highest(summary, "min_voltage_pu", "lowest_bus", voltage_pu, -1)
    if summary["worst_branch"] >= 0:
        summary["performance_index"] = np.nansum(loading**2)
    summary["past_reactive_limit"] = solution.past_limit_counts.sum()
    overloaded = np.flatnonzero(loading > alarms.loading)
    outside = np.flatnonzero((voltage_pu < alarms.low_pu) | (voltage_pu > alarms.high_pu))
    slacks, rest_mw = solution.slack_buses, solution.rest_pu * solution.grid.base_mva
    is_short = np.abs(rest_mw) > alarms.reserve_mw[base.island[slacks]]
    findings = Findings(
        np.array([case]),
        summary,
        readings(case, overloaded, loading[overloaded]),
        readings(case, outside, voltage_pu[outside]),
        readings(case, slacks[is_short], rest_mw[is_short]),
        readings(case, slacks[:0]),
        {},
    )
    return findings, Envelope(loading, np.where(loading >= 0, case, -1), voltage_pu, voltage_pu)


def _put_highest(summary: Array, value: str, place: str, values: Floats, sign: int) -> None:
    if not np.isnan(values).all():
        summary[place] = row = np.nanargmax(sign * values)
        summary[value] = values[row]
