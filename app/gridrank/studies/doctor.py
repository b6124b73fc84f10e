"""Tries a back end from end to end, and compares its scores with another engine's."""

from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from gridload.databases.names import scratch_name
from gridload.demos import demo_grid
from gridload.errors import GridError
from gridload.grid import Grid
from gridrank.backends import open_backend
from gridrank.backends.problem import Problem, build_problem
from gridrank.backends.protocol import Backend, Database, Scored
from gridrank.runtime.options import BackendName, Weight
from gridrank.runtime.run import Run, available_cores

TOLERANCE = 1e-9


class Finding(NamedTuple):
    """One step's outcome. The detail of a failed one says what to mend."""

    step: str
    passed: bool
    detail: str


def examine(backend: Backend, name: BackendName) -> Generator[Finding, None, None]:
    """Give each finding as it is made. A step that raises ends all but the clean-up."""
    try:
        yield Finding("connect", True, backend.check())
    except GridError as error:
        yield Finding("connect", False, str(error))
        return
    grid = replace(demo_grid("ieee118"), name=scratch_name())
    try:
        yield from _trials(backend, name, grid)
    except BaseException:
        with suppress(GridError):
            if isinstance(backend, Database):
                backend.drop(grid.name)
        raise
    if isinstance(backend, Database):
        yield _clean_up(backend, grid.name)


def _trials(backend: Backend, name: BackendName, grid: Grid) -> Iterator[Finding]:
    run = Run(backend.default_threads or available_cores())
    # The embedded engine would always agree with itself.
    judge: BackendName = "networkx" if name == "embedded" else "embedded"
    step = "load"
    try:
        if isinstance(backend, Database):
            backend.load(build_problem(grid, "hops"), run)
            yield Finding(step, True, f"schema installed, IEEE 118 loaded as {grid.name}")
        for weight in get_args(Weight):
            problem = build_problem(grid, weight)
            for of in get_args(Scored):
                step = f"{of} by {weight}"
                yield Finding(step, *_compare(backend, judge, problem, of, run))
    except GridError as error:
        yield Finding(step, False, str(error))


def _compare(
    backend: Backend, judge: BackendName, problem: Problem, of: Scored, run: Run
) -> tuple[bool, str]:
    given = backend.scores(problem, of, run).values
    with closing(open_backend(judge)) as other:
        expected = other.scores(problem, of, Run()).values
    mend = "Do not rely on this back end: install the server version that the manual names"
    if given.shape != expected.shape:
        return False, f"{len(given)} scores came for {len(expected)} {of}. {mend}"
    error = np.abs(given - expected) / np.maximum(expected, 1.0)
    if wrong := np.flatnonzero(~(error <= TOLERANCE)).tolist():
        first = wrong[0]
        return False, (
            f"{len(wrong)} of {len(given)} scores differ: {_element(problem, of, first)} has "
            f"{given[first]:.12g}, and {expected[first]:.12g} in the {judge} engine. {mend}"
        )
    return True, f"all {len(given)} match the {judge} engine, at worst by {error.max():.1g}"


def _element(problem: Problem, of: Scored, index: int) -> str:
    ids, corridors = problem.grid.buses.id, problem.corridors
    if of == "buses":
        return f"bus {ids[index]}"
    return f"corridor {ids[corridors.tail[index]]}-{ids[corridors.head[index]]}"


def _clean_up(database: Database, name: str) -> Finding:
    try:
        database.drop(name)
    except GridError as error:
        return Finding("clean up", False, f"grid {name} may be left in the database: {error}")
    return Finding("clean up", True, "the scratch grid is removed")
