"""Runs commands for a stack. On its own, it checks that Docker is there, and needs no package."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Its volumes are deleted afterwards, so it must never be the user's own project.
PROJECT = "gridrank-prove"

_LEAST_COMPOSE = (2, 30)  # for post_start and pre_stop


class ProofError(Exception):
    """A step failed, or could not be taken."""


def require_docker() -> None:
    """Raise unless there is a client, a recent Compose and an engine."""
    needs = "nothing was proved: this needs Docker with Compose 2.30 or newer, and"
    if not shutil.which("docker"):
        raise ProofError(f"{needs} there is no `docker` on the PATH")
    asked = subprocess.run(["docker", "compose", "version"], capture_output=True, text=True)
    if asked.returncode or not (version := re.search(r"(\d+)\.(\d+)", asked.stdout)):
        raise ProofError(f"{needs} this `docker` has no `compose` command")
    if tuple(map(int, version.groups())) < _LEAST_COMPOSE:
        raise ProofError(f"{needs} this is Compose {version[0]}")
    asked = subprocess.run(["docker", "info"], capture_output=True, text=True)
    if asked.returncode:
        raise ProofError(f"{needs} no engine answers: {asked.stderr.strip()}")


def run(*command: str, env: Mapping[str, str] | None = None, typed: str = "") -> str:
    """Show a command and its output, and give that. No setting of the user's reaches it."""
    print(f"$ {shlex.join(command)}", flush=True)
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("GRIDRANK_", "COMPOSE_", "WORKER_"))
    }
    ours = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "COMPOSE_PROJECT_NAME": PROJECT,
        "COMPOSE_DISABLE_ENV_FILE": "true",
        "no_proxy": "127.0.0.1",
    }
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env={**kept, **ours, **(env or {})},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        process.stdin.write(typed)
        process.stdin.close()
        lines = []
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    if process.returncode:
        raise ProofError(f"`{shlex.join(command)}` ended with code {process.returncode}")
    return "".join(lines)


def compose(*arguments: str, typed: str = "") -> str:
    """Run `docker compose` on the project."""
    return run("docker", "compose", *arguments, typed=typed)


if __name__ == "__main__":
    try:
        require_docker()
    except ProofError as error:
        sys.exit(f"error: {error}")
