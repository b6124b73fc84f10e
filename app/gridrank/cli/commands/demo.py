"""`gridrank demo`: our results beside those that Zhu, Dai and Liu published."""

from typing import TYPE_CHECKING, NamedTuple

import gridrank
from gridload.errors import ComputationError
from gridrank.cli import parameters
from gridrank.cli.delivery import grid_title, write
from gridrank.runtime.options import Element

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.rank import Ranking


class _Published(NamedTuple):
    """One table of the paper. Each pair is its serial figure, then its parallel one."""

    table: str
    of: Element
    time_ms: tuple[float, float]
    scores: dict[str, tuple[float, float]]


_IEEE_118 = (
    _Published(
        "I",
        "buses",
        (169.655, 141.596),
        {"1": (1.8333, 1.8333), "2": (17.9860, 17.9860), "3": (105.6807, 105.6805)},
    ),
    _Published(
        "II",
        "corridors",
        (233.770, 136.993),
        {"1-2": (20.8193, 20.8194), "1-3": (99.8473, 99.8475), "2-12": (132.1527, 132.1525)},
    ),
)
_SICHUAN = (
    _Published(
        "III",
        "buses",
        (85064.89, 22943.13),
        {"1": (5493, 5493), "787": (13723, 13723), "1282": (10982, 10982)},
    ),
    _Published(
        "IV",
        "corridors",
        (478416.17, 30635.09),
        {"1-62": (2748, 2748), "1-896": (2748, 2748), "1-324": (8238, 8238)},
    ),
)
_HALF_A_PRINTED_DIGIT = 5e-5
_SINGULAR = {"buses": "bus", "corridors": "corridor"}

_OPENING = """\
Betweenness by hops, beside Y. Zhu, R. Dai and G. Liu, "Parallel Betweenness Computation
in Graph Database for Contingency Selection".
"""
_ABOUT_SICHUAN = """\
The Sichuan model is not public. sichuan-sized is a synthetic grid that shares only its
2,749 buses and 3,280 branches, so the two grids' scores cannot be compared.
"""
_ABOUT_TIMES = """\
The paper's times are from other hardware (88 Xeon E5-2699A v4 CPUs, 8 threads in parallel)
and, for Sichuan, another grid. Ours are from this run, with the kernels already loaded.
"""


def demo(threads: parameters.ThreadsOption = None) -> None:
    """Rank the two demo grids, and print the published values beside ours."""
    from gridload.demos import demo_grid

    def ranked(grid: "Grid", tables: tuple[_Published, ...]) -> list[tuple[_Published, "Ranking"]]:
        def rank(of: Element) -> "Ranking":
            return gridrank.rank(grid, of, threads=threads, backend="embedded", cluster="")

        rank("buses")  # compiles or loads the kernels, which the times should not include
        return [(table, rank(table.of)) for table in tables]

    ieee = ranked(demo_grid("ieee118"), _IEEE_118)
    checks = [row for published, ours in ieee for row in _checks(published, ours)]
    header = ["element", "paper, serial", "paper, parallel", "gridrank", "equals serial"]
    write([_OPENING, _section("IEEE 118 (Tables I and II)", header, checks)], None)
    if wrong := [str(row[0]) for row in checks if not row[-1]]:
        raise ComputationError(f"IEEE 118 disagrees with the published {', '.join(wrong)}")

    sichuan = ranked(demo_grid("sichuan-sized"), _SICHUAN)
    header = ["Sichuan", "paper", "top of sichuan-sized (synthetic)", "gridrank"]
    rows = [row for published, ours in sichuan for row in _side_by_side(published, ours)]
    write([_section("Sichuan (Tables III and IV)", header, rows), "\n", _ABOUT_SICHUAN], None)
    header = ["table", "gridrank's grid", "of", "paper, serial", "paper, parallel", "gridrank"]
    rows = [_times(published, ours) for published, ours in ieee + sichuan]
    write([_section("Time in ms", [*header, "threads"], rows), "\n", _ABOUT_TIMES], None)


def _section(title: str, header: list[str], rows: list[list[object]]) -> str:
    from gridrank.cli.tables import table_text

    return f"\n{title}\n\n{table_text(header, rows)}"


def _scores(ranking: "Ranking") -> dict[str, float]:
    """Scores under the paper's names for elements, highest first."""
    if ranking.of == "buses":
        return {str(row.bus): row.score for row in ranking}
    return {"-".join(map(str, sorted([row.from_bus, row.to_bus]))): row.score for row in ranking}


def _checks(published: _Published, ranking: "Ranking") -> list[list[object]]:
    ours = _scores(ranking)
    return [
        [
            f"{_SINGULAR[published.of]} {name}",
            serial,
            parallel,
            ours[name],
            abs(ours[name] - serial) <= _HALF_A_PRINTED_DIGIT,
        ]
        for name, (serial, parallel) in published.scores.items()
    ]


def _side_by_side(published: _Published, ranking: "Ranking") -> list[list[object]]:
    kind = _SINGULAR[published.of]
    pairs = zip(published.scores.items(), _scores(ranking).items(), strict=False)
    return [
        [f"{kind} {theirs}", serial, f"{kind} {ours}", score]
        for (theirs, (serial, _)), (ours, score) in pairs
    ]


def _times(published: _Published, ranking: "Ranking") -> list[object]:
    grid = grid_title(ranking)
    time_ms = round(1000 * ranking.elapsed_s, 2)
    return [published.table, grid, published.of, *published.time_ms, time_ms, ranking.threads]
