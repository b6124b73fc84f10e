"""What is wrong with a base case as a whole. Each is a warning in replies, and a watch's alarm."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from gridrank.service.live.solving import Solved
from gridrank.service.store.sqlite import seconds_since
from gridrank.studies.assess.result import Assessment

ConditionKind = Literal[
    "no_solution", "cut_off", "imbalance", "stale_injections", "unchecked", "silent"
]

# Of the load: more than losses would explain.
MAX_IMBALANCE = 0.05


class Condition(NamedTuple):
    """A sentence, and the figure in it."""

    kind: ConditionKind
    message: str
    value: float | None = None
    limit: float | None = None
    unit: str = ""


def conditions_of(solved: Solved[Any], max_imbalance: float = MAX_IMBALANCE) -> Iterator[Condition]:
    """The gravest first."""
    case, snapshot = solved.base.case, solved.snapshot
    if solved.base.ac_failure:
        yield Condition("no_solution", solved.base.ac_failure)
    load_mw, generation_mw = case.lost_mw
    if load_mw or generation_mw:
        buses = snapshot.grid.buses.id[case.cut_off]
        where = f"bus {buses[0]}" + (f" and {len(buses) - 1:,} more" if len(buses) > 1 else "")
        message = (
            f"{generation_mw:,.1f} MW of generation and {load_mw:,.1f} MW of load are cut off "
            f"before any outage, at {where}."
        )
        yield Condition("cut_off", message, abs(load_mw) + abs(generation_mw), unit="MW")
    yield from _imbalance(solved, max_imbalance)
    if stale := snapshot.freshness.stale_injection_count(snapshot.grid):
        (message,) = snapshot.freshness.dc_notes(snapshot.grid)
        yield Condition("stale_injections", message, stale, unit="injections")
    if isinstance(solved.result, Assessment) and not solved.result.rated_branches:
        yield Condition("unchecked", "No watched branch has a rating, so no overload can show.")


def silence(newest_created_at: str, max_age_s: float | None) -> Condition | None:
    """The EMS has sent nothing for too long."""
    if max_age_s is None or seconds_since(newest_created_at) <= max_age_s:
        return None
    message = (
        f"No new version has come since {newest_created_at}, which is more than {max_age_s:g} s "
        "ago. The results may no longer describe the grid."
    )
    return Condition("silent", message, limit=max_age_s, unit="s")


def _imbalance(solved: Solved[Any], max_imbalance: float) -> Iterator[Condition]:
    solution, base_mva = solved.base.case.solution, solved.snapshot.grid.base_mva
    by_island_mw = solution.state.imbalance_pu * base_mva
    imbalance_mw = float(np.abs(by_island_mw).sum())  # one island's surplus feeds no other
    load_mw = float(solution.load_pu.real.clip(min=0).sum() * base_mva)
    if imbalance_mw > (limit_mw := max(max_imbalance * load_mw, 1e-3)):
        way = "falls short of" if by_island_mw.sum() > 0 else "exceeds"
        message = (
            f"Scheduled generation {way} load and losses by {imbalance_mw:,.1f} MW, beside "
            f"{load_mw:,.1f} MW of load. The power flow makes that up, which shapes every result."
        )
        yield Condition("imbalance", message, imbalance_mw, limit_mw, "MW")
