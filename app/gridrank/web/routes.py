"""Serves the console's files. They hold no data, so they need no key."""

from pathlib import Path

from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse

from gridrank.web.assets import STATIC, content_policy, plotly_script

# Named here because some systems' own tables give scripts a type that browsers refuse.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_POLICY = content_policy(scripts="'self'", styles="'self'", connections="'self'")
_HEADERS = {
    "Content-Security-Policy": f"{_POLICY}; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",  # an upgrade must not meet half of the old modules
}


def mount(app: FastAPI) -> None:
    """Add the console at `/`, and its scripts and styles under `/console/`."""
    assets = {
        path.relative_to(STATIC).as_posix(): path
        for path in STATIC.rglob("*")
        if path.suffix in (".css", ".js")
    }

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return _respond(STATIC / "console.html")

    @app.get("/console/plotly.min.js", include_in_schema=False)
    def plotting_library() -> FileResponse:
        return _respond(plotly_script())

    @app.get("/console/{name:path}", include_in_schema=False)
    def asset(name: str) -> FileResponse:
        if name not in assets:
            raise HTTPException(404, "the console has no such file")
        return _respond(assets[name])


def _respond(path: Path) -> FileResponse:
    return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix], headers=_HEADERS)
