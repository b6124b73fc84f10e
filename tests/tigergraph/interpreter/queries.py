"""Compiles a query, and runs it as one transaction."""

import itertools
import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

from tests.tigergraph.interpreter import runtime
from tests.tigergraph.interpreter.accumulators import assigner, initial
from tests.tigergraph.interpreter.kinds import (
    INT,
    STRING,
    Kind,
    constant_of,
    element_of,
    require,
)
from tests.tigergraph.interpreter.selects import Selects, descending
from tests.tigergraph.interpreter.store import Write

# Declarations open a body, in this order.
_STAGES = {"typedef": 0, "accumulators": 1, "heap": 1, "variables": 1, "file": 1, "exception": 2}


class Parameter(NamedTuple):
    name: str
    kind: Kind
    default: object


class Query(NamedTuple):
    parameters: list
    returns: Kind | None
    callees: set
    body: Callable | None


def compile_into(graph, name, parameters, returns, syntax, body):
    """Check a query, and put a Python function of it among the graph's queries."""
    compiler = _Compiler(graph, None)
    compiler.insist(syntax == "V2", "the syntax must be declared as V2")
    compiler.returns = returns and compiler.declared_kind(returns.children[0])
    taken = [compiler.parameter(*each.children) for each in parameters.children]
    # It may call itself.
    graph.queries[compiler.new_name(name)] = Query(taken, compiler.returns, compiler.callees, None)
    compiler.body(body)
    require(not returns or _returns(body), "a sub-query must end with RETURN")
    heading = f"def body(call, store{''.join(f', v_{each.name}' for each in taken)}):"
    tools = {"copy": copy, "defaultdict": defaultdict, "itertools": itertools, "math": math}
    scope = vars(runtime) | tools | compiler.objects
    exec("\n".join([heading, "    held, rows = {}, store.attributes", *compiler.lines]), scope)
    graph.queries[name] = graph.queries[name]._replace(body=scope["body"])


def _returns(block):
    last = block.children[-1]
    if last.data != "branch":
        return last.data == "give"
    *arms, otherwise = last.children
    return otherwise and all(map(_returns, [*arms[1::2], otherwise]))


class _Compiler(Selects):
    """Adds the declarations."""

    def body(self, tree):
        stages = [_STAGES.get(each.data, 3) for each in tree.children]
        nested = any(
            each.data in _STAGES
            for statement in tree.children
            for block in statement.find_data("block")
            for each in block.children
        )
        self.insist(stages == sorted(stages) and not nested, "a declaration is out of place")
        self.block(tree)

    def parameter(self, kind, name, default):
        kind = self.declared_kind(kind)
        if default:
            self.value_as(default, kind)
        self.declare(name, kind)
        self.parameters.add(name)
        return Parameter(str(name), kind, default and constant_of(default)[0])

    def _typedef(self, *parts):
        *fields, name = parts
        pairs = (field.children for field in fields)
        kinds = {self.new_name(field): self.declared_kind(kind) for kind, field in pairs}
        require(len(kinds) == len(fields), f"{name} repeats a field")
        self.tuples[self.new_name(name)] = kinds

    def _accumulators(self, kind, *declared):
        kind = self.declared_kind(kind)
        for name, literal in (each.children for each in declared):
            self.declare(name, kind)
            start = initial(kind)
            if literal:
                value, given = constant_of(literal)
                start = assigner(kind, given)(start, value)
            if name[1] == "@":
                self.emit(f"held[{str(name)!r}] = {start!r}")
            else:
                self.emit(f"a_{name[1:]} = defaultdict(lambda: {start!r})")

    def _heap(self, tuple_name, capacity, *parts):
        *keys, name = parts
        pairs = (key.children for key in keys)
        keys = [(str(field.children[0]), descending(sense)) for field, sense in pairs]
        fields = self.tuples.get(tuple_name, {})
        require(all(field in fields for field, _ in keys), f"{tuple_name} lacks a sort key")
        self.declare(name, Kind("HeapAccum", (Kind("TUPLE", (str(tuple_name),)),)))
        self.emit(f"held[{str(name)!r}] = Heap({self.value_as(capacity, INT)}, {keys})")

    def _variables(self, kind, *declared):
        for name, expression in (each.children for each in declared):
            if expression:
                self._local(kind, name, expression)
            else:
                self.declare(name, self.declared_kind(kind))
                self.emit(f"v_{name} = {initial(self.kind(name))!r}")

    def _file(self, name, path):
        require(path in self.parameters and self.kind(path) == STRING, "a FILE takes a parameter")
        self.declare(name, Kind("FILE"))
        self.emit(f"v_{name} = File(v_{path})")

    def _exception(self, name, code):
        require(int(code) > 40000, "codes up to 40000 belong to the system")
        require(name not in self.exceptions, f"{name} is already declared")
        require(int(code) not in self.exceptions.values(), f"the code {code} is already taken")
        self.exceptions[self.new_name(name)] = int(code)


class Call:
    """One run of a main query. `check` is called often, and raises to stop it.

    Attributes:
        work: The "rows" are the edges met, before WHERE. The "visits" are the vertices that a
            SELECT starts from or passes over again, those put into a vertex set, the turns of a
            FOREACH, and the members of a sub-query's arguments. The "hops" are the SELECTs along
            edges, each of which a server's threads must finish together.
    """

    def __init__(self, graph, check, seed):
        self.check = check
        self.results = []
        self.work = Counter()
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
        query = self._graph.installed(name)
        for parameter, argument in zip(query.parameters, arguments, strict=True):
            if element_of(parameter.kind):
                self.visited(argument)
        return query.body(self, self._graph.store, *arguments)

    def shuffled(self, items):
        items = list(items)
        self._random.shuffle(items)
        return items

    def visited(self, items):
        self.work["visits"] += len(items)
        return items

    def vertex_set(self, *collections, within=None):
        members = (each for collection in collections for each in self.visited(collection))
        return {each: None for each in members if within is None or each in within}

    def hops(self, store, sources, edge_types, target_types):
        """(source, edge, target) of each edge that leaves the sources. None means any type."""
        tables = map(store.steps, store.edge_types() if edge_types is None else edge_types)
        met = [row for steps in tables for source in sources for row in steps.get(source, ())]
        self.work["rows"] += len(met)
        self.work["hops"] += 1
        return met if target_types is None else [row for row in met if row[2].type in target_types]

    def change(self, action, element, attributes):
        key = element.id if isinstance(element, runtime.Vertex) else element.key
        self._writes.append(Write(action, element.type, key, attributes))

    def insert(self, type_name, key, attributes):
        shape = self._graph.shapes[type_name]
        key = shape.key(*key, attributes) if shape.ends else key
        self._writes.append(Write("upsert", type_name, key, attributes))
