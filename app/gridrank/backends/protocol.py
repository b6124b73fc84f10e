"""What a back end is."""

from typing import Literal, NamedTuple, Protocol, runtime_checkable

from gridload.arrays import Floats
from gridrank.backends.problem import Problem
from gridrank.runtime.run import Run

Scored = Literal["buses", "corridors"]


class Scores(NamedTuple):
    """Unnormalised scores over unordered pairs, for every bus row or every corridor."""

    values: Floats
    threads: int
    notes: tuple[str, ...] = ()


class Backend(Protocol):
    """Computes betweenness. One instance serves many threads, and outlives its server's outages."""

    default_threads: int | None
    """The threads to use where a request names none. None means every local core."""

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        """Score the problem's graph, or raise. Never hand the work to another back end."""

    def check(self) -> str:
        """Say within seconds what answers, or raise `BackendUnavailableError`."""

    def close(self) -> None:
        """Give up any connections."""


@runtime_checkable
class Database(Backend, Protocol):
    """A back end that holds grids, each under its `Grid.name`.

    `scores` first loads the grid if the database holds something else under its name, and leaves
    the scores on its vertices and edges. A grid whose name is "" is held only while it is scored.
    """

    def load(self, problem: Problem, run: Run) -> None:
        """Make the database hold the problem's grid, whole or not at all. Send only changes."""

    def drop(self, name: str) -> None:
        """Remove a grid, if it is there."""
