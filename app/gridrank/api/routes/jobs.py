"""Jobs, for work that takes too long for one request."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter

from gridrank.api import documents, schemas
from gridrank.api.bodies import parse
from gridrank.api.context import bodies_of, service_of
from gridrank.api.queries import JobsQuery, Paging
from gridrank.api.replies import json_reply, result_reply
from gridrank.service.jobs.kinds import JobRequest
from gridrank.service.jobs.records import Job

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

JobId = Annotated[str, Path(alias="id", examples=["5d41c0a7e3b9f268"])]
IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="A repeat with this key gives the same job."),
]

_JOB_REQUEST: TypeAdapter[JobRequest] = TypeAdapter(JobRequest)


@router.post("", status_code=202, response_model=schemas.Job, openapi_extra=documents.JOB_BODY)
async def submit_job(request: Request, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue a job, which `Location` then names. An identical one is given in place of a new one."""
    service = service_of(request)
    async with bodies_of(request).read(request, is_json=True) as body:
        job = await run_in_threadpool(
            lambda: service.submit(parse(body, _JOB_REQUEST), idempotency_key)
        )
    return json_reply(_plain(job), 202, {"Location": f"/v1/jobs/{job.id}"})


@router.get("", response_model=schemas.Jobs)
def list_jobs(request: Request, query: Annotated[JobsQuery, Query()]) -> Response:
    """The jobs that are kept, newest first."""
    return json_reply({"items": list(map(_plain, service_of(request).jobs.listed(query.grid)))})


@router.get("/{id}", response_model=schemas.Job)
def get_job(request: Request, job: JobId) -> Response:
    """A job's state and progress."""
    return json_reply(_plain(service_of(request).jobs.get(job)))


@router.delete("/{id}", response_model=schemas.Job)
def cancel_job(request: Request, job: JobId) -> Response:
    """Stop a job. It is `cancelled` once its work has stopped. One that has ended stays so."""
    return json_reply(_plain(service_of(request).jobs.cancel(job)))


@router.get("/{id}/result", response_model=schemas.JobResult, responses=documents.AS_FILES)
def get_job_result(request: Request, job: JobId, query: Annotated[Paging, Query()]) -> Response:
    """The result of a job that has succeeded. Any other gives 409."""
    service = service_of(request)
    found, grids = service.jobs.get(job), service.grids
    if found.kind in ("assess", "remedies") and found.request.get("of") != "contingencies":
        query.require_table("run an assess job of contingencies")
    return result_reply(
        service.jobs.result(found),
        query,
        found.kind,
        lambda: grids.snapshot(grids.stamp(found.grid, found.grid_version)).grid,
    )


def _plain(job: Job) -> dict[str, Any]:
    return asdict(job) | {"progress": job.progress._asdict()}
