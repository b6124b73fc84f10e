"""A TigerGraph for tests: the real one that GRIDRANK_TEST_TIGERGRAPH names, or else a stand-in.

On a real server the tests keep to the graph GridRankTest, and leave it installed for the next run.
"""

import os
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from tests.tigergraph.interpreter.server import StandIn

__all__ = ["REAL_URL", "StandIn", "on_tigergraph", "tigergraph_environment", "tigergraph_server"]

REAL_URL = os.environ.get("GRIDRANK_TEST_TIGERGRAPH")

on_tigergraph = [pytest.mark.gsql, *([pytest.mark.xdist_group("tigergraph")] if REAL_URL else [])]


@contextmanager
def tigergraph_environment():
    """Give the variables that lead gridrank to the server."""
    if not REAL_URL:
        with StandIn() as server:
            yield server.env
        return
    login = {
        f"GRIDRANK_TIGERGRAPH_{part}": os.environ.get(f"GRIDRANK_TEST_TIGERGRAPH_{part}", "")
        for part in ("USER", "PASSWORD", "CA_FILE")
    }
    yield login | {"GRIDRANK_TIGERGRAPH_URL": REAL_URL, "GRIDRANK_TIGERGRAPH_GRAPH": "GridRankTest"}


@pytest.fixture(scope="session")
def tigergraph_server():
    with tigergraph_environment() as env:
        yield SimpleNamespace(env=env)
