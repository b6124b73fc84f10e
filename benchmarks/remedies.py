"""How many outages `remedies` cures in AC, and what it costs beside `assess`."""

from collections.abc import Iterator

import gridrank
from benchmarks.grids import duration, grid_named
from benchmarks.support import hardware, in_new_process, is_quick, print_table, timed, verdict
from gridrank.runtime import cache
from gridrank.studies.remedies.study import warm_up
from tests.support.remedies import left_after

CASES = ("case_ACTIVSg2000", "case2746wp", "case1354pegase")
QUICK_CASES = ("case39", "case_RTS_GMLC")
LEAST_CURED, MOST_TIMES, MOST_MB = 0.9, 5, 1000


def shares(name: str) -> tuple[object, ...]:
    """Each overloading outage's best remedy, and whether its patch passes a new assessment."""
    grid = grid_named(name)
    overloading = {
        row.outage for row in gridrank.assess(grid, "violations") if row.kind == "overload"
    }
    result = gridrank.remedies(grid)
    cures = [row for row in result if row.rank == 1 and row.result == "cured"]
    own = [row for row in cures if row.outage in overloading]
    groups = (
        own,
        [row for row in own if len(row.actions) == len(row.patch.get("branches", ()))],
        [row for row in own if row.shed_mw],
        [row for row in own if not left_after(grid, row)],
    )
    counts = (f"{len(group)} ({len(group) / len(overloading):.0%})" for group in groups)
    is_met = len(own) >= LEAST_CURED * len(overloading)
    return name, len(overloading), *counts, f"{len(cures)} of {sum(result.counts)}", verdict(is_met)


def times_s(name: str, threads: int, repeats: int) -> tuple[float, float]:
    """Of `assess` and of `remedies`, each with nothing kept about the grid."""
    grid = grid_named(name)
    warm_up()
    assess_s, remedies_s = (
        timed(lambda study=study: (cache.clear(), study(grid, threads=threads)), repeats)[0]
        for study in (gridrank.assess, gridrank.remedies)
    )
    return assess_s, remedies_s


def costs(name: str, repeats: int) -> Iterator[tuple[object, ...]]:
    for threads in (1, 2):
        (assess_s, remedies_s), peak_mb = in_new_process(times_s, name, threads, repeats)
        is_met = remedies_s <= MOST_TIMES * assess_s and peak_mb < MOST_MB
        figures = (duration(assess_s), duration(remedies_s), f"{remedies_s / assess_s:.1f}×")
        yield (
            name,
            threads,
            *figures,
            f"{peak_mb:,.0f}",
            verdict(is_met) if name == CASES[0] else "",
        )


def main() -> None:
    cases, repeats = (QUICK_CASES, 1) if is_quick(__doc__) else (CASES, 5)
    print(hardware())
    header = ("Grid", "Overloading outages", "Cured", "By switching alone", "By shedding")
    header += ("Patch passes assess", "All cases cured", "90% cured")
    print_table("Cures, confirmed in AC", header, map(shares, cases))
    header = ("Grid", "Threads", "assess", "remedies", "Ratio", "Peak MB", "5× and 1 GB")
    print_table("Time and memory", header, costs(cases[0], repeats))


if __name__ == "__main__":
    main()
