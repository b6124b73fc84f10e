"""Ranking time against grid size and threads. The full form redraws the plots in docs/."""

import argparse
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from benchmarks.grids import GENERATED, REAL, WEIGHTS, duration, grid_named, rank_time_s
from benchmarks.ranking import read_and_rank
from benchmarks.stopwatch import ranking, split
from benchmarks.support import hardware, in_new_process, print_table, timed, verdict
from gridrank.backends.problem import build_problem
from gridrank.betweenness import engine
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Run
from gridrank.sparse.adjacency import adjacency
from gridrank.sparse.elimination import fill
from tests.support.cases import ROOT

THREADS = (1, 2, 4, 8)
ROUNDS = 5
LEAST_THREAD_GAIN = 1.8
LARGEST = "synthetic 172,930"
LARGE = ("case_ACTIVSg25k", "synthetic 46,010", "case_ACTIVSg70k", "synthetic 92,370", LARGEST)
GAIN_CASE_S, GAIN_ROUNDS = 20, 8


class Timing(NamedTuple):
    """One grid under one weight. `by_threads_s` follows `THREADS`."""

    case: str
    bus_count: int
    weight: Weight
    by_threads_s: list[float]
    serial_share: float

    @property
    def time_s(self) -> float:
        """On two threads."""
        return self.by_threads_s[1]

    @property
    def pair_ns(self) -> float:
        """For each pair of buses."""
        return 2e9 * self.time_s / (self.bus_count * (self.bus_count - 1))


def shape_row(case: str) -> list[str]:
    """What makes a grid hard."""
    grid = grid_named(case)
    bus_count, tail, head, _ = build_problem(grid, "hops").graph
    graph = nx.Graph(zip(tail.tolist(), head.tolist(), strict=True))
    block = max(map(len, nx.biconnected_components(graph)))
    entries = len(fill(adjacency(bus_count, tail, head), 2**62).head)
    counts = (f"{count:,}" for count in (bus_count, grid.live_branches.sum()))
    return [case, *counts, f"{block / bus_count:.0%}", f"{entries / bus_count:.2f}"]


def measure(cases: Sequence[str]) -> list[Timing]:
    """The best of several rounds over everything, since a shared machine has slow minutes."""
    jobs = [(case, weight) for weight in WEIGHTS for case in cases]
    rounds_s = np.empty((ROUNDS, len(jobs), len(THREADS)))
    for turn, job, column in np.ndindex(rounds_s.shape):
        case, weight = jobs[job]
        time_s = rank_time_s(grid_named(case), weight, THREADS[column], spend_s=0.2)
        rounds_s[turn, job, column] = time_s
    shares = [split(partial(ranking, *job)).serial_share for job in jobs]
    return [
        Timing(case, len(grid_named(case).buses), weight, best_s.tolist(), share)
        for (case, weight), best_s, share in zip(jobs, rounds_s.min(axis=0), shares, strict=True)
    ]


def time_row(timing: Timing) -> list[str]:
    """Two threads beside one, and beside the paper."""
    one_s, two_s = timing.by_threads_s[:2]
    is_judged = timing.case in LARGE and timing.weight == "hops"
    judged = f": {verdict(one_s / two_s >= LEAST_THREAD_GAIN)}" if is_judged else ""
    from_paper = timing.case in GENERATED and timing.weight == "flow"
    return [
        *(timing.case, timing.weight, duration(one_s), duration(two_s)),
        f"{one_s / two_s:.2f}×{judged}",
        f"{timing.serial_share:.0%}",
        f"{timing.pair_ns:.3g}",
        f"{GENERATED[timing.case][2]:,.2f} s" if from_paper else "",
    ]


def gain_row(case: str) -> list[str]:
    """One thread and two take turns by hops. Medians, as two cores are seldom both quiet."""
    grid_named(case)
    rounds, spent_s = [], 0.0
    while spent_s < GAIN_CASE_S or len(rounds) < GAIN_ROUNDS:
        one_s, parts = timed(partial(split, partial(ranking, case, "hops")))
        two_s, _ = timed(partial(ranking, case, "hops", Run(threads=2)))
        rounds.append((one_s, two_s, parts.serial_share))
        spent_s += one_s + two_s
    one_s, two_s, serial_share = np.median(rounds[1:], axis=0)  # the first round is cold
    gain = f"{one_s / two_s:.2f}×: {verdict(one_s / two_s >= LEAST_THREAD_GAIN)}"
    return [case, duration(one_s), duration(two_s), gain, f"{serial_share:.1%}", str(len(rounds))]


def target_rows(timings: list[Timing]) -> Iterator[list[str]]:
    """The aims that span several rows."""
    found = {(each.case, each.weight): each for each in timings}
    for weight in WEIGHTS:
        ratio = found["case_ACTIVSg70k", weight].pair_ns / found["case_ACTIVSg10k", weight].pair_ns
        yield [
            f"Time a pair, 70k over 10k, `{weight}`: at most 1",
            f"{ratio:.2f}",
            verdict(ratio <= 1),
        ]
    lead = GENERATED[LARGEST][2] / found[LARGEST, "flow"].time_s
    yield ["172,930 buses, `flow`: 50× under the paper", f"{lead:,.0f}×", verdict(lead >= 50)]
    _, peak_mb = in_new_process(read_and_rank, LARGEST, "flow")
    yield [
        "The same, with making the grid: under 1 GB",
        f"{peak_mb:.0f} MB",
        verdict(peak_mb < 1000),
    ]


def plot(timings: list[Timing]) -> None:
    """Time against size, and against threads."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    by_size, by_threads = figure.subplots(1, 2)
    for weight, colour in zip(WEIGHTS, ("#0072b2", "#d55e00"), strict=True):
        for generated, style in ((False, "o-"), (True, "s--")):
            chosen = [
                t for t in timings if t.weight == weight and (t.case in GENERATED) == generated
            ]
            label = f"{weight}, {'synthetic' if generated else 'public'} grids"
            points = [t.bus_count for t in chosen], [t.time_s for t in chosen]
            by_size.loglog(*points, style, color=colour, label=label)
            largest = chosen[-1]
            label = f"{weight}, {largest.case}"
            by_threads.loglog(THREADS, largest.by_threads_s, style, color=colour, label=label)
    buses, _, paper_s = zip(*GENERATED.values(), strict=True)
    by_size.loglog(buses, paper_s, "^:", color="grey", label="Jin et al.: other hardware and data")
    by_size.set(xlabel="buses", ylabel="seconds", title="Time against size, 2 threads")
    by_threads.set(xlabel="threads", ylabel="seconds", title="Time against threads")
    by_threads.margins(y=0.5)  # leaves room for the legend
    by_threads.set_xticks(THREADS, map(str, THREADS))
    by_threads.set_xticks([], minor=True)
    for axes in (by_size, by_threads):
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.supxlabel(hardware(), fontsize=8)
    figure.savefig(ROOT / "docs" / "performance.png", dpi=100)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller cases")
    parser.add_argument("--gain", action="store_true", help="only two threads on large grids")
    quick, only_gain = vars(parser.parse_args()).values()
    print(hardware())
    if only_gain:
        engine.warm_up()
        header = ["Case", "1 thread", "2 threads", "Gain", "Serial", "Rounds"]
        print_table("A second thread, by `hops`", header, map(gain_row, LARGE))
        return
    cases = REAL[1:3] if quick else (*REAL, *GENERATED)
    header = ["Case", "Buses", "Branches", "Largest block", "Fill a bus"]
    print_table("The grids", header, map(shape_row, cases))
    timings = measure(cases)
    header = [
        "Case",
        "Weight",
        "1 thread",
        "2 threads",
        "Gain",
        "Serial",
        "ns a pair",
        "Jin et al.",
    ]
    print_table("The whole `gridrank.rank` call", header, map(time_row, timings))
    if not quick:
        print_table("Targets", ["Target", "Measured", ""], target_rows(timings))
        plot(timings)


if __name__ == "__main__":
    main()
