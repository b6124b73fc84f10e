"""An EMS's loop: upload the model once, then patch and read, cycle after cycle.

    gridrank serve &
    python examples/ems_loop.py http://127.0.0.1:8000

It needs only the standard library. Where the server has API keys, put one in EMS_API_KEY.
"""

import json
import os
import sys
from urllib.error import HTTPError
from urllib.request import Request, urlopen

GRID = "/v1/grids/ems-example"
MODEL = b"""from_bus,to_bus,x,rating_mva
North,East,0.02,400
North,West,0.03,300
East,South,0.04,250
West,South,0.02,300
East,West,0.08,150
"""
# What a state estimator might give: MW and breaker states, in the order of the model's rows.
ESTIMATES = [
    {"flow_mw": [210.0, 140.0, 95.0, 105.0, 15.0], "in_service": [True, True, True, True, True]},
    {"flow_mw": [150.0, 230.0, 60.0, 170.0, -20.0], "in_service": [True, True, True, True, True]},
    {"flow_mw": [380.0, 0.0, 165.0, 65.0, 105.0], "in_service": [True, False, True, True, True]},
]


def call(method: str, url: str, body: bytes | None = None, etag: str = "") -> dict:
    """Send one request, and give the JSON reply."""
    request = Request(url, body, method=method)
    if etag:
        request.add_header("If-Match", etag)  # fails with 412 if another writer came in between
    if key := os.environ.get("EMS_API_KEY"):
        request.add_header("Authorization", f"Bearer {key}")
    try:
        with urlopen(request, timeout=60) as reply:
            return json.load(reply)
    except HTTPError as error:
        sys.exit(f"{error.code}: {json.load(error)['detail']}")


def main(server: str) -> None:
    """Run the loop."""
    url = server.rstrip("/") + GRID
    grid = call("PUT", f"{url}?filename=model.csv", MODEL)
    for estimate in ESTIMATES:
        # Flows and states go in one patch, so that no version has one without the other.
        grid = call("PATCH", url, json.dumps({"branches": estimate}).encode(), grid["etag"])
        query = f"weight=flow&top=2&version={grid['version']}"
        ranking = call("GET", f"{url}/rankings/branches?{query}")
        leaders = [
            f"{row['from_bus']}-{row['to_bus']} {row['score']:g}" for row in ranking["items"]
        ]
        print(f"version {ranking['grid_version']}: {', '.join(leaders)}", *ranking["notes"])


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000")
