"""`gridrank.rank` beside igraph's `edge_betweenness`, its memory, and the command's start-up."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import gridrank
from benchmarks.grids import WEIGHTS, agree, corridor_scores, duration, grid_named, rank_time_s
from benchmarks.peers import IGRAPH
from benchmarks.support import hardware, in_new_process, is_quick, print_table, timed, verdict
from gridrank.backends.problem import build_problem
from gridrank.runtime.options import Weight

LEAST_SPEEDUP = {"hops": 400, "flow": 400}
MOST_MB = 500
MOST_START_UP_RATIO = 3


def read_and_rank(case: str, weight: Weight) -> None:
    """All that a user's process does."""
    gridrank.rank(grid_named(case), weight=weight, threads=2)


def speed_rows(cases: list[str], weights: Sequence[Weight]) -> Iterator[list[str]]:
    """Stop at once if the answers differ."""
    for case in cases:
        grid = grid_named(case)
        for weight in weights:
            ours_s = rank_time_s(grid, weight)
            theirs_s, expected = IGRAPH.run(build_problem(grid, weight).graph, None)
            if not agree(corridor_scores(grid, weight), expected):
                sys.exit(f"gridrank and igraph disagree on {case}, {weight}")
            _, peak_mb = in_new_process(read_and_rank, case, weight)
            ratio, least = theirs_s / ours_s, LEAST_SPEEDUP[weight]
            yield [
                *(case, weight, duration(ours_s), duration(theirs_s), f"{ratio:,.0f}×"),
                duration(rank_time_s(grid, weight, forget=False)),
                f"{peak_mb:.0f} MB",
                f"{least}× in {MOST_MB} MB: {verdict(ratio >= least and peak_mb < MOST_MB)}",
            ]


def start_up_row() -> list[str]:
    """The two commands take turns, so that a slow moment of the machine hits both."""
    commands = (
        [Path(sys.executable).with_name("gridrank"), "rank", "ieee118"],
        [sys.executable, "-c", "import numba"],
    )
    starts = [partial(subprocess.run, each, check=True, capture_output=True) for each in commands]
    rounds_s = [[timed(start)[0] for start in starts] for _ in range(10)]
    ours_s, floor_s = map(median, zip(*rounds_s[1:], strict=True))
    met = verdict(ours_s <= MOST_START_UP_RATIO * floor_s)
    ratio = f"{ours_s / floor_s:.2f}×"
    return [duration(ours_s), duration(floor_s), ratio, f"{MOST_START_UP_RATIO}×: {met}"]


def main() -> None:
    """Print both tables."""
    count = 1 if is_quick(__doc__) else 2
    cases = ["case_ACTIVSg10k", "case13659pegase"][:count]
    print(hardware())
    print_table(
        "Ranking on 2 threads beside igraph (every score agrees to 1e-9)",
        ["Case", "Weight", "gridrank", "igraph", "Ratio", "Topology kept", "Peak", "Target"],
        speed_rows(cases, WEIGHTS[:count]),
    )
    header = ["`gridrank rank ieee118`", "`import numba`", "Ratio", "Target"]
    print_table("Start-up", header, [start_up_row()])


if __name__ == "__main__":
    main()
