"""Refuses the graphs on which GDS would give a wrong score without a word."""

from gridload.errors import ComputationError
from gridrank.backends.protocol import Scored
from gridrank.betweenness.brandes import most_paths
from gridrank.betweenness.graph import Graph
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.runtime.run import Run

# GDS counts in int64. The margin is for the rounding of our own float64 count.
_MAX_PATHS = 2.0**63 * (1 - 1e-9)
# A path between two midpoints may leave by either bus and arrive by either.
_MIDPOINT_FACTOR = 4


def refuse_inexact(graph: Graph, of: Scored, run: Run) -> None:
    """Raise unless GDS can count the graph's paths, and add their lengths, exactly."""
    limit = _MAX_PATHS if of == "buses" else _MAX_PATHS / _MIDPOINT_FACTOR
    if not (count := most_paths(graph, run)) < limit:
        raise ComputationError(
            f"two buses are joined by {count:.3g} tied shortest paths. Neo4j's GDS counts in 64 "
            f"bits, so its scores of {of} are exact only below {limit:.3g}. Use the embedded back "
            "end, or a weight with fewer ties"
        )
    if of == "corridors":
        try:
            refuse_long_paths(graph._replace(length=2 * graph.length + 1))
        except ComputationError:
            raise ComputationError(
                "a shortest path could be longer than 2^51. Scoring corridors in Neo4j doubles "
                "lengths, which would then not tie exactly. Use the embedded back end"
            ) from None
