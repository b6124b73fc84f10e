"""How well each ranking finds the worst outages of public grids: the tables of docs/trust.md.

Nothing is timed. The figures are those of `gridrank validate CASE --flows dc`.
"""

from collections.abc import Mapping

import gridrank
from benchmarks.support import is_quick, matpower_case, print_table
from gridrank.studies.validate.study import DcCoverage, Validation, validate

QUICK_CASES = ("case_RTS_GMLC", "case_ACTIVSg500", "case1354pegase")
CASES = (
    *QUICK_CASES,
    *("case1888rte", "case_ACTIVSg2000", "case2746wp", "case2869pegase", "case6470rte"),
)
AC_CASES = (*QUICK_CASES, "case_ACTIVSg2000", "case2746wp")


def validated(names: tuple[str, ...], ac: bool) -> dict[str, Validation]:
    """Each case's validation, by a short name."""
    results = {}
    for name in names:
        result = validate(gridrank.read(matpower_case(name)), flows="dc", ac=ac)
        chance = result.curves[-1]
        gap = max(
            abs(hit - share) for hit, share in zip(chance.hit_rate, chance.selected, strict=True)
        )
        assert gap < 1e-9, f"chance must hit as much as it selects, but is off by {gap} on {name}"
        results[name.removeprefix("case").lstrip("_")] = result
    return results


def print_counts(title: str, results: Mapping[str, Validation]) -> None:
    """How many outages each figure rests on."""
    counts = ("compared", "overloading", "unsolved", "islanding")
    rows = ([count, *(getattr(result, count) for result in results.values())] for count in counts)
    print_table(title, ["Outages", *results], rows)


def print_figure(title: str, field: str, results: Mapping[str, Validation]) -> None:
    """One figure in percent, with a row for each method and a column for each grid."""
    rows = (
        [methods[0].method, *(percent(getattr(method, field)) for method in methods)]
        for methods in zip(*results.values(), strict=True)
    )
    print_table(f"{title} (`{field}`, %)", ["Method", *results], rows)


def percent(share: float | None) -> str:
    """A dash where there is nothing to measure."""
    return "-" if share is None else f"{100 * share:.0f}"


def main() -> None:
    """Print the tables."""
    quick = is_quick(__doc__)
    in_dc = validated(QUICK_CASES if quick else CASES, ac=False)
    print_counts("DC: the outages", in_dc)
    print_figure("DC: overloading outages found in the top 10%", "recall_10", in_dc)
    print_figure("DC: how much of the ranking holds them all", "selected_for_all", in_dc)
    print_figure("DC: hit rate with 10% selected", "hit_rate_10", in_dc)
    print_figure("DC: hit rate with 70% selected", "hit_rate_70", in_dc)
    in_ac = validated(QUICK_CASES[:2] if quick else AC_CASES, ac=True)
    print_counts("AC: the outages", in_ac)
    coverages = [result.dc_coverage for result in in_ac.values()]
    rows = ([f"`{name}`", *own] for name, *own in zip(DcCoverage._fields, *coverages, strict=True))
    print_table("AC: how many of them the DC screen lists", ["Outages", *in_ac], rows)
    print_figure("AC: overloading or diverged outages found in the top 10%", "recall_10", in_ac)


if __name__ == "__main__":
    main()
