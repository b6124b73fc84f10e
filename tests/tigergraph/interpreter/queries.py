"""Compiles a query, and runs it as one transaction."""

import random
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from tests.tigergraph.interpreter import runtime
from tests.tigergraph.interpreter.expressions import python_name
from tests.tigergraph.interpreter.kinds import (
    SCALAR_ACCUMULATORS,
    STRING,
    Kind,
    constant_of,
    free_name,
    kind_of,
    require,
)
from tests.tigergraph.interpreter.statements import Statements
from tests.tigergraph.interpreter.store import Write


class Parameter(NamedTuple):
    name: str
    kind: Kind
    default: object


class Query(NamedTuple):
    parameters: list
    returns: Kind | None
    callees: set
    body: Callable


def compiled(graph, parameters, returns, declarations, body):
    """Check a query, and make a Python function of it."""
    compiler = _Compiler(graph, returns and kind_of(returns))
    taken = [compiler.parameter(*each.children) for each in parameters.children]
    compiler.block(declarations)
    compiler.block(body)
    require(not returns or body.children[-1].data == "give", "a sub-query must end with RETURN")
    names = "".join(f", v_{each.name}" for each in taken)
    scope = vars(runtime) | compiler.combiners | {"reduce": reduce}
    exec("\n".join([f"def body(call, store{names}):", *compiler.lines]), scope)
    return Query(taken, compiler.returns, compiler.callees, scope["body"])


class _Compiler(Statements):
    """Adds the declarations."""

    def __init__(self, graph, returns):
        super().__init__(graph, returns)
        self.combiners = {}

    def parameter(self, kind, name, default):
        kind = kind_of(kind)
        if kind.name == "VERTEX":
            self.shape(kind.of[0])
        if default:
            self.value_as(default, kind)
        self.declare(name, kind)
        self.parameters.add(name)
        return Parameter(str(name), kind, default and constant_of(default)[0])

    def _typedef(self, *parts):
        *fields, name = parts
        kinds = {free_name(field.children[1]): kind_of(field.children[0]) for field in fields}
        require(len(kinds) == len(fields), f"{name} repeats a field")
        self.tuples[free_name(name)] = kinds

    def _accumulators(self, kind, *declared):
        kind = kind_of(kind)
        scalar = kind.name in SCALAR_ACCUMULATORS
        for name, constant in (each.children for each in declared):
            self.declare(name, kind)
            place = python_name(name)
            require(scalar or (name[1] == "@" and not constant), f"{name} must be a plain global")
            if kind.name == "ListAccum":
                require(kind.of[0].of[0] in self.tuples, f"there is no {kind.of[0]}")
                self.emit(f"{place} = []")
                continue
            self.combiners[f"join_{place}"] = runtime.combiner(kind if scalar else kind.of[1])
            if constant:
                start = self.value_as(constant, kind.of[0])
            else:
                start = repr(runtime.initial(kind) if scalar else {})
            if name[1] == "@":
                self.emit(f"{place} = {start}")
            else:
                for type_name in self.graph.shapes:
                    self.emit(f"{place}_{type_name} = attached({start})")

    def _heap(self, tuple_name, capacity, *parts):
        *keys, name = parts
        keys = [(str(key.children[0]), key.children[1] == "DESC") for key in keys]
        fields = self.tuples.get(tuple_name, {})
        require(all(field in fields for field, _ in keys), f"{tuple_name} lacks a sort key")
        self.declare(name, Kind("HeapAccum", (Kind("TUPLE", (str(tuple_name),)),)))
        self.emit(f"{python_name(name)} = Heap({capacity}, {keys})")

    def _variable(self, base, name, constant):
        self._local(base, name, constant)

    def _file(self, name, path):
        require(path in self.parameters and self.kind(path) == STRING, "a FILE takes a parameter")
        self.declare(name, Kind("FILE"))
        self.emit(f"v_{name} = File(v_{path})")

    def _exception(self, name, code):
        require(int(code) > 40000, "codes up to 40000 belong to the system")
        self.exceptions[free_name(name)] = int(code)


class Call:
    """One run of a main query. `check` is called often, and raises to stop it."""

    def __init__(self, graph, check, seed):
        self.check = check
        self.results = []
        self._graph = graph
        self._store = graph.store
        self._random = random.Random(seed)
        self._writes = []

    def run(self, name, arguments):
        """Give what the query prints. Its writes are committed only if it ends well."""
        self._graph.installed(name).body(self, self._store, *arguments)
        self.check()
        self._graph.commit(self._writes)
        return self.results

    def subquery(self, name, *arguments):
        """Isolation is read-committed, so a sub-query may see a later state than its caller."""
        self.check()
        outer, self._store = self._store, self._graph.store
        value = self._graph.installed(name).body(self, self._store, *arguments)
        self._store = outer
        return value

    def shuffled(self, rows):
        self._random.shuffle(rows)
        return rows

    def with_rows(self, type_name, vertices):
        rows = self._store.rows[type_name]
        return self.shuffled([(vertex, rows[vertex]) for vertex in vertices])

    def vertices(self, type_name, vertices):
        return [
            {"v_id": vertex, "v_type": type_name, "attributes": attributes}
            for vertex, attributes in self.with_rows(type_name, vertices)
        ]

    def write(self, action, type_name, key, attributes):
        shape = self._graph.shapes[type_name]
        if shape.ends and action == "upsert":
            key = shape.key(*key, attributes)
        self._writes.append(Write(action, type_name, key, attributes))
