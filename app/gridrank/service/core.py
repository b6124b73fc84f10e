"""The service as its routes see it."""

import logging
import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from gridload.errors import LimitError
from gridload.grid import Grid
from gridrank import __version__
from gridrank.service.cache import Answer, AnswerCache, Computation
from gridrank.service.computing import Caller, Computing, Question, ServedRanking
from gridrank.service.jobs.kinds import JobKind, TuneJob
from gridrank.service.jobs.records import IdempotencyKey, Job, Submission, digest_of
from gridrank.service.jobs.runner import Jobs
from gridrank.service.live.security import LiveSecurity
from gridrank.service.option_models import UPLOADS
from gridrank.service.prefetch import Prefetcher
from gridrank.service.settings import BYTES_PER_MB, Settings
from gridrank.service.store.grids import Grids, Precondition
from gridrank.service.store.patch_models import Patch
from gridrank.service.store.patching import apply_patch
from gridrank.service.store.snapshot import Snapshot, Stamp
from gridrank.service.store.sqlite import Store
from gridrank.studies.warming import warm_up

_log = logging.getLogger("gridrank.service")

# A ranking keeps its scores, its order and the graph that it was made on.
_RANKING_BYTES_PER_BRANCH = 120


class Service:
    """One server's store, cache, back ends, jobs and watches. Any thread may call it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.data_dir)
        self.grids = Grids(self.store, settings.keep_versions, settings.keep_events)
        self.computing = Computing(settings, self.store, self.grids)
        self.jobs = Jobs(self.store, self.grids, settings)
        self.cache = AnswerCache(
            settings.cache_mb * BYTES_PER_MB, max(2, settings.thread_budget), settings.max_queue
        )
        self._prefetcher = Prefetcher(self.cache)
        self.live = LiveSecurity(settings, self.store, self.grids, self.cache, self.computing)
        self.stopping = threading.Event()
        self.kernels: Literal["compiling", "ready", "failed"] = "compiling"
        threading.Thread(target=self._warm_up, name="gridrank-warm-up", daemon=True).start()

    def close(self) -> None:
        """Stop all work, and leave the store whole."""
        self.stopping.set()
        self.live.watcher.close()
        self.cache.close()
        self.jobs.close()
        self.computing.close()
        self.store.close()

    def put(self, name: str, grid: Grid, condition: Precondition) -> tuple[dict[str, Any], bool]:
        """Store a grid as a name's next version. Give its summary, and whether the name is new."""
        for kind, count, most in (
            ("buses", len(grid.buses), self.settings.max_buses),
            ("branches", len(grid.branches), self.settings.max_branches),
        ):
            if count > most:
                raise LimitError(
                    f"the grid has {count} {kind}, above the limit of {most} "
                    f"(GRIDRANK_MAX_{kind.upper()})"
                )
        summary, is_new = self.grids.put(replace(grid, name=name), condition)
        self._prefetcher.forget(name)
        self._changed(lambda stamp: stamp.is_long_before(name, summary["version"]))
        return summary, is_new

    def patch(self, name: str, patch: Patch, condition: Precondition) -> dict[str, Any]:
        """Store a patched version, and give its summary."""
        summary = self.grids.change(name, partial(apply_patch, patch), condition, self._rank_ahead)
        self._changed(lambda stamp: stamp.is_long_before(name, summary["version"]))
        return summary

    def delete(self, name: str, condition: Precondition) -> None:
        """Remove a grid, its jobs, its watch and alarms, and its copies in the databases."""
        self.grids.delete(name, condition)
        self._prefetcher.forget(name)
        self._changed(lambda stamp: stamp.grid == name)

    def ranking(self, stamp: Stamp, question: Question) -> Computation[ServedRanking]:
        """Join the computation of a whole ranking."""
        self._prefetcher.note(stamp.grid, question)
        return self.answer(stamp, question, question.options.backend, partial(self._rank, question))

    def answer(
        self,
        stamp: Stamp,
        question: Hashable,
        lane: str,
        work: Callable[[Snapshot, Caller], tuple[Answer, int]],
    ) -> Computation[Answer]:
        """Join the computation of anything about a version. `work` gives it, and its bytes."""
        return self.cache.join(
            (stamp, question), lane, lambda cancel: work(self.grids.snapshot(stamp), Caller(cancel))
        )

    def submit(self, asked: JobKind, key: str | None) -> Job:
        """Queue a job. A repeated key gives its first job, though the grid may have moved on."""
        request = asked.model_dump(mode="json")
        idempotency = None if key is None else IdempotencyKey(key, digest_of(request))
        if known := self.jobs.records.with_key(idempotency):
            return self.jobs.get(known)
        stamp = self.grids.stamp(asked.grid, asked.version)
        defaults, work = asked.plan(self.computing, self.grids.snapshot(stamp))
        fingerprint = digest_of([__version__, stamp.etag, defaults, request | {"version": None}])
        shown = asked.model_dump(mode="json", exclude={name: {"text"} for name in UPLOADS})
        submission = Submission(stamp, shown, fingerprint, not isinstance(asked, TuneJob))
        return self.jobs.submit(submission, work, idempotency)

    def _rank(
        self, question: Question, snapshot: Snapshot, caller: Caller
    ) -> tuple[ServedRanking, int]:
        size_bytes = _RANKING_BYTES_PER_BRANCH * len(snapshot.grid.branches)
        return self.computing.rank(snapshot, question, caller), size_bytes

    def _rank_ahead(self, snapshot: Snapshot) -> None:
        """Rank while the version goes to disk. If it never gets there, nobody has its stamp."""

        def rank(question: Question) -> Computation[ServedRanking]:
            return self.cache.join(
                (snapshot.stamp, question),
                question.options.backend,
                lambda cancel: self._rank(question, snapshot, Caller(cancel)),
            )

        self._prefetcher.begin(snapshot.stamp.grid, rank)

    def _changed(self, outdated: Callable[[Stamp], bool]) -> None:
        self.live.watcher.wake()
        self.cache.forget(outdated)
        for mirror in self.computing.mirrors.values():
            mirror.wake()

    def _warm_up(self) -> None:
        try:
            warm_up()
        except Exception:
            self.kernels = "failed"
            _log.exception("the kernels cannot run")
        else:
            self.kernels = "ready"
            _log.info("the kernels are compiled")
