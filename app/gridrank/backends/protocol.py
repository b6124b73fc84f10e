"""What a back end is."""

from typing import Literal, NamedTuple, Protocol, runtime_checkable

from gridload.arrays import Floats
from gridload.databases.security import SecurityResults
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

    def load(self, problem: Problem, run: Run, for_console: bool = True) -> None:
        """Make the database hold the problem's grid, whole or not at all. Send only changes.

        `for_console` also installs the queries that a person may call, which can take long.
        """

    def drop(self, name: str) -> None:
        """Remove a grid, if it is there."""


@runtime_checkable
class SecurityDatabase(Database, Protocol):
    """A database that also holds an assessment's results.

    Its `load` and `scores` void them when the grid's `case_digest` changes, and only then.
    """

    def store_security(self, problem: Problem, results: SecurityResults, run: Run) -> None:
        """Load the problem's grid, and replace its results, whole or not at all.

        Scores stay if the load changes no row. Results for another grid are an `InputError`.
        """
