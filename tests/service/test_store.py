"""The store's file: its format, its pruning, and its backup."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridrank
from gridload import Branches, Buses, Generators, Grid, HvdcLinks
from gridload.table import Table
from gridrank.service.errors import StoreError, StoreFullError
from gridrank.service.store import codec, sqlite
from gridrank.service.store.freshness import Freshness
from gridrank.service.store.grids import Grids, Precondition
from gridrank.service.store.sqlite import FILE_NAME, Store
from tests.service.support import RING, assessed, column, ok
from tests.support import command

VERSION_1 = Path(__file__).with_name("store_version_1.sql")


def parts_of(grid):
    values = codec.values_of(grid, Freshness.of_upload(grid))
    return {name: codec.encode(name, value) for name, value in values.items()}


@given(
    st.lists(st.integers(-(10**14), 10**14) | st.text(min_size=1), min_size=1, unique_by=str),
    st.text(),
    st.floats(allow_infinity=False),
)
def test_a_grid_comes_back_exactly(ids, text, x_pu):
    grid = Grid(
        Buses(id=ids, name=[text] * len(ids)),
        Branches(from_bus=ids, to_bus=ids[::-1], x_pu=[x_pu] * len(ids)),
        Generators(bus=ids[:1], in_service=[False]),
        HvdcLinks(from_bus=ids[:1], to_bus=ids[-1:], sent_mw=[0.1]),
        base_mva=1 / 3,
        synthetic=True,
        notes=(text,),
    )
    back, _ = codec.decode(parts_of(grid))
    for name in (field.name for field in fields(Grid)):
        old, new = getattr(grid, name), getattr(back, name)
        if isinstance(old, Table):
            for values, same in zip(old.columns().values(), new.columns().values(), strict=True):
                np.testing.assert_array_equal(same, values, strict=True)
        else:
            assert np.all(new == old)


def test_a_column_that_the_model_gained_later_takes_its_default():
    parts = parts_of(gridrank.read("ieee118"))
    del parts["branches.tap_ratio"], parts["grid.notes"]
    assert set(codec.decode(parts)[0].branches.tap_ratio) == {1.0}
    with pytest.raises(StoreError, match="newer gridrank"):
        codec.decode(parts | {"branches.colour": parts["branches.x_pu"]})


def as_version_1(folder):
    """Write the sample, and give its rows."""
    folder.mkdir()
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(VERSION_1.read_text(encoding="utf-8"))
    return dump_of(folder)


def dump_of(folder):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        return {*db.iterdump(), db.execute("PRAGMA user_version").fetchone()}


def test_the_upgrade_from_version_1_changes_no_row_and_is_whole_or_not_at_all(
    tmp_path, monkeypatch
):
    before = as_version_1(folder := tmp_path / "data")
    first, second = sqlite.STEPS
    with monkeypatch.context() as broken:
        broken.setattr(sqlite, "STEPS", (first, (*second, "CREATE TABLE heads (a)")))
        with pytest.raises(StoreError):
            Store(folder)
    assert dump_of(folder) == before
    Store(folder).close()
    assert (before - dump_of(folder), (2,) in dump_of(folder)) == ({(1,)}, True)


def test_an_upgraded_store_takes_a_watch_and_the_newer_columns(tmp_path, client_with):
    as_version_1(tmp_path / "data")
    client, url = client_with(), "/v1/grids/ring"
    assert ok(client.get(url))["stale_injections"] == 0
    ok(client.put(f"{url}/watch"), 201)
    patch = {"buses": [{"bus": 3, "load_mw_impedance_share": 0.5}]}
    assert ("overload", "1-2:1") in assessed(client, url, patch)
    assert column(client_with(), url, "buses", "load_mw_impedance_share") == [0, 0, 0.5, 0, 0]


def test_version_1s_flag_of_old_injections_makes_them_all_stale():
    parts = parts_of(gridrank.read("ieee118"))
    each = {"freshness.stale_injections": parts.pop("freshness.stale_injections")}
    parts["freshness.injections_behind"] = codec.Part("json", b"true")
    assert codec.decode(parts)[1].stale_injections.all()
    assert not codec.decode(parts | each)[1].stale_injections.any()


def test_a_store_as_version_1_wrote_it_still_serves(tmp_path, client_with):
    as_version_1(tmp_path / "data")
    client, url = client_with(), "/v1/grids/ring"
    info = ok(client.get(url))
    assert (info["version"], info["stale_flows"], info["tuned_threads"]) == (2, 5, {"embedded": 3})
    assert column(client, url, "buses", "load_mw") == [0, 40, 50, 20, 10]
    first = ok(client.get(f"{url}/rankings/buses?weight=flow&version=1"))
    assert [(row["bus"], row["score"]) for row in first["items"][:2]] == [(4, 5), (3, 3)]
    assert ok(client.get(f"{url}/rankings/buses?weight=flow"))["flow_source"] == "dc"
    (job,) = ok(client.get("/v1/jobs"))["items"]
    assert ok(client.get(f"/v1/jobs/{job['id']}/result"))["items"] == first["items"]
    patch = {"branches": [{"row": 5, "in_service": True}]}
    assert ok(client.patch(url, json=patch, headers={"If-Match": info["etag"]}))["version"] == 3


@pytest.mark.parametrize("crashed", [False, True])
def test_a_newer_store_is_refused_untouched(tmp_path, crashed):
    Store(tmp_path / "live").close()
    folder = tmp_path / "live"
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 999")
        if crashed:  # a copy taken now has the new version only in its log
            folder = Path(shutil.copytree(folder, tmp_path / "copy"))

    def contents():
        return {file.name: file.read_bytes() for file in folder.iterdir() if "shm" not in file.name}

    before = contents()
    refusal = command.gridrank("serve", "--port", 0, "--data-dir", folder, expect=1)
    assert "schema version 999" in refusal.stderr
    assert contents() == before


def test_a_file_that_is_no_store_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.execute("CREATE TABLE theirs (a)")
    with pytest.raises(StoreError, match="not a gridrank store"):
        Store(tmp_path)
    (tmp_path / FILE_NAME).write_text("some notes " * 50)
    with pytest.raises(StoreError, match="not a database"):
        Store(tmp_path)


def test_sqlites_own_disk_full_leaves_the_last_version(tmp_path):
    with closing(Store(tmp_path)) as store:
        grids, small = Grids(store, 5), gridrank.read("ieee118")
        grids.put(small, Precondition())
        with store.writing(), store.reading():  # so that each connection of a write is at hand
            pass
        for db in store._idle:
            db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(StoreFullError):
            grids.put(replace(gridrank.read("sichuan-sized"), name="ieee118"), Precondition())
        again = Grids(store, 5)
        assert len(again.snapshot(again.stamp("ieee118")).grid.buses) == 118


def test_endless_patches_keep_the_store_the_same_size(tmp_path, client_with):
    client, url = client_with(keep_versions=4, keep_events=10), "/v1/grids/g"
    ok(client.put(f"{url}?demo=ieee118"), 201)
    with closing(sqlite3.connect(tmp_path / "data" / FILE_NAME)) as db:
        sizes = []
        for version in range(2, 122):
            name = "flow_mw" if version % 10 else "rating_mva"
            ok(client.patch(url, json={"branches": {name: [version] * 186}}))
            sizes += db.execute("PRAGMA page_count").fetchone()
        assert max(sizes[20:]) <= sizes[20] + 2
        reader = client_with(keep_versions=4)
        kept = [each["version"] for each in ok(reader.get(f"{url}/versions"))["items"]]
        assert kept == [121, 120, 119, 118]
        for name, values in (
            ("flow_mw", [121, 119, 119, 118]),
            ("rating_mva", [120, 120, 110, 110]),
        ):
            assert [column(reader, url, "branches", name, version=v)[0] for v in kept] == values
        client.delete(url)
        assert db.execute("SELECT count(*) FROM parts").fetchone() == (0,)


def test_a_backup_of_a_running_server_restores_with_etags_of_its_own(tmp_path, client_with):
    client, url, patch = client_with(), "/v1/grids/g", {"buses": [{"bus": 2, "load_mw": 7}]}
    ok(client.put(url, json=RING), 201)
    (tmp_path / "restored").mkdir()
    with closing(sqlite3.connect(tmp_path / "data" / FILE_NAME)) as db:
        db.execute("VACUUM INTO ?", (str(tmp_path / "restored" / FILE_NAME),))
    lost = ok(client.patch(url, json=patch))
    restored = client_with(data_dir=tmp_path / "restored")
    assert column(restored, url, "buses", "load_mw")[1] == 40
    second = ok(restored.patch(url, json=patch))
    assert (second["version"], second["etag"] == lost["etag"]) == (lost["version"], False)
    assert (tmp_path / "restored" / f"{FILE_NAME}-wal").exists()
