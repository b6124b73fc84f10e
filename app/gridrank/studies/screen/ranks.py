"""The betweenness rank of each outage."""

from dataclasses import replace
from functools import partial

import numpy as np

from gridload.arrays import Floats
from gridload.grid import Grid
from gridload.labels import Finder
from gridrank.backends.embedded import OneGraphBackend
from gridrank.contingency.outages import Numbering, Outages
from gridrank.runtime.options import Element, Weight
from gridrank.runtime.run import Run
from gridrank.studies.options import RankOptions
from gridrank.studies.rank import rank_on


def outage_ranks(grid: Grid, outages: Outages, weight: Weight, run: Run) -> Floats:
    """The best rank among each outage's elements, and infinity if none is in service.

    A branch is ranked among branches, and a three-winding transformer as its best winding. A bus
    is ranked among buses, and any other element as its bus, or its from bus.
    """
    numbering, ranks = Numbering(grid), partial(_ranks, OneGraphBackend(), grid, weight, run)
    of_element = np.full(numbering.count, np.inf)
    is_branch = np.isin(outages.element, numbering.of_branch)
    if not is_branch.all():
        of_bus = np.where(grid.buses.is_star, np.inf, ranks("buses"))
        of_element[numbering.first_generator :] = of_bus[numbering.bus[numbering.first_generator :]]
    if is_branch.any():
        np.minimum.at(of_element, numbering.of_branch, ranks("branches"))
    best = np.full(len(outages.start) - 1, np.inf)
    owner = np.repeat(np.arange(len(best)), np.diff(outages.start))
    np.minimum.at(best, owner, of_element[outages.element])
    return best


def _ranks(engine: OneGraphBackend, grid: Grid, weight: Weight, run: Run, of: Element) -> Floats:
    options = RankOptions(of=of, weight=weight)
    columns = rank_on(engine, grid, options, replace(run, progress=None)).items.columns()
    if of == "branches":
        ranks, rows = np.full(len(grid.branches), np.inf), columns["row"] - 1
    else:
        ranks = np.full(len(grid.buses), np.inf)
        rows = np.array(list(map(Finder(grid).bus, columns["bus"].tolist())), np.int64)
    ranks[rows] = columns["rank"]
    return ranks
