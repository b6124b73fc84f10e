"""pyTigerGraph's connection, made safe to use inside a service."""

import base64
import sys
import threading
import warnings
from dataclasses import dataclass, field
from typing import Any

import requests

# Importing it switches off warnings for the whole process, that of an unchecked certificate too.
with warnings.catch_warnings():
    from pyTigerGraph import TigerGraphConnection
    from pyTigerGraph.common.exception import TigerGraphException

__all__ = ["Client", "Login", "TigerGraphException"]

# The default of 32 MB would not hold the ranking of a large grid.
_RESPONSE_LIMIT_BYTES = 1_000_000_000

_constructing = threading.Lock()


@dataclass(frozen=True)
class Login:
    """Where a server is and how to get in. `url` names the port that serves the whole API."""

    url: str
    user: str
    password: str = field(repr=False)
    graph: str
    ca_file: str | None
    connect_timeout_s: float
    timeout_s: float


class Client(TigerGraphConnection):  # type: ignore[misc]
    """Checks certificates, never waits for ever, and keeps secrets out of pyTigerGraph's log.

    Attributes:
        read_timeout: Its `seconds` are how long this thread's next requests may wait for a reply.
    """

    def __init__(self, login: Login) -> None:
        with _constructing:
            hook, limit = sys.excepthook, getattr(sys, "tracebacklimit", None)
            # The address and the password are set below, as the constructor logs its arguments.
            super().__init__(graphname=login.graph)
            sys.excepthook = hook
            if limit is None:
                del sys.tracebacklimit
            else:
                sys.tracebacklimit = limit
        self._login = login
        self._token: str | None = None
        self.read_timeout = threading.local()
        # Its own reading of a URL loses a path and an IPv6 address.
        self.gsUrl, self.restppUrl = login.url, f"{login.url}/restpp"
        # It turns to another port when a URL that holds this text fails.
        self.restppPort = "no port"
        self.responseConfigHeader = {"RESPONSE-LIMIT": str(_RESPONSE_LIMIT_BYTES)}

    @property
    def _refreshing_token(self) -> bool:
        """While this is true, pyTigerGraph fails other threads' requests instead of retrying."""
        return False

    @_refreshing_token.setter
    def _refreshing_token(self, _: bool) -> None:
        pass

    def getToken(self) -> None:  # noqa: N802
        """Ask with the password. pyTigerGraph would offer the expired token, and log the new."""
        url = f"{self.gsUrl}/gsql/v1/tokens"
        reply = self._do_request("POST", url, {}, {}, True, None, None)
        reply.raise_for_status()
        granted = reply.json()
        self._token = granted.get("token") or granted.get("results", {}).get("token")

    def without_secrets(self, text: str) -> str:
        """`text`, in case a server or a proxy has repeated a credential in it."""
        basic = base64.b64encode(b":".join(self._credentials())).decode()
        # The default password is also the product's name, and hiding that would only confuse.
        password = None if self._login.password == "tigergraph" else self._login.password
        for secret in filter(None, (self._token, basic, password)):
            text = text.replace(secret, "***")
        return text

    def _credentials(self) -> tuple[bytes, bytes]:
        return self._login.user.encode(), self._login.password.encode()

    def _authorize(self, request: Any) -> Any:
        if self._token and request.url.startswith(self.restppUrl):
            request.headers["Authorization"] = f"Bearer {self._token}"
            return request
        return requests.auth.HTTPBasicAuth(*self._credentials())(request)

    def _do_request(
        self, method: str, url: str, headers: Any, data: Any, as_json: bool, params: Any, _: Any
    ) -> Any:
        if url.startswith(self.restppUrl):  # or else the server gives any request 16 s
            headers = {"GSQL-TIMEOUT": str(round(self.read_timeout.seconds * 1000))} | headers
        return self._session.request(
            method,
            url,
            headers=headers,
            params=params,
            auth=self._authorize,
            timeout=(self._login.connect_timeout_s, self.read_timeout.seconds),
            verify=self._login.ca_file or True,
            allow_redirects=False,
            **{"json" if as_json else "data": data},
        )
