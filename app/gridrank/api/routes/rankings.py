"""Rankings, comparisons and what-ifs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from gridload.errors import OptionError
from gridrank.api import documents, schemas
from gridrank.api.context import Name, answer_of, service_of
from gridrank.api.queries import ComparisonQuery, RankingQuery, TripQuery, ranking_query
from gridrank.api.replies import Page, json_reply, result_reply, to_json
from gridrank.runtime.options import Element
from gridrank.service.computing import Caller, Question
from gridrank.service.core import Service
from gridrank.service.store.snapshot import Snapshot, Stamp
from gridrank.studies.compare import compare
from gridrank.studies.options import RankOptions
from gridrank.studies.screen.options import TripOptions
from gridrank.studies.screen.trip import trip
from gridrank.studies.what_if import idle_notes

router = APIRouter(prefix="/v1/grids/{name}", tags=["rankings"])

# So few rows are written faster on the event loop than a thread could be handed them.
_MOST_ROWS_AT_ONCE = 500


@router.get(
    "/rankings/{of}",
    response_model=schemas.RankingPage,
    responses=documents.AS_FILES,
    openapi_extra=documents.parameters_of(RankingQuery),
)
async def get_ranking(request: Request, name: Name, of: Element) -> Response:
    """Rank a version by betweenness.

    With `out_branch` or `out_bus`, rank what that outage would leave, on flows solved anew.
    """
    service, query = service_of(request), ranking_query(request.scope["query_string"])
    stamp = service.grids.stamp(name, query.version)
    question = _question(service, stamp, of, query)
    if query.format != "json" or query.top is None or query.top > _MOST_ROWS_AT_ONCE:
        ranking = await answer_of(request, service.ranking(stamp, question))
        return await run_in_threadpool(
            result_reply, ranking, query, of, lambda: service.grids.snapshot(stamp).grid
        )
    key = (stamp, (question, query.offset, query.top))
    if (body := service.cache.known(key)) is None:
        ranking = await answer_of(request, service.ranking(stamp, question))
        body = to_json(Page.of(ranking, query).to_dict())
        service.cache.keep(key, body, len(body))
    return json_reply(body, headers={"X-Grid-Version": str(stamp.version)})


@router.get("/comparisons/{of}", response_model=schemas.ComparisonPage, responses=documents.AS_CSV)
async def get_comparison(
    request: Request, name: Name, of: Element, query: Annotated[ComparisonQuery, Query()]
) -> Response:
    """Who rose and who fell: from one version, weight or state to another."""
    service = service_of(request)
    stamp = service.grids.stamp(name, query.version)
    base_stamp = service.grids.stamp(name, query.base_version or stamp.version)
    # DC flows on both sides, so that only the outage shows, and not the change of model.
    base_flows = query.base_flows or ("dc" if query.what_if else query.flows)
    differences = {"weight": query.base_weight or query.weight, "flows": base_flows}
    base_query = query.model_copy(update=differences | {"out_branch": [], "out_bus": []})
    ranking, base = [
        await answer_of(request, service.ranking(at, _question(service, at, of, asked)))
        for at, asked in ((stamp, query), (base_stamp, base_query))
    ]

    def reply() -> Response:
        comparison = compare(base, ranking, by=query.by, change=query.change)
        return result_reply(
            comparison, query, f"{of}-compared", lambda: service.grids.snapshot(stamp).grid
        )

    return await run_in_threadpool(reply)


@router.get("/outage", response_model=schemas.Outage)
async def get_outage(
    request: Request, name: Name, query: Annotated[TripQuery, Query()]
) -> Response:
    """What one outage does, by DC power flow: its status, every overload, and the buses cut off."""
    if not (what_if := query.what_if):
        raise OptionError("name what trips, with out_branch or out_bus")
    options = TripOptions.among(dict(query))

    def solve(snapshot: Snapshot, caller: Caller) -> tuple[bytes, int]:
        grid, outage = snapshot.grid, what_if.contingency(snapshot.finder)
        source = {"grid": name, "grid_version": snapshot.stamp.version, "synthetic": grid.synthetic}
        notes = idle_notes(grid, outage) + snapshot.freshness.dc_notes(grid)
        body = to_json(source | {"notes": notes} | trip(grid, outage, options).to_dict())
        return body, len(body)

    service = service_of(request)
    stamp = service.grids.stamp(name, query.version)
    solving = service.answer(stamp, (what_if, options), "embedded", solve)
    return json_reply(await answer_of(request, solving))


def _question(service: Service, stamp: Stamp, of: Element, query: RankingQuery) -> Question:
    backend = query.backend or service.settings.backend
    flows = query.flows if query.weight == "flow" else "auto"
    options = RankOptions.among(vars(query), of=of, flows=flows, top=None, backend=backend)
    threads = service.computing.threads_for(stamp, backend, query.threads)
    return Question(options, query.what_if, threads)
