"""Fixtures of the service. Most tests share one real server; others get the app in this process."""

import socket
import threading
import uuid
from contextlib import ExitStack, closing, contextmanager

import httpx
import pytest

from tests.support.server import running_server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Tests that use it carry `on_shared_server`."""
    limits = {"GRIDRANK_KEEP_VERSIONS": "10", "GRIDRANK_THREAD_BUDGET": "2"}
    with running_server(tmp_path_factory.mktemp("server"), limits) as running:
        yield running


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture
def name():
    """A grid name that no other test has."""
    return f"g{uuid.uuid4().hex}"


@pytest.fixture
def url(name):
    return f"/v1/grids/{name}"


@pytest.fixture
def client_with(tmp_path):
    """Make a client of an app with these settings. All that a test makes share one store."""
    from gridrank.api.app import create_app
    from gridrank.service.core import Service
    from gridrank.service.settings import Settings

    with ExitStack() as stack:

        def make(**settings):
            service = Service(Settings(**{"data_dir": tmp_path / "data"} | settings))
            stack.enter_context(closing(service))
            address = stack.enter_context(_on_a_thread(create_app(service), service))
            return stack.enter_context(httpx.Client(base_url=address, timeout=120, trust_env=False))

        yield make


@contextmanager
def _on_a_thread(app, service):
    import uvicorn

    from gridrank.api.server import Server

    server = Server(uvicorn.Config(app, log_config=None, lifespan="off", ws="none"), service)
    listener = socket.create_server(("127.0.0.1", 0))
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    thread = threading.Thread(target=server.run, args=([listener],))
    thread.start()
    try:
        yield address
    finally:
        server.should_exit = True
        thread.join()
