"""What a query's compiler knows at each point: the names in scope, and the lines so far."""

from collections import ChainMap
from contextlib import contextmanager

from tests.tigergraph.interpreter.kinds import FLOAT, free_name, kind_of, require


class Scopes:
    """The base of the compiler.

    Attributes:
        names: The type of each name in scope.
        clause: None, "ACCUM" or "POST-ACCUM".
        readable: The aliases that may be read here, where not all may be.
    """

    def __init__(self, graph):
        self.graph = graph
        self.names = ChainMap()
        self.tuples, self.aliases = {}, {}
        self.parameters, self.callees = set(), set()
        self.clause = self.readable = None
        self.lines, self.objects = [], {}
        self._depth = 1

    def insist(self, condition, message):
        """A rule that TigerGraph's own queries do not keep."""
        require(condition or not self.graph.strict, message)

    def new_name(self, name):
        return free_name(name) if self.graph.strict else str(name)

    def declared_kind(self, tree):
        kind = kind_of(tree)
        self.insist(FLOAT.name not in str(kind), "a FLOAT has too few digits")
        self._require_known(kind)
        return kind

    def _require_known(self, kind):
        for part in kind.of:
            if kind.name == "VERTEX":
                self.shape(part)
            elif kind.name == "TUPLE":
                require(part in self.tuples, f"there is no {kind}")
            else:
                self._require_known(part)

    def declare(self, name, kind):
        require(self.new_name(name) not in self.names, f"{name} is already declared")
        taken = {*self.graph.shapes, *self.graph.queries, *self.tuples}
        self.insist(name not in taken, f"{name} is already declared")
        self.names[str(name)] = kind

    def kind(self, name, *allowed):
        require(name in self.names, f"{name} is not declared")
        kind = self.names[name]
        require(not allowed or kind.name in allowed, f"{name} is a {kind}, not a {allowed}")
        if name in self.aliases and self.readable is not None:
            require(name in self.readable, f"the alias {name} cannot be used in this clause")
        return kind

    def shape(self, name, edge=False):
        shape = self.graph.shapes.get(name)
        what = "edge" if edge else "vertex"
        require(shape and bool(shape.ends) == edge, f"there is no {what} type {name}")
        return shape

    def held(self, thing):
        """A name by which the compiled code can reach a Python object."""
        self.objects[name := f"object_{len(self.objects)}"] = thing
        return name

    def emit(self, line, at=None):
        self.lines.insert(len(self.lines) if at is None else at, "    " * self._depth + line)

    @contextmanager
    def scope(self, heading=None):
        if heading:
            self.emit(heading)
        self._depth += bool(heading)
        self.names = self.names.new_child()
        yield
        self.names = self.names.parents
        self._depth -= bool(heading)
