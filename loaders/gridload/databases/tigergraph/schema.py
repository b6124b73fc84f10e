"""Creates the graph and its schema, and migrates an older one."""

import re
from contextlib import suppress

from gridload.databases.tigergraph.catalog import script
from gridload.databases.tigergraph.connection import COMPILING_S, Connection
from gridload.errors import BackendError

# For each version: its file, the job in that file, and a vertex type that shows it has run.
_VERSIONS = (("schema.gsql", "add_types", "Setup"), ("schema_2.gsql", "add_results", "Assessment"))
SCHEMA_VERSION = len(_VERSIONS)


def vertex_types(connection: Connection, patient: bool = False) -> set[str] | None:
    """The graph's vertex types, or None if there is no graph. It proves the password too."""
    reply = connection.shell(script("inspect.gsql"), COMPILING_S if patient else None)
    if "does not exist" in reply:
        return None
    require_reply(connection, "inspect.gsql", reply, "Using graph")
    return set(re.findall(r"\bVERTEX (\w+)\s*\(", reply))


def open_graph(connection: Connection) -> str:
    """Create the graph if it is absent, refuse one that is not ours, and give its record."""
    types = vertex_types(connection, patient=True)
    if types is None:
        reply = connection.shell(script("graph.gsql"), COMPILING_S)
        if vertex_types(connection, patient=True) is None:  # another process may have made it
            raise refusal(connection, "graph.gsql", reply)
    if not types:
        return ""
    where = f"the graph {connection.login.graph} in {connection.title}"
    if not types >= {"Setup", "Grid", "Bus"}:
        raise BackendError(
            f"{where} is not gridrank's. Name another one in GRIDRANK_TIGERGRAPH_GRAPH"
        )
    (setup,) = connection.vertices("Setup") or [{"schema_version": 0, "queries_digest": ""}]
    if setup["schema_version"] > SCHEMA_VERSION:
        raise BackendError(
            f"{where} has schema version {setup['schema_version']}, but this gridrank knows only "
            f"{SCHEMA_VERSION}. Upgrade gridrank, or name another graph in "
            "GRIDRANK_TIGERGRAPH_GRAPH"
        )
    return str(setup["queries_digest"])


def migrate(connection: Connection) -> None:
    """Run the schema files that have not run. The server then compiles again what is installed."""
    types = vertex_types(connection, patient=True) or set()
    for file, job, sign in _VERSIONS:
        if sign not in types:
            with suppress(BackendError):  # it is there only if an earlier run was cut short
                connection.shell(script("drop_schema_job.gsql").replace("add_types", job))
            reply = connection.shell(script(file), COMPILING_S)
            require_reply(connection, file, reply, "schema change succeeded")


def record(connection: Connection, queries_digest: str) -> None:
    """Keep the schema's version, and what `open_graph` is to give."""
    values = {"schema_version": SCHEMA_VERSION, "queries_digest": queries_digest}
    setup = {name: {"value": value} for name, value in values.items()}
    connection.upsert({"vertices": {"Setup": {"setup": setup}}})


def require_reply(connection: Connection, file: str, reply: str, success: str) -> None:
    """The shell tells a failure only by its words."""
    if success not in reply:
        raise refusal(connection, file, reply)


def refusal(connection: Connection, file: str, reply: str) -> BackendError:
    """The error for a file of gsql/ that the server has not taken."""
    return BackendError(f"{connection.title} refused gsql/{file}:\n{connection.quoted(reply)}")
