"""Gets the kernels ready before anyone needs them, and without holding anyone up.

numba compiles one kernel at a time in a process. So what is not on disk yet is compiled by other
processes, and a request meanwhile compiles just what it needs itself.

As a program it compiles all kernels, or those of the module that it is given.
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

from gridrank.runtime.processes import python_process
from gridrank.runtime.run import available_cores

_log = logging.getLogger("gridrank")

# Each has a `warm_up`. The slowest to compile come first, and remedies start with an assessment.
ASSESSING, RANKING = "gridrank.studies.assess.study", "gridrank.betweenness.engine"
_MODULES = ("gridrank.studies.remedies.study", RANKING, "gridrank.studies.screen.study")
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
    if missing := [module for module in _MODULES if not loads(module)]:
        _log.info("compiling the kernels for this processor. Requests are answered meanwhile")
        _compile_elsewhere(missing)
    for module in missing:
        importlib.import_module(module).warm_up()


def warm_up_behind() -> int:
    """Compile every kernel in a process that outlives this one, and give its id."""
    return _start(stdin=subprocess.DEVNULL, start_new_session=True).pid


def loads(module: str) -> bool:
    """Load a module's kernels if they are on disk, and say whether they were."""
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
    with suppress(OSError), _start(module, stdin=subprocess.PIPE) as process:
        process.wait()


def _start(*arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """A fault there shows when a process that needs the kernel compiles it for itself."""
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return python_process("gridrank.studies.warming", *arguments, **quiet, **options)


def _end_with_the_parent() -> None:
    os.read(0, 1)  # the pipe closes however the parent ends
    os._exit(0)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        warm_up()
    else:
        threading.Thread(target=_end_with_the_parent, daemon=True).start()
        importlib.import_module(sys.argv[1]).warm_up()
