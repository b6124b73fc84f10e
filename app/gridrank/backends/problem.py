"""From a grid and a weight to the graph that a back end scores."""

from dataclasses import dataclass

import numpy as np

from gridload.arrays import Floats
from gridload.errors import InputError
from gridload.grid import Grid
from gridload.labels import describe_branch
from gridrank.betweenness import lengths
from gridrank.betweenness.graph import Graph
from gridrank.runtime.options import Flows, FlowSource, Weight
from gridrank.sparse.corridors import Corridors, find_corridors


@dataclass(frozen=True, eq=False)
class Problem:
    """A grid under one weight. The graph's buses are the grid's rows, and its edges corridors.

    `flow_mw` and `flow_source` are None unless the weight is `flow`.
    """

    grid: Grid
    weight: Weight
    corridors: Corridors
    graph: Graph
    share: Floats
    flow_mw: Floats | None
    flow_source: FlowSource | None


def build_problem(grid: Grid, weight: Weight, flows: Flows = "auto") -> Problem:
    """Find the corridors and their lengths, or say what the grid lacks for this weight."""
    corridors = find_corridors(grid.from_index, grid.to_index, grid.live_branches)
    flow_mw, flow_source = None, None
    if weight == "flow":
        flow_mw, flow_source = choose_flows(grid, flows)
        measured = lengths.flow_lengths(corridors, flow_mw)
    elif weight == "reactance":
        _require_reactances(grid, corridors)
        measured = lengths.reactance_lengths(corridors, grid.branches.x_pu)
    else:
        measured = lengths.hop_lengths(corridors)
    graph = Graph(len(grid.buses), corridors.tail, corridors.head, measured.length)
    return Problem(grid, weight, corridors, graph, measured.share, flow_mw, flow_source)


def choose_flows(grid: Grid, flows: Flows) -> tuple[Floats, FlowSource]:
    """The given flows if there are any, and otherwise a DC power flow, unless one is forced."""
    given = bool(grid.branches.flow_mw[grid.live_branches].any())
    if given and flows != "dc":
        return grid.branches.flow_mw, "file"
    if flows == "file":
        raise InputError(
            f"{grid.name} gives no flows: flow_mw is 0 or absent on every branch in service. "
            "Add them, or use flows=dc"
        )
    if not grid.injection_mw.any() and not grid.branches.shift_deg.any():
        # Every flow would be 0, and the ranking would be by hops under another name.
        raise InputError(
            f"{grid.name} has no load or generation for a DC power flow. "
            "Add them, give flow_mw for its branches, or use weight=hops"
        )

    from gridrank.powerflow.dc.flow import dc_flows_mw

    return dc_flows_mw(grid), "dc"


def _require_reactances(grid: Grid, corridors: Corridors) -> None:
    unknown = np.isnan(grid.branches.x_pu) & (corridors.of_branch >= 0)
    if unknown.any():
        raise InputError(
            f"weight=reactance needs every branch's reactance x, but {unknown.sum()} in "
            f"{grid.name} have none, first {describe_branch(grid, int(unknown.argmax()))}"
        )
