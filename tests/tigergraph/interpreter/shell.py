"""The catalog of graphs, and the commands of the GSQL shell. Failures come back as text."""

import itertools
import json
import threading
from functools import cache
from pathlib import Path

from lark import Lark, UnexpectedInput

from tests.tigergraph.interpreter.kinds import (
    DOUBLE,
    INT,
    CompileError,
    constant_of,
    free_name,
    kind_of,
    require,
)
from tests.tigergraph.interpreter.loading import LoadingJob
from tests.tigergraph.interpreter.queries import Call, compiled
from tests.tigergraph.interpreter.runtime import QueryError
from tests.tigergraph.interpreter.store import Shape, Store


@cache
def _parser():
    return Lark.open("grammar.lark", rel_to=__file__, parser="lalr")


@cache
def _commands(text):
    return _parser().parse(text).children


class Graph:
    """A graph's types, jobs, queries and data."""

    def __init__(self):
        self.shapes, self.jobs, self.queries = {}, {}, {}
        self.installed_names = set()
        self.store = Store(self.shapes)
        self.committing = threading.RLock()
        self._seeds = itertools.count()

    def installed(self, name):
        if name not in self.installed_names:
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

    def uninstall(self, name):
        """Changing or dropping a sub-query disables its callers."""
        self.installed_names.discard(name)
        for caller in list(self.installed_names):
            if name in self.queries[caller].callees:
                self.uninstall(caller)


class Shell:
    """One session. It has a method for each command of the grammar, which gives the reply."""

    def __init__(self, graphs):
        self._graphs = graphs
        self._name = None

    def run(self, text):
        """Run commands up to the first that fails."""
        try:
            commands = _commands(text)
        except UnexpectedInput as error:
            found = text[error.pos_in_stream :].split("\n")[0][:30]
            return f'Encountered "{found}" at line {error.line}, column {error.column}.'
        replies = []
        try:
            for command in commands:
                replies.append(getattr(self, f"_{command.data}")(*command.children))
        except (CompileError, QueryError) as error:
            replies.append(str(error))
        return "\n".join(replies)

    def _graph(self, name=None):
        require(self._name and name in (None, self._name), "Semantic Check Fails: USE the graph.")
        return self._graphs[self._name]

    def _use_graph(self, name):
        require(name in self._graphs, f"Graph '{name}' does not exist.")
        self._name = str(name)
        return f"Using graph '{name}'"

    def _create_graph(self, name):
        require(free_name(name) not in self._graphs, f"The graph {name} could not be created!")
        self._graphs[str(name)] = Graph()
        return f"The graph {name} is created."

    def _add_job(self, name, graph_name, job):
        jobs = self._graph(graph_name).jobs
        require(name not in jobs, f"Semantic Check Fails: the job name {name} already exists.")
        jobs[free_name(name)] = job

    def _job(self, name):
        require(name in self._graph().jobs, f"Semantic Check Fails: there is no job {name}.")
        return self._graph().jobs[name]

    def _drop_job(self, name):
        self._job(name)
        del self._graph().jobs[name]
        return f"Successfully dropped jobs on the graph '{self._name}': [{name}]."

    def _schema_job(self, name, graph_name, *additions):
        self._add_job(name, graph_name, additions)
        return f"Successfully created schema change jobs: [{name}]."

    def _run_schema_job(self, name):
        graph = self._graph()
        shapes = dict(graph.shapes)
        for addition in self._job(name):
            type_name, shape = _shape(addition)
            require(type_name not in shapes, f"the type {type_name} already exists")
            require(set(shape.ends) <= set(shapes), "FROM or TO vertex type does not exist!")
            shapes[free_name(type_name)] = shape
        graph.shapes.update(shapes)
        graph.store = Store(graph.shapes, graph.store.rows)
        return "Local schema change succeeded."

    def _show_vertex(self):
        return "\n".join(
            f"  - VERTEX {name}(PRIMARY_ID id STRING, ...)"
            for name, shape in self._graph().shapes.items()
            if not shape.ends
        )

    def _loading_job(self, name, graph_name, *parts):
        self._add_job(name, graph_name, LoadingJob(self._graph(), *parts))
        return f"Successfully created loading jobs: [{name}]."

    def _run_loading_job(self, name, *files):
        for filename, path in (each.children for each in files):
            require(filename in self._job(name).destinations, f"there is no FILENAME {filename}")
            self._job(name).load(filename, Path(path[1:-1]).read_text(encoding="utf-8"))
        return "LOAD SUCCESSFUL"

    def _query(self, name, parameters, graph_name, *parts):
        graph = self._graph(graph_name)
        graph.uninstall(name)
        graph.queries.pop(name, None)
        try:
            graph.queries[free_name(name)] = compiled(graph, parameters, *parts)
        except CompileError as error:
            raise CompileError(
                f"Semantic Check Error in query {name}: {error}\n"
                f"Saved as draft query with type/semantic error: [{name}]."
            ) from None
        return f"Successfully created queries: [{name}]."

    def _install(self, *names):
        graph = self._graph()
        for name in names:
            require(name in graph.queries, f"Semantic Check Fails: {name} is no valid query.")
            absent = graph.queries[name].callees - graph.installed_names - set(names)
            require(not absent, f"Semantic Check Fails: install {absent} with {name}.")
        graph.installed_names.update(map(str, names))
        return (
            f"Query installation summary for graph '{self._name}': succeeded: {len(names)}, "
            "skipped: 0, failed: 0.\nQuery installation finished."
        )

    def _drop_query(self, name):
        self._graph().uninstall(name)
        require(self._graph().queries.pop(name, None), f"there is no query {name}")
        return f"Successfully dropped queries on the graph '{self._name}': [{name}]."

    def _set_timeout(self, milliseconds):
        return f"query_timeout is {milliseconds}."

    def _run_query(self, name, *constants):
        """By position, every parameter needs a value."""
        parameters, given = self._graph().installed(name).parameters, {}
        require(len(constants) == len(parameters), f"{name} takes {len(parameters)} parameters")
        for parameter, (value, kind) in zip(parameters, map(constant_of, constants), strict=True):
            if (kind, parameter.kind) == (INT, DOUBLE):
                value, kind = float(value), DOUBLE
            require(kind == parameter.kind, f"{parameter.name} must be {parameter.kind}")
            given[parameter.name] = value
        return json.dumps({"error": False, "results": self._graph().run(name, given)})


def _shape(addition):
    pairs = [
        (each.children[0], kind_of(each.children[1])) for each in addition.children[-1].children
    ]
    if addition.data == "add_vertex":
        type_name, primary_id, _ = addition.children
        free_name(primary_id)
        details = ()
    else:
        direction, type_name, source, target, discriminator, _ = addition.children
        slot = discriminator and str(discriminator.children[0])
        pairs = [(slot, INT), *pairs] if slot else pairs
        details = ((str(source), str(target)), direction.children[0] == "DIRECTED", slot)
    attributes = {free_name(name): kind for name, kind in pairs}
    require(len(attributes) == len(pairs), f"{type_name} repeats an attribute")
    return str(type_name), Shape(attributes, *details)
