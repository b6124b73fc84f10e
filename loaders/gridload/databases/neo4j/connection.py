"""Runs the files of cypher/ on a Neo4j server, and turns the driver's errors into ours."""

import functools
import logging
import random
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import neo4j
from neo4j import exceptions

from gridload.databases.queries import query_folder
from gridload.errors import BackendError, BackendUnavailableError

T = TypeVar("T")

# Where no logging is set up, Python would print the driver's account of a fault beside ours.
logging.getLogger("neo4j").addHandler(logging.NullHandler())

_ATTEMPTS = 6
# Two transactions met, and the loser may simply try again.
_COLLISIONS = (
    "Neo.TransientError.Transaction.DeadlockDetected",
    "Neo.TransientError.Transaction.ConstraintsChanged",
    "Neo.TransientError.Transaction.Outdated",
    "Neo.ClientError.Statement.EntityNotFound",
    "Neo.ClientError.Schema.EquivalentSchemaRuleAlreadyExists",
)
_HEAP = "server.memory.heap.max_size"
_ON_A_CLUSTER = (
    "gridrank writes and projects in one transaction, which only the leader can run, whereas a "
    "cluster keeps GDS on a secondary. Set GRIDRANK_NEO4J_URI to a single server with GDS"
)


@dataclass(frozen=True)
class Login:
    """Where a server is and how to get in. Without a password, none is offered."""

    uri: str
    user: str
    password: str | None = field(repr=False)
    database: str
    connect_timeout_s: float
    timeout_s: float


@functools.cache
def statements(file: str) -> list[str]:
    """The statements of one of the files, which is named without its ending."""
    text = (query_folder("cypher") / f"{file}.cypher").read_text(encoding="utf-8")
    return [statement for statement in text.split(";\n") if statement.strip()]


class Transaction:
    """An open transaction. Nothing of it is kept unless it is committed."""

    def __init__(self, opened: neo4j.Transaction) -> None:
        self._opened = opened

    def run(self, file: str, **parameters: Any) -> list[neo4j.Record]:
        """Run a file, and give its last statement's rows."""
        return [list(self._opened.run(text, parameters)) for text in statements(file)][-1]

    def commit(self) -> None:
        """Keep all that was run."""
        self._opened.commit()


class Connection:
    """A pool that connects on first use, serves many threads and outlives the server's restarts."""

    def __init__(self, login: Login) -> None:
        self.login = login
        self._driver = neo4j.GraphDatabase.driver(
            login.uri,
            auth=None if login.password is None else (login.user, login.password),
            connection_timeout=login.connect_timeout_s,
            connection_acquisition_timeout=login.connect_timeout_s,
            max_connection_pool_size=-1,  # a full pool would look like a server that is down
            liveness_check_timeout=0,  # a pooled connection may be older than the server
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )

    def transact(self, work: Callable[[Transaction], T], job: str | None = None) -> T:
        """Call `work` in a new transaction, and again if that collides with another.

        `job` marks the transaction, for cancel.cypher to find.
        """
        metadata = {"gridrank_job": job} if job else None
        attempts_left = _ATTEMPTS
        with self._explained():
            while True:
                attempts_left -= 1
                try:
                    with self._driver.session(database=self.login.database) as session:
                        # Closing the session rolls back what `work` has not committed.
                        opened = session.begin_transaction(metadata, self.login.timeout_s)
                        return work(Transaction(opened))
                except exceptions.Neo4jError as error:
                    if error.code not in _COLLISIONS or not attempts_left:
                        raise
                time.sleep(random.uniform(0.01, 0.2))

    def run(self, file: str, **parameters: Any) -> list[neo4j.Record]:
        """Run and commit a file on its own."""

        def work(transaction: Transaction) -> list[neo4j.Record]:
            rows = transaction.run(file, **parameters)
            transaction.commit()
            return rows

        return self.transact(work)

    def close(self) -> None:
        """Give up the pool."""
        self._driver.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except exceptions.Neo4jError as error:
            raise _refusal(self.login, error, self._is_cluster) from None
        except (exceptions.DriverError, OSError, ValueError) as error:
            # The driver reports some failures to look up a host as a ValueError.
            if isinstance(error, ValueError) and not isinstance(error.__cause__, OSError):
                raise
            cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
            routed = ". Unlike bolt://, neo4j:// goes on to the address that the server advertises"
            raise BackendUnavailableError(
                f"cannot reach Neo4j at {self.login.uri} ({cause[0]}). "
                "Start it, or set GRIDRANK_NEO4J_URI"
                + (routed if self.login.uri.startswith("neo4j") else "")
            ) from None

    def _is_cluster(self) -> bool:
        """Asked only to explain an error, so one of its own counts as no."""
        (text,) = statements("members")
        with (
            suppress(exceptions.Neo4jError, exceptions.DriverError, OSError),
            self._driver.session(
                database="system", default_access_mode=neo4j.READ_ACCESS
            ) as session,
        ):
            return len(list(session.run(text, database=self.login.database))) > 1
        return False


def _refusal(
    login: Login, error: exceptions.Neo4jError, is_cluster: Callable[[], bool]
) -> BackendError:
    """The cause and the cure, and then the server's own words, which may name a closer cause."""
    code, said = error.code or "", error.message or ""
    kind = code.rpartition(".")[2]
    unknown = kind == "ProcedureNotFound" or said.startswith("Unknown function")
    lacks_gds = unknown and "gds." in said
    kind_of_error: type[BackendError] = BackendUnavailableError
    if kind == "CredentialsExpired":
        cause = (
            f"wants the password of user {login.user} changed. "
            "Change it in Neo4j's console, and set GRIDRANK_NEO4J_PASSWORD"
        )
    elif isinstance(error, exceptions.AuthError) or kind == "AuthenticationRateLimit":
        cause = (
            f"refuses the password of user {login.user}. "
            "Set GRIDRANK_NEO4J_USER and GRIDRANK_NEO4J_PASSWORD"
        )
    elif kind in ("DatabaseNotFound", "DatabaseUnavailable"):
        cause = f"has no database {login.database} online. Start it, or set GRIDRANK_NEO4J_DATABASE"
    elif kind == "NotALeader":
        cause = f"is part of a cluster, and is not its leader. {_ON_A_CLUSTER}"
    elif lacks_gds and is_cluster():
        cause = f"is a cluster, and the member that took the query has no GDS. {_ON_A_CLUSTER}"
    elif lacks_gds:
        cause = (
            "lacks the Graph Data Science plugin. Install GDS, add gds.* to "
            "dbms.security.procedures.unrestricted, and restart Neo4j"
        )
    elif "TimedOut" in kind or kind in ("Terminated", "LockClientStopped"):
        kind_of_error = BackendError
        cause = (
            f"ended the query, at an administrator's word or after {login.timeout_s:g} s. "
            "Raise GRIDRANK_NEO4J_TIMEOUT_S if it needs longer"
        )
    elif "Memory" in kind:
        kind_of_error, cause = BackendError, f"is out of memory. {_memory_cure(said)}"
    else:
        return BackendError(f"Neo4j at {login.uri} failed: {said} ({code})")
    return kind_of_error(f"Neo4j at {login.uri} {cause}. It said: {said} ({code})")


def _memory_cure(said: str) -> str:
    if limit := re.search(r"([\w.]+) threshold reached", said):
        return f"Raise {limit[1]}, and {_HEAP} if that limit is unset or near it"
    return f"Raise the limit that it names, or else {_HEAP}"
