"""Records the surface of a release: `python -m tests.surface.record`, when it is made.

For an earlier one, put its `app` and `loaders` on PYTHONPATH.
"""

import json
import sys
import tempfile
from pathlib import Path

import gridrank
from tests.support.server import running_server
from tests.surface.facts import surface

RELEASES = Path(__file__).with_name("releases")

if __name__ == "__main__":
    record = RELEASES / f"{gridrank.__version__}.json"
    if record.exists():
        sys.exit(f"{record} exists. A release is recorded once: raise the version first.")
    with tempfile.TemporaryDirectory() as folder, running_server(folder) as server:
        facts = surface(server.client)
    lines = (f"{json.dumps(thing)}: {json.dumps(facts[thing])}" for thing in sorted(facts))
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Recorded {len(facts)} things of {Path(gridrank.__file__).parent} in {record}")
