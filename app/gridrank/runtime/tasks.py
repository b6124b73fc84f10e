"""What runs on a cluster's workers: a span of units at a time, which takes about a second."""

import ctypes
import os
import pickle
import platform
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from gridload.arrays import Array
from gridload.errors import BackendError
from gridrank import __version__
from gridrank.runtime.run import Tree

TASK_S = 1.0
_SHORTEST_TASK_S = 0.1  # below it, handing a task out costs more than a ragged end does

_DASK_TRIM_BYTES = "65536"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_MOST_REUSED_BYTES = 32 * 2**20  # glibc's own threshold grows to this


class Job(NamedTuple):
    """The arguments of `Run.map`, or with `combine` those of `Run.reduce`."""

    work: Callable[[Any, int], Any]
    shared: Any
    combine: Callable[[Any, Any], Any] | None


class Parcel:
    """A pickled `Job`, unpacked once on each worker and passed on as it came.

    Its bytes are held in an array, which Dask sends without copying.
    """

    def __init__(self, version: str, contents: Array) -> None:
        self._version = version
        self._contents = contents

    @cached_property
    def job(self) -> Job:
        """Refused if the caller has another version."""
        if self._version != __version__:
            raise BackendError(
                f"a Dask worker has gridrank {__version__}, but the caller has {self._version}"
            )
        reuse_freed_memory()
        job: Job = pickle.loads(self._contents.data)
        return job

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._version, self._contents)

    def __sizeof__(self) -> int:
        return len(self._contents)


def reuse_freed_memory() -> None:
    """Undo Dask's default for glibc, under which each large array takes fresh pages."""
    is_default = os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASK_TRIM_BYTES
    if is_default and platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, _MOST_REUSED_BYTES)
        libc.mallopt(_M_TRIM_THRESHOLD, 2 * _MOST_REUSED_BYTES)


def run_task(parcel: Parcel, first: int, end: int) -> tuple[float, bytes]:
    """The seconds that these units took, and their results or their total.

    Those are pickled here, or Dask would look through each of their arrays.
    """
    work, shared, combine = parcel.job
    started_s = time.perf_counter()
    if combine is None:
        result = [work(shared, unit) for unit in range(first, end)]
    else:
        tree = Tree(combine)
        for unit in range(first, end):
            tree.add(1, work(shared, unit))
        result = tree.total()
    return time.perf_counter() - started_s, pickle.dumps(result, protocol=5)


def next_span(first: int, unit_count: int, unit_s: float | None, places: int) -> range:
    """The units of the next task: a whole subtree of a `Tree`.

    Tasks are single units until one is timed. They shrink towards the end, so that all `places`
    for a task empty together.
    """
    fitting = 1.0
    if unit_s is not None:
        unit_s = max(unit_s, 1e-6)
        fair_share = max((unit_count - first) / places, _SHORTEST_TASK_S / unit_s)
        fitting = max(min(2**0.5 * TASK_S / unit_s, fair_share), 1)
    length = min(1 << int(fitting).bit_length() - 1, first & -first or 1)
    return range(first, min(first + length, unit_count))
