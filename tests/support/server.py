"""A real `gridrank serve` process on a free loopback port."""

import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import httpx

# The first server after a change of the kernels compiles them all.
START_TIMEOUT_S = 600


def eventually(look, timeout_s=60.0):
    """Call `look` until it gives something true, and give that."""
    deadline_s = time.monotonic() + timeout_s
    while not (found := look()):
        assert time.monotonic() < deadline_s, f"still {found!r} after {timeout_s} s"
        time.sleep(0.02)
    return found


class Server:
    """Its store is `folder/data`, so another server on the same folder finds the same grids."""

    def __init__(self, folder, env=None, arguments=()):
        self.data_dir = Path(folder) / "data"
        self.data_dir.parent.mkdir(parents=True, exist_ok=True)
        self._log = self.data_dir.with_name(f"server-{uuid.uuid4().hex[:8]}.log")
        self._env = env or {}
        command = ["serve", "--port", "0", "--data-dir", self.data_dir, *arguments]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "gridrank", *map(str, command)],
                env=os.environ | self._env,
                stdout=log,
                stderr=log,
            )
        self.pid = self.process.pid
        self.url = self.client = None

    def wait(self, warm=True, verify=True):
        """Wait until it listens and, if `warm`, until its kernels are compiled."""
        self.url = eventually(self._announced_url, START_TIMEOUT_S)
        key = self._env.get("GRIDRANK_WRITE_KEYS", "").split(",")[0]
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.client = httpx.Client(
            base_url=self.url, headers=headers, timeout=120, trust_env=False, verify=verify
        )
        self.client.get("/healthz").raise_for_status()
        if warm:
            eventually(self._is_warm, START_TIMEOUT_S)

    def _announced_url(self):
        assert self.process.poll() is None, self.log_text()
        return next((line["url"] for line in self.log_lines() if "url" in line), None)

    def _is_warm(self):
        kernels = self.client.get("/readyz").json()["kernels"]
        assert kernels != "failed", self.log_text()
        return kernels == "ready"

    def log_text(self):
        return self._log.read_text()

    def log_lines(self):
        lines = self.log_text().splitlines(keepends=True)
        return [json.loads(line) for line in lines if line[0] == "{" and line.endswith("\n")]

    def upload(self, name, demo=None, path=None):
        """Store a demo grid or a file, and give its summary."""
        params = {"demo": demo} if demo else {"filename": Path(path).name}
        content = None if demo else Path(path).read_bytes()
        reply = self.client.put(f"/v1/grids/{name}", params=params, content=content)
        assert reply.status_code in (200, 201), reply.text
        return reply.json()

    def submit(self, request):
        """Submit a job, and give it as it was accepted."""
        reply = self.client.post("/v1/jobs", json=request)
        assert reply.status_code == 202, reply.text
        return reply.json()

    def job_in(self, job, *states):
        """Wait until a job is in one of these states, and give it."""

        def look():
            current = self.client.get(f"/v1/jobs/{job['id']}").json()
            assert current["state"] in (*states, "queued", "running"), current
            return current["state"] in states and current

        return eventually(look, 120)

    def finished_job(self, request):
        """Submit a job, and give it once it has succeeded."""
        return self.job_in(self.submit(request), "succeeded")

    def kill(self):
        """kill -9."""
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Ask it to stop, and give its exit code."""
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.kill()


@contextmanager
def running_server(folder, env=None, arguments=(), warm=True, verify=True):
    """Start a server, and stop it afterwards."""
    server = Server(folder, env, arguments)
    try:
        server.wait(warm, verify)
        yield server
    finally:
        server.kill()
        if server.client is not None:
            server.client.close()
