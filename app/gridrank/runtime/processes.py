"""Runs work units in local processes, for work whose Python would keep threads waiting in turn.

`multiprocessing` would run the caller's script again in each, unless that guards against it.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from gridload.errors import ComputationError
from gridrank.runtime.run import Part, Run, Shared


def python_process(
    module: str, *arguments: str, env: dict[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """Run a module as a program, with this process's packages and none from the working folder."""
    env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))} | (env or {})
    return subprocess.Popen([sys.executable, "-P", "-m", module, *arguments], env=env, **options)


@dataclass(frozen=True)
class Processes:
    """`Workers` that start with a job and end with it, or with the caller."""

    threads: int

    def map(
        self, work: Callable[[Shared, int], Part], shared: Shared, unit_count: int, run: Run
    ) -> Generator[Part, None, None]:
        """A thread waits for each process."""
        count, job = min(self.threads, unit_count), pickle.dumps((work, shared), protocol=5)
        idle: SimpleQueue[_Child] = SimpleQueue()

        def in_a_child(_: None, unit: int) -> Any:
            child = idle.get()
            try:
                return child.result(unit)
            except ComputationError:
                run.check()  # the signal that cancelled the run may have ended the child too
                raise
            finally:
                idle.put(child)

        with ExitStack() as stack:
            for _ in range(count):
                idle.put(stack.enter_context(_Child(job)))
            yield from Run(count).map(in_a_child, None, unit_count)


class _Child:
    def __init__(self, job: bytes) -> None:
        self._unsent = job
        self._process = python_process(__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __enter__(self) -> "_Child":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # closes its pipes, and waits
            pass

    def result(self, unit: int) -> Any:
        asking, answers = self._process.stdin, self._process.stdout
        assert asking is not None
        assert answers is not None
        try:
            asking.writelines([self._unsent, pickle.dumps(unit)])
            asking.flush()
            self._unsent = b""
            error, part = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ComputationError(
                "a process of this run ended early, perhaps for want of memory. "
                "Run it again, with fewer threads"
            ) from None
        if error is not None:
            raise error
        return part


def _serve() -> None:
    """Take a job and then unit after unit, until the caller is gone."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends this at once, and in silence
    asked, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed gets among the answers
    with suppress(EOFError, OSError, pickle.UnpicklingError), answers:
        work, shared = pickle.load(asked)
        while True:
            unit = pickle.load(asked)
            try:
                answer = None, work(shared, unit)
            except Exception as error:
                answer = error, None  # type: ignore[assignment]
            pickle.dump(answer, answers, protocol=5)
            answers.flush()


if __name__ == "__main__":
    _serve()
