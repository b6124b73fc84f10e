"""The work of the GSQL ranking queries, as the tests' interpreter counts it. No server runs.

With --whole, it instead ranks all of sichuan-sized through the interpreter, which takes minutes.
"""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import SecretStr

import gridrank
from benchmarks.grids import WEIGHTS, grid_named
from benchmarks.support import hardware, print_table, timed, verdict
from gridload.grid import Grid
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import TigerGraphBackend, TigerGraphSettings
from gridrank.runtime.run import Run
from tests.support.tigergraph import StandIn
from tests.tigergraph.work import ranking_work

CASES = ("sichuan-sized", "case2746wp", "case_ACTIVSg10k", "case13659pegase", "case_ACTIVSg25k")
MOST_BY_HOPS = 2.0


@contextmanager
def stand_in() -> Iterator[tuple[StandIn, TigerGraphBackend]]:
    """An empty server, and a back end that uses it."""
    with StandIn() as server:
        settings = TigerGraphSettings.model_construct(
            url=server.env["GRIDRANK_TIGERGRAPH_URL"], password=SecretStr(server.password)
        )
        with closing(TigerGraphBackend(settings)) as backend:
            yield server, backend


def work_rows(name: str, sample_size: int) -> Iterator[list[str]]:
    """Brandes's algorithm meets each corridor from both ends, forward and backward."""
    grid = replace(gridrank.read(name) if name == CASES[0] else grid_named(name), name="counted")
    problem = build_problem(grid, "hops")
    bus_count, brandes = int(grid.buses.in_service.sum()), 4 * len(problem.graph.tail)
    with stand_in() as (server, backend):
        backend.load(problem, Run())
        for weight in WEIGHTS:
            work = ranking_work(server.graphs["GridRank"], grid.name, weight, sample_size)
            visits, rows, steps = (work.of_a_source[key] for key in ("visits", "rows", "hops"))
            ratio = (visits + rows) / brandes
            whole = (work.sources * (visits + rows) + work.of_the_rest) / (bus_count * brandes)
            counts = (bus_count, work.sources, brandes, visits, rows, steps)
            target = f", {verdict(ratio <= MOST_BY_HOPS)}" if weight == "hops" else ""
            cells = [f"{each:,.0f}" for each in counts]
            yield [name, weight, *cells, f"{ratio:.2f}×{target}", f"{whole:.2f}×"]


def whole_rows(grid: Grid) -> Iterator[list[str]]:
    """Through the back end, as a user's ranking goes. Two runs meet every ranking query."""
    with stand_in() as (_, backend):
        for of, weight in (("corridors", "hops"), ("buses", "flow")):
            problem = build_problem(grid, weight)
            expected = EmbeddedBackend().scores(problem, of, Run()).values
            time_s, scores = timed(partial(backend.scores, problem, of, Run()))
            error = np.max(np.abs(scores.values - expected) / np.maximum(expected, 1))
            np.testing.assert_array_less(error, 1e-9)
            yield [of, weight, f"{len(expected):,}", f"{error:.0e}", f"{time_s:.0f}"]


def main() -> None:
    """Print one table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller cases, fewer sources")
    parser.add_argument("--whole", action="store_true", help="rank all of sichuan-sized")
    asked = parser.parse_args()
    if asked.whole:
        print(hardware())
        header = ["Of", "Weight", "Scores", "Worst difference from embedded", "Interpreter, s"]
        print_table("sichuan-sized, whole", header, whole_rows(gridrank.read(CASES[0])))
        return
    names, sample_size = (CASES[:2], 4) if asked.quick else (CASES, 16)
    header = ["Grid", "Weight", "Buses", "Sources", "Brandes's rows", "Visits", "Rows", "Steps"]
    print_table(
        f"Work for one source, as the mean of {sample_size}",
        [*header, "Over Brandes", "Whole ranking over Brandes"],
        (row for name in names for row in work_rows(name, sample_size)),
    )


if __name__ == "__main__":
    main()
