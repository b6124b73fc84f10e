"""The folder of TigerGraph's files that a check is given. None of them belongs in this project."""

import argparse
from pathlib import Path

REFERENCE, LIBRARY, ECOSYS = "gsql-docs", "gsql-graph-algorithms", "ecosys"


def given_folder(description: str | None, *repositories: str) -> Path:
    """Read the command line, which names a folder with clones of these repositories."""
    names = ", ".join(f"tigergraph/{name}" for name in repositories)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help=f"holds clones of {names}")
    folder: Path = parser.parse_args().folder
    for name in repositories:
        if not (folder / name).is_dir():
            parser.error(f"{folder} lacks {name}. Clone tigergraph/{name} from GitHub into it")
    return folder


def text_of(path: Path) -> str:
    """End the run if a clone is not laid out as the one that the manual names."""
    if not path.is_file():
        raise SystemExit(f"{path} is missing. docs/tigergraph.md names the commits that are known")
    return path.read_text(encoding="utf-8")
