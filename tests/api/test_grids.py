"""Uploading, listing and deleting grids."""

import io
import json
import zipfile

import pytest

import gridrank
from tests.service.support import RING, column, ok, on_shared_server, refused
from tests.support.cases import matpower_case, shared_case

pytestmark = on_shared_server


def test_an_uploaded_file_ranks_as_the_library_ranks_it(server, client, name, url):
    case = matpower_case("case300")
    info = server.upload(name, path=case)
    assert (info["version"], info["buses"], info["source_format"]) == (1, 300, "matpower")
    for weight in ("hops", "flow", "reactance"):
        served = ok(client.get(f"{url}/rankings/branches", params={"weight": weight}))
        direct = gridrank.rank(gridrank.read(case), weight=weight).to_dict()
        assert served["items"] == direct["items"]
        assert (served["grid"], served["grid_version"]) == (name, 1)
        assert served["flow_source"] == direct["flow_source"]


def test_the_first_upload_creates_and_the_next_replaces(client, name, url):
    first = client.put(url, json=RING)
    assert (first.status_code, first.headers["location"]) == (201, url)
    assert first.headers["etag"] == first.json()["etag"]
    second = ok(client.put(url, params={"demo": "ieee118"}))
    assert (second["version"], second["buses"]) == (2, 118)
    assert ok(client.get(url, params={"version": 1}))["buses"] == 5
    assert second in ok(client.get("/v1/grids"))["items"]
    assert [each["version"] for each in ok(client.get(f"{url}/versions"))["items"]] == [2, 1]


def test_a_name_used_again_shares_no_version_etag_or_answer_with_the_deleted_grid(client, url):
    old = ok(client.put(url, json=RING), 201)
    assert ok(client.get(f"{url}/rankings/buses?top=9"))["total"] == 5
    assert client.delete(url).status_code == 204
    assert "no grid named" in refused(client.get(f"{url}/rankings/buses?top=9"), 404)
    new = ok(client.put(url, content="from_bus,to_bus\n1,2\n"), 201)
    assert new["version"] == 2
    assert ok(client.get(f"{url}/rankings/buses?top=9"))["total"] == 2
    patch = {"branches": [{"row": 1, "in_service": False}]}
    refused(client.patch(url, json=patch, headers={"If-Match": old["etag"]}), 412)
    assert "no longer keeps version 1" in refused(client.get(f"{url}?version=1"), 404)


def test_conditions_on_writes_and_reads(client, url):
    refused(client.put(url, json=RING, headers={"If-Match": "*"}), 412)
    etag = ok(client.put(url, json=RING, headers={"If-None-Match": "*"}), 201)["etag"]
    refused(client.put(url, json=RING, headers={"If-None-Match": "*"}), 412)
    assert client.get(url, headers={"If-None-Match": etag}).status_code == 304
    ok(client.put(url, json=RING, headers={"If-Match": f'"other", W/{etag}'}))
    assert ok(client.get(url, headers={"If-None-Match": etag}))["version"] == 2
    assert "version 2" in refused(client.delete(url, headers={"If-Match": etag}), 412)
    refused(client.delete(url, headers={"If-Match": ""}), 412)
    assert "If-Match" in refused(client.delete(f"{url}?version=1"), 422)
    assert ok(client.get(url))["version"] == 2


def test_a_bad_file_is_named_with_its_line_and_changes_nothing(client, url):
    ok(client.put(url, json=RING), 201)
    detail = refused(client.put(f"{url}?filename=b.csv", content="from_bus,to_bus,x\n1,2,a\n"), 422)
    assert "b.csv, line 2" in detail
    assert "empty" in refused(client.put(url), 422)
    assert "no body" in refused(client.put(f"{url}?demo=ieee118", json=RING), 422)
    half_a_pair = json.dumps({"branches": [{"from_bus": "\ud800", "to_bus": "b"}]})
    refused(client.put(url, content=half_a_pair), 422)
    assert ok(client.get(url))["version"] == 1


def test_reading_options_and_a_zip_reach_the_reader(client, url):
    text = "Anfang;Ende;x\n成都;乐山;12,5\n"
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("branches.csv", text.encode("gbk"))
    params = {
        "encoding": "gbk",
        "column": ["from_bus=Anfang", "to_bus=Ende"],
        "impedance_unit": "percent",
        "decimal": "comma",
        "base_mva": 100,
    }
    ok(client.put(url, params=params, content=archive.getvalue()), 201)
    assert column(client, url, "branches", "label") == ["成都-乐山:1"]
    assert column(client, url, "branches", "x_pu") == [0.125]
    assert "encoding" in refused(client.put(f"{url}?encoding=morse", content=text), 422)


@pytest.mark.parametrize("case", ["RTS-GMLC_v33.raw", "case24_ieee_rts.mat", "ACTIVSg200.aux"])
def test_other_formats_are_known_by_content(client, url, case):
    path = shared_case(case)
    ok(client.put(url, content=path.read_bytes()), 201)
    served = ok(client.get(f"{url}/rankings/branches"))
    assert served["items"] == gridrank.rank(gridrank.read(path)).to_dict()["items"]


def test_a_filename_is_never_opened(client, url, tmp_path):
    on_server = tmp_path / "branches.csv"
    on_server.write_text("from_bus,to_bus\n1,2\n2,3\n")
    refused(client.put(url, params={"filename": str(on_server)}), 422)
    refused(client.put(url, params={"demo": str(on_server)}), 422)
    refused(client.put(url, content=str(on_server)), 422)
    sent = client.put(url, params={"filename": str(on_server)}, content="from_bus,to_bus\n7,8\n")
    assert ok(sent, 201)["buses"] == 2


@pytest.mark.parametrize("bad", ["-x", "a b", "a" * 65, "é", "a%0A"])
def test_names_are_plain(client, bad):
    assert "path.name" in refused(client.put(f"/v1/grids/{bad}", json=RING), 422)


def test_the_demo_grids_are_offered_and_the_synthetic_one_says_so(client, url):
    names = [each["name"] for each in ok(client.get("/v1/demos"))["items"]]
    stored = [client.put(url, params={"demo": name}).json() for name in names]
    assert [(each["buses"], each["synthetic"]) for each in stored] == [(118, False), (2749, True)]
    assert ok(client.get(f"{url}/rankings/buses?top=1"))["synthetic"] is True
    assert "synthetic" in client.get(f"{url}/rankings/buses?top=1&format=csv").headers["x-notes"]


def test_the_drawing_and_the_tables_follow_the_version(client, url):
    ok(client.put(url, json=RING), 201)
    before = ok(client.get(f"{url}/drawing"))
    ok(client.patch(url, json={"buses": [{"bus": 5, "in_service": False}]}))
    after = ok(client.get(f"{url}/drawing"))
    assert (before["grid_version"], after["grid_version"]) == (1, 2)
    assert after["branches"]["in_service"] == [True] * 5 + [False]
    assert len(set(zip(after["buses"]["x"], after["buses"]["y"], strict=True))) == 5
    assert column(client, url, "buses", "in_service", offset=3) == [True, False]
    assert column(client, url, "generators", "max_mw") == [None]
    assert column(client, url, "hvdc_links", "row") == []
