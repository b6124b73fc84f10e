"""What routes share: the service behind a request, and waiting for its computations."""

import asyncio
from typing import Annotated

from fastapi import HTTPException, Path, Request

from gridload.errors import OptionError
from gridrank.api.bodies import Bodies
from gridrank.service.cache import Answer, Computation
from gridrank.service.core import Service
from gridrank.service.store.snapshot import GridName

Name = Annotated[GridName, Path(description="Letters, digits, '.', '_' and '-'; at most 64.")]


def service_of(request: Request) -> Service:
    """The service. A dependency would do, at several times the cost."""
    service: Service = request.app.state.service
    return service


def bodies_of(request: Request) -> Bodies:
    """The reader of bodies."""
    bodies: Bodies = request.app.state.bodies
    return bodies


def refuse_query(request: Request, advice: str) -> None:
    """`DELETE ...?version=3` must not delete every version."""
    if request.scope["query_string"]:
        raise OptionError(f"{request.method} takes no query parameters. {advice}")


async def answer_of(request: Request, computation: Computation[Answer]) -> Answer:
    """Wait without holding a thread, and give the work up if the client goes."""
    try:
        if not computation.future.done():
            answered = asyncio.wrap_future(computation.future)
            gone = asyncio.ensure_future(_departure(request))
            try:
                await asyncio.wait((answered, gone), return_when=asyncio.FIRST_COMPLETED)
            finally:
                gone.cancel()
                answered.cancel()
            if not computation.future.done():
                raise HTTPException(408, "the client left before the answer was ready")
        return computation.future.result()
    finally:
        service_of(request).cache.leave(computation)


async def _departure(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
