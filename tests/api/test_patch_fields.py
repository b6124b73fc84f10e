"""What a state estimator sends: every value of the model, and the names that it knows."""

from dataclasses import replace

import pytest

import gridrank
from gridload.formats import read_bytes
from gridrank.api.replies import to_json
from tests.service.support import TWINS, column, ok, on_shared_server, refused

pytestmark = on_shared_server

LINK = {"from_bus": 3, "to_bus": 2, "sent_mw": 5, "delivered_mw": 5, "source_id": "cable"}
MODEL = TWINS | {"hvdc_links": [LINK]}
GRID = read_bytes(to_json(MODEL))
TABLES = ("buses", "branches", "generators", "hvdc_links")


@pytest.fixture(autouse=True)
def stored(client, url):
    ok(client.put(url, json=MODEL), 201)


def changed_values(table):
    """Another value for each number and flag of the last row."""
    columns = getattr(GRID, table).columns()
    numbers = (name for name, values in columns.items() if values.dtype.kind == "f")
    flags = (name for name, values in columns.items() if values.dtype.kind == "b")
    return {name: 1.25 if "max_" in name else 0.75 for name in numbers} | {
        name: not columns[name][-1] for name in flags if name != "is_star"
    }


@pytest.mark.parametrize("table", TABLES)
def test_every_column_travels_by_patch_and_by_json_grid(client_with, table):
    writer, reader, values = client_with(), client_with(), changed_values(table)
    *rest, last = MODEL[table]
    ok(writer.put("/v1/grids/patched", json=MODEL), 201)
    ok(writer.patch("/v1/grids/patched", json={table: [{"row": len(rest) + 1} | values]}))
    whole = {name: value for name, value in last.items() if name != "x"} | values
    rest = [{{"x": "x_pu"}.get(name, name): value for name, value in row.items()} for row in rest]
    ok(writer.put("/v1/grids/uploaded", json=MODEL | {table: [*rest, whole]}), 201)
    for name in ("patched", "uploaded"):
        row = ok(reader.get(f"/v1/grids/{name}/elements/{table}"))["items"][-1]
        assert {column: row[column] for column in values} == values


def test_controls_shape_the_power_flow_as_in_the_library(client, url):
    patch = {
        "branches": [{"source_id": "south", "tap_ratio": 1.02, "shift_deg": 1}],
        "buses": [{"label": "bus 2", "shunt_mvar": 30}],
        "generators": [{"label": "3:1", "voltage_pu": 1.01, "max_mvar": 40, "regulated_bus": 2}],
    }
    ok(client.patch(url, json=patch))
    unknown = float("nan")
    grid = replace(
        GRID,
        branches=GRID.branches.replace(tap_ratio=[1, 1.02, 1], shift_deg=[0, 1, 0]),
        buses=GRID.buses.replace(shunt_mvar=[0, 30, 0]),
        generators=GRID.generators.replace(
            voltage_pu=[1, 1.01], max_mvar=[unknown, 40], regulated_bus=["", 2]
        ),
    )
    served = ok(client.get(f"{url}/flow/branches"))["items"]
    assert served == gridrank.flow(grid, "branches").to_dict()["items"]
    assert served != ok(client.get(f"{url}/flow/branches?version=1"))["items"]


@pytest.mark.parametrize(
    ("table", "names", "row"),
    [
        ("branches", {"source_id": "south"}, 2),
        ("branches", {"label": "2-1:2"}, 2),
        ("buses", {"label": "bus 3"}, 3),
        ("generators", {"label": "generator 3:1"}, 2),
        ("generators", {"source_id": "big"}, 1),
        ("hvdc_links", {"label": "hvdc 3-2:1"}, 1),
        ("hvdc_links", {"source_id": "cable"}, 1),
    ],
)
def test_names_and_states_in_both_forms(client, url, table, names, row):
    ok(client.patch(url, json={table: [names | {"in_service": 0}]}))
    states = column(client, url, table, "in_service")
    assert [place for place, state in enumerate(states, 1) if not state] == [row]
    labels = column(client, url, table, "label")
    ok(client.patch(url, json={table: {"label": labels, "in_service": [1] * len(labels)}}))
    assert all(column(client, url, table, "in_service"))
    ok(
        client.patch(
            url, json={table: {k: [v] for k, v in names.items()} | {"in_service": [False]}}
        )
    )
    assert column(client, url, table, "in_service") == states


def test_a_flow_enters_at_the_bus_named_first_and_a_tap_makes_it_stale(client, url):
    flows = {"label": ["1-2:1", "2-1:2", "1-3"], "flow_mw": [40, -40, -15]}
    assert ok(client.patch(url, json={"branches": flows}))["stale_flows"] == 0
    assert column(client, url, "branches", "flow_mw") == [40, 40, -15]
    assert (
        ok(client.patch(url, json={"branches": [{"row": 1, "shift_deg": 2}]}))["stale_flows"] == 3
    )


def test_a_fixed_infeed_stays_fixed(client, url):
    ok(client.patch(url, json={"generators": [{"row": 2, "min_mw": 20, "max_mw": 20}]}))
    ok(client.patch(url, json={"generators": {"output_mw": [50, 30]}}))
    assert column(client, url, "generators", "min_mw") == [0, 30]
    assert column(client, url, "generators", "max_mw") == [9000, 30]


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        ({"branches": [{"row": 1, "in_service": 2}]}, "0 or 1"),
        ({"branches": [{"row": 1, "tap_ratio": 13}]}, "row 1: tap_ratio is 13"),
        ({"branches": [{"source_id": "", "in_service": 0}]}, "none of the branches"),
        ({"branches": {"source_id": ["north", "x"], "x_pu": [1, 1]}}, "branches[1]: none"),
        ({"branches": {"label": ["1-3"], "row": [1], "x_pu": [1]}}, "in one way"),
        ({"branches": [{"row": 1, "name": "x"}]}, "branches[0].name"),
        ({"buses": [{"label": "load 2", "in_service": 0}]}, "no bus load 2"),
        ({"generators": [{"row": 2, "voltage_pu": 112}]}, "must be in pu"),
        ({"generators": [{"row": 2, "min_mw": 2000}]}, "min_mw is 2000, above max_mw"),
        ({"generators": [{"row": 2, "regulated_bus": 9}]}, "unknown bus 9"),
    ],
    ids=range(10),
)
def test_a_value_in_the_wrong_unit_or_place_is_refused(client, url, patch, cause):
    assert cause in refused(client.patch(url, json=patch), 422)
    assert ok(client.get(url))["version"] == 1


def test_a_source_id_that_several_share_is_refused(client, url):
    branches = [branch | {"source_id": "twin"} for branch in MODEL["branches"]]
    ok(client.put(url, json=MODEL | {"branches": branches}))
    patch = {"branches": [{"source_id": "twin", "in_service": 0}]}
    assert "rows 1, 2, 3 share" in refused(client.patch(url, json=patch), 422)
