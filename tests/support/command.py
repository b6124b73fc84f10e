"""Runs the real command in a process of its own."""

import os
import subprocess
import sys


def gridrank(*arguments, env=None, cwd=None, expect=0):
    """Run `gridrank`, and check its exit code and that it shows no traceback."""
    done = subprocess.run(
        [sys.executable, "-m", "gridrank", *map(str, arguments)],
        env=os.environ | (env or {}),
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    return done
