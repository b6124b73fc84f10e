from contextlib import closing

import neo4j
import pytest

from gridrank.backends import open_backend
from tests.support.neo4j import neo4j_server, on_neo4j  # noqa: F401
from tests.support.tigergraph import on_tigergraph, tigergraph_server  # noqa: F401

DATABASES = [
    pytest.param("neo4j", marks=on_neo4j),
    pytest.param("tigergraph", marks=on_tigergraph),
]


def _lead_to(name, request, monkeypatch):
    if name in ("neo4j", "tigergraph"):
        for variable, value in request.getfixturevalue(f"{name}_server").env.items():
            monkeypatch.setenv(variable, value)
    return name


@pytest.fixture(params=["embedded", "networkx", *DATABASES])
def backend(request, monkeypatch):
    """The name of each back end in turn, with the environment leading to its server."""
    return _lead_to(request.param, request, monkeypatch)


@pytest.fixture(params=DATABASES)
def database(request, monkeypatch):
    """As `backend`, for those that hold grids."""
    return _lead_to(request.param, request, monkeypatch)


@pytest.fixture
def engine(request, monkeypatch):
    """The open Neo4j back end."""
    with closing(open_backend(_lead_to("neo4j", request, monkeypatch))) as opened:
        yield opened


@pytest.fixture
def ask(request):
    """Runs a query of the test's own on Neo4j, and gives its rows as tuples."""
    server = request.getfixturevalue("neo4j_server")
    login = {"auth": ("neo4j", server.password), "notifications_min_severity": "OFF"}
    with neo4j.GraphDatabase.driver(server.uri, **login) as driver:
        yield lambda query, **values: list(map(tuple, driver.execute_query(query, values).records))
