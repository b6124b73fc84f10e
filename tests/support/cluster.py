"""A real Dask scheduler and worker processes, on loopback."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.support.cases import ROOT

_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class LocalCluster(ExitStack):
    """Use it in a `with`. No nanny restarts a worker, so a killed one stays dead."""

    def __enter__(self):
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        notice = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", notice)
        wait_until(lambda: notice.exists() and notice.read_text().rstrip().endswith("}"))
        self.address = json.loads(notice.read_text())["address"]
        return self

    def add_workers(self, count, *options):
        """Start workers of one thread each, and give their processes once they have joined."""
        import distributed

        with distributed.Client(self.address, set_as_default=False) as client:
            before = set(client.nthreads())
            options += ("--nthreads", "1", "--no-nanny", "--local-directory", self._folder)
            workers = [self._start("worker", self.address, *options) for _ in range(count)]
            wait_until(lambda: len(set(client.nthreads()) - before) == count)
        return workers

    def _start(self, role, *arguments):
        command = [sys.executable, "-m", "dask", role, *map(str, arguments), *_ON_LOOPBACK]
        process = subprocess.Popen(command, cwd=ROOT, **_QUIET)
        self.callback(process.wait)
        self.callback(process.kill)
        return process


def wait_until(condition, timeout_s=90):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "the cluster did not come up"
        time.sleep(0.05)
