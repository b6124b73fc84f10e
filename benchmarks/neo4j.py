"""Load and query times on a real Neo4j with GDS, for both demo grids at 1, 2 and 4 threads."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import SecretStr

import gridrank
from benchmarks.support import hardware, is_quick, print_table, timed
from gridload.demos import DEMO_NAMES
from gridload.grid import Grid
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.backends.neo4j import Neo4jBackend, Neo4jSettings
from gridrank.backends.problem import build_problem
from gridrank.backends.protocol import Scored
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Run
from tests.support.neo4j import free_port
from tools.neo4j.server import Server, missing_tool

THREADS = (1, 2, 4)

Query = tuple[Grid, Scored, Weight]


def load_row(backend: Neo4jBackend, grid: Grid) -> list[str]:
    """A load is one transaction on one thread, whatever the request's threads."""
    rerated = grid.branches.rating_mva + (np.arange(len(grid.branches)) == 0)
    patched = replace(grid, branches=grid.branches.replace(rating_mva=rerated))
    steps = [
        partial(backend.load, build_problem(each, "hops"), Run()) for each in (grid, grid, patched)
    ]
    rounds_s = [
        [timed(step)[0] for step in (*steps, partial(backend.drop, grid.name))] for _ in range(3)
    ]
    return [grid.name, *(f"{each:.3f}" for each in np.median(rounds_s, axis=0))]


def query_rows(backend: Neo4jBackend, queries: Sequence[Query]) -> Iterator[list[str]]:
    """Time all that a request costs once the grid is loaded, write-back included."""
    for grid, of, weight in queries:
        problem = build_problem(grid, weight)
        backend.load(problem, Run())
        embedded_s, expected = timed(partial(EmbeddedBackend().scores, problem, of, Run()), 3)
        times_s = []
        for threads in THREADS:
            repeats = 3 if len(grid.buses) < 1000 else 1
            time_s, scores = timed(partial(backend.scores, problem, of, Run(threads)), repeats)
            np.testing.assert_allclose(scores.values, expected.values, rtol=1e-9, atol=1e-9)
            times_s.append(time_s)
        cells = [f"{each:.2f}" for each in times_s]
        yield [grid.name, of, weight, *cells, f"{times_s[0] / embedded_s:,.0f}×"]


def measure(backend: Neo4jBackend, quick: bool) -> None:
    """Print both tables."""
    small, large = map(gridrank.read, DEMO_NAMES)
    kinds: list[tuple[Scored, Weight]] = [
        *(("buses", "hops"), ("buses", "flow")),
        *(("corridors", "hops"), ("corridors", "flow")),
    ]
    for of, weight in kinds * 2:  # compiles the kernels, plans the queries and warms the JVM
        backend.scores(build_problem(replace(small, name="warm-up"), weight), of, Run(2))
    print(f"{backend.check().partition(' at ')[0]}; {hardware()}")
    print_table(
        "Loading into Neo4j, in seconds",
        ["Grid", "First load", "Unchanged", "One branch changed", "Drop"],
        (load_row(backend, grid) for grid in (small, large)),
    )
    queries = [(small, *kind) for kind in kinds]
    # Its corridors by flow would take minutes.
    queries += [(large, *kind) for kind in kinds[: 1 if quick else 3]]
    print_table(
        "Scoring in Neo4j, in seconds (every score equals the embedded engine's to 1e-9)",
        ["Grid", "Of", "Weight", "1 thread", "2", "4", "Over embedded, 1 thread each"],
        query_rows(backend, queries),
    )


def main() -> None:
    """Start a server of its own, and measure on it."""
    quick = is_quick(__doc__)
    if reason := missing_tool():
        print(f"Not run: {reason}")
        return
    with (
        tempfile.TemporaryDirectory() as home,
        Server(Path(home), free_port(), "for-a-benchmark") as server,
    ):
        settings = Neo4jSettings.model_construct(
            uri=server.uri, password=SecretStr(server.password)
        )
        with closing(Neo4jBackend(settings)) as backend:
            measure(backend, quick)


if __name__ == "__main__":
    main()
