"""Runs the library's calculations on stored versions, within the server's limits."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeVar

from gridload.errors import InputError, OptionError
from gridrank.backends.protocol import Backend
from gridrank.runtime.options import BackendName, Flows, FlowSource
from gridrank.runtime.run import Progress, Run, open_run
from gridrank.service.budget import Budget
from gridrank.service.databases.engines import Engines
from gridrank.service.databases.mirror import Mirror
from gridrank.service.settings import Settings
from gridrank.service.store.grids import Grids
from gridrank.service.store.snapshot import Snapshot, Stamp
from gridrank.service.store.sqlite import Store
from gridrank.service.store.tuned import store_tuned_threads, tuned_threads
from gridrank.studies.options import RankOptions, TuneOptions
from gridrank.studies.rank import Ranking, rank_on
from gridrank.studies.results import Result
from gridrank.studies.tune import Tuning, tune_on
from gridrank.studies.what_if import WhatIf, rank_without

AnyResult = TypeVar("AnyResult", bound=Result[Any])


class Caller(NamedTuple):
    """Who waits for a calculation. Only a job follows progress, and jobs yield to requests."""

    cancel: threading.Event
    progress: Progress | None = None


class Question(NamedTuple):
    """A ranking to be made, with every default filled in. Equal questions get one answer."""

    options: RankOptions
    what_if: WhatIf
    threads: int


@dataclass(frozen=True, kw_only=True, eq=False)
class ServedRanking(Ranking):
    """A ranking of a stored version.

    Attributes:
        out_branch: The branches that a what-if took out.
        out_bus: The buses that it took out.
        stale_flows: How many of the flows that it used predate the last change of switching or
            injections.
    """

    out_branch: tuple[str, ...]
    out_bus: tuple[str, ...]
    stale_flows: int


class Computing:
    """Owns the back ends, their mirrors and the thread budget."""

    def __init__(self, settings: Settings, store: Store, grids: Grids) -> None:
        self.max_threads = settings.max_threads
        self.default_threads = min(settings.thread_budget, settings.max_threads)
        self._store = store
        self.budget = Budget(settings.thread_budget)
        self.engines = Engines(settings.backend)
        self.mirrors = {
            name: Mirror(name, database, store, grids, follows_all=name == settings.backend)
            for name, database in self.engines.databases.items()
        }

    def close(self) -> None:
        """Leave the databases."""
        for mirror in self.mirrors.values():
            mirror.close()
        self.engines.close()

    def threads_for(self, stamp: Stamp, backend: BackendName, asked: int | None) -> int:
        """The count asked for, or else the tuned one, the back end's default or the budget."""
        default = self.engines[backend].default_threads or self.budget.slots
        if asked is None:
            return min(
                tuned_threads(self._store, stamp.shape, backend) or default, self.max_threads
            )
        return self.allowed(asked)

    def allowed(self, threads: int) -> int:
        """Refuse a count above the limit."""
        if threads > self.max_threads:
            raise OptionError(
                f"threads is {threads}, but the limit is {self.max_threads} (GRIDRANK_MAX_THREADS)"
            )
        return threads

    @contextmanager
    def running(
        self, threads: int, caller: Caller, backend: BackendName = "embedded"
    ) -> Iterator[Run]:
        """A run on the cluster if there is one, and else within the budget."""
        if backend != "embedded":  # its threads are the database's, or the interpreter's one
            yield Run(threads, caller.progress, caller.cancel)
            return
        with (
            open_run(threads, caller.progress, caller.cancel, None) as run,
            self.budget.limiting(run, for_job=caller.progress is not None) as limited,
        ):
            yield limited

    @contextmanager
    def running_at_once(self, caller: Caller) -> Iterator[Run]:
        """A run on this machine that waits for no slot, while jobs give way to it."""
        with self.budget.request():
            yield Run(self.default_threads, caller.progress, caller.cancel)

    def rank(self, snapshot: Snapshot, question: Question, caller: Caller) -> ServedRanking:
        """Rank a version, or what an outage would leave of it."""
        options, what_if, threads = question
        with self.running(threads, caller, options.backend) as run:
            run.check()
            if what_if:
                engine, outage = self.engines[options.backend], what_if.contingency(snapshot.finder)
                ranking = rank_without(engine, snapshot.grid, outage, options, run)
            else:
                with self._engine(options.backend, snapshot.stamp, run) as engine:
                    ranking = _rank_current(engine, snapshot, options, run)
        given = ranking.flow_source == "file"
        facts = {field.name: getattr(ranking, field.name) for field in fields(ranking)}
        facts["grid_version"] = snapshot.stamp.version
        facts["notes"] += flow_notes(snapshot, options.flows, ranking.flow_source)
        if options.backend == "embedded" and not run.workers and threads > self.budget.slots:
            facts["notes"] += (
                f"Of the {threads} threads, {self.budget.slots} computed at a time, which is the "
                "server's budget (GRIDRANK_THREAD_BUDGET).",
            )
        return ServedRanking(
            **facts,
            out_branch=what_if.branches,
            out_bus=what_if.buses,
            stale_flows=snapshot.freshness.stale_count(snapshot.grid) if given else 0,
        )

    def tune(self, snapshot: Snapshot, options: TuneOptions, caller: Caller) -> Tuning:
        """Time a version, and store its best thread count."""
        run = Run(progress=caller.progress, cancel=caller.cancel)
        undisturbed = self.budget.all_slots if options.backend == "embedded" else nullcontext
        grid = snapshot.grid_for("auto")
        with self._engine(options.backend, snapshot.stamp, run) as engine:
            tuning = tune_on(engine, grid, options, run, lambda: undisturbed(run))
        store_tuned_threads(self._store, snapshot.stamp.shape, options.backend, tuning.best_threads)
        return stamped(tuning, snapshot)

    def _engine(self, name: BackendName, stamp: Stamp, run: Run) -> AbstractContextManager[Backend]:
        mirror = self.mirrors.get(name)
        return mirror.engine_for(stamp, run) if mirror else nullcontext(self.engines[name])


def stamped(result: AnyResult, snapshot: Snapshot, notes: tuple[str, ...] = ()) -> AnyResult:
    """A result that names its version."""
    return replace(result, grid_version=snapshot.stamp.version, notes=result.notes + notes)


def solved_on(result: AnyResult, snapshot: Snapshot) -> AnyResult:
    """A power flow's result that names its version, and says what is stale in that."""
    return stamped(result, snapshot, snapshot.freshness.dc_notes(snapshot.grid))


def flow_notes(snapshot: Snapshot, flows: Flows, source: FlowSource | None) -> tuple[str, ...]:
    """What is out of date among the flows that a result used, or set aside."""
    if source is None:
        return ()
    stale = _stale_flows(snapshot)
    if source == "file":
        return (f"{stale}. Their earlier flows were used.",) if stale else ()
    set_aside = snapshot.freshness.flows_void and flows == "auto"
    notes = (f"{stale}, so a DC power flow was used.",) if set_aside else ()
    return notes + snapshot.freshness.dc_notes(snapshot.grid)


def _stale_flows(snapshot: Snapshot) -> str:
    if not (count := snapshot.freshness.stale_count(snapshot.grid)):
        return ""
    return (
        f"{count} of the branches in service have been given no flow for the present switching "
        "and injections"
    )


def _rank_current(engine: Backend, snapshot: Snapshot, options: RankOptions, run: Run) -> Ranking:
    try:
        return rank_on(engine, snapshot.grid_for(options.flows), options, run)
    except InputError as error:
        if not (
            snapshot.freshness.flows_void and (options.weight, options.flows) == ("flow", "auto")
        ):
            raise
        raise InputError(
            f"{_stale_flows(snapshot)}. Patch their flows, or ask for flows=file to use the "
            f"earlier ones. Solving for them failed: {error}"
        ) from None
