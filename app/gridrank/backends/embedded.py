"""The default back end: gridrank's own kernels, in this process or on a cluster."""

from gridload.arrays import Floats
from gridrank import __version__
from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Scored, Scores
from gridrank.betweenness.engine import bus_scores_from, edge_scores
from gridrank.betweenness.graph import Graph
from gridrank.runtime.run import Run


class EmbeddedBackend:
    """Scores with the compiled kernels. `plain` keeps to the one that is quick to compile."""

    default_threads: int | None = None

    def __init__(self, plain: bool = False) -> None:
        self._plain = plain

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        """Score the problem's graph."""
        edges = self._edge_scores(problem.graph, run)
        values = bus_scores_from(problem.graph, edges) if of == "buses" else edges
        return Scores(values, run.threads)

    def _edge_scores(self, graph: Graph, run: Run) -> Floats:
        return edge_scores(graph, run, self._plain)

    def check(self) -> str:
        """It is always there."""
        return f"gridrank {__version__}"

    def close(self) -> None:
        """It holds nothing."""


class OneGraphBackend(EmbeddedBackend):
    """For several rankings of one graph, such as its branches and its buses: it sweeps once."""

    _edges: Floats | None = None

    def _edge_scores(self, graph: Graph, run: Run) -> Floats:
        if self._edges is None:
            self._edges = super()._edge_scores(graph, run)
        return self._edges


def open_backend() -> EmbeddedBackend:
    """Make the back end."""
    return EmbeddedBackend()
