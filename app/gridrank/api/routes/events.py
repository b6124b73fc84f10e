"""A grid's events, as a stream that a client can resume."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from math import inf
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from gridrank.api.context import Name, service_of
from gridrank.api.live_queries import EventsQuery
from gridrank.service.core import Service
from gridrank.service.errors import BusyError

router = APIRouter(prefix="/v1/grids/{name}", tags=["alarms"])

LastEventId = Annotated[int | None, Header(ge=0, le=2**53, description="Resume after this event.")]

# This process's writes wake a stream. It looks this often for other servers'.
_LOOK_EVERY_S = 0.5
# Proxies close a connection that is silent for long.
_COMMENT_EVERY_S = 15.0
_EVENTS_AT_ONCE = 200
_HEADERS = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}


class EventStream(StreamingResponse):
    """Server-sent events."""

    media_type = "text/event-stream"


_FIELDS = {name: {"type": "string"} for name in ("id", "event", "data")}
_EVENT = {"type": "object", "properties": _FIELDS}
# OpenAPI takes a whole stream for an array of its events, where FastAPI would say a string.
_EVENTS = {EventStream.media_type: {"itemSchema": _EVENT, "schema": {"type": "array"}}}


@router.get(
    "/events", response_class=EventStream, status_code=200, responses={200: {"content": _EVENTS}}
)
def follow_events(
    request: Request,
    name: Name,
    query: Annotated[EventsQuery, Query()],
    last_event_id: LastEventId = None,
) -> Response:
    """Server-sent events: `version`, `alarm`, `assessment`, `watch`, `deleted` and `reset`.

    Without an id to resume after, it starts from now. A `reset` says that some are no longer kept.
    """
    service = service_of(request)
    service.grids.stamp(name)
    if service.grids.events.listener_count >= (most := service.settings.max_streams):
        raise BusyError(f"{most} streams are open, which is the limit (GRIDRANK_MAX_STREAMS)")
    # A browser that connects again repeats the address, and has the newer id in the header.
    last_seen = query.last_event_id if last_event_id is None else last_event_id
    if last_seen is None:
        last_seen = service.grids.events.last_id(name)
    duration_s = inf if query.duration_s is None else query.duration_s
    return EventStream(_stream(service, name, last_seen, duration_s), headers=_HEADERS)


async def _stream(
    service: Service, grid: str, last_seen: int, duration_s: float
) -> AsyncIterator[bytes]:
    """It reads on only when the client has taken the last piece, so nothing queues in memory."""
    log, loop, woken = service.grids.events, asyncio.get_running_loop(), asyncio.Event()
    sent_s = time.monotonic()
    end_s = sent_s + duration_s

    def wake() -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(woken.set)

    with log.listening(grid, wake):
        yield b"retry: 2000\nid: %d\n\n" % last_seen
        while not service.stopping.is_set():
            woken.clear()
            if events := log.after(grid, last_seen, _EVENTS_AT_ONCE):
                yield b"".join(
                    b"id: %d\nevent: %s\ndata: %s\n\n" % (number, kind.encode(), data)
                    for number, kind, data in events
                )
                if events[-1].type == "deleted":
                    return
                last_seen, sent_s = events[-1].id, time.monotonic()
                await asyncio.sleep(0)  # a long backlog must not hold the loop
            elif (left_s := end_s - time.monotonic()) <= 0:
                return
            elif time.monotonic() - sent_s > _COMMENT_EVERY_S:
                yield b":\n\n"
                sent_s = time.monotonic()
            else:
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(_LOOK_EVERY_S, left_s))
