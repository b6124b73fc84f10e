"""Runs work units on a Dask cluster."""

import pickle
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError as FutureCancelledError
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from gridload.errors import BackendError, BackendUnavailableError, GridError
from gridload.extras import import_extra
from gridrank import __version__
from gridrank.runtime.run import Part, Run, Shared
from gridrank.runtime.tasks import Job, Parcel, next_span, run_task

_CONNECT_TIMEOUT_S = 5.0
# Long enough for a killed worker to be restarted.
_NO_WORKER_TIMEOUT_S = 15.0
_FETCH_TIMEOUT_S = 30.0
_POLL_S = 0.1
_COUNT_WORKERS_EVERY_S = 1.0

TASKS_SENT_PER_THREAD = 2
"""One runs, and one waits to follow it at once."""
TASKS_HELD_PER_THREAD = 6
"""Bounds the finished results that wait in memory for an earlier, slower task."""

# Dask advises scattering large data, which would not survive the death of its worker.
warnings.filterwarnings("ignore", "Sending large graph", UserWarning, "distributed")


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    """Connect to a scheduler, such as tcp://127.0.0.1:8786."""
    distributed = import_extra("distributed", "cluster", "Running on a cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BackendUnavailableError(
            f"cannot reach the Dask scheduler at {address}: {error}. "
            "Check --cluster or GRIDRANK_CLUSTER, and that `dask scheduler` runs there"
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        client.close()


class Cluster:
    """The workers of one scheduler. A task whose worker dies or pauses is run on another."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address

    @property
    def threads(self) -> int:
        """The threads of the workers that run now."""
        return sum(self.running().values())

    def running(self) -> dict[str, int]:
        """Each worker's threads, by its address. One that is short of memory has paused."""
        with self.naming_faults():
            return dict(self.client.sync(self.client.scheduler.ncores_running))

    def map(
        self, work: Callable[[Shared, int], Part], shared: Shared, unit_count: int, run: Run
    ) -> Generator[Part, None, None]:
        """Send `shared` once, and give the units' results in order."""
        with closing(_Stage(self, Job(work, shared, None), unit_count).results(run)) as results:
            for _, parts in results:
                yield from parts

    def reduce(
        self,
        work: Callable[[Shared, int], Part],
        shared: Shared,
        unit_count: int,
        combine: Callable[[Part, Part], Part],
        run: Run,
    ) -> Generator[tuple[int, Part], None, None]:
        """See `ReducingWorkers`."""
        return _Stage(self, Job(work, shared, combine), unit_count).results(run)

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        """Turn what Dask raises into our errors."""
        try:
            yield
        except GridError:
            raise
        except Exception as error:
            if self.client.status != "running" or isinstance(error, OSError | FutureCancelledError):
                raise BackendUnavailableError(
                    f"lost the Dask scheduler at {self.address}: {error}"
                ) from error
            raise BackendError(
                f"a worker of the Dask scheduler at {self.address} failed: {error!r}. "
                f"Each needs gridrank {__version__}, and memory for the grid"
            ) from error


@dataclass(eq=False)
class _Task:
    units: range
    worker: str = ""
    future: Any = None
    result: bytes | None = None


class _Stage:
    """One job's tasks. They are placed from here: Dask would put all where the parcel is."""

    def __init__(self, cluster: Cluster, job: Job, unit_count: int) -> None:
        self._cluster, self._client, self._unit_count = cluster, cluster.client, unit_count
        with cluster.naming_faults():
            self._contents = np.frombuffer(pickle.dumps(job, protocol=5), np.uint8)
        self._parcel: Any = None
        self._parcel_worker = ""
        self._held: deque[_Task] = deque()
        self._sent: dict[str, _Task] = {}
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._next_unit = 0
        self._unit_s: float | None = None
        self._running = cluster.running()
        self._counted_s = self._staffed_s = time.monotonic()

    def results(self, run: Run) -> Generator[tuple[int, Any], None, None]:
        """Each task's count of units and its result, in order."""
        try:
            while self._held or self._next_unit < self._unit_count:
                run.check()
                with self._cluster.naming_faults():
                    self._send_more()
                    self._receive()
                    self._follow_workers()
                    self._send_more()
                while self._held and (result := self._held[0].result) is not None:
                    yield len(self._held.popleft().units), pickle.loads(result)
        finally:
            for task in self._sent.values():
                task.future.release()
            if self._parcel is not None:
                self._parcel.release()

    def _send_more(self) -> None:
        threads = sum(self._running.values())
        places = threads * TASKS_SENT_PER_THREAD
        while (
            self._next_unit < self._unit_count
            and len(self._sent) < places
            and len(self._held) < threads * TASKS_HELD_PER_THREAD
        ):
            task = _Task(next_span(self._next_unit, self._unit_count, self._unit_s, places))
            self._held.append(task)
            self._next_unit = task.units.stop
            self._send(task)

    def _send(self, task: _Task) -> None:
        load = Counter(each.worker for each in self._sent.values())
        task.worker = min(self._running, key=lambda name: load[name] / self._running[name])
        placing = {"workers": [task.worker], "allow_other_workers": True, "pure": False}
        if self._parcel is None:
            # As a task, not as scattered data: the scheduler can then replace a lost copy.
            self._parcel = self._client.submit(Parcel, __version__, self._contents, **placing)
            self._parcel_worker = task.worker
        first, end = task.units.start, task.units.stop
        task.future = self._client.submit(run_task, self._parcel, first, end, **placing)
        self._sent[task.future.key] = task
        task.future.add_done_callback(self._ended.put)

    def _receive(self) -> None:
        with suppress(Empty):
            future = self._ended.get(timeout=_POLL_S)
            if (task := self._sent.get(future.key)) is None:
                return
            try:
                took_s, task.result = future.result(timeout=_FETCH_TIMEOUT_S)
            except TimeoutError:  # its worker went before the result was fetched
                future.add_done_callback(self._ended.put)
                return
            self._unit_s = took_s / len(task.units)
            del self._sent[future.key]
            future.release()

    def _follow_workers(self) -> None:
        if time.monotonic() - self._counted_s < _COUNT_WORKERS_EVERY_S:
            return
        self._running, keys = self._cluster.running(), self._client.processing()
        self._counted_s = time.monotonic()
        if self._running:
            self._staffed_s = self._counted_s
            self._send_again({key for name in keys.keys() - self._running for key in keys[name]})
        elif self._counted_s - self._staffed_s > _NO_WORKER_TIMEOUT_S:
            address = self._cluster.address
            raise BackendUnavailableError(
                f"the Dask scheduler at {address} has no workers that run. Paused, as for want of "
                f"memory: {len(keys)}. Restart them with a higher --memory-limit"
                if keys
                else f"the Dask scheduler at {address} has no workers. "
                f"Start some with: dask worker {address}"
            )

    def _send_again(self, stuck: set[str]) -> None:
        """Dask leaves a paused worker its tasks, for as long as it pauses.

        Nor does it give a dead worker's tasks to one that joins, if none ran in between.
        """
        stuck |= {key for key, task in self._sent.items() if task.worker not in self._running}
        if self._parcel is not None and (
            self._parcel.key in stuck or self._parcel_worker not in self._running
        ):
            self._parcel.release()
            self._parcel, stuck = None, set(self._sent)
        for key in stuck & self._sent.keys():
            task = self._sent.pop(key)
            task.future.release()
            self._send(task)
