"""A real Neo4j with GDS, started once for all the tests that carry `on_neo4j`.

Import the `neo4j_server` fixture where it is needed. Its `env` leads gridrank to it.
GRIDRANK_TEST_NEO4J and GRIDRANK_TEST_NEO4J_PASSWORD name a running one to use instead. The tests
store grids there and leave them.
"""

import atexit
import functools
import os
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

from tests.support.cases import skip_unless_ci
from tools.neo4j.server import Server, missing_tool

on_neo4j = [pytest.mark.neo4j, pytest.mark.xdist_group("neo4j")]


class _GivenServer:
    def __init__(self, uri, password):
        self.uri, self.password = uri, password
        self.env = {"GRIDRANK_NEO4J_URI": uri, "GRIDRANK_NEO4J_PASSWORD": password}

    def __getattr__(self, name):
        if name in ("home", "port", "shell"):
            pytest.skip(f"it needs the {name} of a server that the tests have started")
        raise AttributeError(name)


@pytest.fixture(scope="session")
def neo4j_server():
    if uri := os.environ.get("GRIDRANK_TEST_NEO4J"):
        return _GivenServer(uri, os.environ["GRIDRANK_TEST_NEO4J_PASSWORD"])
    if reason := missing_tool():
        skip_unless_ci(reason)
    return _running_server()


# pytest makes a fixture anew for each module that imports it, so the process keeps the server.
@functools.cache
def _running_server():
    home = Path(tempfile.mkdtemp(prefix="gridrank-neo4j-"))
    server = Server(home, free_port(), "s3cret-for-tests", heap_mb=768, quick_start=True)
    atexit.register(shutil.rmtree, home)
    atexit.register(server.stop)
    server.start()
    return server


def free_port():
    """A loopback port on which nothing listens."""
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]
