"""Runs Neo4j with OpenGDS on loopback until Ctrl-C. `shell` opens cypher-shell on it."""

import argparse
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tools.neo4j.server import JARS, LaunchError, Server, gather_jars

_TRIAL_PASSWORD = "gridrank-demo"


def main() -> None:
    """Do what the command line asks."""
    parser = argparse.ArgumentParser("python -m tools.neo4j", description=__doc__)
    parser.add_argument("--port", type=int, default=7687)
    parser.add_argument("--home", type=Path, default=JARS / "home", help="for data and logs")
    parser.add_argument("--heap-mb", type=int, default=2048)
    parser.add_argument("action", nargs="?", choices=("serve", "gather", "shell"), default="serve")
    parser.add_argument("rest", nargs=argparse.REMAINDER, help="arguments for cypher-shell")
    asked = parser.parse_args()
    password = os.environ.get("GRIDRANK_NEO4J_PASSWORD") or _TRIAL_PASSWORD
    server = Server(asked.home.resolve(), asked.port, password, asked.heap_mb)
    gather_jars()
    if asked.action == "shell":
        _open_shell(*server.shell(*asked.rest))
    if asked.action == "serve":
        _serve(server)


def _open_shell(command: list[str], env: dict[str, str]) -> None:
    if sys.platform == "win32":  # exec would hand the console back while the shell still reads it
        sys.exit(subprocess.call(command, env=env))
    os.execvpe("java", command, env)


def _serve(server: Server) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), server:
        print(f"Neo4j is ready, with its data in {server.home}. Ctrl-C stops it. Elsewhere, run:")
        print(f"  export GRIDRANK_NEO4J_URI={server.uri}")
        if server.password == _TRIAL_PASSWORD:
            print(f"  export GRIDRANK_NEO4J_PASSWORD={_TRIAL_PASSWORD}")
        print("  gridrank doctor --backend neo4j", flush=True)
        assert server.process is not None
        raise LaunchError(f"Neo4j ended with code {server.process.wait()}: see {server.home}/logs")


try:
    main()
except LaunchError as error:
    sys.exit(f"error: {error}")
