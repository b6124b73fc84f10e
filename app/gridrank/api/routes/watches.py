"""Watches and their alarms."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter

from gridrank.api import documents, live_schemas
from gridrank.api.bodies import parse
from gridrank.api.context import Name, bodies_of, refuse_query, service_of
from gridrank.api.live_queries import AlarmsQuery
from gridrank.api.replies import json_reply, result_reply
from gridrank.service.live.alarms import Acknowledgement
from gridrank.service.live.security import AlarmFilter
from gridrank.service.live.watches import WatchRequest

router = APIRouter(prefix="/v1/grids/{name}", tags=["alarms"])

AlarmId = Annotated[int, Path(alias="id", ge=1, le=2**53)]

_WATCH = TypeAdapter(WatchRequest)
_ACKNOWLEDGEMENT = TypeAdapter(Acknowledgement)


@router.put(
    "/watch",
    response_model=live_schemas.Watch,
    responses={201: {"model": live_schemas.Watch, "description": "The grid was not watched."}},
    openapi_extra=documents.WATCH_BODY,
)
async def put_watch(request: Request, name: Name) -> Response:
    """Assess each new version from now on, and raise alarms. It replaces an earlier watch."""
    live = service_of(request).live
    refuse_query(request, "Send the options as JSON")
    async with bodies_of(request).read(request, is_json=True) as body:
        status, is_new = await run_in_threadpool(
            lambda: live.watch(name, parse(body or b"{}", _WATCH))
        )
    return json_reply(status._asdict(), 201 if is_new else 200)


@router.get("/watch", response_model=live_schemas.Watch)
def get_watch(request: Request, name: Name) -> Response:
    """The watch's options, and the version that it last assessed."""
    return json_reply(service_of(request).live.status(name)._asdict())


@router.delete("/watch", status_code=204)
def delete_watch(request: Request, name: Name) -> None:
    """Stop watching. The open alarms are cleared, and their history stays."""
    refuse_query(request, "A grid has one watch")
    service_of(request).live.unwatch(name)


@router.get("/alarms", response_model=live_schemas.AlarmPage, responses=documents.AS_CSV)
def list_alarms(request: Request, name: Name, query: Annotated[AlarmsQuery, Query()]) -> Response:
    """The open ones first: those without a severity, then the worst. Then the last cleared."""
    service = service_of(request)
    wanted = AlarmFilter(query.state, query.kind, query.element, query.acknowledged)
    return result_reply(service.live.alarm_list(name, wanted), query, "alarms")


@router.get("/alarms/{id}", response_model=live_schemas.AlarmWithHistory)
def get_alarm(request: Request, name: Name, number: AlarmId) -> Response:
    """One alarm, and its changes from the first."""
    alarm, history = service_of(request).live.alarms.with_history(name, number)
    return json_reply(alarm.shown() | {"history": [change._asdict() for change in history]})


@router.post(
    "/alarms/{id}/acknowledgement",
    response_model=live_schemas.Alarm,
    openapi_extra=documents.ACKNOWLEDGEMENT_BODY,
)
async def acknowledge_alarm(request: Request, name: Name, number: AlarmId) -> Response:
    """Say that an alarm has been seen. It stays open, and is new again if it worsens."""
    alarms = service_of(request).live.alarms
    refuse_query(request, "Send the note as JSON")
    async with bodies_of(request).read(request, is_json=True) as body:
        alarm = await run_in_threadpool(
            lambda: alarms.acknowledge(name, number, parse(body or b"{}", _ACKNOWLEDGEMENT))
        )
    return json_reply(alarm.shown())
