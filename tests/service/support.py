"""Small grids, and checks of replies."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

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
