"""`backend` is on the real server if one is named. `stand_in` never is."""

from contextlib import closing

import pytest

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
