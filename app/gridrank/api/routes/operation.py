"""Health and metrics."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.responses import PlainTextResponse

from gridrank.api import schemas
from gridrank.api.context import service_of
from gridrank.api.replies import json_reply
from gridrank.service.errors import StoreError

router = APIRouter(tags=["operation"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=schemas.Liveness)
async def check_liveness() -> Response:
    """Answers for as long as the process lives."""
    return json_reply({"status": "ok"})


@router.head("/readyz", include_in_schema=False)
@router.get(
    "/readyz", response_model=schemas.Readiness, responses={503: {"model": schemas.Readiness}}
)
def check_readiness(request: Request) -> Response:
    """200 once the kernels are compiled, while the store and every configured back end are up."""
    service = service_of(request)
    backends = [{"name": e.name, "state": e.state} for e in service.computing.engines.health()]
    try:
        service.grids.all_newest()
        store = "up"
    except StoreError:
        store = "down"
    kernels = service.kernels
    ready = kernels == "ready" and "down" not in (store, *(each["state"] for each in backends))
    state = {"ready": ready, "kernels": kernels, "store": store, "backends": backends}
    return json_reply(state | {"writable": not service.store.is_full}, 200 if ready else 503)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(request.app.state.metrics.text(), media_type=CONTENT_TYPE_LATEST)


@router.get("/v1/backends", response_model=schemas.Backends)
def list_backends(request: Request) -> Response:
    """Each back end's state, with the reason if it cannot be used."""
    computing = service_of(request).computing
    return json_reply(
        {
            "items": [each._asdict() for each in computing.engines.health()],
            "max_threads": computing.max_threads,
            "thread_budget": computing.budget.slots,
        }
    )
