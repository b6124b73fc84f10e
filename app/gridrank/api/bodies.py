"""Request bodies, counted as they stream in."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TypeVar

import orjson
from fastapi import HTTPException, Request
from pydantic import TypeAdapter, ValidationError
from starlette.requests import ClientDisconnect

from gridload.errors import InputError, LimitError, OptionError
from gridrank.api.problems import describe_faults
from gridrank.service.errors import BusyError
from gridrank.service.settings import BYTES_PER_MB, Settings

Model = TypeVar("Model")

# Parsing JSON holds the interpreter. A patch of every value of 200,000 buses needs half of this.
MAX_JSON_MB = 100
_LARGEST_BODIES_AT_ONCE = 3
_SILENCE_S = 60.0


class Bodies:
    """Bounds each body, and all those in memory together. Only the event loop uses it."""

    def __init__(self, settings: Settings) -> None:
        self._upload_mb = settings.max_upload_mb
        self._room_bytes = _LARGEST_BODIES_AT_ONCE * settings.max_upload_mb * BYTES_PER_MB

    @asynccontextmanager
    async def read(self, request: Request, is_json: bool = False) -> AsyncIterator[bytes]:
        """The whole body. It counts as held until the block ends."""
        most_mb = min(self._upload_mb, MAX_JSON_MB) if is_json else self._upload_mb
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise HTTPException(415, "Content-Encoding is not taken. A grid may be a zip file")
        self._check_size(int(request.headers.get("content-length", 0)), most_mb)
        chunks, size_bytes = [], 0
        try:
            async for chunk in _chunks(request):
                size_bytes += len(chunk)
                self._room_bytes -= len(chunk)
                self._check_size(size_bytes, most_mb)
                if self._room_bytes < 0:
                    raise BusyError("too many large uploads are under way")
                chunks.append(chunk)
            body = b"".join(chunks)
            chunks.clear()
            yield body
        finally:
            self._room_bytes += size_bytes

    def _check_size(self, size_bytes: int, most_mb: float) -> None:
        if size_bytes > most_mb * BYTES_PER_MB:
            limit = "GRIDRANK_MAX_UPLOAD_MB" if most_mb == self._upload_mb else "for JSON requests"
            raise LimitError(f"the body is larger than the limit of {most_mb:g} MB ({limit})")


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    try:
        while True:
            async with asyncio.timeout(_SILENCE_S):
                chunk = await anext(stream, None)
            if chunk is None:
                return
            yield chunk
    except TimeoutError:
        raise HTTPException(408, f"nothing of the body came for {_SILENCE_S:g} s") from None
    except ClientDisconnect:
        raise HTTPException(400, "the client left before the body was whole") from None


def parse(body: bytes, model: TypeAdapter[Model]) -> Model:
    """Read a JSON body. A large one takes a while, so call this off the event loop."""
    try:
        return model.validate_python(orjson.loads(body))
    except orjson.JSONDecodeError as error:
        raise InputError(f"the body is not JSON: {error}") from None
    except ValidationError as error:
        raise OptionError(describe_faults(error.errors(include_input=False))) from None
