"""A graph's types, and its data as a series of snapshots."""

from collections import defaultdict
from typing import NamedTuple

from tests.tigergraph.interpreter.kinds import DEFAULTS
from tests.tigergraph.interpreter.runtime import QueryError


class Shape(NamedTuple):
    """A vertex type, or an edge type if it has `ends`. A discriminator is its first attribute."""

    attributes: dict
    ends: tuple = ()
    directed: bool = False
    discriminator: str | None = None

    def key(self, source, target, attributes):
        """What makes an edge unique: a second one with this key overwrites the first."""
        ends = (source, target) if self.directed else sorted((source, target))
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
        self.shapes = shapes
        self.rows = {name: dict((rows or {}).get(name, {})) for name in shapes}
        self._steps = {}

    def steps(self, edge_type):
        """For each vertex, (neighbour, key, attributes) of the edges that leave it."""
        if edge_type not in self._steps:
            steps = defaultdict(list)
            for key, attributes in self.rows[edge_type].items():
                steps[key[0]].append((key[1], key, attributes))
                if not self.shapes[edge_type].directed and key[0] != key[1]:
                    steps[key[1]].append((key[0], key, attributes))
            self._steps[edge_type] = dict(steps)
        return self._steps[edge_type]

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
                blank = {name: DEFAULTS[kind] for name, kind in shape.attributes.items()}
                rows[key] = rows.get(key, blank) | attributes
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
