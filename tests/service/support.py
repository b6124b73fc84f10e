"""Small grids, and checks of replies."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.server import eventually

on_shared_server = pytest.mark.xdist_group("service")

# A ring with one chord and one spur. The given flows are not those of a DC power flow.
RING = {
    "buses": [
        {"id": 1, "is_slack": True},
        {"id": 2, "load_mw": 40},
        {"id": 3, "load_mw": 50},
        {"id": 4, "load_mw": 20},
        {"id": 5, "load_mw": 10},
    ],
    "branches": [
        {"from_bus": start, "to_bus": end, "x": x, "flow_mw": flow, "rating_mva": 70}
        for start, end, x, flow in [
            (1, 2, 0.1, 5),
            (2, 3, 0.2, 7),
            (3, 4, 0.1, 90),
            (4, 1, 0.1, 80),
            (1, 3, 0.3, 3),
            (4, 5, 0.1, 10),
        ]
    ],
    "generators": [{"bus": 1, "output_mw": 120}],
}


# Twin lines feed bus 2, whose load each can carry alone up to about 100 MW. A unit hangs on bus 3.
TWINS = {
    "buses": [
        {"id": 1, "name": "Plant", "base_kv": 110, "is_slack": True},
        {"id": 2, "name": "Town", "base_kv": 110, "load_mw": 80, "load_mvar": 1},
        {"id": 3, "name": "Hill", "base_kv": 110},
    ],
    "branches": [
        {"from_bus": 1, "to_bus": 2, "x": 0.02, "rating_mva": 100, "source_id": "north"},
        {"from_bus": 1, "to_bus": 2, "x": 0.02, "rating_mva": 500, "source_id": "south"},
        {"from_bus": 1, "to_bus": 3, "x": 0.02, "rating_mva": 500},
    ],
    "generators": [
        {"bus": 1, "output_mw": 60, "min_mw": 0, "max_mw": 9000, "source_id": "big"},
        {"bus": 3, "output_mw": 20, "min_mw": 0, "max_mw": 1000},
    ],
}


def town_load(load_mw):
    """A balanced patch of `TWINS`."""
    return {
        "buses": [{"bus": 2, "load_mw": load_mw}],
        "generators": {"output_mw": [load_mw - 20, 20]},
    }


def assessed(client, url, patch=None):
    """Send a patch, if any. Give the open alarms by kind and element, once they reflect it."""
    version = ok(client.patch(url, json=patch) if patch else client.get(url))["version"]

    def look():
        alarms = ok(client.get(f"{url}/alarms"))
        return alarms["grid_version"] == version and alarms

    return {(each["kind"], each["element"]): each for each in eventually(look, 600)["items"]}


def events_in(lines):
    """The id, type and data of each server-sent event."""
    fields = {}
    for line in lines:
        name, _, value = line.partition(": ")
        fields[name] = value
        if not line:
            if "data" in fields:
                yield int(fields["id"]), fields["event"], json.loads(fields["data"])
            fields = {}


def stored_events(client, url, after=0):
    """All that are kept after an id."""
    reply = client.get(f"{url}/events?duration_s=0", headers={"Last-Event-ID": str(after)})
    assert reply.headers["content-type"].startswith("text/event-stream"), reply.text
    return list(events_in(reply.text.split("\n")))


def slow_job(grid, **options):
    """Half a minute of work on sichuan-sized, which can be cancelled at any moment."""
    return {"kind": "rank", "grid": grid, "backend": "networkx", "weight": "flow", **options}


def ok(reply, status=200):
    """The JSON of a reply that must have this status."""
    assert reply.status_code == status, reply.text
    return reply.json()


def refused(reply, status):
    """The detail of a reply that must be problem details with this status."""
    problem = ok(reply, status)
    assert reply.headers["content-type"] == "application/problem+json"
    assert (problem["status"], problem["request_id"]) == (status, reply.headers["x-request-id"])
    return problem["detail"]


def column(client, url, table, name, **params):
    """One column of a stored table."""
    return [row[name] for row in ok(client.get(f"{url}/elements/{table}", params=params))["items"]]


def metric(client, name, **labels):
    """One sample of /metrics."""
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return next(each.value for each in samples if (each.name, each.labels) == (name, labels))
