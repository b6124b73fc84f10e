"""An EMS's loop: upload the model and watch it, then patch, and read security and alarms.

    gridrank serve &
    python examples/ems_loop.py http://127.0.0.1:8000

It needs only the standard library. Where the server has API keys, put one in EMS_API_KEY.
"""

import json
import os
import sys
from collections.abc import Iterator
from http.client import HTTPResponse
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

GRID = "/v1/grids/ems-example"
MODEL = {
    "buses": [
        {"id": "North", "base_kv": 220, "is_slack": True},
        {"id": "East", "base_kv": 220, "load_mw": 100, "load_mvar": 20},
        {"id": "West", "base_kv": 220, "load_mw": 100, "load_mvar": 20},
    ],
    "branches": [
        {"from_bus": "North", "to_bus": "East", "x": 0.02, "rating_mva": 250, "source_id": "L1"},
        {"from_bus": "North", "to_bus": "West", "x": 0.02, "rating_mva": 400, "source_id": "L2"},
        {"from_bus": "East", "to_bus": "West", "x": 0.02, "rating_mva": 200, "source_id": "L3"},
    ],
    "generators": [{"bus": "North", "output_mw": 200, "min_mw": 0, "max_mw": 600}],
}
# What a state estimator might give: the MW of East and West, and the states of L1, L2 and L3.
ESTIMATES = [([110, 105], [1, 1, 1]), ([150, 130], [1, 1, 1]), ([150, 130], [1, 1, 0])]


def send(method: str, url: str, body: object = None, etag: str = "") -> HTTPResponse:
    """Send one request."""
    request = Request(url, None if body is None else json.dumps(body).encode(), method=method)
    if etag:
        request.add_header("If-Match", etag)  # fails with 412 if another writer came in between
    if key := os.environ.get("EMS_API_KEY"):
        request.add_header("Authorization", f"Bearer {key}")
    try:
        reply: HTTPResponse = urlopen(request, timeout=600)
    except HTTPError as error:
        sys.exit(f"{error.code}: {json.load(error)['detail']}")
    return reply


def call(method: str, url: str, body: object = None, etag: str = "") -> Any:
    """Send one request, and give the JSON reply."""
    with send(method, url, body, etag) as reply:
        return json.load(reply)


def events_of(stream: HTTPResponse) -> Iterator[tuple[str, Any]]:
    """The type and data of each event. A lasting client also keeps its id, to resume from."""
    kind = ""
    for line in stream:
        field, _, value = line.decode().rstrip("\n").partition(": ")
        if field == "event":
            kind = value
        elif field == "data":
            yield kind, json.loads(value)


def patch_of(load_mw: list[int], states: list[int]) -> dict[str, Any]:
    """Injections and states go in one patch, so that no version has one without the other."""
    return {
        "buses": {"label": ["East", "West"], "load_mw": load_mw},
        "generators": {"output_mw": [sum(load_mw)]},
        "branches": {"source_id": ["L1", "L2", "L3"], "in_service": states},
    }


def follow(events: Iterator[tuple[str, Any]], version: int) -> None:
    """Print the alarms' changes until the watch has assessed a version."""
    for kind, data in events:
        if kind == "alarm":
            print(f"  {data['change']}: {data['alarm']['message']}")
        elif kind == "assessment" and data["grid_version"] >= version:
            return
    sys.exit("the stream of events has ended")


def main(server: str) -> None:
    """Run the loop."""
    url = server.rstrip("/") + GRID
    grid = call("PUT", url, MODEL)
    with send("GET", f"{url}/events") as stream:
        events = events_of(stream)
        call("PUT", f"{url}/watch", {"outages": ["branches"], "max_age_s": 60})
        for estimate in ESTIMATES:
            grid = call("PATCH", url, patch_of(*estimate), grid["etag"])
            security = call("GET", f"{url}/security?version={grid['version']}")
            warnings = [warning["message"] for warning in security["warnings"]]
            print(f"version {security['grid_version']}: {security['status']}", *warnings)
            follow(events, grid["version"])
            for alarm in call("GET", f"{url}/alarms?acknowledged=false")["items"]:
                seen = {"note": "Shown to the operator", "changed_at": alarm["changed_at"]}
                call("POST", f"{url}/alarms/{alarm['id']}/acknowledgement", seen)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000")
