"""Installs the graph, the schema and the queries of gsql/, where they are absent or differ."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress

from gridload.databases.names import named_lock
from gridload.databases.queries import query_folder
from gridload.databases.tigergraph.connection import Connection
from gridload.errors import BackendError, BackendUnavailableError

SCHEMA_VERSION = 1

_COMPILING_S = 7200.0  # a small server takes about two minutes for each query
_FAILURE = re.compile(
    r"\bfail(s|ed|ure)?\b(?!: 0)|\berror\b|Encountered|Saved as draft|could not", re.IGNORECASE
)


def script(name: str) -> str:
    """The text of a file in gsql/."""
    return (query_folder("gsql") / name).read_text(encoding="utf-8")


def vertex_types(connection: Connection) -> set[str] | None:
    """The graph's vertex types, or None if there is no graph. It proves the password too."""
    reply = connection.shell(script("inspect.gsql"))
    if "does not exist" in reply:
        return None
    _require(connection, "inspect.gsql", reply, "Using graph")
    return set(re.findall(r"\bVERTEX (\w+)\s*\(", reply))


def install(connection: Connection, check: Callable[[], None], again: bool = False) -> None:
    """Bring the server up to date. With `again`, do not trust its record of the queries."""
    _graph, _schema, *query_files = re.findall(r"^@(\S+)", script("setup.gsql"), re.MULTILINE)
    digest = hashlib.sha256("".join(map(script, query_files)).encode()).hexdigest()
    with named_lock(f"{connection.login.url} install", connection.login.graph, check):
        _install_schema(connection)
        (setup,) = connection.vertices("Setup") or [{"schema_version": 0, "queries_digest": ""}]
        if setup["schema_version"] > SCHEMA_VERSION:
            raise BackendError(
                f"the graph {connection.login.graph} in {connection.title} has schema version "
                f"{setup['schema_version']}, but this gridrank knows only {SCHEMA_VERSION}. "
                "Upgrade gridrank, or name another graph in GRIDRANK_TIGERGRAPH_GRAPH"
            )
        if setup["queries_digest"] == digest and not again:
            return
        # Until the last step, the record must not vouch for a mixture of old and new queries.
        _record(connection, "")
        for name in query_files:
            check()
            _send_queries(connection, name)
        _record(connection, digest)


def _install_schema(connection: Connection) -> None:
    types = vertex_types(connection)
    if not types:
        try:
            if types is None:
                _send(connection, "graph.gsql", "is created")
            with suppress(BackendError):
                _send(connection, "drop_schema_job.gsql", "dropped")
            _send(connection, "schema.gsql", "schema change succeeded")
        except BackendUnavailableError:
            raise
        except BackendError:
            if not vertex_types(connection):  # or else another process has just done it
                raise
        types = vertex_types(connection) or set()
    if not types >= {"Setup", "Grid", "Bus"}:
        raise BackendError(
            f"the graph {connection.login.graph} in {connection.title} is not gridrank's. "
            "Name another one in GRIDRANK_TIGERGRAPH_GRAPH"
        )


def _send_queries(connection: Connection, name: str) -> None:
    created = re.findall(r"^CREATE OR REPLACE QUERY (\w+)", script(name), re.MULTILINE)
    reply = connection.shell(script(name), _COMPILING_S)
    confirmed = " ".join(re.findall(r"Successfully created queries: \[(.*?)\]", reply))
    if created:
        if not set(created) <= set(re.findall(r"\w+", confirmed)) or "Saved as draft" in reply:
            raise _refusal(connection, name, reply)
    elif _FAILURE.search(reply) or not re.search("installation (finished|summary)", reply):
        raise _refusal(connection, name, reply)


def _send(connection: Connection, name: str, success: str) -> None:
    _require(connection, name, connection.shell(script(name), _COMPILING_S), success)


def _require(connection: Connection, name: str, reply: str, success: str) -> None:
    if success not in reply:
        raise _refusal(connection, name, reply)


def _refusal(connection: Connection, name: str, reply: str) -> BackendError:
    return BackendError(f"{connection.title} refused gsql/{name}:\n{connection.quoted(reply)}")


def _record(connection: Connection, digest: str) -> None:
    values = {"schema_version": {"value": SCHEMA_VERSION}, "queries_digest": {"value": digest}}
    connection.upsert({"vertices": {"Setup": {"setup": values}}})
