"""Compiles every kernel, or loads it from disk, so that no client waits for that."""

from gridload.demos import demo_grid
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.betweenness import engine
from gridrank.runtime.run import Run
from gridrank.studies.options import RankOptions
from gridrank.studies.rank import rank_on
from gridrank.studies.screen import study as screening


def warm_up() -> None:
    """Run a little of everything."""
    engine.warm_up()
    rank_on(EmbeddedBackend(), demo_grid("ieee118"), RankOptions(weight="flow"), Run())
    screening.warm_up()
