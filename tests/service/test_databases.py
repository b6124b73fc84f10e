"""The service over a graph database: a real Neo4j, and TigerGraph's stand-in for outages."""

from contextlib import closing

import pytest
from neo4j import GraphDatabase

from gridload.errors import InputError
from gridrank.backends import open_backend
from tests.service.support import RING, TWINS, assessed, metric, ok, refused, town_load
from tests.support.neo4j import neo4j_server, on_neo4j  # noqa: F401
from tests.support.server import eventually
from tests.support.tigergraph import StandIn, on_tigergraph, tigergraph_server  # noqa: F401

OPEN_CHORD = {"branches": [{"branch": "1-3:1", "in_service": False}]}


@pytest.fixture(
    params=[pytest.param("neo4j", marks=on_neo4j), pytest.param("tigergraph", marks=on_tigergraph)]
)
def backend(request, monkeypatch):
    for variable, value in request.getfixturevalue(f"{request.param}_server").env.items():
        monkeypatch.setenv(variable, value)
    return request.param


@pytest.fixture
def stand_in(monkeypatch):
    with StandIn() as server:
        for variable, value in server.env.items():
            monkeypatch.setenv(variable, value)
        yield server


def scores(client, url, **params):
    ranking = ok(client.get(f"{url}/rankings/branches", params={"weight": "flow", **params}))
    assert ranking["backend"] == params["backend"]
    return {row["row"]: row["score"] for row in ranking["items"]}


def test_a_database_follows_the_patches_and_ranks_as_the_engine_does(client_with, backend, url):
    client = client_with()
    ok(client.put(url, json=RING), 201)

    def assert_agrees(**params):
        embedded = scores(client, url, backend="embedded", **params)
        assert scores(client, url, backend=backend, **params) == pytest.approx(embedded)

    def held():
        return ok(client.get(url))["databases"]

    assert held() == {}
    assert_agrees()
    ok(client.patch(url, json=OPEN_CHORD))
    eventually(lambda: held() == {backend: 2})
    assert_agrees(version=1, flows="dc")
    assert_agrees(out_branch="1-2")
    assert held() == {backend: 2}
    assert_agrees()
    tune = {"kind": "tune", "grid": url.split("/")[-1], "backend": backend, "threads": [1, 2]}
    ok(client.post("/v1/jobs", json=tune | {"repeats": 1}), 202)
    assert list(eventually(lambda: ok(client.get(url))["tuned_threads"])) == [backend]
    client.delete(url)


def worst_loadings(backend, server, name):
    """Of the overloaded branches, as the database holds them."""
    if backend == "neo4j":
        query = (
            "MATCH (:Bus {grid: $name})-[b:BRANCH]->(), (g:Grid {name: $name}) "
            "WHERE g.security_digest = g.digest AND b.overloaded RETURN b.worst_loading AS worst"
        )
        with GraphDatabase.driver(server.uri, auth=("neo4j", server.password)) as driver:
            return [row["worst"] for row in driver.execute_query(query, name=name).records]
    with closing(open_backend(backend)) as database:
        try:
            printed = database.connection.run("central_in_trouble", grid_name=name, weight="hops")
        except InputError as error:
            assert "security results" in str(error)  # noqa: PT017
            return []
    return [row["worst_loading"] for row in printed["branches"] if row["overloaded"]]


def test_a_watch_stores_its_results_in_its_database(client_with, backend, name, url, request):
    client, server = client_with(), request.getfixturevalue(f"{backend}_server")
    ok(client.put(url, json=TWINS), 201)
    ok(client.put(f"{url}/watch", json={"backend": backend}), 201)
    for version, load_mw in enumerate((110, 120), start=2):
        alarm = assessed(client, url, town_load(load_mw))["overload", "1-2:1"]
        eventually(lambda: ok(client.get(url))["databases"] == {backend: version}, 300)  # noqa: B023
        assert worst_loadings(backend, server, name) == [pytest.approx(alarm["value"] / 100)]
    client.delete(f"{url}/watch")
    ok(client.patch(url, json=town_load(80)))
    eventually(lambda: ok(client.get(url))["databases"] == {backend: 4})
    assert worst_loadings(backend, server, name) == []
    client.delete(url)


def test_a_patch_sends_only_its_changes_and_a_delete_leaves_nothing(stand_in, client_with):
    client, url = client_with(backend="tigergraph"), "/v1/grids/g"

    def bytes_sent_for(reply):
        version = reply.json()["version"]
        eventually(lambda: ok(client.get(url))["databases"] == {"tigergraph": version})
        writes = [each for each in stand_in.requests if each.path.startswith("/restpp/graph/")]
        stand_in.requests.clear()
        return sum(len(each.body) for each in writes)

    whole = bytes_sent_for(client.put(f"{url}?demo=ieee118"))
    patched = bytes_sent_for(client.patch(url, json={"branches": [{"row": 1, "rating_mva": 9}]}))
    assert 0 < patched < whole / 50
    (graph,) = stand_in.graphs.values()
    assert len(graph.store.rows["Bus"]) == 118
    client.delete(url)
    eventually(lambda: not (graph.store.rows["Bus"] or graph.store.rows["Grid"]))


def test_a_back_end_that_is_down_gives_503_and_catches_up_with_no_restart(stand_in, client_with):
    client, url = client_with(backend="tigergraph"), "/v1/grids/g"
    ok(client.put(url, json=RING), 201)
    eventually(lambda: client.get("/readyz").status_code == 200, 600)
    eventually(lambda: ok(client.get(url))["databases"])
    stand_in.stop()
    ok(client.patch(url, json=OPEN_CHORD))
    down = client.get(f"{url}/rankings/buses")
    assert "TigerGraph" in refused(down, 503)
    assert "retry-after" in down.headers
    eventually(lambda: client.get("/readyz").status_code == 503)
    assert {"name": "tigergraph", "state": "down"} in client.get("/readyz").json()["backends"]
    assert metric(client, "gridrank_backend_up", backend="tigergraph") == 0
    embedded = scores(client, url, backend="embedded")
    stand_in.start()
    eventually(lambda: ok(client.get(url))["databases"] == {"tigergraph": 2})
    assert scores(client, url, backend="tigergraph") == pytest.approx(embedded)
    eventually(lambda: client.get("/readyz").status_code == 200)
