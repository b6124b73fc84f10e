"""Times a first `gridrank demo` beside that of release 0.1.0, and a first server's first answers.

Each starts with no kernel on disk. The release is taken from this checkout's history.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.grids import duration
from benchmarks.support import hardware, is_quick, print_table, timed, verdict
from tests.support.cases import ROOT
from tests.support.server import running_server

RELEASE = "d6a42a8"


def _first_demo_s(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as kernels:
        path = os.pathsep.join(str(checkout / part) for part in ("app", "loaders"))
        env = os.environ | {"NUMBA_CACHE_DIR": kernels, "PYTHONPATH": path}
        command = [sys.executable, "-m", "gridrank", "demo"]
        elapsed_s, done = timed(
            lambda: subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        )
        if behind := re.search(r"Process (\d+)", done.stderr):
            os.kill(int(behind[1]), signal.SIGTERM)
    return elapsed_s


def _release_s() -> float:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        return _first_demo_s(Path(folder))


def _first_answers() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        started_s, env = time.perf_counter(), {"NUMBA_CACHE_DIR": f"{folder}/kernels"}

        def row(what: str) -> list[str]:
            return [what, duration(time.perf_counter() - started_s)]

        with running_server(folder, env, warm=False) as server:
            server.upload("demo", demo="ieee118")
            yield row("ieee118 is stored")
            for what in ("rankings/branches", "security"):
                server.client.get(f"/v1/grids/demo/{what}", timeout=600).raise_for_status()
                yield row(f"Its `{what}`")
            server.wait()
            yield row("Every kernel is ready")


def main() -> None:
    """Print both tables, or the first if it is to be quick."""
    quick = is_quick(__doc__)
    print(hardware())
    ours_s, release_s = _first_demo_s(ROOT), _release_s()
    share = ours_s / release_s
    row = [duration(ours_s), duration(release_s), f"{share:.2f}", verdict(share <= 0.5)]
    print_table("A first demo", ["Now", "Release 0.1.0", "Ratio", "At most half"], [row])
    if not quick:
        print_table("A first server", ["Answer", "From its start"], _first_answers())


if __name__ == "__main__":
    main()
