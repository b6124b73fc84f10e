"""Where the query files are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent.parent


def query_folder(language: Literal["gsql", "cypher"]) -> Path:
    """A wheel carries the folder inside the package; a checkout has it at the top."""
    packaged = _PACKAGE / language
    return packaged if packaged.is_dir() else _PACKAGE.parent.parent / language
