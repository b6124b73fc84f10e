"""Runs the service in this process until it is told to stop."""

import asyncio
import gc
import logging
import os
import signal
import socket
import ssl
import sys
from contextlib import closing
from typing import Any

import uvicorn
from uvicorn.server import HANDLED_SIGNALS

from gridload.errors import GridError, OptionError
from gridrank.api.app import create_app
from gridrank.api.logs import log_as_json
from gridrank.service.core import Service
from gridrank.service.settings import Settings

_log = logging.getLogger("gridrank.server")

# Docker waits 10 s before it kills, and jobs must be recorded after the requests are drained.
_DRAIN_S = 5
# Longer than an EMS's cycle, so that its connection is not closed just as it is used again.
_KEEP_ALIVE_S = 75

_ON_WINDOWS = sys.platform == "win32"
# There select() takes 512 sockets, and one more would end the loop.
_MOST_CONNECTIONS_ON_WINDOWS = 500


class Server(uvicorn.Server):
    """Ends the streams of events first, since they would never finish by themselves."""

    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Drain the requests."""
        self._service.stopping.set()
        await super().shutdown(sockets)


def run_server(settings: Settings) -> None:
    """Serve until SIGTERM, Ctrl-C or Ctrl-Break. Requests under way may finish; jobs stop."""
    _check_tls(settings)
    with _listen(settings) as listener, closing(Service(settings)) as service:
        log_as_json(settings.log_level)
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_DRAIN_S,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
        )
        server = Server(config, service)
        # uvicorn raises the signal again when it is done, which would end the process too early.
        for stop in HANDLED_SIGNALS:
            signal.signal(stop, server.handle_exit)
        _favour_requests()
        _announce(settings, listener, service)
        if _ON_WINDOWS:
            _run_on_selector_loop(server, listener)
        else:
            server.run([listener])
    _log.info("stopped")
    if service.kernels == "compiling":  # LLVM can crash if the interpreter is torn down under it
        os._exit(0)


def _run_on_selector_loop(server: uvicorn.Server, listener: socket.socket) -> None:
    """Windows' default loop can close its listener on a client's reset (CPython issue 93821)."""
    with (
        _BoundedListener(listener.detach()) as bounded,
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
    ):
        runner.run(server.serve([bounded]))


class _BoundedListener(socket.socket):
    """Closes the connections that the loop could not watch."""

    def __init__(self, descriptor: int) -> None:
        super().__init__(fileno=descriptor)
        self._open: list[socket.socket] = []

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._open = [each for each in self._open if each.fileno() != -1]
        if len(self._open) >= _MOST_CONNECTIONS_ON_WINDOWS:
            connection.close()
            _log.warning("refused a connection: %d are open, the most on Windows", len(self._open))
            raise ConnectionAbortedError  # asyncio passes over it, and goes on listening
        self._open.append(connection)
        return connection, address


def _favour_requests() -> None:
    """Shorten the pauses that the interpreter itself puts on a request."""
    # A request needs the interpreter many times, and waits this long for it while a job has it.
    sys.setswitchinterval(0.0005)
    gc.freeze()  # the libraries' objects never die, so collections need not walk them


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError) as error:
        raise GridError(
            f"cannot listen on {settings.host}, port {settings.port}: {error}"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_tls(settings: Settings) -> None:
    if settings.tls_cert is None:
        return
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise OptionError(
            f"cannot use the TLS certificate {settings.tls_cert} with the key "
            f"{settings.tls_key or 'in it'}: {error}. Both must be PEM, with no passphrase"
        ) from None


def _announce(settings: Settings, listener: socket.socket, service: Service) -> None:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    url = f"{'https' if settings.tls_cert else 'http'}://{host}:{listener.getsockname()[1]}"
    facts = {"url": url, "store": str(service.store.path)}
    _log.info("serving the console at %s and the API at %s/docs", url, url, extra={"facts": facts})
    if not settings.on_loopback and not settings.has_keys:
        _log.warning("there are no API keys: anyone who reaches the port can change the grids")
    elif not settings.on_loopback and not settings.tls_cert:
        _log.warning("TLS is off: API keys cross the network in the clear")
