"""What the graph databases' back ends share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar, get_args

import numpy as np
from pydantic import ValidationError
from pydantic_settings import BaseSettings

from gridload.arrays import Floats
from gridload.databases.rows import GridRows
from gridload.databases.weighted_grid import WeightedGrid
from gridload.errors import BackendError, ComputationError, InputError, OptionError
from gridrank.backends.problem import Problem, build_problem
from gridrank.backends.protocol import Scored
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.runtime.options import Weight

Settings = TypeVar("Settings", bound=BaseSettings)


def read_settings(kind: type[Settings]) -> Settings:
    """Read the environment. An error names the variable, but not its value: it may be a secret."""
    try:
        return kind()
    except ValidationError as error:
        fault = error.errors()[0]
        variable = kind.model_config["env_prefix"] + str(fault["loc"][0]).upper()
        cause = fault["msg"].removeprefix("Value error, ")
        raise OptionError(f"{variable} is wrong: {cause}") from None


def with_all_weights(problem: Problem) -> WeightedGrid:
    """The problem's grid, with lengths for every weight that it supports.

    It does not depend on the problem's weight, so that ranking under another one loads
    nothing. Only forcing DC flows on a grid that has its own gives other lengths.
    """
    posed = {
        weight: each
        for weight in get_args(Weight)
        if (each := _posed_as(problem, weight)) is not None
    }
    grid, corridors = problem.grid, problem.corridors
    if "flow" in posed and (flow_mw := posed["flow"].flow_mw) is not None:
        grid = replace(grid, branches=grid.branches.replace(flow_mw=flow_mw))
    return WeightedGrid(
        grid,
        corridors.tail,
        corridors.head,
        corridors.of_branch,
        lengths={weight: each.graph.length for weight, each in posed.items()},
        shares={weight: each.share for weight, each in posed.items()},
    )


def _posed_as(problem: Problem, weight: Weight) -> Problem | None:
    if weight == problem.weight:
        return problem
    try:
        other = build_problem(problem.grid, weight)
        refuse_long_paths(other.graph)
    except (InputError, ComputationError):
        return None
    return other


def in_order(by_row: Mapping[int, float], rows: GridRows, of: Scored, server: str) -> Floats:
    """A database's scores in the problem's order. A missing or impossible one is an error."""
    elements = rows.buses if of == "buses" else rows.corridors
    scores = np.array([by_row.get(each.row, np.nan) for each in elements], dtype=np.float64)
    if wrong := int((~(np.isfinite(scores) & (scores >= 0))).sum()):
        raise BackendError(f"{server} gave no usable score for {wrong} of {len(scores)} {of}")
    return scores
