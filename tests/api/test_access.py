"""Who gets in, and how much they may send."""

import io
import shutil
import socket
import ssl
import subprocess
import zipfile

import httpx
import pytest

from gridload.errors import OptionError
from gridrank.service.settings import Settings, load_settings
from tests.service.support import RING, ok, on_shared_server, refused
from tests.support.cases import skip_unless_ci
from tests.support.command import gridrank
from tests.support.server import running_server

READER, WRITER = {"X-API-Key": "read-1"}, {"Authorization": "Bearer write-2"}


def test_every_route_with_data_needs_a_key_and_every_change_a_writing_one(client_with):
    client = client_with(read_keys="read-1", write_keys="write-1, write-2")
    ok(client.put("/v1/grids/g", json=RING, headers=WRITER), 201)
    guarded = 0
    for pattern, operations in ok(client.get("/openapi.json"))["paths"].items():
        path = pattern.format(name="g", of="buses", table="buses", id="none")
        path += "?duration_s=0" if path.endswith("/events") else ""
        for method in operations if path not in ("/healthz", "/readyz") else ():
            guarded += 1
            without = client.request(method, path)
            assert "API key" in refused(without, 401)
            assert without.headers["www-authenticate"] == "Bearer"
            refused(client.request(method, path, headers={"X-API-Key": "write-"}), 401)
            status = client.request(method, path, headers=READER).status_code
            assert (status == 403) == (method != "get")
            assert status != 401
    assert guarded > 15
    assert ok(client.get("/v1/grids/g", headers=READER))["version"] == 1
    for path in ("/healthz", "/docs", "/docs/assets/swagger-ui.css", "/"):
        assert client.get(path).status_code == 200


@on_shared_server
@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("LOCALHOST", 200),
        ("[::1]:1", 200),
        ("grid.example", 400),
        ("localhost.example", 400),
        ("127.0.0.1.example:80", 400),
        ("", 400),
    ],
)
def test_the_host_is_checked_on_loopback(client, host, status):
    assert client.get("/v1/grids", headers={"Host": host}).status_code == status


def test_more_hosts_can_be_allowed(client_with):
    proxied = client_with(allowed_hosts="Grid.example")
    assert proxied.get("/healthz", headers={"Host": "grid.example:443"}).status_code == 200
    assert proxied.get("/healthz", headers={"Host": "other.example"}).status_code == 400
    public = client_with(host="0.0.0.0", write_keys="k")
    assert public.get("/healthz", headers={"Host": "other.example"}).status_code == 200


@on_shared_server
def test_another_sites_page_cannot_use_a_server_without_keys(server, client, url):
    for foreign in ({"Origin": "https://grid.example"}, {"Sec-Fetch-Site": "cross-site"}):
        refused(client.put(url, json=RING, headers=foreign), 403)
        assert client.get("/", headers=foreign).status_code == 200
    reply = client.put(url, json=RING, headers={"Origin": server.url})
    assert reply.status_code == 201
    assert "access-control-allow-origin" not in reply.headers


def test_a_public_address_needs_keys_or_an_outright_flag(tmp_path):
    refusal = gridrank("serve", "--host", "0.0.0.0", "--data-dir", tmp_path / "data", expect=2)
    assert "--allow-no-keys" in refusal.stderr
    assert not (tmp_path / "data").exists()
    for host in ("", "::", "grid.example"):
        with pytest.raises(OptionError, match="API keys"):
            Settings(host=host).check_access()
    for allowed in ({"allow_no_keys": True}, {"read_keys": "k"}, {"write_keys": "k"}):
        Settings(host="0.0.0.0", **allowed).check_access()
    assert Settings().on_loopback


def test_a_wrong_setting_is_named(monkeypatch):
    with pytest.raises(OptionError, match="--port is 70000"):
        load_settings(port=70000)
    monkeypatch.setenv("GRIDRANK_WRITE_KEYS", " , ")
    assert not load_settings().has_keys
    monkeypatch.setenv("GRIDRANK_KEEP_VERSIONS", "0")
    with pytest.raises(OptionError, match="GRIDRANK_KEEP_VERSIONS is '0'"):
        load_settings()


def test_tls(tmp_path):
    if shutil.which("openssl") is None:
        skip_unless_ci("openssl is needed to make a certificate")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -days 1"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    arguments, trusted = (
        ["--tls-cert", cert, "--tls-key", key],
        ssl.create_default_context(cafile=cert),
    )
    keys = {"GRIDRANK_WRITE_KEYS": "s3cret-key"}
    with running_server(tmp_path, keys, arguments, warm=False, verify=trusted) as server:
        assert server.url.startswith("https://")
        assert server.upload("g", demo="ieee118")["buses"] == 118
        with pytest.raises(httpx.TransportError):
            server.client.get(server.url.replace("https", "http") + "/healthz")
        assert "s3cret-key" not in server.log_text()
    assert "must be PEM" in gridrank("serve", "--port", 0, "--tls-cert", key, expect=2).stderr


def test_an_upload_is_refused_as_soon_as_it_passes_the_limit(tmp_path):
    with running_server(tmp_path, {"GRIDRANK_MAX_UPLOAD_MB": "0.01"}, warm=False) as server:
        address = httpx.URL(server.url)
        for framing, sent in (
            (b"Content-Length: 99000000000", b""),
            (b"Transfer-Encoding: chunked", b"2800\r\n" + b"1" * 0x2800 + b"\r\n"),
        ):
            # Neither body ever ends, so only a server that counts as it reads can answer.
            with socket.create_connection((address.host, address.port), timeout=30) as wire:
                head = b"PUT /v1/grids/g HTTP/1.1\r\nHost: localhost\r\n" + framing + b"\r\n\r\n"
                wire.sendall(head + sent)
                assert wire.recv(4096).startswith(b"HTTP/1.1 413")
        for _ in range(5):  # refused bodies give their room back
            streamed = server.client.patch("/v1/grids/g", content=iter([b" " * 6000] * 2))
            assert "GRIDRANK_MAX_UPLOAD_MB" in refused(streamed, 413)
        ok(server.client.put("/v1/grids/g", json=RING), 201)


def test_limits_on_unpacking_and_on_the_grid(client_with):
    client = client_with(max_unpacked_mb=0.1, max_buses=117, max_branches=5)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("branches.csv", "from_bus,to_bus\n" + "1,2\n" * 30_000)
    assert "unpack" in refused(client.put("/v1/grids/g", content=archive.getvalue()), 413)
    assert "GRIDRANK_MAX_BUSES" in refused(client.put("/v1/grids/g?demo=ieee118"), 413)
    assert "GRIDRANK_MAX_BRANCHES" in refused(client.put("/v1/grids/g", json=RING), 413)
    refused(client.put("/v1/grids/g", json=RING, headers={"Content-Encoding": "gzip"}), 415)
    assert ok(client.get("/v1/grids"))["items"] == []
