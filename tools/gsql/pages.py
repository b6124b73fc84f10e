"""Reads a clone of the GSQL reference: its pages, example files, results and small graphs."""

import json
import re
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tests.tigergraph.interpreter.runtime import moment_of
from tools.gsql.folder import text_of
from tools.gsql.trials import Bench

# For each graph, the file of each type and the columns of its values, as its loading jobs have it.
GRAPHS: dict[str, dict[str, tuple[str, str]]] = {
    "minimal_net": {},
    "friend_net": {
        "Person": ("persons", "00"),
        "Friend": ("friends", "01"),
        "Coworker": ("coworkers", "01"),
    },
    "social_net": {
        "Person": ("persons", "001"),
        "Post": ("posts", "012"),
        "Friend": ("friends", "01"),
        "Posted": ("posted", "01"),
        "Liked": ("liked", "012"),
    },
    "work_net": {
        "Person": ("persons", "0012233"),
        "Company": ("companies", "001"),
        "Works_For": ("person_company", "01234"),
    },
}
_CELLS: dict[str, Callable[[str], Any]] = {
    "INT": int,
    "BOOL": lambda cell: cell == "1",
    "STRING": str,
    "DATETIME": moment_of,
}
_RESULTS = re.compile(r'"results"\s*:\s*')


class Pages:
    """`examples` is the folder of example files."""

    def __init__(self, clone: Path) -> None:
        self._modules = clone / "modules"
        self.examples = self._modules / "appendix" / "examples"

    def page(self, module: str, name: str) -> str:
        """A page's AsciiDoc."""
        return text_of(self._modules / module / "pages" / f"{name}.adoc")

    def example(self, name: str) -> str:
        """An example's GSQL. The name begins with its graph's folder."""
        return text_of(self.examples / f"{name}.gsql")

    def older_example(self, name: str) -> str:
        """One from the archive of release 2.0, whose results some pages still print."""
        path = self._modules / "querying" / "attachments" / "gsql_ref_examples_2.0.tar.gz"
        with tarfile.open(path) as archive:
            file = archive.extractfile(f"gsql_ref_examples_2.0/{name}.gsql")
            assert file is not None
            return file.read().decode()

    def bench(self, graph: str, older: bool = False) -> Bench:
        """A graph with its data. In release 2.0, Social_Net was socialNet and Post was post."""
        path = self._modules / "appendix" / "attachments" / "example_graphs_v3.zip"
        spelt = str.lower if older else str
        with zipfile.ZipFile(path) as archive:
            files = zipfile.Path(archive, f"example_graphs/{graph}/")
            definitions = spelt((files / "graph_create.gsql").read_text())
            types = re.findall(r"(?mi)^CREATE ((?:VERTEX|\w+ EDGE) .*\))", definitions)
            name = graph.replace("_n", "N") if older else graph.title()
            bench = Bench(name, sorted(types, key=lambda each: "EDGE" in each.upper()))
            for type_name, (file, columns) in GRAPHS[graph].items():
                _load(bench, spelt(type_name), (files / file).read_text(), columns)
        return bench


def results_in(text: str) -> list[Any]:
    """Those of each reply in a text. A few files hold results alone, with no reply around them."""
    starts = [found.end() for found in _RESULTS.finditer(text)] or [0]
    return [json.JSONDecoder().raw_decode(text, start)[0] for start in starts]


def _load(bench: Bench, type_name: str, text: str, columns: str) -> None:
    kinds = list(bench.graph.shapes[type_name].attributes.values())
    id_count = len(columns) - len(kinds)
    lines = (line.split(",") for line in text.splitlines() if line)
    rows = ([cells[int(column)] for column in columns] for cells in lines)
    bench.add(type_name, ([*row[:id_count], *map(_parsed, row[id_count:], kinds)] for row in rows))


def _parsed(cell: str, kind: Any) -> Any:
    if not kind.of:
        return _CELLS[kind.name](cell)
    members = [_parsed(each, kind.of[0]) for each in cell.split("|") if each]
    return set(members) if kind.name == "SetAccum" else members
