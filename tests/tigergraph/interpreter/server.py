"""The routes of TigerGraph's HTTP API that pyTigerGraph calls for us, on a loopback port."""

import base64
import json
import threading
import time
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tests.tigergraph.interpreter.loading import parsed, upsert
from tests.tigergraph.interpreter.runtime import QueryError, shown
from tests.tigergraph.interpreter.shell import Shell

_DEFAULT_TIMEOUT_MS = 16_000
_VERSION = (
    "TigerGraph RESTPP:\n --- Version --- \nTigerGraph version: {0}\n"
    "product  release_{0}_stand-in  0000  2025-01-01 00:00:00 +0000\n"
)


class Request(NamedTuple):
    method: str
    path: str
    parameters: dict
    headers: object
    body: bytes


class Detached:
    """A query's state: running, success, timeout or aborted."""

    def __init__(self, timeout_ms):
        self.status = "running"
        self.reply = None
        self._deadline_s = time.monotonic() + timeout_ms / 1000

    def check(self):
        if self.status == "running" and time.monotonic() > self._deadline_s:
            self.status = "timeout"
        if self.status != "running":
            raise QueryError(f"The query did not finish: {self.status}.", "REST-3002")


class StandIn:
    """A server that can be stopped and started again, with its port and its data.

    Attributes:
        requests: Every request so far.
        detached: The detached queries, by request id.
        on_request: Called with each request. A (status, body) that it gives is the reply.
        on_step: Called at each loop and sub-query of a detached query.
        tokens: The tokens that REST++ accepts, or None if its authentication is off.
        on_install: Called with the names of the queries being compiled. The shell serves meanwhile.
        engines: The statuses of the replicas of GPE and GSE. Data needs one of each to be Online.
        failed_status: The status of a detached query that has failed, which is not documented.
    """

    def __init__(self, password="stand-in-password", tls=None):
        self.password, self.tokens = password, None
        self.graphs, self.detached, self.requests = {}, {}, []
        self.on_request = self.on_step = self.on_install = lambda *_: None
        self.release, self.failed_status = "4.2.2", "aborted"
        self.engines = {"GPE": ["Online"], "GSE": ["Online"]}
        self._tls, self._port, self._server = tls, 0, None
        self._paused = False
        self._catalog = threading.Lock()

    @property
    def env(self):
        return {
            "GRIDRANK_TIGERGRAPH_URL": f"{'https' if self._tls else 'http'}://127.0.0.1:{self._port}",
            "GRIDRANK_TIGERGRAPH_PASSWORD": self.password,
        }

    def start(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self._port), _Handler)
        self._server.answer, self._port = self.answer, self._server.server_port
        self._server.socket.listen(128)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
        for query in self.detached.values():
            query.status = "aborted"
        self.detached = {}

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @contextmanager
    def pause_queries(self):
        """Keep detached queries running until they are aborted or time out."""
        self._paused = True
        try:
            yield
        finally:
            self._paused = False

    def answer(self, request):
        self.requests.append(request)
        if reply := self.on_request(request):
            return reply
        area, *route = request.path.strip("/").split("/")
        given = request.headers.get("Authorization", "")
        basic = "Basic " + base64.b64encode(f"tigergraph:{self.password}".encode()).decode()
        bearer = given.removeprefix("Bearer ") in (self.tokens or ())
        if area == "gsql" and given != basic and not bearer:
            return 401, {"error": True, "message": "Authentication failed."}
        if area == "restpp" and self.tokens is not None and not bearer:
            return 403, _failure(QueryError("Access Denied: the token is bad.", "REST-10016"))
        try:
            reply = self._restpp(request, route) if area == "restpp" else self._other(request)
        except QueryError as error:
            return 404 if error.code == "REST-1000" else 200, _failure(error)
        return 200, reply if isinstance(reply, str) else {"error": False, "message": ""} | reply

    def _other(self, request):
        match request.method, request.path:
            case "GET", "/api/ping":
                return {"message": "pong"}
            case "POST", "/gsql/v1/statements":
                with self._catalog:
                    reply = Shell(self.graphs, compiling=self._compile).run(request.body.decode())
                return reply + "\n__GSQL__RETURN__CODE__,0"
            case "POST", "/informant/current-service-status":
                events = [
                    {"ServiceDescriptor": asked | {"Partition": 1}, "ServiceStatus": status}
                    for asked in json.loads(request.body)["ServiceDescriptors"]
                    for status in self.engines[asked["ServiceName"]]
                ]
                return {"ServiceStatusEvents": events}
            case "POST", "/gsql/v1/tokens" if self.tokens is not None:
                self.tokens.add(token := f"token-{uuid.uuid4().hex}")
                return {"token": token, "expiration": "in a week"}
        raise QueryError(f"Endpoint is not found from url = {request.path}", "REST-1000")

    def _compile(self, names):
        self._catalog.release()
        try:
            self.on_install(names)
        finally:
            self._catalog.acquire()

    def _restpp(self, request, route):
        given = request.parameters
        if route != ["version"] and not all("Online" in each for each in self.engines.values()):
            raise QueryError("The query did not finish: timeout.", "REST-3002")
        match request.method, route:
            case "GET", ["version"]:
                return {"message": _VERSION.format(self.release)}
            case "GET", ["query", graph, name]:
                return self._query(self._graph(graph), name, request)
            case "GET", ["query_status" | "query_result" | "abortquery" as action, *_]:
                return self._follow(action, given["requestid"])
            case "GET", ["graph", graph, "vertices", type_name]:
                rows = self._graph(graph).store.rows[type_name].items()
                return {"results": [{"v_id": key, "attributes": shown(row)} for key, row in rows]}
            case "POST", ["graph", graph]:
                return {"results": [self._upsert(self._graph(graph), request)]}
            case "POST", ["ddl", graph]:
                self._graph(graph).jobs[given["tag"]].load(given["filename"], request.body.decode())
                return {"results": []}
        raise QueryError(f"Endpoint is not found from url = {request.path}", "REST-1000")

    def _graph(self, name):
        if name not in self.graphs:
            raise QueryError(
                f"The graph name '{name}' parsed from the url is not found.", "REST-1004"
            )
        return self.graphs[name]

    def _upsert(self, graph, request):
        """Unless it is atomic, the vertices are committed, and seen, before the edges."""
        body = json.loads(request.body)
        must_exist = request.parameters.get("vertex_must_exist", "").lower() == "true"
        if request.headers.get("gsql-atomic-level") != "atomic":
            upsert(graph, {"vertices": body.get("vertices", {})}, must_exist)
        with graph.committing:
            return upsert(graph, body, must_exist)

    def _query(self, graph, name, request):
        kinds = {each.name: each.kind for each in graph.installed(name).parameters}
        try:
            given = {key: parsed(text, kinds[key]) for key, text in request.parameters.items()}
        except (KeyError, ValueError) as error:
            raise QueryError(f"Bad parameter or value: {error}.", "REST-30000") from None
        query = Detached(int(request.headers.get("GSQL-TIMEOUT", _DEFAULT_TIMEOUT_MS)))
        if request.headers.get("GSQL-ASYNC") != "true":
            return {"results": graph.run(name, given, query.check)}
        self.detached[request_id := f"{uuid.uuid4().int % 10**8}.RESTPP_1_1.N"] = query
        threading.Thread(target=self._detach, args=(query, graph, name, given), daemon=True).start()
        return {"requestid": request_id}

    def _detach(self, query, graph, name, given):
        def check():
            self.on_step()
            query.check()
            while self._paused:
                time.sleep(0.005)
                query.check()

        query.reply = {"error": True, "message": "The interpreter has crashed."}
        try:
            query.reply = {"results": graph.run(name, given, check)}
        except QueryError as error:
            query.reply = _failure(error)
        finally:
            if query.status == "running":
                query.status = self.failed_status if query.reply.get("error") else "success"

    def _follow(self, action, request_id):
        if (query := self.detached.get(request_id)) is None:
            return {"results": [], "unknown_requestid": [request_id]}
        if action == "query_status":
            return {"results": [{"requestid": request_id, "status": query.status}]}
        if action == "abortquery":
            query.status = "aborted" if query.status == "running" else query.status
            return {"results": [{"aborted_queries": [{"requestid": request_id}]}]}
        if query.reply is None or query.status == "running":
            raise QueryError(f"Unable to retrieve result for query {request_id}")
        return query.reply


def _failure(error):
    return {"error": True, "message": str(error)} | ({"code": error.code} if error.code else {})


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        parameters = dict(parse_qsl(url.query, keep_blank_values=True))
        request = Request(self.command, url.path, parameters, self.headers, body)
        status, reply = self.server.answer(request)
        content = (reply if isinstance(reply, str) else json.dumps(reply)).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = _serve  # noqa: N815

    def log_message(self, *_):
        pass
