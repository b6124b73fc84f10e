"""A version's power flow and its security: plain reads that need no disk and no job."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from gridrank.api import documents, live_schemas
from gridrank.api.context import Name, answer_of, service_of
from gridrank.api.live_queries import FlowQuery, SecurityListQuery, SecurityQuery
from gridrank.api.queries import Paging, parse_query
from gridrank.api.replies import Page, json_reply, result_reply
from gridrank.service.core import Service
from gridrank.service.live.account import account_of, with_age_noted
from gridrank.service.live.filters import SecurityFilter, flow_rows, security_rows
from gridrank.service.live.solving import Solved
from gridrank.service.live.verdict import verdict_of
from gridrank.service.live.watches import Watch
from gridrank.studies.assess.options import AssessmentRows, AssessOptions
from gridrank.studies.assess.result import Assessment
from gridrank.studies.flow.options import FlowOptions, FlowRows
from gridrank.studies.results import Rows

router = APIRouter(prefix="/v1/grids/{name}", tags=["security"])

# So many rows are written several times faster whole than as a stream.
_MOST_ROWS_AT_ONCE = 10_000


@router.get(
    "/security",
    response_model=live_schemas.Security,
    openapi_extra=documents.parameters_of(SecurityQuery),
)
async def get_security(request: Request, name: Name) -> Response:
    """The verdict on the base case and every outage, with the data's age and its warnings.

    On a watched grid, the watch's options are the defaults.
    """
    query = parse_query(SecurityQuery, request)
    solved, watch = await _assessed(request, name, query)

    def reply() -> Response:
        account = account_of(solved, watch, service_of(request).grids)
        about = with_age_noted(solved.result, account).about()
        del about["of"], about["total"]
        summary = verdict_of(solved)._asdict() | account.to_dict() | about
        return json_reply(summary, headers={"X-Grid-Version": str(about["grid_version"])})

    return await run_in_threadpool(reply)


@router.get(
    "/security/{of}",
    response_model=live_schemas.SecurityPage,
    responses=documents.AS_FILES,
    openapi_extra=documents.parameters_of(SecurityListQuery),
)
async def list_security(request: Request, name: Name, of: AssessmentRows) -> Response:
    """The outages, their violations or the troubled elements, worst first.

    The base case's own violations are in `base`, and not among the rows.
    """
    query = parse_query(SecurityListQuery, request)
    if of != "contingencies":
        query.require_table("ask for security/contingencies")
    solved, watch = await _assessed(request, name, query)

    def reply() -> Response:
        wanted = SecurityFilter(*(getattr(query, field) for field in SecurityFilter._fields))
        rows, verdict = security_rows(solved, of, wanted), verdict_of(solved)._asdict()
        viewed = solved.with_result(solved.result.view(of))
        return rows_reply(service_of(request), viewed, watch, rows, query, of, verdict)

    return await run_in_threadpool(reply)


@router.get(
    "/flow/{of}",
    response_model=live_schemas.FlowPage,
    responses=documents.AS_CSV,
    openapi_extra=documents.parameters_of(FlowQuery),
)
async def get_flow(request: Request, name: Name, of: FlowRows) -> Response:
    """The solved state of what is energised, before any outage or `after` one."""
    service, query = service_of(request), parse_query(FlowQuery, request)
    stamp, watch = service.grids.stamp(name, query.version), service.live.watches.find(name)
    asked = asked_with(watch, query)
    if query.after is None:  # the watch's rating is for outages
        asked["rating"] = query.rating
    options = FlowOptions.among(asked, of=of, top=None)
    solved = await answer_of(request, service.live.solving.flow(stamp, options))

    def reply() -> Response:
        rows = flow_rows(solved, query.element, query.min_loading)
        return rows_reply(service, solved, watch, rows, query, f"flow-{of}", {})

    return await run_in_threadpool(reply)


def asked_with(watch: Watch | None, query: Any) -> dict[str, Any]:
    """What a request sets, over what the watch does."""
    own = {field: getattr(query, field) for field in query.model_fields_set}
    return (watch.request.given if watch else {}) | own


def rows_reply(
    service: Service,
    solved: Solved[Any],
    watch: Watch | None,
    rows: Rows[Any],
    paging: Paging,
    title: str,
    first: Mapping[str, Any],
) -> Response:
    """Some rows of a result, under its whole account. Call it on a thread."""
    account = account_of(solved, watch, service.grids)
    result = replace(with_age_noted(solved.result, account), items=rows, total=len(rows))
    whole = Page.telling(result, {**first, **account.to_dict(), **result.about()})
    page = Page.of(whole, paging)
    if paging.format == "json" and len(page) <= _MOST_ROWS_AT_ONCE:
        reply = json_reply(page.to_dict(), headers={"X-Grid-Version": str(result.grid_version)})
    else:
        reply = result_reply(whole, paging, title, lambda: solved.snapshot.grid)
    reply.headers["X-Version-Created-At"] = account.version_created_at
    return reply


async def _assessed(
    request: Request, name: str, query: SecurityQuery
) -> tuple[Solved[Assessment], Watch | None]:
    service = service_of(request)
    stamp, watch = service.grids.stamp(name, query.version), service.live.watches.find(name)
    options = AssessOptions.among(asked_with(watch, query), top=None)
    last = service.live.watcher.last_assessed(watch) if watch else None
    if last and last.options == options:
        takes_any = not query.wait and query.version is None
        if takes_any or last.snapshot.stamp == stamp:
            return last, watch
    return await answer_of(request, service.live.solving.assessment(stamp, options)), watch
