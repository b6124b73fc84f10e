"""The service's own errors, and the one table that gives every error its status."""

import logging
from http import HTTPStatus
from typing import NamedTuple

from gridload.errors import (
    BackendError,
    BackendUnavailableError,
    CancelledError,
    GridError,
    LimitError,
)

_log = logging.getLogger("gridrank.service")


class NotFoundError(GridError):
    """There is no such grid, version or job."""


class ConflictError(GridError):
    """A job has no result, or none yet."""


class PreconditionError(GridError):
    """The grid is not the version that the writer expected."""


class BusyError(GridError):
    """Too much work is waiting. A retry may succeed."""


class StoppedError(GridError):
    """The server stopped before the work was done."""


class StoreError(GridError):
    """The store cannot be opened or read."""


class StoreFullError(StoreError):
    """The disk took no more. The store is as it was before the write."""


_STATUS_OF: dict[type[Exception], int] = {
    NotFoundError: 404,
    ConflictError: 409,
    PreconditionError: 412,
    LimitError: 413,
    GridError: 422,
    BusyError: 429,
    BackendError: 502,
    BackendUnavailableError: 503,
    CancelledError: 503,
    StoppedError: 503,
    StoreError: 503,
    StoreFullError: 507,
}


class Failure(NamedTuple):
    """An error as a client is told it."""

    status: int
    detail: str

    def problem(self) -> dict[str, object]:
        """The RFC 9457 problem details."""
        title = HTTPStatus(self.status).phrase
        return {"type": "about:blank", "title": title, "status": self.status, "detail": self.detail}


def failure_of(error: BaseException) -> Failure:
    """Explain a known error. Any other goes to the log alone, since its text may hold secrets."""
    for kind in type(error).__mro__:
        if kind in _STATUS_OF:
            return Failure(_STATUS_OF[kind], str(error).encode(errors="replace").decode())
    _log.error("unexpected error", exc_info=error)
    if isinstance(error, MemoryError):
        return Failure(503, "the server ran out of memory")
    return Failure(500, "the server met an unexpected error, which its log describes")
