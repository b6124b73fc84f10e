"""The default back end: gridrank's own kernels, in this process or on a cluster."""

from gridrank import __version__
from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Scored, Scores
from gridrank.betweenness.engine import bus_scores, edge_scores
from gridrank.runtime.run import Run


class EmbeddedBackend:
    """Scores with the compiled kernels."""

    default_threads: int | None = None

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        """Score the problem's graph."""
        score = bus_scores if of == "buses" else edge_scores
        return Scores(score(problem.graph, run), run.threads)

    def check(self) -> str:
        """It is always there."""
        return f"gridrank {__version__}"

    def close(self) -> None:
        """It holds nothing."""


def open_backend() -> EmbeddedBackend:
    """Make the back end."""
    return EmbeddedBackend()
