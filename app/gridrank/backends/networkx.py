"""The papers' serial baseline: Brandes's algorithm as networkx has it."""

import networkx as nx
import numpy as np

from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Scored, Scores
from gridrank.betweenness.limits import refuse_overflow
from gridrank.runtime.run import Run

# Few enough that progress moves and a cancel is felt on a grid of 10,000 buses.
_SOURCES_PER_UNIT = 16


class NetworkxBackend:
    """Scores on one thread, in pure Python."""

    default_threads: int | None = 1

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        """Add up the scores of the sources, a few at a time."""
        bus_count, tail, head, length = problem.graph
        edges = list(zip(tail.tolist(), head.tolist(), strict=True))
        graph = nx.empty_graph(bus_count)
        graph.add_edges_from(
            (*ends, {"length": int(whole)}) for ends, whole in zip(edges, length, strict=True)
        )
        weight = None if problem.weight == "hops" else "length"
        if of == "buses":
            score, keys = nx.betweenness_centrality_subset, list(graph)
        else:
            score, keys = nx.edge_betweenness_centrality_subset, [tuple(sorted(e)) for e in edges]
        values = np.zeros(len(keys))
        for first in range(0, bus_count, _SOURCES_PER_UNIT):
            run.report(first, bus_count)
            sources = range(first, min(first + _SOURCES_PER_UNIT, bus_count))
            part = score(graph, sources, graph, normalized=False, weight=weight)
            values += [part[key] for key in keys]
        run.report(bus_count, bus_count)
        refuse_overflow(values)
        notes = ("The networkx back end runs on one thread.",) if run.threads > 1 else ()
        return Scores(values, threads=1, notes=notes)

    def check(self) -> str:
        """It is always there."""
        return f"networkx {nx.__version__}"

    def close(self) -> None:
        """It holds nothing."""


def open_backend() -> NetworkxBackend:
    """Make the back end."""
    return NetworkxBackend()
