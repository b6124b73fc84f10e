"""`backend` is on the real server if one is named. `stand_in` never is."""

import shutil
from contextlib import closing

import pytest

from gridload.databases.queries import query_folder
from gridload.databases.tigergraph import catalog
from gridrank.backends.tigergraph import open_backend
from tests.support.tigergraph import StandIn, tigergraph_environment


@pytest.fixture
def backend(monkeypatch):
    with tigergraph_environment() as env:
        for name, value in env.items():
            monkeypatch.setenv(name, value)
        with closing(open_backend()) as opened:
            yield opened


@pytest.fixture
def stand_in(monkeypatch):
    with StandIn() as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def edit_gsql(stand_in, tmp_path, monkeypatch):
    """Change text in a copy of gsql/, which the loader then installs."""
    copy = shutil.copytree(query_folder("gsql"), tmp_path / "gsql")
    monkeypatch.setattr(catalog, "query_folder", lambda _: copy)

    def edit(name, old, new):
        text = (copy / name).read_text()
        assert old in text
        (copy / name).write_text(text.replace(old, new))

    return edit
