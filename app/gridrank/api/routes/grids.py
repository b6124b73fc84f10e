"""Storing, changing and listing grids."""

import re
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter

from gridload.demos import DEMO_NAMES, demo_grid
from gridload.errors import InputError, OptionError
from gridload.formats.options import parse_columns
from gridload.formats.reading import read_limited
from gridload.formats.sources import Source
from gridload.grid import Grid
from gridrank.api import documents, schemas
from gridrank.api.bodies import parse
from gridrank.api.context import Name, bodies_of, refuse_query, service_of
from gridrank.api.queries import OfVersion, UploadQuery
from gridrank.api.replies import json_reply
from gridrank.service.errors import NotFoundError
from gridrank.service.settings import Settings
from gridrank.service.store.grids import Precondition
from gridrank.service.store.patch_models import Patch

router = APIRouter(prefix="/v1", tags=["grids"])

IfMatch = Annotated[str | None, Header(description="Go ahead only if this is the newest ETag.")]
IfNoneMatch = Annotated[str | None, Header(description="An ETag, or * for any.")]

_ON_VERSIONS = "Use If-Match for a version"
_PATCH = TypeAdapter(Patch)


@router.get("/demos", response_model=schemas.Demos)
def list_demos() -> Response:
    """The grids that `PUT /v1/grids/{name}?demo=` can store."""
    return json_reply({"items": [{"name": name} for name in DEMO_NAMES]})


@router.get("/grids", response_model=schemas.Grids)
def list_grids(request: Request) -> Response:
    """The newest version of every grid."""
    grids, items = service_of(request).grids, []
    for stamp in grids.all_newest():
        with suppress(NotFoundError):  # deleted meanwhile
            items.append(grids.summary(stamp))
    return json_reply({"items": items})


@router.put(
    "/grids/{name}",
    response_model=schemas.GridInfo,
    responses={201: {"model": schemas.GridInfo, "description": "The name is new."}},
    openapi_extra=documents.UPLOAD_BODY,
)
async def put_grid(
    request: Request,
    name: Name,
    query: Annotated[UploadQuery, Query()],
    if_match: IfMatch = None,
    if_none_match: IfNoneMatch = None,
) -> Response:
    """Store a file in any format that gridrank reads, or a JSON grid, as the next version."""
    service = service_of(request)
    condition = Precondition(_etags(if_match), _etags(if_none_match) or frozenset())
    upload = bodies_of(request).read_file(request, query.filename or "upload")
    async with upload as body, request.app.state.reading_grids:
        summary, is_new = await run_in_threadpool(
            lambda: service.put(name, _read(body, query, service.settings), condition)
        )
    return _grid_reply(summary, 201 if is_new else 200)


@router.get(
    "/grids/{name}",
    response_model=schemas.GridInfo,
    responses={304: {"description": "If-None-Match names this version."}},
)
def get_grid(
    request: Request,
    name: Name,
    query: Annotated[OfVersion, Query()],
    if_none_match: IfNoneMatch = None,
) -> Response:
    """What a version holds. Poll it with If-None-Match to follow new versions."""
    grids = service_of(request).grids
    stamp = grids.stamp(name, query.version)
    if {"*", stamp.etag} & (_etags(if_none_match) or set()):
        return Response(status_code=304, headers={"ETag": stamp.etag})
    return _grid_reply(grids.summary(stamp))


@router.patch("/grids/{name}", response_model=schemas.GridInfo, openapi_extra=documents.PATCH_BODY)
async def patch_grid(request: Request, name: Name, if_match: IfMatch = None) -> Response:
    """Set flows, injections, states, controls and limits: all as one version, or none."""
    service, condition = service_of(request), Precondition(_etags(if_match))
    refuse_query(request, _ON_VERSIONS)
    async with bodies_of(request).read(request, is_json=True) as body:
        summary = await run_in_threadpool(
            lambda: service.patch(name, parse(body, _PATCH), condition)
        )
    return _grid_reply(summary)


@router.delete("/grids/{name}", status_code=204)
def delete_grid(request: Request, name: Name, if_match: IfMatch = None) -> None:
    """Remove every version of a grid, its jobs, watch and alarms, and its copies in databases."""
    refuse_query(request, _ON_VERSIONS)
    service_of(request).delete(name, Precondition(_etags(if_match)))


@router.get("/grids/{name}/versions", response_model=schemas.Versions)
def list_versions(request: Request, name: Name) -> Response:
    """The versions that are kept, newest first."""
    return json_reply({"items": service_of(request).grids.versions(name)})


def _read(body: Source, query: UploadQuery, settings: Settings) -> Grid:
    options = query.model_dump(exclude={"filename", "demo", "column"}, exclude_none=True)
    if query.demo is not None:
        if body.head or options or query.column:
            raise OptionError("demo names a whole grid: send no body and no reading options")
        return demo_grid(query.demo)
    if not body.head:
        raise InputError("the body is empty. Send the file itself, as curl -T FILE does")
    return read_limited(
        body, settings.limits, columns=parse_columns(query.column) or None, **options
    )


def _etags(header: str | None) -> frozenset[str] | None:
    """A compressing proxy marks ETags as weak, and a shell drops their quotes. Both are undone."""
    if header is None:
        return None
    tags = re.findall(r'[^\s,"]+', header.replace("W/", ""))
    return frozenset(tag if tag == "*" else f'"{tag}"' for tag in tags)


def _grid_reply(summary: dict[str, Any], status: int = 200) -> Response:
    headers = {"ETag": summary["etag"]}
    if status == 201:
        headers["Location"] = f"/v1/grids/{summary['name']}"
    return json_reply(summary, status, headers)
