"""The grids that the ranking benchmarks run on, and how a ranking is timed."""

import functools

import numpy as np

import gridrank
from benchmarks.support import matpower_case, timed
from gridload.arrays import Floats
from gridload.demos.synthetic import synthetic_grid
from gridload.grid import Grid
from gridrank.backends.problem import build_problem
from gridrank.betweenness import engine
from gridrank.runtime import cache
from gridrank.runtime.options import Weight

WEIGHTS: tuple[Weight, ...] = ("hops", "flow")

REAL = (
    "case118",
    "case2746wp",
    "case_ACTIVSg10k",
    "case13659pegase",
    "case_ACTIVSg25k",
    "case_ACTIVSg70k",
)
# The buses and branches of Jin et al., and their seconds on 64 processors of a Cray XMT.
GENERATED = {
    "synthetic 14,090": (14_090, 17_346, 12.45),
    "synthetic 46,010": (46_010, 57_323, 112.85),
    "synthetic 92,370": (92_370, 116_980, 486.42),
    "synthetic 172,930": (172_930, 220_648, 1745.1),
}


@functools.cache
def grid_named(name: str) -> Grid:
    """A case of the `matpower` package, or a generated grid."""
    if name in GENERATED:
        return synthetic_grid(*GENERATED[name][:2])
    return gridrank.read(matpower_case(name))


def rank_time_s(
    grid: Grid, weight: Weight, threads: int = 2, forget: bool = True, spend_s: float = 1.5
) -> float:
    """The median time of the whole call, with compiled kernels and nothing kept about the grid."""

    def rank() -> None:
        if forget:
            cache.clear()
        gridrank.rank(grid, weight=weight, threads=threads, backend="embedded", cluster="")

    engine.warm_up()
    once_s, _ = timed(rank)
    return once_s if once_s > spend_s else timed(rank, min(int(spend_s / once_s), 50))[0]


def corridor_scores(grid: Grid, weight: Weight) -> Floats:
    """The scores of `gridrank.rank`, summed back into the order of the graph's edges."""
    columns = gridrank.rank(grid, weight=weight, backend="embedded").items.columns()
    by_branch = np.zeros(len(grid.branches))
    by_branch[columns["row"] - 1] = columns["score"]
    return build_problem(grid, "hops").corridors.total(by_branch)


def agree(scores: Floats, expected: Floats) -> bool:
    """Whether every score is the same to 1e-9."""
    return bool(np.allclose(scores, expected, rtol=1e-9, atol=1e-9))


def duration(time_s: float) -> str:
    """Three digits, in the unit that suits."""
    return f"{1e3 * time_s:.3g} ms" if time_s < 0.9995 else f"{float(f'{time_s:.3g}'):,g} s"
