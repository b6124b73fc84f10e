"""`rank`: a grid's branches, corridors or buses in the order of their betweenness."""

import threading
import time
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridrank.backends import backend_name, open_backend
from gridrank.backends.problem import Problem, build_problem
from gridrank.backends.protocol import Backend
from gridrank.betweenness.limits import refuse_long_paths
from gridrank.runtime.options import (
    BackendName,
    Element,
    Flows,
    FlowSource,
    Weight,
)
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.runtime.sorting import highest_first
from gridrank.studies.options import RankOptions
from gridrank.studies.results import Result, Rows


class BusRow(NamedTuple):
    """A ranked bus."""

    rank: int
    bus: int | str
    score: float
    name: str


class CorridorRow(NamedTuple):
    """A ranked corridor. Its score is None if it is per capacity and a circuit is unrated."""

    rank: int
    from_bus: int | str
    to_bus: int | str
    score: float | None
    circuits: int
    from_name: str
    to_name: str


class BranchRow(NamedTuple):
    """A ranked branch. `row` is its place among the grid's branches, counted from 1."""

    rank: int
    from_bus: int | str
    to_bus: int | str
    circuit: str
    score: float | None
    row: int
    from_name: str
    to_name: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranking(Result[Any]):
    """The elements in service, highest score first. `flow_source` is None unless flows counted."""

    of: Element
    weight: Weight
    flow_source: FlowSource | None
    normalized: bool
    per_capacity: bool
    backend: BackendName


def rank(
    grid: Grid,
    of: Element = "branches",
    *,
    weight: Weight = "hops",
    flows: Flows = "auto",
    normalized: bool = False,
    per_capacity: bool = False,
    top: int | None = None,
    threads: int | None = None,
    backend: BackendName | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Ranking:
    """Rank by exact betweenness: how many pairs of buses have shortest paths over each element.

    Each unordered pair counts once, and tied paths share it. Parallel circuits are one corridor,
    whose score they divide. Scores equal to 9 significant digits keep the file's order.

    Args:
        grid: As `gridrank.read` gives it.
        of: "branches", "corridors" or "buses".
        weight: What makes a corridor short: "hops", a large "flow" or a small "reactance".
        flows: "file" takes the grid's own flows, "dc" solves for them, "auto" prefers the first.
        normalized: Divide by the number of pairs.
        per_capacity: Divide by the rating in MVA. Unrated elements come last, without a score.
        top: Keep only this many rows.
        threads: By default every core, or the back end's own default.
        backend: By default `GRIDRANK_BACKEND`, or else "embedded".
        cluster: A Dask scheduler for the embedded back end. By default `GRIDRANK_CLUSTER`.
        progress: Called with the work done and its total.
        cancel: Set it to make the call raise `CancelledError`.
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"rank takes a Grid, not {type(grid).__name__}: call gridrank.read first")
    options = RankOptions.among(locals(), backend=backend_name(backend))
    if options.backend != "embedded":
        if cluster:
            raise OptionError(f"a cluster runs the embedded back end, not {options.backend}")
        cluster = ""
    with closing(open_backend(options.backend)) as engine:
        threads = engine.default_threads if threads is None else threads
        with open_run(threads, progress, cancel, cluster) as run:
            return rank_on(engine, grid, options, run)


def rank_on(engine: Backend, grid: Grid, options: RankOptions, run: Run) -> Ranking:
    """Rank on a back end that is already open."""
    started_s = time.perf_counter()
    run.check()
    if options.per_capacity and not grid.branches.rating_mva[grid.live_branches].any():
        raise InputError(f"per_capacity needs ratings, but no branch of {grid.name} has one")
    problem = build_problem(grid, options.weight, options.flows)
    refuse_long_paths(problem.graph)
    scores = engine.scores(problem, "buses" if options.of == "buses" else "corridors", run)
    elements, values = _element_scores(problem, options, scores.values)
    order = highest_first(values)
    return Ranking(
        items=_rows(problem, options.of, elements, values, order)[: options.top],
        grid=grid.name,
        synthetic=grid.synthetic,
        total=len(order),
        threads=scores.threads,
        notes=scores.notes + _unrated_note(options.of, values),
        of=options.of,
        weight=options.weight,
        flow_source=problem.flow_source,
        normalized=options.normalized,
        per_capacity=options.per_capacity,
        backend=options.backend,
        elapsed_s=time.perf_counter() - started_s,
    )


def _element_scores(problem: Problem, options: RankOptions, raw: Floats) -> tuple[Ints, Floats]:
    """The elements in service, and their scores as the options scale them."""
    grid, corridors = problem.grid, problem.corridors
    bus_count = int(np.count_nonzero(grid.buses.in_service))
    pair_count = bus_count * (bus_count - 1) / 2
    if options.of == "buses":
        elements, values = np.flatnonzero(grid.buses.in_service), raw
        pair_count = (bus_count - 1) * (bus_count - 2) / 2
    elif options.of == "corridors":
        elements, values = np.arange(len(raw)), raw
    else:
        elements = np.flatnonzero(grid.live_branches)
        values = corridors.spread(raw, elsewhere=0.0) * problem.share
    if options.normalized and pair_count > 0:
        values = values / pair_count
    if options.per_capacity:
        rating_mva = np.where(grid.branches.rating_mva > 0, grid.branches.rating_mva, np.nan)
        rating_mva = corridors.total(rating_mva) if options.of == "corridors" else rating_mva
        with np.errstate(over="ignore"):
            values = values / rating_mva
        if np.isinf(values).any():
            raise InputError(f"a rating of {np.nanmin(rating_mva):g} MVA is too small to divide by")
    return elements, values[elements]


def _unrated_note(of: Element, values: Floats) -> tuple[str, ...]:
    unrated = int(np.isnan(values).sum())
    if not unrated:
        return ()
    return (
        f"{unrated} of {len(values)} {of} lack a rating, so they have no score per capacity. "
        "They are listed last, which does not make them unimportant.",
    )


def _rows(problem: Problem, of: Element, elements: Ints, scores: Floats, order: Ints) -> Rows[Any]:
    grid, corridors = problem.grid, problem.corridors
    buses = grid.buses

    def ends(tail: Ints, head: Ints) -> dict[str, Array]:
        ids = {"from_bus": buses.id[tail], "to_bus": buses.id[head]}
        return ids | {"from_name": buses.name[tail], "to_name": buses.name[head]}

    def take(places: Ints) -> dict[str, Array]:
        chosen = elements[order[places]]
        columns: dict[str, Array] = {"rank": places + 1, "score": scores[order[places]]}
        if of == "buses":
            return columns | {"bus": buses.id[chosen], "name": buses.name[chosen]}
        if of == "corridors":
            columns["circuits"] = np.bincount(corridors.of_branch + 1)[chosen + 1]
            return columns | ends(corridors.tail[chosen], corridors.head[chosen])
        columns |= {"circuit": grid.branches.circuit[chosen], "row": chosen + 1}
        return columns | ends(grid.from_index[chosen], grid.to_index[chosen])

    row_types: dict[Element, Any] = {
        "buses": BusRow,
        "corridors": CorridorRow,
        "branches": BranchRow,
    }
    return Rows(row_types[of], range(len(elements)), take)
