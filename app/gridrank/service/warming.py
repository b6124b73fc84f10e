"""Compiles every kernel, or loads it from disk, so that no client waits for that."""

from gridload.demos import demo_grid
from gridrank import screening
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.ranking import RankOptions, rank_on
from gridrank.running import Run


def warm_up() -> None:
    """Run a little of everything."""
    grid = demo_grid("ieee118")
    for options in (RankOptions("buses"), RankOptions(weight="flow", flows="dc")):
        rank_on(EmbeddedBackend(), grid, options, Run())
    screening.warm_up()
