"""Runs every benchmark, one at a time and each in a process of its own."""

import subprocess
import sys

from benchmarks.support import is_quick

NAMES = (
    *("ranking", "scaling", "libraries", "exactness", "hardware_limit", "cluster", "snapshots"),
    *("screening", "assessing", "remedies", "first_run", "reading", "service", "watch"),
    *("neo4j", "gsql", "console", "validation"),
)

flags = ["--quick"] if is_quick(__doc__) else []
failed = []
for name in NAMES:
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *flags]).returncode:
        failed.append(name)
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
