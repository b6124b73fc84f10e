"""Foresees how long GDS will take, since the time limit discards all that it has done."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

from gridload.errors import LimitError
from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Scored

_log = logging.getLogger("gridrank")

# For one node or arc from one source, on one thread of the Zen 4 in docs/performance.md.
_HOP_VISIT_S = 100e-9
_WEIGHTED_VISIT_S = 250e-9
# No server is taken to be this many times faster or slower than that one.
_SPEED_RANGE = 10
_LONG_S = 60
_SAMPLE_S = 1.5


@dataclass(frozen=True)
class Forecast:
    """The time for one scoring, which must fit into `limit_s`."""

    problem: Problem
    of: Scored
    threads: int
    limit_s: float

    @property
    def sources(self) -> int:
        """The searches that cross the grid. One from a leaf without arcs ends at once."""
        buses, corridors = self.problem.graph.bus_count, len(self.problem.graph.tail)
        return buses if self.of == "buses" else 3 * buses + 2 * corridors

    @property
    def by_size_s(self) -> float:
        """A rough figure, which needs no server."""
        buses, corridors = self.problem.graph.bus_count, len(self.problem.graph.tail)
        nodes_and_arcs = buses + 2 * corridors if self.of == "buses" else 5 * (buses + corridors)
        visit_s = _HOP_VISIT_S if self.problem.weight == "hops" else _WEIGHTED_VISIT_S
        return self.sources * nodes_and_arcs * visit_s / self.threads

    @property
    def needs_sample(self) -> bool:
        """Whether the work may be long, or come near the limit."""
        return self.by_size_s > min(_LONG_S, self.limit_s / _SPEED_RANGE)

    def by_sample_s(self, time_sources_s: Callable[[int], float]) -> float:
        """Time ever larger samples, and extrapolate from the quicker of the last two.

        A cold or busy server only ever slows a sample down.
        """
        count, per_source_s = 2 * self.threads, []
        while True:
            taken_s = time_sources_s(count)
            per_source_s.append(taken_s / min(count, self.sources))
            if len(per_source_s) > 1 and (taken_s > _SAMPLE_S or 16 * count > self.sources):
                return min(per_source_s[-2:]) * self.sources
            count *= 4 if taken_s < _SAMPLE_S / 4 else 2

    def refuse_hopeless(self) -> None:
        """Raise, before anything is counted or loaded, if no server could be fast enough."""
        if self.by_size_s > _SPEED_RANGE * self.limit_s:
            self.judge(self.by_size_s)

    def judge(self, expected_s: float) -> None:
        """Raise if this time is past the limit, warn if it is near, and tell if it is long."""
        needs = (
            f"Neo4j needs about {_spoken(expected_s)} for the {self.of} of "
            f"{self.problem.grid.name or 'this grid'} by {self.problem.weight}"
        )
        limit = f"GRIDRANK_NEO4J_TIMEOUT_S discards the work after {_spoken(self.limit_s)}"
        enough_s = math.ceil(float(f"{3 * expected_s:.1g}"))
        if expected_s > self.limit_s:
            raise LimitError(
                f"{needs}, but {limit}. Use the embedded back end, or raise that to {enough_s}"
            )
        if expected_s > self.limit_s / 2:
            _log.warning("%s, and %s. %d would be safe.", needs, limit, enough_s)
        elif expected_s > _LONG_S:
            _log.info("%s.", needs)


def _spoken(duration_s: float) -> str:
    for unit, unit_s in (("hours", 3600), ("minutes", 60)):
        if duration_s >= 2 * unit_s:
            return f"{duration_s / unit_s:,.0f} {unit}"
    return f"{duration_s:.0f} s" if duration_s >= 10 else f"{duration_s:.2g} s"
