"""Times N-1 beside pandapower and pypowsybl, and N-2 beside brute force, and checks the answers.

Every contender runs in a process of its own. gridrank's time is the whole warm call of `screen`,
with the betweenness ranking and nothing cached of the grid, and then the reading of every row.
Its memory is the whole process's.
"""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

import gridrank
from benchmarks import brute_force, screening_peers
from benchmarks.support import (
    hardware,
    in_new_process,
    is_quick,
    matpower_case,
    print_table,
    timed,
    verdict,
)
from gridrank.runtime import cache

THREADS = 2
SAMPLED_PAIRS = 1_000_000


class Screened(NamedTuple):
    """A timed screen. `rows` holds each row's status, by its branch rows."""

    total_s: float
    rows: dict[tuple[int, ...], str]
    coverage: tuple[int, ...]


def _read(case: str) -> gridrank.Grid:
    return gridrank.read(matpower_case(case))


def _screen(case: str, order: int, repeats: int) -> Screened:
    grid = _read(case)
    gridrank.screen(gridrank.read("sichuan-sized"), order, threads=THREADS)

    def screen_and_read() -> tuple[int, "gridrank.Screening"]:
        cache.clear()
        # The other tools' single outages are compared on new overloads alone.
        worsening = {"worsening": float("inf")} if order == 1 else {}
        result = gridrank.screen(grid, order, threads=THREADS, **worsening)
        return sum(1 for _ in result), result

    total_s, (_, result) = timed(screen_and_read, repeats)
    rows = zip(result.contingencies(), result, strict=True)
    statuses = {contingency.branches: row.status for contingency, row in rows}
    return Screened(total_s, statuses, tuple(result.coverage))


def _peer(name: str, case: str) -> tuple[float, set[int]]:
    if name == "pandapower":
        return screening_peers.with_pandapower(_read(case))
    return screening_peers.with_pypowsybl(_read(case), THREADS)


def _brute_force(case: str, most_pairs: int | None) -> tuple[float, int, set[int], set[tuple]]:
    """Its time for all pairs, without building its factors; then what it tried and found."""
    factors = brute_force.outage_factors(_read(case))
    count = len(factors.row)
    stride = 1 if most_pairs is None else max(comb(count, 2) // most_pairs, 1)
    firsts = np.arange(stride // 2, count, stride)
    brute_force.failing_pairs(factors, firsts[-1:], 1)
    elapsed_s, failing = timed(lambda: brute_force.failing_pairs(factors, firsts, THREADS))
    tried = int((count - 1 - firsts).sum())
    return elapsed_s * comb(count, 2) / tried, tried, set(factors.row[firsts].tolist()), failing


def _target(ratio: float | None, least: int | None, peak_mb: float, most_mb: int | None) -> str:
    checks = [
        least and f"{least}×: {verdict(ratio is not None and ratio >= least)}",
        most_mb and f"under {most_mb} MB: {verdict(peak_mb < most_mb)}",
    ]
    return "; ".join(check for check in checks if check)


def _single_outages(plan: list[tuple], repeats: int) -> Iterator[list[object]]:
    for case, peer, least, most_mb in plan:
        ours, peak_mb = in_new_process(_screen, case, 1, repeats if peer else 1)
        cells: list[object] = [case, f"{len(ours.rows):,}", f"{ours.total_s:.3f}", f"{peak_mb:.0f}"]
        if peer is None:
            yield [*cells, "", "", "", "", _target(None, least, peak_mb, most_mb)]
            continue
        (peer_s, theirs), peer_mb = in_new_process(_peer, peer, case)
        # The others have no flows for a split grid, or balance it in their own way.
        theirs = {row for row in theirs if ours.rows.get((row,), "islanding") != "islanding"}
        if theirs != {row for (row,), status in ours.rows.items() if status == "overload"}:
            raise SystemExit(f"gridrank and {peer} disagree on the overloads of {case}")
        ratio = peer_s / ours.total_s
        cells += [peer, f"{peer_s:.2f}", f"{peer_mb:.0f}", f"{ratio:.0f}×"]
        yield [*cells, _target(ratio, least, peak_mb, most_mb)]


def _pairs(plan: list[tuple], repeats: int) -> Iterator[list[object]]:
    for case, most_pairs, least, most_mb in plan:
        ours, peak_mb = in_new_process(_screen, case, 2, repeats)
        (brute_s, tried, firsts, failing), _ = in_new_process(_brute_force, case, most_pairs)
        if failing != {pair for pair in ours.rows if pair[0] in firsts} or not failing:
            raise SystemExit(f"gridrank and brute force disagree on the pairs of {case}")
        _, solved, proved, _ = ours.coverage
        ratio = brute_s / ours.total_s
        yield [
            case,
            *(f"{count:,}" for count in (solved + proved, solved, len(ours.rows))),
            f"{ours.total_s:.3f}",
            f"{peak_mb:.0f}",
            f"{brute_s:.2f}" + (f" (from {tried:,} pairs)" if tried < solved + proved else ""),
            f"{ratio:.0f}×",
            _target(ratio, least, peak_mb, most_mb),
        ]


def main() -> None:
    """Print both tables."""
    quick = is_quick(__doc__)
    singles = [
        ("case_ACTIVSg500" if quick else "case_ACTIVSg2000", "pypowsybl", None, None),
        ("case_ACTIVSg2000", "pandapower", None, None),
        ("case_ACTIVSg10k", "pandapower", 20, 500),
        ("case_ACTIVSg70k", None, None, 2000),
    ]
    pairs = [("case2746wp", None, 10, None), ("case_ACTIVSg10k", SAMPLED_PAIRS, 30, 4000)]
    repeats = 3 if quick else 5
    print(f"{hardware()}; {THREADS} threads")
    ours = ["gridrank s", "gridrank MB"]
    print_table(
        "N-1",
        ["Case", "Outages", *ours, "Other", "Other s", "Other MB", "Ratio", "Target"],
        _single_outages(singles[:2] if quick else singles, repeats),
    )
    print_table(
        "N-2",
        ["Case", "Pairs", "Solved", "Listed", *ours, "Brute force s", "Ratio", "Target"],
        _pairs(pairs[:1] if quick else pairs, repeats),
    )


if __name__ == "__main__":
    main()
