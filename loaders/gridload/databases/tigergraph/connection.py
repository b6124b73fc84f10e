"""Runs commands and queries on a TigerGraph server, and turns its many failures into ours."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import requests

from gridload.databases.tigergraph.client import Client, Login, TigerGraphException
from gridload.errors import (
    BackendError,
    BackendUnavailableError,
    ComputationError,
    GridError,
    InputError,
)

COMPILING_S = 7200.0  # for a shell command that compiles, or may have to wait for one that does
_OLDEST_RELEASE = (4, 2)
# They hold the graph, and run queries. Both stay in Warmup for as long as the database is empty.
_ENGINES, _RUNNING = ("GPE", "GSE"), ("Online", "Readonly", "Warmup")
_SHORT_QUERY_S = 300.0  # for a batch, or a query that passes over a grid once
_SHELL_S = 30.0  # for a shell command that compiles nothing
_FIRST_POLL_S, _LONGEST_POLL_S = 0.005, 0.2
_MESSAGE_CHARACTERS = 2000


class GridChangedError(BackendError):
    """Another writer has changed the grid. Doing the work again may succeed."""


class NotInstalledError(BackendError):
    """The server lacks the graph or a query."""


# The codes from 40001 are those of the EXCEPTION statements in gsql/.
_ERRORS_BY_CODE: dict[str, type[GridError]] = {
    "40001": InputError,
    "40002": GridChangedError,
    "40003": ComputationError,
    "40004": ComputationError,
    "REST-1000": NotInstalledError,
    "REST-1003": NotInstalledError,
    "REST-1004": NotInstalledError,
}


class Connection:
    """It connects on first use, serves many threads and outlives the server's restarts."""

    def __init__(self, login: Login) -> None:
        self.login = login
        self.title = f"TigerGraph at {login.url}"
        self._client = Client(login)

    def ping(self) -> None:
        """Raise within seconds unless the server answers."""
        with self._request(self.login.connect_timeout_s) as client:
            try:
                client.ping()
            except (requests.HTTPError, TigerGraphException, LookupError, TypeError):
                raise BackendUnavailableError(
                    f"what answers at {self.login.url} is no TigerGraph 4 that is ready. "
                    "Wait for it to start, or set GRIDRANK_TIGERGRAPH_URL"
                ) from None

    def require_ready(self) -> str:
        """Give the release, or raise within seconds if it is too old or an engine is down."""
        self.ping()
        with self._request(self.login.connect_timeout_s) as client:
            release = re.search(r"(\d+)\.(\d+)\.\d+", str(client.getVersion(raw=True)))
        if release and (int(release[1]), int(release[2])) < _OLDEST_RELEASE:
            raise BackendUnavailableError(
                f"{self.title} is release {release[0]}, and gridrank needs "
                f"{'.'.join(map(str, _OLDEST_RELEASE))} or later. Upgrade it, or set "
                "GRIDRANK_TIGERGRAPH_URL"
            )
        if stopped := self._stopped_engines():
            raise self._engine_outage(", ".join(stopped))
        return release[0] if release else "of unknown version"

    def probe_engines(self) -> None:
        """Read one vertex, which takes both engines. The graph must have our schema."""
        try:
            self.vertices("Setup", self.login.connect_timeout_s)
        except GridError as error:
            raise self._engine_outage(str(error)) from None

    def for_graph(self, commands: str) -> str:
        """The text of gsql/ with the graph's own name."""
        return re.sub(r"\bGridRank\b", self.login.graph, commands)

    def shell(self, commands: str, timeout_s: float | None = None) -> str:
        """Give the GSQL shell's reply. A failure is only text in it, so the caller must read it."""
        with self._request(timeout_s or _SHELL_S) as client:
            try:
                reply = client.gsql(self.for_graph(commands))
            except TigerGraphException as error:  # it raises for some of those texts
                reply = error.message
            except requests.HTTPError as error:
                if error.response.status_code not in (400, 500):
                    raise
                reply = error.response.text
            return str(reply)

    def quoted(self, said: str) -> str:
        """The end of what the server said, fit for a message."""
        return self._client.without_secrets(said).strip()[-_MESSAGE_CHARACTERS:]

    def vertices(self, vertex_type: str, timeout_s: float = _SHORT_QUERY_S) -> list[dict[str, Any]]:
        """The attributes of every vertex of a type."""
        with self._request(timeout_s) as client:
            return [vertex["attributes"] for vertex in client.getVertices(vertex_type)]

    def upsert(self, payload: dict[str, Any]) -> None:
        """Write vertices, and edges between vertices that exist, all or none."""
        with self._request(_SHORT_QUERY_S) as client:
            client.upsertData(payload, atomic=True, ackAll=True, vertexMustExist=True)

    def run(self, query: str, **parameters: object) -> dict[str, Any]:
        """Run a short query, and give what it prints."""
        with self._request(_SHORT_QUERY_S + _SHELL_S) as client:
            printed = client.runInstalledQuery(
                query,
                _as_url_parameters(parameters),
                timeout=round(_SHORT_QUERY_S * 1000),
                usePost=False,
            )
            return dict(printed[0])

    def run_detached(
        self, query: str, parameters: dict[str, object], threads: int, check: Callable[[], None]
    ) -> dict[str, Any]:
        """Run a long query. If `check` raises, or the wait fails, the query is aborted."""
        timeout_ms = round(self.login.timeout_s * 1000)
        with self._request(_SHELL_S) as client:
            request_id = client.runInstalledQuery(
                query,
                _as_url_parameters(parameters),
                timeout=timeout_ms,
                usePost=False,
                runAsync=True,
                threadLimit=threads,
            )
        try:
            self._wait_for(request_id, check)
        except BaseException:
            with suppress(GridError), self._request(self.login.connect_timeout_s) as client:
                client.abortQuery(request_id)
            raise
        with self._request(_SHORT_QUERY_S) as client:
            return dict(client.getQueryResult(request_id)[0])

    def close(self) -> None:
        """Give up this thread's connection. Those of other threads end with their threads."""
        self._client.close()

    def _wait_for(self, request_id: str, check: Callable[[], None]) -> None:
        pause_s, status = _FIRST_POLL_S, "running"
        deadline_s = time.monotonic() + self.login.timeout_s + _SHELL_S
        while status == "running":
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_POLL_S)
            check()
            with self._request(_SHELL_S) as client:
                states = [each for each in client.checkQueryStatus(request_id) if "status" in each]
            if not states:
                raise BackendUnavailableError(f"{self.title} has lost the query: did it restart?")
            status = states[0]["status"]
            if status == "running" and time.monotonic() > deadline_s:
                status = "timeout"
        if status == "timeout":
            raise BackendError(
                f"{self.title} did not finish within {self.login.timeout_s:g} s. "
                "Raise GRIDRANK_TIGERGRAPH_TIMEOUT_S"
            )
        if status == "aborted":
            raise self._cause_of_abort(request_id)

    def _cause_of_abort(self, request_id: str) -> GridError:
        """A query that fails or raises may count as aborted. Its result has the words and code."""
        try:
            with self._request(_SHELL_S) as client:
                client.getQueryResult(request_id)
        except GridError as error:
            return type(error)(f"the query was aborted. {error}")
        return BackendError(f"{self.title} aborted the query. Its log says why")

    def _stopped_engines(self) -> list[str]:
        """As `gadmin status` has them. A proxy may hide this service, and then none is known."""
        asked = {"ServiceDescriptors": [{"ServiceName": name} for name in _ENGINES]}
        replicas: dict[tuple[str, object], list[str]] = {}
        with suppress(GridError), self._request(self.login.connect_timeout_s) as client:
            for event in client.getServiceStatus(asked)["ServiceStatusEvents"]:
                service = event["ServiceDescriptor"]
                part = service["ServiceName"], service.get("Partition")
                replicas.setdefault(part, []).append(event["ServiceStatus"])
        return [
            f"{name} is {statuses[0]}"
            for (name, _), statuses in replicas.items()
            if not set(statuses).intersection(_RUNNING)
        ]

    def _engine_outage(self, cause: str) -> BackendUnavailableError:
        return BackendUnavailableError(
            f"{self.title} answers, but its graph engines do not ({cause}). "
            "See `gadmin status gpe gse` there, and wait or run `gadmin start all`"
        )

    @contextmanager
    def _request(self, timeout_s: float) -> Iterator[Client]:
        self._client.read_timeout.seconds = timeout_s
        try:
            yield self._client
        except GridError:
            raise
        except TigerGraphException as error:
            raise self._refusal(str(error.message), str(error.code)) from None
        except requests.HTTPError as error:
            status = str(error.response.status_code)
            raise self._refusal(f"HTTP {status} {error.response.text}", status) from None
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise self._refusal(f"a reply that cannot be read ({error!r})", "") from None
        except OSError as error:
            raise BackendUnavailableError(self._unreachable(error)) from None

    def _refusal(self, said: str, code: str) -> GridError:
        if code in ("401", "REST-10016") or "Authentication failed" in said:
            return BackendUnavailableError(
                f"{self.title} refuses the password of user {self.login.user}. "
                "Set GRIDRANK_TIGERGRAPH_USER and GRIDRANK_TIGERGRAPH_PASSWORD"
            )
        if code in ("502", "503", "504"):
            return BackendUnavailableError(
                f"{self.title} is not ready (HTTP {code}). Wait, or run `gadmin start all` there"
            )
        # Dropping a sub-query leaves its callers there, but disabled.
        absent = code == "404" or "is disabled" in said
        kind = NotInstalledError if absent else _ERRORS_BY_CODE.get(code, BackendError)
        return kind(f"{self.title} says: {self.quoted(said)}")

    def _unreachable(self, error: OSError) -> str:
        if isinstance(error, requests.exceptions.SSLError):
            return (
                f"{self.title} has no certificate that can be trusted. Name its authority in "
                "GRIDRANK_TIGERGRAPH_CA_FILE, or check the scheme in GRIDRANK_TIGERGRAPH_URL"
            )
        cause = "no answer in time" if isinstance(error, requests.Timeout) else "no connection"
        return f"cannot reach {self.title} ({cause}). Start it, or set GRIDRANK_TIGERGRAPH_URL"


def _as_url_parameters(parameters: dict[str, object]) -> dict[str, object]:
    """The documented form of a detached query has its parameters in the URL."""
    return {
        name: str(value).lower() if isinstance(value, bool) else value
        for name, value in parameters.items()
    }
