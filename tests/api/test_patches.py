"""PATCH: what it sets, what it refuses, and which flows hold afterwards."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import gridrank
from gridload.formats import read_bytes
from gridrank.api.replies import to_json
from tests.service.support import RING, column, ok, on_shared_server, refused

pytestmark = on_shared_server

GRID = read_bytes(to_json(RING))
FLOWS_MW = [50.0, 10.0, -20.0, -50.0, 20.0, 10.0]
OPEN_CHORD = {"branches": [{"branch": "1-3:1", "in_service": False}]}


@pytest.fixture(autouse=True)
def ring(client, url):
    return ok(client.put(url, json=RING), 201)


def by_flow(client, url, **params):
    return ok(client.get(f"{url}/rankings/branches", params={"weight": "flow", "top": 9, **params}))


def expected(grid, **options):
    return gridrank.rank(grid, weight="flow", **options).to_dict()["items"]


@pytest.mark.parametrize(
    "branches",
    [
        {"flow_mw": FLOWS_MW},
        {"row": [6, 5, 4, 3, 2, 1], "flow_mw": FLOWS_MW[::-1]},
        [{"row": row, "flow_mw": int(flow)} for row, flow in enumerate(FLOWS_MW, start=1)],
        [
            {"branch": "1-2:1", "flow_mw": 50},
            {"branch": "2-3", "flow_mw": 10},
            {"branch": "4-3:1", "flow_mw": 20},
            {"from_bus": 1, "to_bus": "4", "flow_mw": 50},
            {"from_bus": "1", "to_bus": 3, "circuit": 1, "flow_mw": 20},
        ],
    ],
    ids=["columns", "some rows", "by row", "by name, some reversed"],
)
def test_every_form_sets_the_same_flows(client, url, branches):
    before = by_flow(client, url)
    assert ok(client.patch(url, json={"branches": branches}))["version"] == 2
    assert column(client, url, "branches", "flow_mw") == FLOWS_MW
    after = by_flow(client, url)
    patched = replace(GRID, branches=GRID.branches.replace(flow_mw=FLOWS_MW))
    assert after["items"] == expected(patched) != before["items"]
    assert (after["grid_version"], after["flow_source"], after["notes"]) == (2, "file", [])
    assert by_flow(client, url, version=1) == before


def test_one_patch_sets_injections_ratings_and_states(client, url):
    patch = {
        "branches": [{"row": 2, "rating_mva": 35, "in_service": False}],
        "buses": {"load_mw": [0, 1, 2, 3, 4]},
        "generators": [{"generator": "1:1", "output_mw": 10}],
    }
    ok(client.patch(url, json=patch))
    assert column(client, url, "branches", "rating_mva") == [70, 35, 70, 70, 70, 70]
    assert column(client, url, "generators", "output_mw") == [10]
    patched = replace(GRID.without([1]), buses=GRID.buses.replace(load_mw=[0, 1, 2, 3, 4]))
    assert by_flow(client, url)["items"] == expected(patched)


@pytest.mark.parametrize(
    ("branches", "cause"),
    [
        ([{"branch": "1-9", "flow_mw": 1}], "branches[0]: the grid has no branch '1-9'"),
        ([{"row": 7, "flow_mw": 1}], "no row 7"),
        ([{"row": 0, "flow_mw": 1}], "branches[0].row"),
        ([{"row": 1, "branch": "2-3", "flow_mw": 1}], "in one way"),
        ([{"from_bus": 1, "flow_mw": 1}], "in one way"),
        ([{"row": 1}], "sets nothing"),
        ([{"row": 1, "flow": 1}], "branches[0].flow"),
        ([{"row": 1, "flow_mw": None}], "branches[0].flow_mw"),
        ([{"row": 1, "flow_mw": "1"}], "valid number"),
        ([{"row": 1, "in_service": "no"}], "valid boolean"),
        (
            [{"row": 1, "flow_mw": 1}, {"branch": "1-2", "flow_mw": 2}],
            "row 1: flow_mw is set twice",
        ),
        ([{"row": 3, "rating_mva": -1}], "row 3: rating_mva"),
        ([{"row": 3, "flow_mw": 3e38}], "row 3: flow_mw is 3e+38"),
        ({"flow_mw": [1.0]}, "1 values, but the grid has 6"),
        ({"flow_mw": [1, 2, None, 4, 5, 6]}, "branches.flow_mw[2]"),
        ({"row": [1, 1], "flow_mw": [1, 2]}, "row 1: flow_mw is set twice"),
        ({"row": [9], "flow_mw": [1]}, "no row 9"),
    ],
    ids=range(17),
)
def test_a_faulty_patch_is_explained_and_applies_no_part(client, url, branches, cause):
    patch = {"buses": [{"bus": 2, "load_mw": 1}], "branches": branches}
    assert cause in refused(client.patch(url, json=patch), 422)
    assert ok(client.get(url))["version"] == 1
    assert column(client, url, "buses", "load_mw")[1] == 40


@pytest.mark.parametrize("body", ["", "{}", "[]", '{"branches": [{"row": 1, "flow_mw": NaN}]}'])
def test_a_body_that_is_no_patch_is_refused(client, url, body):
    refused(client.patch(url, content=body), 422)


def test_concurrent_patches_lose_no_update(server, client, name, url):
    server.upload(name, demo="ieee118")

    def rate(row):
        return ok(client.patch(url, json={"branches": [{"row": row, "rating_mva": row}]}))

    with ThreadPoolExecutor(8) as pool:
        versions = [info["version"] for info in pool.map(rate, range(1, 65))]
    assert sorted(versions) == list(range(3, 67))
    assert column(client, url, "branches", "rating_mva", top=64) == list(range(1, 65))


def test_of_the_writers_with_one_etag_exactly_one_wins(client, url, ring):
    def write(load_mw):
        patch = {"buses": [{"bus": 2, "load_mw": load_mw}]}
        return client.patch(url, json=patch, headers={"If-Match": ring["etag"]}).status_code

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(write, range(8)))
    assert sorted(statuses) == [200] + [412] * 7
    assert column(client, url, "buses", "load_mw")[1] == statuses.index(200)


@pytest.mark.parametrize(
    "patch",
    [
        OPEN_CHORD,
        {"branches": [{"branch": "1-3:1", "in_service": False, "flow_mw": 0}]},
        {"buses": [{"bus": 2, "load_mw": 90}]},
        {"buses": [{"bus": 5, "in_service": False}]},
        {"generators": [{"row": 1, "output_mw": 100}]},
    ],
    ids=range(5),
)
def test_a_new_state_without_flows_sets_the_given_ones_aside(client, url, patch):
    stale = ok(client.patch(url, json=patch))["stale_flows"]
    auto = by_flow(client, url)
    assert stale == auto["total"]
    assert (auto["flow_source"], auto["stale_flows"]) == ("dc", 0)
    assert auto["items"] == by_flow(client, url, flows="dc")["items"]
    assert "so a DC power flow was used" in auto["notes"][0]
    forced = by_flow(client, url, flows="file")
    assert (forced["flow_source"], forced["stale_flows"]) == ("file", stale)
    assert "earlier flows were used" in forced["notes"][0]


def test_given_flows_count_again_only_once_every_one_is_new(client, url):
    ok(client.patch(url, json=OPEN_CHORD))
    ok(client.patch(url, json={"branches": {"row": [1, 2, 3, 4], "flow_mw": FLOWS_MW[:4]}}))
    assert by_flow(client, url)["flow_source"] == "dc"
    assert ok(client.patch(url, json={"branches": [{"row": 6, "flow_mw": 10}]}))["stale_flows"] == 0
    ranking = by_flow(client, url)
    assert (ranking["flow_source"], ranking["notes"]) == ("file", [])


def test_flows_that_come_with_the_switching_are_used_and_the_rest_are_counted(client, url):
    ok(client.patch(url, json={"branches": [*OPEN_CHORD["branches"], {"row": 1, "flow_mw": 9}]}))
    ranking = by_flow(client, url)
    assert (ranking["flow_source"], ranking["stale_flows"]) == ("file", 4)
    assert ranking["notes"][0].startswith("4 of the branches")


def test_ratings_and_repeated_states_leave_the_flows_current(client, url):
    patch = {"branches": {"in_service": [True] * 6, "rating_mva": [9] * 6}}
    ok(client.patch(url, json=patch | {"buses": [{"bus": 2, "load_mw": 40}]}))
    ranking = by_flow(client, url)
    assert (ranking["flow_source"], ranking["notes"]) == ("file", [])


def test_a_few_flows_on_a_grid_that_had_none_do_not_pass_for_all(server, client, name, url):
    server.upload(name, demo="ieee118")
    ok(client.patch(url, json={"branches": [{"row": 1, "flow_mw": 9}]}))
    assert by_flow(client, url)["stale_flows"] == 185


def test_stale_flows_that_cannot_be_solved_anew_are_refused(client, url):
    ok(client.put(url, content="from_bus,to_bus,flow_mw\n1,2,5\n2,3,6\n1,3,7\n"))
    ok(client.patch(url, json=OPEN_CHORD))
    assert "flows=file" in refused(client.get(f"{url}/rankings/buses?weight=flow"), 422)
    assert ok(client.get(f"{url}/rankings/buses"))["items"][0]["bus"] == 2


def test_a_power_flow_says_when_the_injections_are_older_than_the_flows(client, url):
    ok(client.patch(url, json={"branches": {"flow_mw": FLOWS_MW}}))
    assert "older injections" in by_flow(client, url, flows="dc")["notes"][0]
    assert "older injections" in by_flow(client, url, out_branch="1-3")["notes"][0]
    ok(client.patch(url, json={"buses": {"load_mw": [0, 40, 50, 20, 10]}}))
    assert by_flow(client, url, flows="dc")["notes"] == []
