"""Request bodies, counted as they stream in."""

import asyncio
import io
import json
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial
from typing import IO, Any, TypeVar

import orjson
from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter, ValidationError
from starlette.requests import ClientDisconnect

from gridload.errors import InputError, LimitError, OptionError
from gridload.formats.limits import CHUNK_BYTES, Limits, Usage, chunks_of, count_json
from gridload.formats.sources import Source, shared_source, write_temporary
from gridrank.api.problems import describe_faults
from gridrank.service.errors import BusyError
from gridrank.service.settings import BYTES_PER_MB, Settings

Model = TypeVar("Model")

# Parsing JSON holds the interpreter. A patch of every value of 200,000 buses needs half of this.
MAX_JSON_MB = 100
# Twice what that patch holds, and parsed in a few hundred MB.
_MAX_JSON_ROWS = 1_200_000
_MAX_JSON_CELLS = 7_000_000
# Other bodies hold options. Checking them keeps about 400 bytes for each value that is wrong.
_MAX_OPTION_VALUES = 200_000
_MAX_KEYS = 1000
# The line ends and quotes of the longest list that a job may hold. Each slows the parser.
_MAX_ESCAPES = 5_000_000
# orjson reserves twelve times a body's size, which a cap on memory may refuse.
_MAX_ORJSON_BYTES = 8 * BYTES_PER_MB
_JSON_LIMIT = "for JSON requests"
_MOST_FAULTS_LISTED = 10_000
_IN_MEMORY_BYTES = 32 * BYTES_PER_MB
_LARGEST_BODIES_AT_ONCE = 3
_SILENCE_S = 60.0


class Bodies:
    """Bounds each body, and all those under way together. Only the event loop uses it."""

    def __init__(self, settings: Settings) -> None:
        self._upload_mb = settings.max_upload_mb
        self._room_bytes = _LARGEST_BODIES_AT_ONCE * settings.max_upload_mb * BYTES_PER_MB
        self._json_limits = replace(
            settings.limits,
            rows=_MAX_JSON_ROWS,
            cells=_MAX_JSON_CELLS,
            line_bytes=MAX_JSON_MB * BYTES_PER_MB,
            names={**settings.limits.names, "rows": _JSON_LIMIT, "cells": _JSON_LIMIT},
        )
        self._option_limits = replace(
            self._json_limits, rows=_MAX_OPTION_VALUES, cells=_MAX_OPTION_VALUES
        )

    @asynccontextmanager
    async def read(self, request: Request, is_json: bool = False) -> AsyncIterator[bytes]:
        """The whole body. It counts as held until the block ends."""
        most_mb = min(self._upload_mb, MAX_JSON_MB) if is_json else self._upload_mb
        file = io.BytesIO()
        async with self._received(request, file, most_mb):
            body = file.getvalue()
            if is_json:
                limits = self._json_limits if request.method == "PATCH" else self._option_limits
                count = partial(_count, body, limits)
                if len(body) > CHUNK_BYTES:
                    await run_in_threadpool(count)
                else:  # quicker than the way to a thread
                    count()
            yield body

    @asynccontextmanager
    async def read_file(self, request: Request, name: str) -> AsyncIterator[Source]:
        """An uploaded file. A large one waits in a temporary file that has no name."""
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
            async with self._received(request, file, self._upload_mb):
                yield shared_source(name, file)

    @asynccontextmanager
    async def _received(
        self, request: Request, file: IO[bytes], most_mb: float
    ) -> AsyncIterator[None]:
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise HTTPException(415, "Content-Encoding is not taken. A grid may be a zip file")
        self._check_size(int(request.headers.get("content-length", 0)), most_mb)
        size_bytes = 0
        try:
            async for chunk in _chunks(request):
                size_bytes += len(chunk)
                self._room_bytes -= len(chunk)
                self._check_size(size_bytes, most_mb)
                if self._room_bytes < 0:
                    raise BusyError("too many large uploads are under way")
                write_temporary(file, chunk, "the body")
            yield
        finally:
            self._room_bytes += size_bytes

    def _check_size(self, size_bytes: int, most_mb: float) -> None:
        if size_bytes > most_mb * BYTES_PER_MB:
            limit = "GRIDRANK_MAX_UPLOAD_MB" if most_mb == self._upload_mb else _JSON_LIMIT
            raise LimitError(f"the body is larger than the limit of {most_mb:g} MB ({limit})")


def _count(body: bytes, limits: Limits) -> None:
    if sum(chunk.count(b"\\") for chunk in chunks_of(body)) > _MAX_ESCAPES:
        raise LimitError(
            f"the body has more than the limit of {_MAX_ESCAPES:,} backslashes, such as those of "
            f"line ends in a text ({_JSON_LIMIT})"
        )
    count_json(chunks_of(body), "the body", Usage(limits), _MAX_KEYS)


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
        return model.validate_python(_loaded(body))
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_FAULTS_LISTED:  # listing them would take seconds
            raise OptionError(f"the body has {count:,} unknown fields or wrong values") from None
        raise OptionError(describe_faults(error.errors(include_input=False))) from None


def _loaded(body: bytes) -> Any:
    try:
        if len(body) <= _MAX_ORJSON_BYTES:
            return orjson.loads(body)
        # Other threads run while it calls the hook. The models refuse the NaN that it accepts.
        return json.loads(body.decode(), object_hook=lambda members: members)
    except ValueError as error:
        raise InputError(f"the body is not JSON: {error}") from None
