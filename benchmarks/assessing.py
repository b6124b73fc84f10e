"""Times `assess` beside other AC contingency analyses, on threads, and on 70,000 buses.

gridrank's time is the whole warm call for every branch, generator and HVDC outage, with the base
case and the betweenness ranking, and then the reading of every row. The others get an even sample
of the branch outages that split nothing and have a solution, which are their easiest.
"""

from collections.abc import Iterator

import numpy as np

import gridrank
from benchmarks import assessing_peers
from benchmarks.grids import duration, grid_named
from benchmarks.support import hardware, in_new_process, is_quick, print_table, timed, verdict
from gridload.arrays import Ints
from gridrank.runtime import cache
from gridrank.studies.assess.result import Assessment
from gridrank.studies.assess.study import warm_up

CASES = ("case_ACTIVSg2000", "case2869pegase", "case_ACTIVSg10k")
MODELS = {"single slack, no limits": {"slack": "single", "reactive_limits": False}, "defaults": {}}
TARGETS = dict(zip(MODELS, (20, 8), strict=True))
_SAME_VOLTAGE_PU = 1e-4


def _assess(case: str, model: str, threads: int = 1) -> Assessment:
    cache.clear()
    result = gridrank.assess(grid_named(case), threads=threads, cluster="", **MODELS[model])
    sum(1 for _ in result)
    return result


def _lowest_voltages(result: Assessment) -> dict[int, float]:
    """By branch row, for the outages that the other tools can take."""
    return {
        outage.branches[0]: row.min_voltage_pu
        for row, outage in zip(result, result.contingencies(), strict=True)
        if len(outage.branches) == 1 and not row.cut_off_buses and row.status != "unsolved"
    }


def _sample(ours: dict[int, float], count: int) -> Ints:
    return np.sort(list(ours))[:: max(len(ours) // count, 1)][:count]


def _peer(name: str, case: str, rows: Ints, *more: object) -> assessing_peers.Solved:
    return getattr(assessing_peers, f"with_{name}")(grid_named(case), rows, *more)


def _peer_s(ours: dict[int, float], count: int, name: str, case: str, *more: object) -> float:
    """Seconds an outage. Stop unless most of the peer's answers are ours."""
    rows = _sample(ours, count)
    (elapsed_s, theirs), _ = in_new_process(_peer, name, case, rows, *more)
    gaps_pu = [abs(ours[row] - lowest_pu) for row, lowest_pu in theirs.items()]
    if not gaps_pu or np.median(gaps_pu) > _SAME_VOLTAGE_PU:
        raise SystemExit(f"gridrank and {name} disagree on {case}: {np.round(gaps_pu[:9], 5)}")
    return elapsed_s / len(rows)


def _beside_peers(case: str, count: int, repeats: int) -> Iterator[list[object]]:
    lightsim_s = 0.0
    for model, target in TARGETS.items():
        total_s, result = timed(lambda model=model: _assess(case, model), repeats)
        ours, each_s = _lowest_voltages(result), total_s / result.total
        lightsim_s = lightsim_s or _peer_s(ours, 10 * count, "lightsim", case)
        others_s = [
            lightsim_s,
            _peer_s(ours, count, "pypowsybl", case, model == "defaults"),
            model != "defaults" and _peer_s(ours, count // 2, "pandapower", case),
        ]
        yield [
            *(case, model, f"{result.total:,}", duration(total_s), duration(each_s)),
            *(f"{duration(own_s)}, {own_s / each_s:.0f}×" if own_s else "" for own_s in others_s),
            f"{target}×: {verdict(lightsim_s >= target * each_s)}",
            " / ".join(f"{cases:,}" for cases in (*result.paths, result.counts.unsolved)),
        ]


def _on_threads(case: str, repeats: int) -> Iterator[list[object]]:
    for model in MODELS:
        times_s = [
            [timed(lambda m=model, t=threads: _assess(case, m, t))[0] for threads in (1, 2)]
            for _ in range(repeats)
        ]
        one_s, two_s = np.median(times_s, axis=0)
        gain = one_s / two_s
        yield [case, model, duration(one_s), duration(two_s), f"{gain:.2f}×", verdict(gain >= 1.8)]


def _whole(case: str) -> list[object]:
    warm_up()
    grid_named(case)
    total_s, result = timed(lambda: _assess(case, "defaults", 2))
    paths = " / ".join(f"{cases:,}" for cases in (*result.paths, result.counts.unsolved))
    return [
        case,
        f"{result.total:,}",
        f"{result.view('violations').total:,}",
        paths,
        duration(total_s),
    ]


def main() -> None:
    """Print the three tables."""
    quick = is_quick(__doc__)
    cases, count, repeats = (CASES[:1], 20, 1) if quick else (CASES, 40, 3)
    paths = "Shared factor / Newton / continuation / unsolved"
    print(hardware())
    warm_up()
    print_table(
        "One thread, and the time for one outage",
        [
            *("Case", "Model", "Outages", "Whole call", "gridrank"),
            *("lightsim2grid", "pypowsybl", "pandapower", "Target", paths),
        ],
        (row for case in cases for row in _beside_peers(case, count, repeats)),
    )
    header = ["Case", "Model", "One thread", "Two", "Gain", "1.8×"]
    print_table("Threads", header, _on_threads(cases[-1], repeats))
    cells, peak_mb = in_new_process(_whole, "case_ACTIVSg2000" if quick else "case_ACTIVSg70k")
    header = ["Case", "Outages", "Violations", paths, "Two threads", "MB", "Under 2 GB"]
    print_table("Memory", header, [[*cells, f"{peak_mb:,.0f}", verdict(peak_mb < 2000)]])


if __name__ == "__main__":
    main()
