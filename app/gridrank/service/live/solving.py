"""Power flows, assessments and remedies of stored versions. They need no disk."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields, replace
from typing import Any, Generic, NamedTuple, TypeVar

from gridload.errors import ComputationError
from gridrank.contingency.ac.base_case import BaseCase, NoBaseSolutionError
from gridrank.runtime.run import Run
from gridrank.service.cache import AnswerCache, Computation
from gridrank.service.computing import Caller, Computing, solved_on
from gridrank.service.store.grids import Grids
from gridrank.service.store.snapshot import Snapshot, Stamp
from gridrank.service.store.sqlite import now
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.assess.result import Assessment
from gridrank.studies.assess.study import assess_on
from gridrank.studies.flow.model import solved_base_case
from gridrank.studies.flow.options import FlowOptions, ModelOptions
from gridrank.studies.flow.study import Flow, flow_on
from gridrank.studies.remedies.options import RemedyOptions
from gridrank.studies.remedies.result import Remedies
from gridrank.studies.remedies.study import remedies_on
from gridrank.studies.results import Result

AnyResult = TypeVar("AnyResult", bound=Result[Any], covariant=True)
Other = TypeVar("Other", bound=Result[Any])
AnyOptions = TypeVar("AnyOptions", bound=ModelOptions)

_BYTES_PER_ELEMENT = 500
_BYTES_PER_VIOLATION = 200
_BYTES_PER_REMEDY = 10_000


class Base(NamedTuple):
    """A solved base case. With an `ac_failure`, which says why, it is DC's in place of AC's."""

    case: BaseCase
    ac_failure: str | None = None


@dataclass(frozen=True, eq=False)
class Solved(Generic[AnyResult]):
    """A result, with the options that were asked for, its version and its base case."""

    result: AnyResult
    options: ModelOptions
    snapshot: Snapshot
    base: Base
    version_created_at: str
    solved_at: str

    def with_result(self, result: Other) -> "Solved[Other]":
        """Another view of the same work."""
        return Solved(result, *(getattr(self, each.name) for each in fields(self)[1:]))


class Solving:
    """Each kind of work has a lane of the cache, so that none queues for another."""

    def __init__(self, cache: AnswerCache, grids: Grids, computing: Computing) -> None:
        self._cache = cache
        self._grids = grids
        self._computing = computing

    def assessment(
        self, stamp: Stamp, options: AssessOptions, for_watch: bool = False
    ) -> Computation[Solved[Assessment]]:
        """Join an assessment. A watch and a client who ask the same share it.

        A client's sets of outages are a study, which takes its turn and holds up no N-1.
        """
        lane = "watch" if for_watch else "security" if options.order == 1 else "studies"

        def work(cancel: threading.Event) -> tuple[Solved[Assessment], int]:
            with self._running(lane, Caller(cancel)) as run:
                solved = self._solve(stamp, options, assess_on, run)
            violation_bytes = _BYTES_PER_VIOLATION * len(solved.result._verdicts.violations)
            return solved, _size_bytes(solved.snapshot) + violation_bytes

        return self._cache.join((stamp, options), lane, work)

    def flow(self, stamp: Stamp, options: FlowOptions) -> Computation[Solved[Flow]]:
        """Join a power flow."""

        def work(cancel: threading.Event) -> tuple[Solved[Flow], int]:
            solved = self._solve(stamp, options, flow_on, Run(cancel=cancel))
            return solved, _size_bytes(solved.snapshot)

        return self._cache.join((stamp, options), "flow", work)

    def remedies(self, stamp: Stamp, options: RemedyOptions) -> Computation[Solved[Remedies]]:
        """Join a search. One that covers more than one outage is a study."""
        is_study = options.outage is None or options.recheck or options.preventive
        lane = "studies" if is_study else "remedies"

        def work(cancel: threading.Event) -> tuple[Solved[Remedies], int]:
            with self._running(lane, Caller(cancel)) as run:
                solved = self._solve(stamp, options, remedies_on, run)
            row_bytes = _BYTES_PER_REMEDY * solved.result.total
            return solved, _size_bytes(solved.snapshot) + row_bytes

        return self._cache.join((stamp, options), lane, work)

    def leave(self, computation: Computation[Any]) -> None:
        """Stop waiting for what was joined."""
        self._cache.leave(computation)

    def _running(self, lane: str, caller: Caller) -> AbstractContextManager[Run]:
        if lane == "studies":
            return self._computing.running(self._computing.default_threads, caller)
        return self._computing.running_at_once(caller)

    def _solve(
        self,
        stamp: Stamp,
        options: AnyOptions,
        study: Callable[..., AnyResult],
        run: Run,
    ) -> Solved[AnyResult]:
        snapshot, created_at = self._grids.snapshot(stamp), self._grids.created_at(stamp)
        base = self._base(snapshot, ModelOptions.among(vars(options)), run)
        model = replace(options, dc=base.case.model.dc)
        result = solved_on(study(snapshot.grid_for("auto"), model, run, base.case), snapshot)
        if base.ac_failure:
            result = replace(result, notes=(base.ac_failure, *result.notes))
        return Solved(result, options, snapshot, base, created_at, now())

    def _base(self, snapshot: Snapshot, model: ModelOptions, run: Run) -> Base:
        key = (snapshot.stamp, model)
        base: Base | None = self._cache.known(key)
        if base is None:
            base = _solved_base(snapshot, model, run)
            self._cache.keep(key, base, _size_bytes(snapshot))
        return base


def _solved_base(snapshot: Snapshot, model: ModelOptions, run: Run) -> Base:
    grid = snapshot.grid_for("auto")
    try:
        return Base(solved_base_case(grid, model, run))
    except NoBaseSolutionError as error:
        if model.dc:
            raise
        try:
            in_dc = solved_base_case(grid, replace(model, dc=True), run)
        except ComputationError:
            raise error from None
        return Base(
            in_dc,
            "The base case has no AC solution, so these results are DC's, which know nothing of "
            f"voltages. The cause: {error}.",
        )


def _size_bytes(snapshot: Snapshot) -> int:
    return _BYTES_PER_ELEMENT * (len(snapshot.grid.buses) + len(snapshot.grid.branches))
