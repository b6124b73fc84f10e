"""Runs the files of cypher/ on a Neo4j server, and turns the driver's errors into ours."""

import functools
import logging
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
            raise _refusal(self.login, error) from None
        except (exceptions.DriverError, OSError, ValueError) as error:
            # The driver reports some failures to look up a host as a ValueError.
            if isinstance(error, ValueError) and not isinstance(error.__cause__, OSError):
                raise
            cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
            raise BackendUnavailableError(
                f"cannot reach Neo4j at {self.login.uri} ({cause[0]}). "
                "Start it, or set GRIDRANK_NEO4J_URI"
            ) from None


def _refusal(login: Login, error: exceptions.Neo4jError) -> BackendError:
    server, code, said = f"Neo4j at {login.uri}", error.code or "", error.message or ""
    kind = code.rpartition(".")[2]
    if kind == "CredentialsExpired":
        return BackendUnavailableError(
            f"{server} wants the password of user {login.user} changed. "
            "Change it in Neo4j's console, and set GRIDRANK_NEO4J_PASSWORD"
        )
    if isinstance(error, exceptions.AuthError) or kind == "AuthenticationRateLimit":
        return BackendUnavailableError(
            f"{server} refuses the password of user {login.user}. "
            "Set GRIDRANK_NEO4J_USER and GRIDRANK_NEO4J_PASSWORD"
        )
    if kind in ("DatabaseNotFound", "DatabaseUnavailable"):
        return BackendUnavailableError(
            f"{server} has no database {login.database} online. "
            "Start it, or set GRIDRANK_NEO4J_DATABASE"
        )
    if "gds." in said and (kind == "ProcedureNotFound" or said.startswith("Unknown function")):
        return BackendUnavailableError(
            f"{server} lacks the Graph Data Science plugin. Install GDS, add gds.* to "
            "dbms.security.procedures.unrestricted, and restart Neo4j"
        )
    if "TimedOut" in kind or kind in ("Terminated", "LockClientStopped"):
        return BackendError(
            f"{server} ended the query, at an administrator's word or after {login.timeout_s:g} s. "
            "Raise GRIDRANK_NEO4J_TIMEOUT_S if it needs longer"
        )
    if "Memory" in kind:
        return BackendError(f"{server} is out of memory: raise server.memory.heap.max_size")
    return BackendError(f"{server} failed: {said} ({code})")
