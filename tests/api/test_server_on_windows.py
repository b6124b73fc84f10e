"""The server as it runs on Windows. Elsewhere it is told that it does, with SIGUSR1 as SIGBREAK."""

import signal
import socket
import struct
import sys
from contextlib import ExitStack, suppress

import httpx
import pytest

from tests.support.server import eventually, running_server

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it stands in for Windows")

MOST_CONNECTIONS = 8
SITE_CUSTOMIZE = f"""
import signal, sys, uvicorn.server
uvicorn.server.HANDLED_SIGNALS += (signal.SIGUSR1,)
import gridrank.api.server as server
server._ON_WINDOWS, server._MOST_CONNECTIONS_ON_WINDOWS = True, {MOST_CONNECTIONS}
uvicorn.Server.run = lambda *_: sys.exit("uvicorn would have chosen the Proactor loop")
"""


def answers(url):
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/healthz", trust_env=False).is_success
    return False


def test_it_outlasts_resets_and_a_crowd_and_stops_cleanly_on_a_break(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SITE_CUSTOMIZE)
    with running_server(tmp_path, {"PYTHONPATH": str(tmp_path)}) as server:
        address = ("127.0.0.1", httpx.URL(server.url).port)
        with ExitStack() as crowd:
            for _ in range(MOST_CONNECTIONS):
                client = crowd.enter_context(socket.create_connection(address))
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            assert not answers(server.url)
            assert "refused a connection: 8 are open" in eventually(
                lambda: "refused" in server.log_text() and server.log_text()
            )
        eventually(lambda: answers(server.url))  # closing without lingering has reset them all
        server.upload("kept", demo="ieee118")
        server.process.send_signal(signal.SIGUSR1)
        assert server.process.wait(30) == 0
        assert server.log_lines()[-1]["message"] == "stopped"
        assert not list(server.data_dir.glob("*-wal")), "the store was not closed"
