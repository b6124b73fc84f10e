"""The kinds of job: what a client sends for each, and the work that it stands for."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from gridrank.runtime.options import BackendName
from gridrank.service.computing import Caller, Computing, Question, flow_notes, solved_on, stamped
from gridrank.service.jobs.runner import Work
from gridrank.service.option_models import Count, option_model
from gridrank.service.store.patch_models import STRICT, BusId
from gridrank.service.store.snapshot import GridName, Snapshot, Version
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.assess.study import assess_on
from gridrank.studies.options import THREAD_COUNTS, RankOptions, SubsystemOptions, TuneOptions
from gridrank.studies.remedies.options import RemedyOptions
from gridrank.studies.remedies.study import remedies_on
from gridrank.studies.results import Result
from gridrank.studies.scope import with_files_read
from gridrank.studies.screen.options import ScreenOptions
from gridrank.studies.screen.study import screen_on
from gridrank.studies.validate.options import ValidateOptions
from gridrank.studies.validate.study import validate_on
from gridrank.studies.what_if import WhatIf

Threads = Annotated[
    Count | None, Field(description="By default the tuned count, or else the server's budget.")
]
Backend = Annotated[BackendName | None, Field(description="By default the server's own default.")]


class JobKind(BaseModel):
    """What every job is asked with."""

    model_config = STRICT

    grid: GridName
    version: Version | None = Field(None, description="By default the newest.")

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Check the options. Give the defaults that the server filled in, and the work."""
        raise NotImplementedError


class RankJob(option_model(RankOptions), JobKind):  # type: ignore[misc]
    """A ranking that would take too long for one request."""

    kind: Literal["rank"]
    backend: Backend = None
    threads: Threads = None
    out_branch: list[str] = Field([])
    out_bus: list[BusId] = Field([])

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan a ranking."""
        backend = self.backend or computing.engines.default
        options = RankOptions.among(dict(self), backend=backend)
        what_if = WhatIf(tuple(self.out_branch), tuple(map(str, self.out_bus)))
        what_if.contingency(snapshot.finder)
        threads = computing.threads_for(snapshot.stamp, backend, self.threads)
        question = Question(options, what_if, threads)
        return (backend, threads), lambda at, caller: computing.rank(at, question, caller)


class TuneJob(option_model(TuneOptions, without=["threads"]), JobKind):  # type: ignore[misc]
    """Time against threads. The best count is stored, and used where a request names none."""

    kind: Literal["tune"]
    threads: list[Count] | None = Field(
        None, max_length=64, description="By default 1, 2, 4, 8, 16 and 32, up to the limit."
    )
    backend: Backend = None

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan the timings."""
        backend = self.backend or computing.engines.default
        allowed = [count for count in THREAD_COUNTS if count <= computing.max_threads]
        counts = allowed if self.threads is None else self.threads
        options = TuneOptions.among(dict(self), threads=counts, backend=backend)
        computing.threads_for(snapshot.stamp, backend, max(counts))
        return backend, lambda at, caller: computing.tune(at, options, caller)


class PowerFlowJob(JobKind):
    """What jobs that solve power flows share. Tuning times betweenness, so it does not apply."""

    threads: Count | None = Field(None, description="By default the server's budget.")

    def _threads(self, computing: Computing) -> int:
        return computing.allowed(self.threads or computing.default_threads)

    def _plan_study(
        self,
        study: Callable[..., Result[Any]],
        kind: type[SubsystemOptions],
        computing: Computing,
        snapshot: Snapshot,
    ) -> tuple[object, Work]:
        options = with_files_read(snapshot.grid, kind.among(dict(self)))
        threads = self._threads(computing)

        def solve(at: Snapshot, caller: Caller) -> Result[Any]:
            with computing.running(threads, caller) as run:
                return solved_on(study(at.grid_for("auto"), options, run), at)

        return threads, solve


class ScreenJob(option_model(ScreenOptions), PowerFlowJob):  # type: ignore[misc]
    """Which outages overload a branch or split the grid: N-1, N-2, N-x, or your own list."""

    kind: Literal["screen"]

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan a screen."""
        return self._plan_study(screen_on, ScreenOptions, computing, snapshot)


class AssessJob(option_model(AssessOptions), PowerFlowJob):  # type: ignore[misc]
    """What every outage does in AC: N-1, sets that DC selects, or your own list."""

    kind: Literal["assess"]

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan an assessment."""
        return self._plan_study(assess_on, AssessOptions, computing, snapshot)


class RemediesJob(option_model(RemedyOptions), PowerFlowJob):  # type: ignore[misc]
    """The switching, redispatch and shedding that clear what an assessment finds."""

    kind: Literal["remedies"]

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan a search."""
        return self._plan_study(remedies_on, RemedyOptions, computing, snapshot)


class ValidateJob(option_model(ValidateOptions), PowerFlowJob):  # type: ignore[misc]
    """How well each ranking finds the outages that power flow shows to be worst."""

    kind: Literal["validate"]

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan a validation."""
        options, threads = ValidateOptions.among(dict(self)), self._threads(computing)

        def validate(at: Snapshot, caller: Caller) -> Result[Any]:
            with computing.running(threads, caller) as run:
                validation = validate_on(at.grid_for(self.flows), options, run)
            notes = flow_notes(at, self.flows, validation.flow_source)
            notes += at.freshness.dc_notes(at.grid)
            return stamped(validation, at, tuple(dict.fromkeys(notes)))

        return threads, validate


JobRequest = Annotated[
    RankJob | ScreenJob | AssessJob | RemediesJob | ValidateJob | TuneJob,
    Field(discriminator="kind"),
]
