"""Answers about a version: computed once however many ask, and then kept."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from gridrank.service.errors import BusyError
from gridrank.service.lru import Lru
from gridrank.service.store.snapshot import Stamp

Answer = TypeVar("Answer")
Key = tuple[Stamp, Hashable]

# Keeps the count of entries low enough to look through them all after each patch.
_MOST_ENTRIES = 2000


@dataclass(eq=False)
class Computation(Generic[Answer]):
    """Work that several requests may wait for."""

    key: Key
    future: Future[Answer] = field(default_factory=Future)
    cancel: threading.Event = field(default_factory=threading.Event)
    waiting: int = 0


class AnswerCache:
    """Each lane has its own threads and queue, so a stalled database holds up no other work."""

    def __init__(self, capacity_bytes: float, lane_width: int, max_queue: int) -> None:
        self._answers: Lru[Key, Any] = Lru(capacity_bytes)
        self._least_bytes = int(capacity_bytes // _MOST_ENTRIES)
        self._lane_width = lane_width
        self._max_queue = max_queue
        self._lanes: dict[str, ThreadPoolExecutor] = {}
        self._unfinished: dict[str, int] = {}
        self._running: dict[Key, Computation[Any]] = {}
        self._lock = threading.Lock()
        self.computed = 0
        self.reused = 0

    @property
    def size_bytes(self) -> int:
        """An estimate of what is kept."""
        return int(self._answers.entries.currsize)

    def known(self, key: Key) -> Any:
        """The answer if it is kept, or else None."""
        answer = self._answers.get(key)
        self.reused += answer is not None
        return answer

    def keep(self, key: Key, answer: object, size_bytes: int) -> None:
        """Keep an answer."""
        self._answers.put(key, answer, max(size_bytes, self._least_bytes))

    def forget(self, unwanted: Callable[[Stamp], bool]) -> None:
        """Drop the answers about some versions."""
        self._answers.discard(lambda key: unwanted(key[0]))

    def join(
        self, key: Key, lane: str, work: Callable[[threading.Event], tuple[Answer, int]]
    ) -> Computation[Answer]:
        """Start `work` unless it is under way. It gives an answer and its size. Then `leave`."""
        with self._lock:
            if computation := self._running.get(key):
                self.reused += 1
            elif (answer := self.known(key)) is not None:
                computation = Computation(key)
                computation.future.set_result(answer)
            else:
                computation = self._start(Computation(key), lane, work)
            computation.waiting += 1
            return computation

    def leave(self, computation: Computation[Any]) -> None:
        """Stop waiting. Work that nobody waits for is cancelled."""
        with self._lock:
            computation.waiting -= 1
            if computation.waiting == 0:
                computation.cancel.set()
                self._retire(computation)

    def close(self) -> None:
        """Cancel everything."""
        with self._lock:
            for computation in self._running.values():
                computation.cancel.set()
        for lane in self._lanes.values():
            lane.shutdown(wait=False, cancel_futures=True)

    def _start(
        self, computation: Computation[Any], lane: str, work: Callable[[threading.Event], Any]
    ) -> Computation[Any]:
        if lane not in self._lanes:
            self._lanes[lane] = ThreadPoolExecutor(self._lane_width, f"gridrank-{lane}")
            self._unfinished[lane] = 0
        if self._unfinished[lane] >= self._lane_width + self._max_queue:
            raise BusyError(
                f"{self._max_queue} requests are waiting already, "
                "which is the limit (GRIDRANK_MAX_QUEUE)"
            )
        computation.future.set_running_or_notify_cancel()  # one waiter cannot cancel it for all
        self._lanes[lane].submit(self._compute, computation, lane, work)
        self._unfinished[lane] += 1
        self._running[computation.key] = computation
        self.computed += 1
        return computation

    def _compute(
        self, computation: Computation[Any], lane: str, work: Callable[[threading.Event], Any]
    ) -> None:
        try:
            try:
                answer, size_bytes = work(computation.cancel)
                self.keep(computation.key, answer, size_bytes)
            finally:
                with self._lock:
                    self._unfinished[lane] -= 1
                    self._retire(computation)
        except Exception as error:
            computation.future.set_exception(error)
        else:
            computation.future.set_result(answer)

    def _retire(self, computation: Computation[Any]) -> None:
        if self._running.get(computation.key) is computation:
            del self._running[computation.key]
