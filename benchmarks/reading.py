"""Reading MATPOWER files: time beside powerio's, and growth of time and memory with size."""

import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np
import powerio

import gridload
from benchmarks.support import hardware, is_quick, matpower_case, print_table, timed, verdict

CASES = ("case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k")
MOST_TIMES_POWERIO = 3.0
# From the smallest file to the largest, the cost of a megabyte may rise by this much.
MOST_GROWTH = 1.3


class Measured(NamedTuple):
    """One file's figures."""

    name: str
    file_mb: float
    ours_s: float
    powerio_s: float
    peak_mb: float


def measure(name: str, repeats: int) -> Measured:
    """Time both readers in turns, so that a busy moment hits both, and compare what they read."""
    path: Path = matpower_case(name)
    ours_s, powerio_s = [], []
    for _ in range(repeats):
        seconds, grid = timed(lambda: gridload.read(path))
        ours_s.append(seconds)
        seconds, network = timed(lambda: powerio.parse(path).value)
        powerio_s.append(seconds)
    branches = network.to_ppc()["branch"]
    ours = grid.branches
    if not np.array_equal(np.c_[ours.from_bus, ours.to_bus, ours.x_pu], branches[:, [0, 1, 3]]):
        raise SystemExit(f"the readers disagree on {name}")
    tracemalloc.start()
    gridload.read(path)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    file_mb = path.stat().st_size / 1e6
    return Measured(name, file_mb, float(np.median(ours_s)), float(np.median(powerio_s)), peak_mb)


def main() -> None:
    """Print the figures and the targets."""
    repeats = 3 if is_quick(__doc__) else 9
    gridload.read(matpower_case("case9"))  # imports are not reading
    results = [measure(name, repeats) for name in CASES]
    print_table(
        f"Reading a MATPOWER file (median of {repeats}; {hardware()})",
        ["Case", "File, MB", "gridrank, s", "powerio, s", "Ratio", "Peak allocated, MB"],
        (
            [
                each.name,
                f"{each.file_mb:.1f}",
                f"{each.ours_s:.3f}",
                f"{each.powerio_s:.3f}",
                f"{each.ours_s / each.powerio_s:.2f}×",
                f"{each.peak_mb:.0f}",
            ]
            for each in results
        ),
    )
    small, large = results[0], results[-1]
    larger = large.file_mb / small.file_mb
    targets = {
        "Time over powerio's, worst case": (
            max(each.ours_s / each.powerio_s for each in results),
            MOST_TIMES_POWERIO,
        ),
        "Time a MB, 70k over 10k": (large.ours_s / small.ours_s / larger, MOST_GROWTH),
        "Memory a MB, 70k over 10k": (large.peak_mb / small.peak_mb / larger, MOST_GROWTH),
    }
    print_table(
        "Reading targets",
        ["Measure", "Result", "At most", "Target"],
        (
            [name, f"{got:.2f}×", f"{most:g}×", verdict(got <= most)]
            for name, (got, most) in targets.items()
        ),
    )


if __name__ == "__main__":
    main()
