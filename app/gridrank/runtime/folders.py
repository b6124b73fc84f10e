"""Where gridrank keeps what outlasts a run."""

import os
from pathlib import Path


def default_data_dir() -> Path:
    """`GRIDRANK_DATA_DIR`, or else a folder among the user's data."""
    if chosen := os.environ.get("GRIDRANK_DATA_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "gridrank"
