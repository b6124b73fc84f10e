"""Assembles the application."""

import asyncio

from fastapi import FastAPI

from gridrank import __version__, web
from gridrank.api.access import Access
from gridrank.api.bodies import Bodies
from gridrank.api.documents import serve_documents
from gridrank.api.gate import Gate
from gridrank.api.metrics import Metrics
from gridrank.api.problems import handle_errors
from gridrank.api.routes import (
    contents,
    events,
    grids,
    jobs,
    operation,
    rankings,
    remedies,
    security,
    watches,
)
from gridrank.service.core import Service

# Reading a file takes many times its size in memory.
_GRIDS_READ_AT_ONCE = 2


def create_app(service: Service) -> FastAPI:
    """The routes, the console and the API's page, over a service that the caller will close."""
    app = FastAPI(
        title="gridrank",
        summary="Tells power-grid operators which outages to study.",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.bodies = Bodies(service.settings)
    app.state.metrics = Metrics(service)
    app.state.reading_grids = asyncio.Semaphore(_GRIDS_READ_AT_ONCE)
    app.add_middleware(Gate, access=Access(service.settings), metrics=app.state.metrics)
    handle_errors(app)
    for routes in (operation, rankings, grids, contents, security, remedies, watches, events, jobs):
        app.include_router(routes.router)
    serve_documents(app)
    web.mount(app)
    return app
