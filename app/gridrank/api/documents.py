"""The OpenAPI document, and its page, which loads nothing from outside."""

import functools
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, TypeAdapter

from gridrank.api import problems
from gridrank.api.access import OPEN_PATHS
from gridrank.api.schemas import Problem
from gridrank.service.jobs.kinds import JobRequest
from gridrank.service.live.alarms import Acknowledgement
from gridrank.service.live.watches import WatchRequest
from gridrank.service.store.patch_models import Patch

_SCHEMAS = "#/components/schemas/"
# Routes parse these themselves, off the event loop, so FastAPI does not know of them.
_UNSEEN_MODELS: dict[str, Any] = {
    "Patch": Patch,
    "JobRequest": JobRequest,
    "WatchRequest": WatchRequest,
    "Acknowledgement": Acknowledgement,
    "Problem": Problem,
}
_TEXT = {"schema": {"type": "string"}}
_ERRORS = {
    "4XX": "401 or 403: the key. 404: no such thing, or it is no longer kept. "
    "409: no result yet. 412: it has changed. 413: too large. 422: a bad file or option. "
    "429: busy; see Retry-After.",
    "5XX": "502: a back end refused. 503: one is down; see Retry-After. 507: the disk is full.",
}
_REPLY_EXAMPLES = {
    "Ranking": {
        "grid": "ieee118",
        "synthetic": False,
        "grid_version": 1,
        "total": 118,
        "threads": 2,
        "elapsed_s": 0.001,
        "notes": [],
        "of": "buses",
        "weight": "hops",
        "flow_source": None,
        "normalized": False,
        "per_capacity": False,
        "backend": "embedded",
        "out_branch": [],
        "out_bus": [],
        "stale_flows": 0,
        "offset": 0,
        "items": [{"rank": 1, "bus": 69, "score": 2116.966, "name": "Sporn V2"}],
    },
    "Job": {
        "id": "5d41c0a7e3b9f268",
        "kind": "screen",
        "grid": "ieee118",
        "grid_version": 1,
        "state": "running",
        "cancel_requested": False,
        "progress": {"done": 3, "total": 8},
        "created_at": "2026-01-15T08:30:00.000Z",
        "started_at": "2026-01-15T08:30:00.002Z",
        "finished_at": None,
        "error": None,
        "request": {"kind": "screen", "grid": "ieee118", "order": 2},
    },
}


def _content(schema: dict[str, Any], examples: dict[str, Any]) -> dict[str, Any]:
    return {"schema": schema, "examples": {name: {"value": v} for name, v in examples.items()}}


def _json_body(model: str, examples: dict[str, Any], required: bool = True) -> dict[str, Any]:
    content = {"application/json": _content({"$ref": _SCHEMAS + model}, examples)}
    return {"requestBody": {"required": required, "content": content}}


_TRIANGLE = [{"from_bus": a, "to_bus": b, "x": 0.1} for a, b in ((1, 2), (2, 3), (3, 1))]
UPLOAD_BODY = {
    "requestBody": {
        "content": {
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
            "application/json": _content(
                {"type": "object"}, {"JSON grid": {"branches": _TRIANGLE}}
            ),
        }
    }
}
PATCH_BODY = _json_body(
    "Patch",
    {
        "Open a breaker": {"branches": [{"branch": "1-2:1", "in_service": False}]},
        "Flows by column": {"branches": {"row": [1, 2], "flow_mw": [-12.4, -38.6]}},
        "Controls": {
            "branches": [{"label": "8-5:1", "tap_ratio": 0.99}],
            "generators": [{"label": "10:1", "voltage_pu": 1.04, "in_service": 1}],
        },
        "Injections": {
            "buses": [{"bus": 2, "load_mw": 30.0}],
            "generators": [{"generator": "10:1", "output_mw": 460.0}],
        },
    },
)
JOB_BODY = _json_body(
    "JobRequest",
    {
        "N-2 screen": {"kind": "screen", "grid": "ieee118", "order": 2},
        "Assessment": {"kind": "assess", "grid": "ieee118", "of": "violations"},
        "Remedies": {"kind": "remedies", "grid": "ieee118", "outage": "34-43:1"},
        "Ranking": {"kind": "rank", "grid": "ieee118", "of": "buses", "weight": "flow"},
        "Validation": {"kind": "validate", "grid": "ieee118"},
        "Thread tuning": {"kind": "tune", "grid": "ieee118", "threads": [1, 2, 4]},
    },
)
WATCH_BODY = _json_body(
    "WatchRequest",
    {"Defaults": {}, "Early warning": {"threshold": 0.9, "outages": ["branches"], "max_age_s": 60}},
    required=False,
)
ACKNOWLEDGEMENT_BODY = _json_body(
    "Acknowledgement", {"With a note": {"note": "Redispatch agreed"}}, required=False
)
AS_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": _TEXT}}}
AS_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": _TEXT, "text/plain": _TEXT}}
}


def parameters_of(query: type[BaseModel]) -> dict[str, Any]:
    """For a route that parses its own query string."""
    members = query.model_json_schema()["properties"].items()
    return {
        "parameters": [
            {
                "name": name,
                "in": "query",
                "description": each.get("description", ""),
                "schema": each,
            }
            for name, each in members
        ]
    }


def serve_documents(app: FastAPI) -> None:
    """Add /docs, and complete /openapi.json. Call it once the routes are there."""
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))

    @app.get("/docs", include_in_schema=False)
    async def page() -> Response:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title=app.title,
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None},  # it would ask a public validator
        )

    generate = app.openapi
    app.openapi = functools.cache(lambda: _completed(generate()))  # type: ignore[method-assign]


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    schemas = components["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    for name, model in _UNSEEN_MODELS.items():
        schema = TypeAdapter(model).json_schema(ref_template=_SCHEMAS + "{model}")
        definitions = schema.pop("$defs", {})
        shared = definitions.keys() & schemas.keys()
        assert all(definitions[each] == schemas[each] for each in shared), "two models, one name"
        schemas |= definitions | {name: schema}
    for name, example in _REPLY_EXAMPLES.items():
        schemas[name]["examples"] = [example]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    problem = {problems.MEDIA_TYPE: {"schema": {"$ref": _SCHEMAS + "Problem"}}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            responses.pop("422", None)
            responses |= {
                kind: {"description": _ERRORS[kind], "content": problem} for kind in _ERRORS
            }
            if not OPEN_PATHS.fullmatch(path):
                operation["security"] = [{"key": []}, {}]
    return document
