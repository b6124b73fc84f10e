"""What the graph databases' back ends share."""

from dataclasses import replace
from typing import get_args

from gridload.databases.image import GridImage
from gridload.errors import ComputationError, InputError
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.options import Weight
from gridrank.problem import Problem, pose


def image_of(problem: Problem) -> GridImage:
    """The problem's grid, with lengths for every weight that it supports.

    The image does not depend on the problem's weight, so that ranking under another one loads
    nothing. Only forcing DC flows on a grid that has its own gives a different image.
    """
    posed = {
        weight: each
        for weight in get_args(Weight)
        if (each := _posed_as(problem, weight)) is not None
    }
    grid, corridors = problem.grid, problem.corridors
    if "flow" in posed and (flow_mw := posed["flow"].flow_mw) is not None:
        grid = replace(grid, branches=grid.branches.replace(flow_mw=flow_mw))
    return GridImage(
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
        other = pose(problem.grid, weight)
        refuse_long_paths(other.graph)
    except (InputError, ComputationError):
        return None
    return other
