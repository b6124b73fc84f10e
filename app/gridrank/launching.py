"""Turns a library call's `threads`, `progress`, `cancel` and `cluster` into a `Run`."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gridrank.options import MAX_THREADS, check_count
from gridrank.running import Progress, Run, available_cores


@contextmanager
def launch(
    threads: int | None,
    progress: Progress | None,
    cancel: threading.Event | None,
    cluster: str | None,
) -> Iterator[Run]:
    """Threads default to every core, and `cluster` to `GRIDRANK_CLUSTER`; "" means no cluster."""
    check_count("threads", threads, MAX_THREADS)
    address = os.environ.get("GRIDRANK_CLUSTER", "") if cluster is None else cluster
    if not address:
        yield Run(int(threads or available_cores()), progress, cancel)
        return

    from gridrank.cluster import connect

    with connect(address) as workers:
        yield Run(workers.threads, progress, cancel, workers)
