"""A graph's types, and its data as a series of snapshots."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from tests.tigergraph.interpreter.runtime import Edge, QueryError, Vertex


class Shape(NamedTuple):
    """A vertex type, or an edge type if it has `ends`. A discriminator is its first attribute."""

    attributes: dict
    defaults: dict
    ends: tuple = ()
    directed: bool = False
    discriminator: str | None = None

    def key(self, source, target, attributes):
        """What makes an edge unique: a second one with this key overwrites the first."""
        symmetric = not self.directed and self.ends[0] == self.ends[1]
        ends = sorted((source, target)) if symmetric else (source, target)
        return (*ends, attributes[self.discriminator] if self.discriminator else None)


class Write(NamedTuple):
    """An upsert of some attributes, an update of what must exist, or a deletion."""

    action: str
    type_name: str
    key: object
    attributes: dict | None = None


class Store:
    """One committed state, which never changes. `rows[type][key]` are an element's attributes."""

    def __init__(self, shapes, rows=None):
        self.shapes = dict(shapes)
        self.rows = {name: dict((rows or {}).get(name, {})) for name in shapes}
        self._steps = {}

    @cached_property
    def attributes(self):
        """Those of every vertex."""
        vertex_types = (name for name, shape in self.shapes.items() if not shape.ends)
        return {
            Vertex(name, key): row for name in vertex_types for key, row in self.rows[name].items()
        }

    @cached_property
    def numbers(self):
        return {vertex: number for number, vertex in enumerate(self.attributes)}

    def vertices(self, type_names):
        return [Vertex(name, key) for name in type_names for key in self.rows[name]]

    def edge_types(self):
        return [name for name, shape in self.shapes.items() if shape.ends]

    def steps(self, edge_type):
        """For each vertex, (itself, edge, neighbour) of the edges that leave it."""
        if edge_type not in self._steps:
            steps, shape = defaultdict(list), self.shapes[edge_type]
            for key, row in self.rows[edge_type].items():
                ends = Vertex(shape.ends[0], key[0]), Vertex(shape.ends[1], key[1])
                for source, target in (
                    [ends] if shape.directed else dict([ends, ends[::-1]]).items()
                ):
                    edge = Edge(edge_type, shape.directed, key, row, source, target)
                    steps[source].append((source, edge, target))
            self._steps[edge_type] = dict(steps)
        return self._steps[edge_type]

    def degree(self, vertex, edge_types=None):
        names = self.edge_types() if edge_types is None else edge_types
        return sum(len(self.steps(name).get(vertex, ())) for name in names)

    def after(self, writes):
        """The next state. Deleting a vertex deletes its edges."""
        _refuse_undefined(writes)
        store = Store(self.shapes, self.rows)
        for action, type_name, key, attributes in writes:
            shape, rows = self.shapes[type_name], store.rows[type_name]
            if action == "delete":
                rows.pop(key, None)
            elif action == "upsert" or key in rows:
                if shape.ends and not store.joins(shape, key):
                    raise QueryError(f"Runtime Error: an end of {type_name} {key} does not exist.")
                rows[key] = rows.get(key, shape.defaults) | attributes
        for name, shape in self.shapes.items():
            if shape.ends:
                edges = store.rows[name].items()
                store.rows[name] = {key: each for key, each in edges if store.joins(shape, key)}
        return store

    def joins(self, shape, key):
        return key[0] in self.rows[shape.ends[0]] and key[1] in self.rows[shape.ends[1]]


def _refuse_undefined(writes):
    """TigerGraph does not say which of two writes in one transaction wins."""
    values, deleted = {}, {(w.type_name, w.key) for w in writes if w.action == "delete"}
    for write in writes:
        for name, value in (write.attributes or {}).items():
            earlier = values.setdefault((write.type_name, write.key, name), value)
            if earlier != value or (write.type_name, write.key) in deleted:
                raise QueryError(f"Runtime Error: conflicting writes to {write.key!r}.")
