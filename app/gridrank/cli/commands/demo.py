"""`gridrank demo`: our results beside those that Zhu, Dai and Liu published, and an assessment."""

from typing import TYPE_CHECKING, NamedTuple

import gridrank
from gridload.errors import ComputationError
from gridrank.cli import parameters
from gridrank.cli.delivery import grid_title, write
from gridrank.cli.terminal import warn
from gridrank.cli.verdicts import assessment_table
from gridrank.runtime.options import Element
from gridrank.studies.options import RankOptions

if TYPE_CHECKING:
    from subprocess import Popen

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
_ABOUT_PLAIN_TIMES = """\
This first run used plain Brandes, and below plain Newton. Run it again in a minute or two
for the times of the fast kernels.
"""
_ABOUT_ASSESSING = """
What outages do: gridrank assess ieee118. Its ratings are estimates, made for another dispatch.

"""
_ASSESSED_ROWS = 5


def demo(threads: parameters.ThreadsOption = None) -> None:
    """Rank the two demo grids beside the published values, and assess one in AC."""
    from gridrank.studies import warming

    if warming.loads(warming.RANKING) and warming.loads(warming.ASSESSING):
        _show_rankings(threads, is_plain=False)
        write([_ABOUT_ASSESSING, _assessment(threads)], None)
        return
    # Compiling the fast kernels takes far longer than the plain ones need for grids this small.
    with _interpreted_assessment() as process:
        _show_rankings(threads, is_plain=True)
        table, errors = (text.decode() for text in process.communicate())
    if process.returncode:
        raise ComputationError(f"the assessment of ieee118 failed: {errors}")
    write([_ABOUT_ASSESSING, table.replace("\r\n", "\n")], None)
    warn(
        f"Process {warming.warm_up_behind()} now compiles the fast kernels in the background, once."
    )


def _assessment(threads: int | None) -> str:
    result = gridrank.assess(gridrank.read("ieee118"), threads=threads, cluster="")
    return assessment_table(result, _ASSESSED_ROWS)


def _interpreted_assessment() -> "Popen[bytes]":
    from subprocess import PIPE

    from gridrank.runtime.processes import python_process

    command = ["assess", "ieee118", "--top", str(_ASSESSED_ROWS), "--threads", "1"]
    env = {"NUMBA_DISABLE_JIT": "1", "GRIDRANK_CLUSTER": ""}
    return python_process("gridrank", *command, env=env, stdout=PIPE, stderr=PIPE)


def _show_rankings(threads: int | None, is_plain: bool) -> None:
    from gridload.demos import demo_grid
    from gridrank.backends.embedded import EmbeddedBackend
    from gridrank.runtime.run import open_run
    from gridrank.studies.rank import rank_on

    def ranked(grid: "Grid", tables: tuple[_Published, ...]) -> list[tuple[_Published, "Ranking"]]:
        with open_run(threads, None, None, "") as run:
            return [(each, rank_on(backend, grid, RankOptions(of=each.of), run)) for each in tables]

    backend = EmbeddedBackend(plain=is_plain)
    ranked(demo_grid("ieee118"), _IEEE_118)  # the times should not include loading the kernels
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
    if is_plain:
        write([_ABOUT_PLAIN_TIMES], None)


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
