"""The commands of the GSQL shell. Failures come back as text."""

import json
import re
from functools import cache
from pathlib import Path

from lark import Lark, UnexpectedInput

from tests.tigergraph.interpreter.catalog import Graph
from tests.tigergraph.interpreter.kinds import (
    DOUBLE,
    INT,
    CompileError,
    constant_of,
    free_name,
    require,
)
from tests.tigergraph.interpreter.loading import LoadingJob
from tests.tigergraph.interpreter.runtime import QueryError

# A quote, an apostrophe or a brace in a comment could mislead a shell that splits commands.
_RISKY_COMMENT = re.compile(r"""^[^"\n]*//.*["'{}]""", re.MULTILINE)


@cache
def _parser():
    return Lark.open("grammar.lark", rel_to=__file__, parser="lalr", propagate_positions=True)


@cache
def commands_in(text):
    """SHOW QUERY gives back a query's text, and PRINT names a value by its own."""
    whole = _parser().parse(text)
    for tree in whole.iter_subtrees():
        if tree.data in ("query", "printed"):
            tree.meta.text = text[tree.meta.start_pos : tree.meta.end_pos]
    return whole.children


class Shell:
    """One session. It has a method for each command of the grammar, which gives the reply.

    `compiling` is called with the names of the queries that are being installed, and may block.
    """

    def __init__(self, graphs, strict=True, compiling=lambda names: None):
        self._graphs, self._strict, self._compiling = graphs, strict, compiling
        self._name = None

    def run(self, text):
        """Run commands up to the first that fails."""
        try:
            commands = commands_in(text)
        except UnexpectedInput as error:
            found = text[error.pos_in_stream :].split("\n")[0][:30]
            return f'Encountered "{found}" at line {error.line}, column {error.column}.'
        if self._strict and (comment := _RISKY_COMMENT.search(text)):
            return f"Encountered a quote or a brace in the comment {comment[0].strip()}"
        replies = []
        try:
            for command in commands:
                parts = [command] if command.data == "query" else command.children
                replies.append(getattr(self, f"_{command.data}")(*parts))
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
        self._graphs[str(name)] = Graph(self._strict)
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
        self._require_no_install(graph)
        unfit = graph.change_schema(self._job(name))
        notes = (f"Query {each} becomes invalid after schema update.\n" for each in unfit)
        return "".join(notes) + "Local schema change succeeded."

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

    def _query(self, tree):
        replacing, name, _, graph_name, *_ = tree.children
        graph, name = self._graph(graph_name), str(name)
        require(
            replacing or name not in graph.sources,
            f"Semantic Check Fails: the query name {name} is used by another object.",
        )
        require(graph.statuses.get(name) != "pendingInstall", f"{name} is being installed.")
        try:
            graph.create(name, tree)
        except CompileError as error:
            raise CompileError(
                f"Semantic Check Error in query {name}: {error}\n"
                f"Saved as draft query with type/semantic error: [{name}]."
            ) from None
        return f"Successfully created queries: [{name}]."

    def _require_no_install(self, graph):
        busy = graph.names_with("pendingInstall")
        require(not busy, f"Failed: {busy} are being installed on this graph.")

    def _install(self, *names):
        graph, names = self._graph(), list(map(str, names))
        self._require_no_install(graph)
        for name in names:
            require(name in graph.queries, f"Semantic Check Fails: {name} is no valid query.")
            absent = graph.queries[name].callees - graph.installed_names - set(names)
            require(not absent, f"Semantic Check Fails: install {absent} with {name}.")
        graph.statuses |= dict.fromkeys(names, "pendingInstall")
        self._compiling(names)
        graph.statuses |= dict.fromkeys(names, "installed v2")
        return (
            f"Query installation summary for graph '{self._name}': succeeded: {len(names)}, "
            "skipped: 0, failed: 0.\nQuery installation finished."
        )

    def _show_query(self):
        graph = self._graph()
        return "\n".join(
            (f"# {graph.statuses[name]}\n" if name in graph.statuses else "") + tree.meta.text
            for name, tree in graph.sources.items()
        )

    def _drop_query(self, name):
        require(name in self._graph().sources, f"there is no query {name}")
        self._graph().drop(name)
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
