"""The kinds of job: what a client sends for each, and the work that it stands for."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gridrank.options import BackendName, Element, Flows, Weight
from gridrank.ranking import RankOptions
from gridrank.service.computing import Computing, Question
from gridrank.service.jobs import Work
from gridrank.service.patch_models import BusId, Strict
from gridrank.service.snapshot import GridName, Snapshot, Version
from gridrank.tuning import THREAD_COUNTS, TuneOptions
from gridrank.what_if import WhatIf

Count = Annotated[int, Field(ge=1, le=2**53)]
Rating = Literal["a", "b", "c"]
Threads = Annotated[
    Count | None, Field(description="By default the tuned count, or else the server's budget.")
]
Backend = Annotated[BackendName | None, Field(description="By default the server's own default.")]


class JobKind(Strict):
    """What every job is asked with."""

    grid: GridName
    version: Version | None = Field(None, description="By default the newest.")

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Check the options. Give the defaults that the server filled in, and the work."""
        raise NotImplementedError

    def _options(self, *besides: str) -> dict[str, Any]:
        """The fields that the library knows by the same names."""
        own = ("kind", "grid", "version", "threads", *besides)
        return {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in self
            if name not in own
        }


class RankJob(JobKind):
    """A ranking that would take too long for one request."""

    kind: Literal["rank"]
    of: Element = "branches"
    weight: Weight = "hops"
    flows: Flows = "auto"
    normalized: bool = False
    per_capacity: bool = False
    top: Count | None = None
    backend: Backend = None
    threads: Threads = None
    out_branch: list[str] = Field([])
    out_bus: list[BusId] = Field([])

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan a ranking."""
        backend = self.backend or computing.engines.default
        options = RankOptions(**self._options("backend", "out_branch", "out_bus"), backend=backend)
        what_if = WhatIf(tuple(self.out_branch), tuple(map(str, self.out_bus)))
        what_if.contingency(snapshot.finder)
        threads = computing.threads_for(snapshot.stamp, backend, self.threads)
        question = Question(options, what_if, threads)
        return (backend, threads), lambda at, caller: computing.rank(at, question, caller)


class TuneJob(JobKind):
    """Time against threads. The best count is stored, and used where a request names none."""

    kind: Literal["tune"]
    threads: list[Count] | None = Field(
        None, max_length=64, description="By default 1, 2, 4, 8, 16 and 32, up to the limit."
    )
    repeats: Count = 3
    weight: Weight = "hops"
    backend: Backend = None

    def plan(self, computing: Computing, snapshot: Snapshot) -> tuple[object, Work]:
        """Plan the timings."""
        backend = self.backend or computing.engines.default
        allowed = [count for count in THREAD_COUNTS if count <= computing.max_threads]
        counts = allowed if self.threads is None else self.threads
        options = TuneOptions(tuple(counts), self.repeats, self.weight, backend)
        computing.threads_for(snapshot.stamp, backend, max(counts))
        return backend, lambda at, caller: computing.tune(at, options, caller)


JobRequest = Annotated[RankJob | TuneJob, Field(discriminator="kind")]
