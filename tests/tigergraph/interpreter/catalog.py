"""A graph's catalog: its types, jobs and queries, and the data that they work on."""

import itertools
import threading

from tests.tigergraph.interpreter.accumulators import initial
from tests.tigergraph.interpreter.kinds import (
    DOUBLE,
    INT,
    CompileError,
    constant_of,
    conversion,
    free_name,
    kind_of,
    require,
    word_of,
)
from tests.tigergraph.interpreter.queries import Call, compile_into
from tests.tigergraph.interpreter.runtime import QueryError
from tests.tigergraph.interpreter.store import Shape, Store


class Graph:
    """One graph.

    Attributes:
        sources: The syntax tree of each query, drafts too. `queries` has only the valid ones.
        statuses: What SHOW QUERY says of each, such as "installed v2" or "pendingInstall".
    """

    def __init__(self, strict=True):
        self.strict = strict
        self.shapes, self.jobs = {}, {}
        self.sources, self.queries, self.statuses = {}, {}, {}
        self.store = Store(self.shapes)
        self.committing = threading.RLock()
        self._seeds = itertools.count()

    def names_with(self, status):
        return {name for name, each in self.statuses.items() if each == status}

    @property
    def installed_names(self):
        return self.names_with("installed v2")

    def installed(self, name):
        if self.statuses.get(name) != "installed v2":
            raise QueryError(f"Endpoint is not found from url = /query/{name}", "REST-1000")
        return self.queries[name]

    def run(self, name, given, check=lambda: None):
        """Run a query with parameters by name. Each run shuffles its rows in a new way."""
        parameters = self.installed(name).parameters
        if unknown := set(given) - {each.name for each in parameters}:
            raise QueryError(f"{name} has no parameter {unknown.pop()}", "REST-30000")
        arguments = [given.get(each.name, each.default) for each in parameters]
        if None in arguments:
            raise QueryError(f"a parameter of {name} has no value", "REST-30000")
        return self.call(check).run(name, arguments)

    def call(self, check=lambda: None):
        return Call(self, check, next(self._seeds))

    def commit(self, writes):
        if writes:
            with self.committing:
                self.store = self.store.after(writes)

    def create(self, name, tree):
        self.drop(name)
        self.sources[name] = tree
        self._compile(name, "draft")

    def drop(self, name):
        """Changing or dropping a sub-query disables its callers."""
        for table in (self.sources, self.queries, self.statuses):
            table.pop(name, None)
        self._disable_callers(name)

    def _disable_callers(self, name):
        for caller in self.installed_names:
            if name in self.queries[caller].callees:
                self.statuses[caller] = "disabled"
                self._disable_callers(caller)

    def _compile(self, name, status_if_wrong):
        _, _, parameters, _, *rest = self.sources[name].children
        try:
            compile_into(self, name, parameters, *rest)
        except CompileError:
            self.queries.pop(name, None)
            self.statuses[name] = status_if_wrong
            self._disable_callers(name)
            raise

    def change_schema(self, changes):
        """Elements get the defaults of new attributes. Give the queries that no longer fit."""
        shapes = dict(self.shapes)
        for change in changes:
            shapes.update([self._changed(shapes, change)])
        with self.committing:
            self.shapes.update(shapes)
            rows = {
                name: {key: shapes[name].defaults | row for key, row in table.items()}
                for name, table in self.store.rows.items()
            }
            self.store = Store(shapes, rows)
        unfit = []
        for name in list(self.queries):
            try:
                self._compile(name, "deprecated")
            except CompileError:
                unfit.append(name)
        return unfit

    def _changed(self, shapes, change):
        if change.data == "alter":
            name, *attributes = change.children
            require(name in shapes, f"there is no type {name}")
            return str(name), self._extended(shapes[name], attributes)
        if change.data == "add_vertex":
            name, primary_id, _, attributes = change.children
            self._new_name(primary_id)
            shape = Shape({}, {})
        else:
            direction, name, source, target, slot, attributes = change.children
            require({source, target} <= set(shapes), "FROM or TO vertex type does not exist!")
            slot = slot and self._new_name(slot.children[0])
            first = ({slot: INT}, {slot: 0}) if slot else ({}, {})
            shape = Shape(
                *first, (str(source), str(target)), word_of(direction) == "DIRECTED", slot
            )
        require(name not in shapes, f"the type {name} already exists")
        return self._new_name(name), self._extended(shape, attributes.children)

    def _extended(self, shape, attributes):
        kinds, defaults = dict(shape.attributes), dict(shape.defaults)
        for name, kind, literal in (each.children for each in attributes):
            require(name not in kinds, f"the attribute {name} is repeated")
            kinds[self._new_name(name)] = kind = kind_of(kind)
            value, given = constant_of(literal) if literal else (initial(kind), kind)
            conversion(given, kind)
            defaults[str(name)] = float(value) if kind == DOUBLE else value
        return shape._replace(attributes=kinds, defaults=defaults)

    def _new_name(self, name):
        return free_name(name) if self.strict else str(name)
