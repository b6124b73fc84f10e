"""Runs a query of TigerGraph's on the interpreter, and compares results."""

import json
import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from tests.tigergraph.interpreter.runtime import Vertex
from tests.tigergraph.interpreter.shell import Shell
from tests.tigergraph.interpreter.store import Write

# Published results have as few as five decimals, and many were worked out in FLOAT.
_TOLERANCE = 1e-5


class NotAcceptedError(Exception):
    """The text has a slip, or uses more of GSQL than the interpreter knows."""


class Comparison(NamedTuple):
    """What the interpreter has worked out on this bench, and what it should be."""

    bench: "Bench"
    ours: Any
    published: Any


class Trial(NamedTuple):
    """One query, or a few that belong together. `in_order` says that its lists have an order."""

    source: str
    name: str
    run: Callable[[], Iterable[Comparison]]
    in_order: bool = False


class Bench:
    """One graph in an interpreter that allows what TigerGraph allows. It keeps its `texts`."""

    def __init__(self, name: str, additions: Iterable[str]) -> None:
        self.texts: list[str] = []
        graphs: dict[str, Any] = {}
        self._shell = Shell(graphs, strict=False)
        job = f"JOB types FOR GRAPH {name} {{ {' '.join(f'ADD {each};' for each in additions)} }}"
        self._send(f"CREATE GRAPH {name}() USE GRAPH {name} CREATE SCHEMA_CHANGE {job}", "created")
        self._send("RUN SCHEMA_CHANGE JOB types", "succeeded")
        self.graph = graphs[name]

    def add(self, type_name: str, rows: Iterable[list[Any]]) -> None:
        """Each row has an id, or the ids of an edge's ends, and then every attribute."""
        shape = self.graph.shapes[type_name]
        writes = {}
        for row in rows:
            attributes = dict(zip(shape.attributes, row[len(shape.ends) or 1 :], strict=True))
            key = shape.key(*row[:2], attributes) if shape.ends else row[0]
            writes[key] = Write("upsert", type_name, key, attributes)
        self.graph.commit(list(writes.values()))

    def install(self, text: str) -> str:
        """Install the queries of a text, unchanged, and give the last one's name."""
        reply = self._send(text, "Successfully created queries")
        names: list[str] = re.findall(r"created queries: \[(\w+)\]", reply)
        self._send(f"INSTALL QUERY {', '.join(names)}", "finished")
        self.texts.append(text)
        return names[-1]

    def run(self, name: str, *values: Any, **named: Any) -> Any:
        """A vertex is given by its id, and a set as a list. Names that it lacks are left out."""
        parameters = self.graph.installed(name).parameters
        named |= dict(zip((each.name for each in parameters), values, strict=False))
        given = {p.name: self._as(p.kind, named[p.name]) for p in parameters if p.name in named}
        return json.loads(json.dumps(self.graph.run(name, given)))

    def _as(self, kind: Any, value: Any) -> Any:
        if kind.name == "SetAccum":
            return {self._as(kind.of[0], each) for each in value}
        if kind.name == "VERTEX":
            return Vertex((kind.of or tuple(self.graph.shapes))[0], value)
        return value

    def _send(self, commands: str, success: str) -> str:
        reply: str = self._shell.run(commands)
        if success not in reply.splitlines()[-1]:
            raise NotAcceptedError(reply.partition("\nSaved as draft")[0].splitlines()[-1])
        return reply


def same(ours: Any, published: Any, in_order: bool) -> bool:
    """The reference has renamed things since it printed their results, from aB to a_b."""
    if isinstance(published, dict) and isinstance(ours, dict):
        ours, published = ({plain(k): v for k, v in each.items()} for each in (ours, published))
        return bool(ours.keys() == published.keys()) and all(
            plain(ours[key]) == plain(value)
            if key.endswith("type")
            else same(ours[key], value, in_order)
            for key, value in published.items()
        )
    if isinstance(published, list) and isinstance(ours, list):
        return len(ours) == len(published) and _paired(list(ours), published, in_order)
    if {type(ours), type(published)} <= {int, float}:
        return math.isclose(ours, published, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    return type(ours) is type(published) and bool(ours == published)


def _paired(ours: list[Any], published: list[Any], in_order: bool) -> bool:
    for wanted in published:
        candidates = enumerate(ours[:1] if in_order else ours)
        place = next((place for place, each in candidates if same(each, wanted, in_order)), None)
        if place is None:
            return False
        del ours[place]
    return True


def plain(name: str) -> str:
    """Equal for a name's older and newer spelling."""
    return re.sub(r"[_\s]", "", name).lower()
