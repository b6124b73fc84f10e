"""Rankings, what-ifs and comparisons over REST."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import networkx as nx
import psutil
import pytest

import gridrank
from tests.service.support import RING, metric, ok, on_shared_server, refused
from tests.support.server import eventually

pytestmark = on_shared_server


@pytest.fixture(scope="module")
def ieee118(server):
    server.upload("ieee118", demo="ieee118")
    return "/v1/grids/ieee118"


@pytest.mark.parametrize("backend", ["embedded", "networkx"])
def test_the_published_scores(client, ieee118, backend):
    ranking = ok(client.get(f"{ieee118}/rankings/buses", params={"backend": backend, "threads": 1}))
    scores = {row["bus"]: round(row["score"], 4) for row in ranking["items"]}
    assert [scores[bus] for bus in (1, 2, 3)] == [1.8333, 17.9860, 105.6807]
    assert (ranking["backend"], ranking["threads"], len(scores)) == (backend, 1, 118)


@pytest.mark.parametrize(
    "options",
    [
        {"of": "corridors", "weight": "reactance", "normalized": True},
        {"of": "branches", "weight": "flow", "per_capacity": True},
        {"of": "branches", "weight": "flow"},
    ],
)
def test_each_option_gets_its_own_answer(client, ieee118, options):
    params = {name: value for name, value in options.items() if name != "of"}
    direct = gridrank.rank(gridrank.read("ieee118"), **options).to_dict()["items"]
    url = f"{ieee118}/rankings/{options['of']}"
    for offset, top in [(0, 5), (5, 5), (0, 7), (170, 500), (999, 5), (3, 501)]:
        page = ok(client.get(url, params=params | {"offset": offset, "top": top}))
        assert (page["items"], page["total"]) == (direct[offset : offset + top], len(direct))


def test_csv_names_its_version_and_keeps_text_as_text(client, name, url):
    ok(client.put(url, content="from_bus,to_bus\n=A1,b\nb,c\n"), 201)
    reply = client.get(f"{url}/rankings/buses?format=csv")
    assert reply.headers["x-grid-version"] == "1"
    assert reply.headers["content-disposition"] == f'attachment; filename="{name}-v1-buses.csv"'
    assert [row["bus"] for row in csv.DictReader(io.StringIO(reply.text))] == ["b", "'=A1", "c"]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("buses?wieght=flow", "query.wieght"),
        ("buses?cluster=somewhere", "query.cluster"),
        ("buses?weight=volts", "query.weight"),
        ("buses?top=0", "query.top"),
        ("buses?per_capacity=true", "buses do not have"),
        ("buses?threads=65", "GRIDRANK_MAX_THREADS"),
        ("buses?backend=neo4j", "not set up"),
        ("buses?weight=flow&flows=file", "gives no flows"),
        ("buses?out_branch=1-99", "no branch between"),
        ("buses?out_branch=89-90", "89-90:1, 89-90:2"),
        ("buses?out_bus=999", "no bus 999"),
        ("buses?out_bus=1&weight=flow&flows=file", "do not hold after an outage"),
        ("lines", "path.of"),
    ],
)
def test_a_wrong_request_is_explained(client, ieee118, query, cause):
    assert cause in refused(client.get(f"{ieee118}/rankings/{query}"), 422)


def test_a_what_if_equals_networkx_on_the_graph_that_is_left(client, ieee118):
    branches = gridrank.read("ieee118").branches
    graph = nx.Graph(zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True))
    graph.remove_edges_from([(38, 65), (1, 2)])
    graph.remove_node(49)
    params = {"out_branch": ["65-38", "1-2:1"], "out_bus": 49}
    ranking = ok(client.get(f"{ieee118}/rankings/buses", params=params))
    scores = {row["bus"]: row["score"] for row in ranking["items"]}
    assert scores == pytest.approx(nx.betweenness_centrality(graph, normalized=False), abs=1e-9)
    assert (ranking["out_branch"], ranking["out_bus"]) == (params["out_branch"], ["49"])
    assert ok(client.get(ieee118))["version"] == ranking["grid_version"]
    assert ok(client.get(f"{ieee118}/rankings/buses"))["total"] == 118


def test_a_what_if_solves_the_flows_anew_and_warns_of_a_split(client, url):
    ok(client.put(url, json=RING), 201)
    ranking = ok(client.get(f"{url}/rankings/buses?weight=flow&out_branch=4-5"))
    assert ranking["flow_source"] == "dc"
    assert "cuts off 1 of its buses" in ranking["notes"][0]
    assert ok(client.get(f"{url}/rankings/buses?out_bus=5"))["notes"] == []
    ok(client.patch(url, json={"branches": [{"branch": "4-5", "in_service": False}]}))
    assert ok(client.get(f"{url}/rankings/buses?weight=flow"))["items"] == ranking["items"]
    again = client.get(f"{url}/rankings/buses?out_branch=4-5&format=csv")
    assert json.loads(again.headers["x-notes"]) == ["Out of service already: branch 4-5:1 (row 6)."]


def test_comparing_a_what_if_and_comparing_versions_agree(client, url):
    ok(client.put(url, json=RING), 201)
    what_if = ok(client.get(f"{url}/comparisons/branches?weight=flow&out_branch=4-1"))
    assert (what_if["flow_source"], what_if["base_flow_source"]) == ("dc", "dc")
    ok(client.patch(url, json={"branches": [{"branch": "4-1", "in_service": False}]}))
    query = "weight=flow&base_version=1&base_flows=dc"
    versions = ok(client.get(f"{url}/comparisons/branches?{query}"))
    assert (versions["base_grid_version"], versions["grid_version"]) == (1, 2)
    assert versions["items"] == what_if["items"]
    assert [row["row"] for row in versions["items"] if row["change"] == "removed"] == [4]
    risen = ok(client.get(f"{url}/comparisons/branches?{query}&change=rose"))["items"]
    assert risen == [row for row in versions["items"] if (row["rank_change"] or 0) > 0] != []


def test_identical_concurrent_requests_compute_once(server, client, name, url):
    server.upload(name, demo="ieee118")
    before = metric(client, "gridrank_computations_total")
    query = f"{url}/rankings/buses?backend=networkx&weight=flow"
    with ThreadPoolExecutor(16) as pool:
        replies = list(pool.map(lambda top: ok(client.get(f"{query}&top={top}")), range(1, 17)))
    assert len({reply["elapsed_s"] for reply in replies}) == 1
    assert metric(client, "gridrank_computations_total") == before + 1


def test_a_patch_starts_the_last_cycles_ranking_but_only_once(client, url):
    ok(client.put(url, json=RING), 201)
    ranking, before = (
        f"{url}/rankings/branches?top=9",
        metric(client, "gridrank_computations_total"),
    )

    def computed_after_opening(row):
        ok(client.patch(url, json={"branches": [{"row": row, "in_service": False}]}))
        return metric(client, "gridrank_computations_total") - before

    ok(client.get(ranking))
    assert computed_after_opening(1) == 2
    assert ok(client.get(ranking))["total"] == 5
    assert [computed_after_opening(row) for row in (2, 3, 4)] == [3, 3, 3]
    assert ok(client.get(ranking))["total"] == 2


def test_work_stops_when_its_client_has_gone(server, client, name, url):
    server.upload(name, demo="sichuan-sized")
    with pytest.raises(httpx.ReadTimeout):
        client.get(f"{url}/rankings/branches?backend=networkx&weight=flow", timeout=0.3)
    process = psutil.Process(server.pid)
    spent_s = process.cpu_times().user
    eventually(lambda: process.cpu_percent(0.3) < 5)
    assert process.cpu_times().user - spent_s < 3  # of the half a minute that it would have taken
