"""Runs work units on a Dask cluster."""

import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError as FutureCancelledError
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from gridload.errors import BackendError, BackendUnavailableError, GridError
from gridload.extras import import_extra
from gridrank import __version__
from gridrank.runtime.run import UNITS_IN_FLIGHT_PER_THREAD, Part, Run, Shared

_CONNECT_TIMEOUT_S = 5.0
# Long enough for a killed worker to be restarted.
_NO_WORKER_TIMEOUT_S = 15.0
_POLL_S = 0.1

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
    """The workers of one scheduler. A unit whose worker dies is run again on another."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address

    @property
    def threads(self) -> int:
        """The threads that the workers have now."""
        with self._naming_faults():
            return int(sum(self._client.nthreads().values()))

    def map(
        self, work: Callable[[Shared, int], Part], shared: Shared, unit_count: int, run: Run
    ) -> Generator[Part, None, None]:
        """Send `shared` once, and give the units' results in order."""
        window = max(self.threads, 1) * UNITS_IN_FLIGHT_PER_THREAD
        pending: deque[Any] = deque()
        with self._naming_faults():
            # As a task, not as scattered data: the scheduler can then replace a lost copy.
            contents = pickle.dumps((work, shared), protocol=5)
            parcel = self._client.submit(_Parcel, __version__, contents, pure=False)
        try:
            for unit in range(unit_count):
                with self._naming_faults():
                    pending.append(self._client.submit(_run_unit, parcel, unit, pure=False))
                if len(pending) >= window:
                    yield self._result(pending.popleft(), run)
            while pending:
                yield self._result(pending.popleft(), run)
        finally:
            for future in (parcel, *pending):
                future.release()

    def _result(self, future: Any, run: Run) -> Any:
        staffed_s = time.monotonic()
        while True:
            run.check()
            with self._naming_faults():
                if _finishes_soon(future):
                    return future.result()
            if self.threads:
                staffed_s = time.monotonic()
            elif time.monotonic() - staffed_s > _NO_WORKER_TIMEOUT_S:
                raise BackendUnavailableError(
                    f"the Dask scheduler at {self._address} has no workers. "
                    f"Start some with: dask worker {self._address}"
                )

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except GridError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(
                error, OSError | FutureCancelledError
            ):
                raise BackendUnavailableError(
                    f"lost the Dask scheduler at {self._address}: {error}"
                ) from error
            raise BackendError(
                f"a worker of the Dask scheduler at {self._address} failed: {error!r}. "
                f"Each needs gridrank {__version__}, and memory for the grid"
            ) from error


def _finishes_soon(future: Any) -> bool:
    try:
        future.exception(timeout=_POLL_S)
    except TimeoutError:
        return False
    return True


class _Parcel:
    """The work and its shared data, unpacked once on each worker and passed on as bytes."""

    def __init__(self, version: str, contents: bytes) -> None:
        self._version = version
        self._contents = contents

    @cached_property
    def opened(self) -> Any:
        if self._version != __version__:
            raise BackendError(
                f"a Dask worker has gridrank {__version__}, but the caller has {self._version}"
            )
        return pickle.loads(self._contents)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._version, self._contents)

    def __sizeof__(self) -> int:
        return len(self._contents)


def _run_unit(parcel: _Parcel, unit: int) -> Any:
    work, shared = parcel.opened
    return work(shared, unit)
