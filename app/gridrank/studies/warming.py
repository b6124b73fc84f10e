"""Gets the kernels ready before any client needs them, and without holding one up.

numba compiles one kernel at a time in a process. So what is not on disk yet is compiled by other
processes, and a request meanwhile compiles just what it needs itself.
"""

import importlib
import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from numba.core import event

from gridrank.runtime.run import available_cores

_log = logging.getLogger("gridrank.service")

# Each has a `warm_up`. The slowest to compile come first.
_MODULES = (
    "gridrank.studies.assess.study",
    "gridrank.betweenness.engine",
    "gridrank.studies.screen.study",
    "gridrank.studies.remedies.study",
)
_MOST_PROCESSES = 3  # each takes some hundreds of MB


class _NotOnDiskError(Exception):
    """A kernel would have to be compiled."""


class _LoadOnly(event.Listener):  # type: ignore[misc]
    """Stops some threads before they compile. Loading from the disk raises no such event."""

    def __init__(self) -> None:
        self.threads: set[int] = set()

    def on_start(self, compilation: Any) -> None:
        if threading.get_ident() in self.threads:
            raise _NotOnDiskError

    def on_end(self, compilation: Any) -> None:
        """Nothing is left to do."""


_load_only = _LoadOnly()
event.register("numba:compile", _load_only)


def warm_up() -> None:
    """Load every kernel. What no other process could leave on disk is compiled here after all."""
    if missing := [module for module in _MODULES if not _loads(module)]:
        _log.info("compiling the kernels for this processor. Requests are answered meanwhile")
        _compile_elsewhere(missing)
    for module in missing:
        importlib.import_module(module).warm_up()


def _loads(module: str) -> bool:
    _load_only.threads.add(threading.get_ident())
    try:
        importlib.import_module(module).warm_up()
    except _NotOnDiskError:
        return False
    finally:
        _load_only.threads.discard(threading.get_ident())
    return True


def _compile_elsewhere(modules: list[str]) -> None:
    """The threads are daemons, so that a stop does not wait for them."""
    waiting = iter(modules)

    def take_turns() -> None:
        for module in waiting:
            _compile_in_a_process(module)

    count = min(available_cores(), _MOST_PROCESSES)
    threads = [threading.Thread(target=take_turns, daemon=True) for _ in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def _compile_in_a_process(module: str) -> None:
    path = os.pathsep.join(filter(None, sys.path))
    with (
        suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # a fault shows when the server compiles for itself
            env=os.environ | {"PYTHONPATH": path},
        ) as process,
    ):
        process.wait()


def _end_with_the_server() -> None:
    os.read(0, 1)  # the pipe closes however the server ends
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    importlib.import_module(sys.argv[1]).warm_up()
