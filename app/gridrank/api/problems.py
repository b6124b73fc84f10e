"""Every error as RFC 9457 problem details."""

from collections.abc import Mapping, Sequence
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import Scope

from gridload.errors import GridError
from gridrank.service.errors import Failure, failure_of

MEDIA_TYPE = "application/problem+json"

_HEADERS_OF_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "2"},
    503: {"Retry-After": "5"},
}
_MOST_FAULTS = 5
_MOST_DETAIL = 4000


def problem_response(
    failure: Failure, scope: Scope, headers: Mapping[str, str] | None = None
) -> Response:
    """The reply to a request that failed. The log line gets the detail too."""
    state = scope["state"]
    state["detail"] = detail = failure.detail[:_MOST_DETAIL]
    body = failure.problem() | {"detail": detail, "request_id": state["request_id"]}
    all_headers = {**_HEADERS_OF_STATUS.get(failure.status, {}), **(headers or {})}
    return Response(orjson.dumps(body), failure.status, all_headers, MEDIA_TYPE)


def describe_faults(faults: Sequence[Mapping[str, Any]]) -> str:
    """pydantic's findings in a line, without the input, which may be huge."""

    def place(steps: Sequence[object]) -> str:
        shown = (step for step in steps if step not in ("elements", "columns"))
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in shown)
        return path.lstrip(".")[:200] or "the body"

    return "; ".join(f"{place(fault['loc'])}: {fault['msg']}" for fault in faults[:_MOST_FAULTS])


def handle_errors(app: FastAPI) -> None:
    """Answer known errors. The gate answers the rest."""

    @app.exception_handler(GridError)
    async def known(request: Request, error: GridError) -> Response:
        return problem_response(failure_of(error), request.scope)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        return problem_response(Failure(422, describe_faults(error.errors())), request.scope)

    @app.exception_handler(HTTPException)
    async def http(request: Request, error: HTTPException) -> Response:
        detail = error.detail
        if error.status_code in (404, 405):
            detail = f"there is no route {request.method} {request.scope['path']}. See /docs"
        return problem_response(Failure(error.status_code, detail), request.scope, error.headers)
