"""A loopback relay to a test's own server, with which the test can stage an outage."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay:
    """Passes bytes between its own `port` and `target_port`."""

    def __init__(self, target_port):
        self.port = 0
        self._target_port = target_port
        self._frozen = False
        self._server = None
        self.mend()

    def mend(self):
        """Pass bytes again, on the same port."""
        self._frozen = False
        if self._server is None:
            self._server = _Listener(("127.0.0.1", self.port), self._serve)
            self.port = self._server.server_address[1]
            threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def freeze(self):
        """Keep connections open but pass nothing, as a hung server would."""
        self._frozen = True

    def cut(self):
        """Drop every connection and refuse new ones, as a stopped server would."""
        if (server := self._server) is not None:
            self._server = None
            server.shutdown()
            server.server_close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()

    def _serve(self, client, _address, server):
        with (
            suppress(OSError),
            socket.create_connection(("127.0.0.1", self._target_port)) as target,
        ):
            for end in (client, target):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._server is server:
                for end in select.select([] if self._frozen else [client, target], [], [], 0.02)[0]:
                    if self._frozen:
                        break
                    if not (data := end.recv(65536)):
                        return
                    (target if end is client else client).sendall(data)


class _Listener(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
