"""What happens around every request: its id, the access check, its log line and its metrics."""

import logging
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridrank.api.access import Access
from gridrank.api.metrics import Metrics
from gridrank.api.problems import problem_response
from gridrank.service.errors import failure_of

_log = logging.getLogger("gridrank.requests")

_PLAIN_ID = re.compile(rb"[\w.:=+/-]{1,128}")
_MOST_LOGGED = 500


class Gate:
    """ASGI middleware, written bare because it runs on every request."""

    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics) -> None:
        self._app = app
        self._access = access
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Serve one request."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started_s = time.perf_counter()
        headers = dict(scope["headers"])
        given_id = headers.get(b"x-request-id", b"")
        request_id = given_id if _PLAIN_ID.fullmatch(given_id) else secrets.token_hex(8).encode()
        scope.setdefault("state", {})["request_id"] = request_id.decode()
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
            await send(message)

        try:
            refusal = self._access.refusal(scope["method"], scope["path"], headers)
            app = self._app if refusal is None else problem_response(refusal, scope)
            await app(scope, receive, send_with_id)
        except Exception as error:
            if status:  # too late for a problem: a broken connection shows that the body is cut
                raise
            await problem_response(failure_of(error), scope)(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started_s)
        return None

    def _record(self, scope: Scope, status: int, elapsed_s: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.count_request(scope["method"], route, status, elapsed_s)
        facts = {
            "request_id": scope["state"]["request_id"],
            "client": scope["client"][0] if scope.get("client") else None,
            "method": scope["method"],
            "path": scope["path"][:_MOST_LOGGED],
            "query": scope["query_string"][:_MOST_LOGGED].decode("latin-1"),
            "status": status,
            "elapsed_s": round(elapsed_s, 6),
            "detail": scope["state"].get("detail"),
        }
        level = logging.WARNING if status >= 500 else logging.INFO
        _log.log(level, "request", extra={"facts": facts})
