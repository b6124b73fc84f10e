"""Huge requests to a server with the default settings, whose memory the system caps."""

import io
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.support.server import running_server

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prlimit"),
    pytest.mark.xdist_group("capped server"),
]

ROOM_BYTES = 500_000_000


def zip_of_repeats(start, piece, count):
    package = io.BytesIO()
    with (
        zipfile.ZipFile(package, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("lines.csv", "w") as member,
    ):
        member.write(start)
        for _ in range(count):
            member.write(piece)
    return package.getvalue()


def patch_of(entry, count):
    return b'{"branches":[' + b",".join([entry] * count) + b"]}"


HUGE = {
    "75 million rows": (
        "PUT",
        lambda: zip_of_repeats(b"from,to\n", b"1,2\n" * 250_000, 300),
        "GRIDRANK_MAX_ROWS",
    ),
    "a line of 600 MB": (
        "PUT",
        lambda: zip_of_repeats(b"", b"a" * 1_000_000, 600),
        "GRIDRANK_MAX_LINE_MB",
    ),
    "5 million rows": ("PUT", lambda: b"from,to\n" + b"1,2\n" * 5_000_000, "GRIDRANK_MAX_BRANCHES"),
    "3 million entries": ("PATCH", lambda: patch_of(b"{}", 3_000_000), "GRIDRANK_MAX_BRANCHES"),
    "lists in lists": ("PATCH", lambda: patch_of(b"[[[[[[]]]]]]", 900_000), "for JSON requests"),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("capped")) as server:
        server.upload("case", demo="ieee118")
        process = psutil.Process(server.pid)
        most_bytes = process.memory_info().data + ROOM_BYTES
        process.rlimit(psutil.RLIMIT_DATA, (most_bytes, most_bytes))
        yield server


@pytest.mark.parametrize("kind", HUGE)
def test_a_huge_request_is_refused_by_name_while_others_go_on(capped, kind):
    method, make, limit = HUGE[kind]
    with ThreadPoolExecutor(1) as pool, httpx.Client(trust_env=False) as other:
        sent = pool.submit(capped.client.request, method, "/v1/grids/case", content=make())
        while not sent.done():
            other.get(f"{capped.url}/healthz").raise_for_status()
    assert sent.result().status_code == 413
    assert limit in sent.result().json()["detail"]
    assert capped.client.get("/v1/grids/case").json()["version"] == 1


def test_a_long_patch_within_the_limits_is_checked_to_its_end(capped):
    body = patch_of(b'{"row":1}', 30_000).replace(b"}]", b',"flow_mw":"1"}]')
    reply = capped.client.patch("/v1/grids/case", content=body)
    assert (reply.status_code, reply.json()["detail"][:23]) == (422, "branches[29999].flow_mw")


def test_a_large_upload_is_read_from_its_temporary_file(capped):
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        archive.writestr("picture.png", bytes(range(256)) * 150_000)
        archive.writestr("lines.csv", "from,to\n1,2\n")
    reply = capped.client.put("/v1/grids/large", content=package.getvalue())
    assert (reply.status_code, reply.json()["branches"]) == (201, 1)
