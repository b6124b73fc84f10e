"""`gridrank rank` uses the count that `tune` stored."""

import json
import logging
from contextlib import closing

import pytest
from typer.testing import CliRunner

import gridload
from gridrank.cli.app import app
from gridrank.runtime.run import available_cores
from gridrank.service.store.file import FILE_NAME
from gridrank.service.store.sqlite import Store
from gridrank.service.store.tuned import shape_of, store_tuned_threads


@pytest.fixture(autouse=True)
def _keep_the_log_as_it_is(monkeypatch):
    log = logging.getLogger("gridrank")
    monkeypatch.setattr(log, "handlers", [])
    level = log.level
    yield
    log.setLevel(level)


def run(command, *arguments, env=None):
    words = [command, "ieee118", "--format", "json", *map(str, arguments)]
    done = CliRunner().invoke(app, words, env=env, catch_exceptions=False)
    return json.loads(done.stdout)["threads"], done.stderr


def test_the_tuned_count_is_the_default(tmp_path):
    run("tune", "--threads", 37, "--repeats", 1, "--data-dir", tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert run("rank", env={"GRIDRANK_DATA_DIR": str(tmp_path)})[0] == 37
    assert run("rank", "--data-dir", tmp_path, "--threads", 3)[0] == 3
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_count_is_seen_while_a_server_holds_the_store(tmp_path):
    shape = shape_of(gridload.read("ieee118"))
    with closing(Store(tmp_path)) as store:
        store_tuned_threads(store, shape, "neo4j", 4)
        store_tuned_threads(store, "another shape", "embedded", 5)
        store_tuned_threads(store, shape, "embedded", 41)
        assert run("rank", "--data-dir", tmp_path)[0] == 41


def test_no_store_is_made_and_a_damaged_one_stops_nothing(tmp_path):
    assert run("rank", "--data-dir", tmp_path / "absent")[0] == available_cores()
    assert not (tmp_path / "absent").exists()
    (tmp_path / FILE_NAME).write_text("not a database " * 20)
    threads, said = run("rank", "--data-dir", tmp_path)
    assert threads == available_cores()
    assert f"cannot read the tuned thread count in {tmp_path / FILE_NAME}" in said
