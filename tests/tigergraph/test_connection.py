"""Threads, time-outs, cancelling, outages, passwords and certificates."""

import logging
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridrank
from gridload.errors import (
    BackendError,
    BackendUnavailableError,
    CancelledError,
    InputError,
    OptionError,
)
from gridrank.backends.problem import build_problem
from gridrank.backends.tigergraph import TigerGraphSettings, open_backend
from gridrank.runtime.run import Run
from tests.support.cases import skip_unless_ci
from tests.support.command import gridrank as command
from tests.support.tigergraph import StandIn, on_tigergraph
from tests.tigergraph.grids import assert_agrees, awkward_grid, held

pytestmark = on_tigergraph

SECRET = "pässword-9f3a"


def score(backend, run=None, name="awkward"):
    return backend.scores(build_problem(awkward_grid(name), "hops"), "buses", run or Run())


def whole_report(error):
    return "".join(traceback.format_exception(error.value))


def test_check_names_the_version(backend):
    assert backend.check().startswith("TigerGraph 4.")


def test_check_and_drop_install_nothing(stand_in):
    open_backend().check()
    open_backend().drop("absent")
    assert stand_in.graphs == {}


@pytest.mark.parametrize("release", ["3.11.0", "4.1.3"])
def test_an_old_release_is_refused_before_anything_is_installed(stand_in, release):
    stand_in.release = release
    backend = open_backend()
    for attempt in (backend.check, lambda: score(backend), lambda: backend.drop("awkward")):
        with pytest.raises(BackendUnavailableError, match=f"release {release}.* needs 4.2 or"):
            attempt()
    assert stand_in.graphs == {}
    stand_in.release = "4.10.0"
    assert backend.check().startswith("TigerGraph 4.10.0")


@pytest.mark.parametrize("engine", ["GPE", "GSE"])
def test_an_engine_that_is_down_is_named(stand_in, engine):
    backend = open_backend()
    stand_in.engines[engine] = ["Down"]
    for attempt in (backend.check, lambda: score(backend)):
        with pytest.raises(BackendUnavailableError, match=f"{engine} is Down.*gadmin start all"):
            attempt()
    stand_in.engines[engine] = ["Down", "Online"]  # one replica is enough
    assert backend.check()


def test_engines_in_warmup_will_do_only_for_an_empty_database(stand_in):
    stand_in.engines["GPE"] = ["Warmup"]
    assert open_backend().check()
    stand_in.engines["GPE"] = ["Online"]
    score(open_backend())
    stand_in.engines["GPE"] = ["Warmup"]
    with pytest.raises(BackendUnavailableError, match="its graph engines do not"):
        open_backend().check()


def test_check_tries_the_engines_where_a_proxy_hides_their_status(stand_in):
    stand_in.on_request = lambda request: (403, "no") if "informant" in request.path else None
    score(open_backend())
    assert open_backend().check()
    stand_in.engines["GSE"] = ["Down"]
    with pytest.raises(BackendUnavailableError, match="its graph engines do not"):
        open_backend().check()


@pytest.mark.parametrize("status", ["aborted", "success"])
def test_a_detached_query_that_fails_keeps_its_words_and_its_kind(stand_in, status):
    score(backend := open_backend())
    stand_in.failed_status = status
    with pytest.raises(InputError, match="there is no grid absent"):
        backend.connection.run_detached("rank_buses", {"grid_name": "absent"}, 1, lambda: None)


def test_no_request_is_left_with_the_servers_16_seconds(stand_in):
    score(open_backend(), name="")
    sent = [each for each in stand_in.requests if each.path.startswith("/restpp")]
    assert all("GSQL-TIMEOUT" in each.headers for each in sent)
    assert {each.headers["GSQL-TIMEOUT"] for each in sent if each.method == "POST"} == {"300000"}


def test_threads_and_the_time_out_go_with_each_request(stand_in, monkeypatch):
    monkeypatch.setenv("GRIDRANK_TIGERGRAPH_TIMEOUT_S", "90")
    for threads in (None, 3):
        gridrank.rank(awkward_grid(), backend="tigergraph", threads=threads)
    names = ("GSQL-THREAD-LIMIT", "GSQL-TIMEOUT", "GSQL-ASYNC")
    sent = [[r.headers[name] for name in names] for r in stand_in.requests if "rank_" in r.path]
    assert sent == [["8", "90000", "true"], ["3", "90000", "true"]]


@pytest.mark.parametrize("name", ["awkward", ""])
def test_cancel_aborts_the_query_on_the_server(stand_in, name):
    cancel = threading.Event()
    stand_in.on_step = cancel.set
    with stand_in.pause_queries(), pytest.raises(CancelledError):
        score(open_backend(), Run(cancel=cancel), name)
    assert [query.status for query in stand_in.detached.values()] == ["aborted"]
    assert [grid["bus_btw_weight"] for grid in held(stand_in, "Grid")] == [""] * bool(name)


def test_an_interrupt_aborts_the_query_too(stand_in):
    class Interrupted(Run):
        def check(self):
            if stand_in.detached:
                raise KeyboardInterrupt

    with stand_in.pause_queries(), pytest.raises(KeyboardInterrupt):
        score(open_backend(), Interrupted())
    assert [query.status for query in stand_in.detached.values()] == ["aborted"]


def test_a_time_out_names_its_setting(stand_in, monkeypatch):
    monkeypatch.setenv("GRIDRANK_TIGERGRAPH_TIMEOUT_S", "0.05")
    with stand_in.pause_queries(), pytest.raises(BackendError, match=r"0\.05 s.*_TIMEOUT_S"):
        score(open_backend())


def test_a_restart_during_a_query_is_an_outage(stand_in):
    def forget(request):
        if "query_status" in request.path:
            stand_in.detached.clear()

    stand_in.on_request = forget
    with pytest.raises(BackendUnavailableError, match="did it restart"):
        score(open_backend())


@pytest.mark.parametrize("loss", ["nothing", "a query", "the graph"])
def test_one_back_end_recovers_from_an_outage(stand_in, loss):
    backend = open_backend()
    score(backend)
    if loss == "a query":
        assert "dropped" in backend.connection.shell("USE GRAPH GridRank DROP QUERY core_by_hops")
    elif loss == "the graph":
        stand_in.graphs.clear()
    stand_in.stop()
    for attempt in (backend.check, lambda: score(backend), lambda: backend.drop("awkward")):
        with pytest.raises(
            BackendUnavailableError, match=r"cannot reach .*GRIDRANK_TIGERGRAPH_URL"
        ):
            attempt()
    stand_in.start()
    assert_agrees(backend, awkward_grid(), ["hops"])


def test_a_server_that_never_answers_is_given_up_on(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("GRIDRANK_TIGERGRAPH_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setenv("GRIDRANK_TIGERGRAPH_CONNECT_TIMEOUT_S", "0.1")
        with pytest.raises(BackendUnavailableError, match="no answer in time"):
            score(open_backend())


@pytest.mark.parametrize(
    ("path", "reply", "cause"),
    [
        ("/api/ping", (404, "<html>not here</html>"), "is no TigerGraph"),
        ("/api/ping", (200, "<html>welcome</html>"), "is no TigerGraph"),
        ("/api/ping", (200, {"status": "ok"}), "is no TigerGraph"),
        ("/gsql/v1/statements", (502, "Bad Gateway"), "gadmin start all"),
        ("/restpp/version", (502, "Bad Gateway"), "gadmin start all"),
    ],
)
def test_a_server_that_is_not_ready_is_unavailable(stand_in, path, reply, cause):
    stand_in.on_request = lambda request: reply if request.path == path else None
    with pytest.raises(BackendUnavailableError, match=cause):
        open_backend().check()


@pytest.mark.parametrize("ranking", [[], [{"row_no": 1, "score": None}], [{"row_no": 1}], None])
def test_a_reply_without_every_score_is_an_error(stand_in, ranking):
    reply = 200, {"error": False, "results": [{"ranking": ranking}]}
    stand_in.on_request = lambda request: reply if "query_result" in request.path else None
    with pytest.raises(BackendError, match="no usable score"):
        score(open_backend())


def test_a_wrong_password_is_named_though_queries_need_none(stand_in, monkeypatch):
    score(open_backend())
    monkeypatch.setenv("GRIDRANK_TIGERGRAPH_PASSWORD", SECRET)
    for attempt in (open_backend().check, lambda: score(open_backend())):
        with pytest.raises(BackendUnavailableError, match="refuses the password of user") as error:
            attempt()
        assert SECRET not in whole_report(error)


def test_the_command_names_a_wrong_password_and_does_not_fall_back(stand_in):
    env = {"GRIDRANK_TIGERGRAPH_PASSWORD": SECRET, "GRIDRANK_BACKEND": "tigergraph"}
    done = command("rank", "ieee118", env=env, expect=1)
    assert done.stdout == ""
    assert "GRIDRANK_TIGERGRAPH_PASSWORD" in done.stderr
    assert SECRET not in done.stderr


def test_tokens_are_fetched_renewed_and_kept_out_of_the_log(stand_in, monkeypatch, caplog):
    stand_in.password, stand_in.tokens = SECRET, set()
    monkeypatch.setenv("GRIDRANK_TIGERGRAPH_PASSWORD", SECRET)
    caplog.set_level(logging.DEBUG)
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("pyTigerGraph"):
            caplog.set_level(logging.DEBUG, name)
    backend = open_backend()
    score(backend)
    stand_in.tokens.clear()  # they have expired
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: score(backend, name=name), "abcd"))
    offered = {request.headers["Authorization"].split()[1] for request in stand_in.requests}
    assert len(offered) >= 3
    assert "params:" in caplog.text
    for secret in (SECRET, *offered):
        assert secret not in caplog.text + repr(backend.connection.login)


@pytest.mark.parametrize("path", ["/gsql/v1/statements", "/restpp/version"])
@pytest.mark.parametrize("status", [200, 500])
def test_a_secret_that_the_server_repeats_is_hidden(stand_in, path, status):
    def repeat(request):
        said = {"error": True, "message": f"{request.headers['Authorization']} {stand_in.password}"}
        return (status, said) if request.path == path else None

    stand_in.on_request = repeat
    with pytest.raises(BackendError, match=r"Basic \*\*\* \*\*\*") as error:
        open_backend().check()
    assert stand_in.password not in whole_report(error)


def test_the_process_keeps_its_exception_hook_and_its_warnings(stand_in):
    program = (
        "import sys, warnings, numpy, requests, pydantic_settings, gridrank.backends.problem\n"
        "def state(): return sys.excepthook, hasattr(sys, 'tracebacklimit'), warnings.filters[:]\n"
        "before = state()\n"
        "from gridrank.backends.tigergraph import open_backend\n"
        "open_backend().check()\n"
        "assert state() == before\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_certificate_is_checked(tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        skip_unless_ci("openssl is needed to make a certificate")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    more = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *more], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with StandIn(tls=tls) as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        with pytest.raises(BackendUnavailableError, match="GRIDRANK_TIGERGRAPH_CA_FILE"):
            open_backend().check()
        assert server.requests == []
        monkeypatch.setenv("GRIDRANK_TIGERGRAPH_CA_FILE", str(certificate))
        assert "https://" in open_backend().check()


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ("http://db.example", "http://db.example:14240"),
        ("https://db.example/", "https://db.example"),
        ("http://[::1]:9000/graphs/", "http://[::1]:9000/graphs"),
    ],
)
def test_the_url_is_completed(given, used):
    assert TigerGraphSettings(url=given).url == used


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("URL", f"http://me:{SECRET}@db.example"),
        ("URL", "db.example:14240"),
        ("URL", "http://db.example:port"),
        ("GRAPH", "G() DROP ALL"),
        ("TIMEOUT_S", "0"),
        ("TIMEOUT_S", "nan"),
        ("CA_FILE", "absent.pem"),
    ],
)
def test_a_bad_setting_is_named_without_its_value(monkeypatch, name, value):
    monkeypatch.setenv(f"GRIDRANK_TIGERGRAPH_{name}", value)
    with pytest.raises(OptionError, match=f"GRIDRANK_TIGERGRAPH_{name} is wrong") as error:
        open_backend()
    assert SECRET not in whole_report(error)
