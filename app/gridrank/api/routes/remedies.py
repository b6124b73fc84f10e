"""What to do about a version's violations. Nothing here changes the grid."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from gridrank.api import documents, live_schemas
from gridrank.api.context import Name, answer_of, service_of
from gridrank.api.live_queries import PreviewQuery, RemediesQuery
from gridrank.api.queries import parse_query
from gridrank.api.routes.security import asked_with, rows_reply
from gridrank.service.live.filters import flow_rows
from gridrank.service.live.solving import Solved
from gridrank.service.live.watches import Watch
from gridrank.studies.flow.options import FlowRows
from gridrank.studies.remedies.options import RemedyOptions
from gridrank.studies.remedies.result import Remedies

router = APIRouter(prefix="/v1/grids/{name}", tags=["security"])


@router.get(
    "/remedies",
    response_model=live_schemas.RemedyPage,
    responses=documents.AS_CSV,
    openapi_extra=documents.parameters_of(RemediesQuery),
)
async def list_remedies(request: Request, name: Name) -> Response:
    """Up to three remedies for one `outage`, or else for the base case and all that need one.

    A row's `patch` is a body for PATCH as it is. Send the reply's `etag` with it, as If-Match.
    """
    query = parse_query(RemediesQuery, request)
    solved, watch = await _searched(request, name, query)
    return await run_in_threadpool(
        rows_reply, service_of(request), solved, watch, solved.result.items, query, "remedies", {}
    )


@router.get(
    "/remedies/flow/{of}",
    response_model=live_schemas.FlowPage,
    responses=documents.AS_CSV,
    openapi_extra=documents.parameters_of(PreviewQuery),
)
async def preview_remedy(request: Request, name: Name, of: FlowRows) -> Response:
    """The solved state after an outage, with one of its remedies in place."""
    query = parse_query(PreviewQuery, request)
    solved, watch = await _searched(request, name, query)

    def reply() -> Response:
        flow = solved.result.flow(query.outage, query.rank, of)
        failure = (solved.base.ac_failure,) if solved.base.ac_failure else ()
        preview = solved.with_result(replace(flow, notes=failure + flow.notes))
        rows = flow_rows(preview, query.element, query.min_loading)
        return rows_reply(service_of(request), preview, watch, rows, query, f"remedy-{of}", {})

    return await run_in_threadpool(reply)


async def _searched(
    request: Request, name: str, query: RemediesQuery
) -> tuple[Solved[Remedies], Watch | None]:
    service = service_of(request)
    stamp, watch = service.grids.stamp(name, query.version), service.live.watches.find(name)
    options = RemedyOptions.among(asked_with(watch, query), top=None)
    return await answer_of(request, service.live.solving.remedies(stamp, options)), watch
