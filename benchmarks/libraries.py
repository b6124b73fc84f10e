"""`gridrank.rank` beside every other library, on real and generated grids."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.grids import (
    GENERATED,
    REAL,
    WEIGHTS,
    agree,
    corridor_scores,
    duration,
    grid_named,
    rank_time_s,
)
from benchmarks.peers import Peer, installed_peers
from benchmarks.support import hardware, is_quick, print_table, verdict
from gridload.arrays import Floats
from gridload.grid import Grid
from gridrank.backends.problem import build_problem
from gridrank.betweenness import brandes, engine
from gridrank.betweenness.graph import Graph
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Run

SAMPLE_S = 1.5
LEGEND = """
† Extrapolated from a sample of sources. The sample's scores are checked, but for GDS, which does
not say which sources it took.
‡ It takes no sample: extrapolated by buses × corridors from the largest case that it ran whole.
✗ Its scores differ from gridrank's by more than 1e-9."""


class Timer:
    """Times one peer under one weight, on growing grids. It runs those whole that fit `most_s`."""

    def __init__(self, peer: Peer, most_s: float) -> None:
        self._peer = peer
        self._most_s = most_s
        self._step_s = 0.0

    def time(self, graph: Graph, scores: Floats) -> tuple[float, str]:
        """Seconds for the whole graph, and the marks of the legend."""
        peer, steps = self._peer, graph.bus_count * len(graph.tail)
        expected_s = self._step_s * steps
        # The smallest case is mostly overhead, so nothing is scaled up from it.
        if expected_s <= self._most_s or (graph.bus_count < 3000 and not peer.takes_sources):
            # One run of a millisecond would mostly show a cold start.
            runs = [peer.run(graph, None) for _ in range(9 if graph.bus_count < 1000 else 1)]
            time_s, theirs = median(time_s for time_s, _ in runs), runs[0][1]
            ours = engine.bus_scores(graph, Run(2)) if peer.scores_buses else scores
            marks = "" if agree(theirs, ours) else " ✗"
        elif peer.takes_sources:
            count = max(16, int(graph.bus_count * SAMPLE_S / expected_s))
            sources = np.random.default_rng(0).choice(graph.bus_count, count, replace=False)
            sample_s, theirs = peer.run(graph, sources)
            time_s = sample_s * graph.bus_count / count
            same = peer.scores_buses or agree(theirs, brandes.edge_scores(graph, Run(2), sources))
            marks = " †" if same else " † ✗"
        else:
            return expected_s, " ‡"
        self._step_s = time_s / steps
        return time_s, marks


def with_lengths_given(grid: Grid, weight: Weight) -> Grid:
    """The peers are handed their lengths, so gridrank too is spared the power flow for them."""
    flow_mw = build_problem(grid, weight).flow_mw
    if flow_mw is None:
        return grid
    return replace(grid, branches=grid.branches.replace(flow_mw=flow_mw))


def rows(peers: list[Peer], cases: list[str], weight: Weight, most_s: float) -> Iterator[list[str]]:
    """One row a grid."""
    timers = [Timer(peer, most_s) for peer in peers]
    for case in cases:
        grid = with_lengths_given(grid_named(case), weight)
        graph, scores = build_problem(grid, weight).graph, corridor_scores(grid, weight)
        ours_s = rank_time_s(grid, weight)
        times = [timer.time(graph, scores) for timer in timers]
        lead = min(time_s for time_s, _ in times) / ours_s
        cells = (duration(time_s) + marks for time_s, marks in times)
        yield [case, duration(ours_s), *cells, f"{lead:,.{int(lead < 10)}f}×: {verdict(lead > 1)}"]


def main() -> None:
    """Print a table for each weight."""
    quick = is_quick(__doc__)
    names = REAL[:4] if quick else (*REAL, *GENERATED)
    cases = sorted(names, key=lambda name: len(grid_named(name).buses))
    print(hardware())
    with installed_peers() as installed:
        for weight in WEIGHTS:
            peers = [peer for peer in installed if peer.takes_lengths or weight == "hops"]
            titles = [f"{peer.name} ({peer.threads})" for peer in peers]
            print_table(
                f"`{weight}`, with each library's threads in brackets",
                ["Case", "gridrank (2)", *titles, "Lead over the best"],
                rows(peers, cases, weight, most_s=2 if quick else 12),
            )
    print(LEGEND)


if __name__ == "__main__":
    main()
