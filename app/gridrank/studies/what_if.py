"""Rankings of a grid with some elements out of service."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridload.islands import island_of_buses
from gridload.labels import Finder, describe_branch
from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Backend, Database, Scored, Scores
from gridrank.contingency.outages import Contingency
from gridrank.runtime.run import Run
from gridrank.studies.options import RankOptions
from gridrank.studies.rank import Ranking, rank_on


class WhatIf(NamedTuple):
    """Elements to take out: branches as `FROM-TO:CIRCUIT`, and buses by id."""

    branches: tuple[str, ...] = ()
    buses: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.branches or self.buses)

    def contingency(self, finder: Finder) -> Contingency:
        """The elements' rows."""
        return Contingency(
            branches=tuple(sorted(set(map(finder.labelled_branch, self.branches)))),
            buses=tuple(sorted(set(map(finder.bus, self.buses)))),
        )


def rank_without(
    engine: Backend, grid: Grid, outage: Contingency, options: RankOptions, run: Run
) -> Ranking:
    """Rank what an outage leaves, on flows solved anew. A database keeps no trace of it."""
    if options.weight == "flow" and options.flows == "file":
        raise OptionError("the given flows do not hold after an outage: use flows=auto or dc")
    after = grid.without(_with_whole_transformers(grid, outage.branches), outage.buses)
    try:
        ranking = rank_on(leaving_no_trace(engine), after, replace(options, flows="dc"), run)
    except InputError as error:
        if options.weight != "flow":
            raise
        raise InputError(f"after an outage the flows must be solved anew, but: {error}") from None
    notes = idle_notes(grid, outage) + _splitting_notes(grid, after)
    return replace(ranking, notes=ranking.notes + notes)


def leaving_no_trace(engine: Backend) -> Backend:
    """A back end that leaves alone whatever its database holds under a grid's name."""
    return _Scratch(engine) if isinstance(engine, Database) else engine


class _Scratch:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.default_threads = database.default_threads

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        return self._database.scores(replace(problem, grid=replace(problem.grid, name="")), of, run)

    def check(self) -> str:
        return self._database.check()

    def close(self) -> None:
        """The database's owner closes it."""


def _with_whole_transformers(grid: Grid, branches: tuple[int, ...]) -> list[int]:
    """One winding takes its three-winding transformer with it, as in a screen."""
    ends = np.concatenate([grid.from_index[list(branches)], grid.to_index[list(branches)]])
    stars = ends[grid.buses.is_star[ends]]
    windings = np.isin(grid.from_index, stars) | np.isin(grid.to_index, stars)
    return [*branches, *np.flatnonzero(windings).tolist()]


def idle_notes(grid: Grid, outage: Contingency) -> tuple[str, ...]:
    """Say which of an outage's elements change nothing."""
    live = grid.live_branches
    idle = [describe_branch(grid, row) for row in outage.branches if not live[row]]
    idle += [f"bus {grid.buses.id[row]}" for row in outage.buses if not grid.buses.in_service[row]]
    return (f"Out of service already: {', '.join(idle)}.",) if idle else ()


def _splitting_notes(before: Grid, after: Grid) -> tuple[str, ...]:
    """Pairs that an outage parts have no path, so scores fall just when matters get worse."""
    counted = after.buses.in_service & ~after.buses.is_star
    old, new = (island_of_buses(grid)[counted] for grid in (before, after))
    largest_part = np.zeros(len(before.buses), dtype=np.int64)
    np.maximum.at(largest_part, old, np.bincount(new)[new])
    if not (cut_off := len(new) - int(largest_part.sum())):
        return ()
    return (
        f"The outage splits the grid, and cuts off {cut_off} of its buses. Parted buses have no "
        "path between them, so a score that falls does not mean less risk.",
    )
