"""Huge requests to a server with the default settings, whose memory the system caps."""

import io
import json
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor, wait

import httpx
import psutil
import pytest

from tests.support.server import running_server

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prlimit"),
    pytest.mark.xdist_group("capped server"),
]

ROOM_BYTES = 500_000_000


def zip_of_repeats(start, piece, count, name="lines.csv"):
    package = io.BytesIO()
    with (
        zipfile.ZipFile(package, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        member.write(start)
        for _ in range(count):
            member.write(piece)
    return package.getvalue()


def patch_of(entry, count):
    return b'{"branches":[' + b",".join([entry] * count) + b"]}"


def screen_of(**options):
    return json.dumps({"kind": "screen", "grid": "case", **options}).encode()


RAW_START = b"0, 100.0, 33, 0, 1, 60.0 /\nt\n\n1,'A',230,3\n2,'B',230,1\n" + b"0 /\n" * 4
RAW_BRANCH = b"     1,     2,'1 ', 1.00000E-2, 1.00000E-1, 0.00000, 100.00, 100.00, 100.00\n"
HUGE = {
    "75 million rows": (
        "PUT",
        lambda: zip_of_repeats(b"from,to\n", b"1,2\n" * 250_000, 300),
        "GRIDRANK_MAX_BRANCHES",
    ),
    "a line of 1,000 MB": (
        "PUT",
        lambda: zip_of_repeats(b"", b"a" * 1_000_000, 1000),
        "GRIDRANK_MAX_LINE_MB",
    ),
    "5 million rows": ("PUT", lambda: b"from,to\n" + b"1,2\n" * 5_000_000, "GRIDRANK_MAX_BRANCHES"),
    "3 million entries": ("PATCH", lambda: patch_of(b"{}", 3_000_000), "GRIDRANK_MAX_BRANCHES"),
    "blank rows": (
        "PUT",
        lambda: zip_of_repeats(b"from,to\n1,2\n", b",\n" * 250_000, 30),
        "GRIDRANK_MAX_ROWS",
    ),
    "lists in lists": ("PATCH", lambda: patch_of(b"[[[[[[]]]]]]", 900_000), "for JSON requests"),
    "keys": ("PATCH", lambda: b"{" + b'"k":1,' * 900_000 + b'"k":1}', "1,000 keys in one object"),
    "a RAW case of 270 MB": (
        "PUT",
        lambda: zip_of_repeats(RAW_START, RAW_BRANCH * 10_000, 350, "a.raw"),
        "GRIDRANK_MAX_BRANCHES",
    ),
    "names in a job": ("POST", lambda: screen_of(outage_only=["1-2"] * 900_000), "for JSON req"),
    "a list in a job": (
        "POST",
        lambda: screen_of(contingencies={"text": "bus\n" + "1\n" * 4_000_000}),
        "for uploaded lists",
    ),
    "line ends in a job": (
        "POST",
        lambda: screen_of(contingencies={"text": "bus\n" + "1\n" * 20_000_000}),
        "5,000,000 backslashes",
    ),
    "a text of 90 MB in a job": (
        "POST",
        lambda: screen_of(contingencies={"text": "bus\n" + "1" * 90_000_000}),
        "for uploaded lists",
    ),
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
    path = "/v1/jobs" if method == "POST" else "/v1/grids/case"
    with ThreadPoolExecutor(1) as pool, httpx.Client(trust_env=False) as other:
        sent = pool.submit(capped.client.request, method, path, content=make())
        while not sent.done():
            other.get(f"{capped.url}/healthz").raise_for_status()
            wait([sent], 0.02)
    assert sent.result().status_code == 413
    assert limit in sent.result().json()["detail"]
    assert capped.client.get("/v1/grids/case").json()["version"] == 1


def test_an_endless_name_is_refused_without_trying_each_of_its_hyphens(capped):
    reply = capped.client.post(
        "/v1/jobs", content=screen_of(kind="rank", out_branch=["-" * 5_000_000])
    )
    assert (reply.status_code, len(reply.text) < 1000) == (422, True)


def test_a_large_body_is_parsed_as_strictly_as_a_small_one(capped):
    for entry in (b'{"row":1,"flow_mw":NaN}', b'{"branch":"\\ud800","flow_mw":1}', b"{", b'"\xff"'):
        reply = capped.client.patch("/v1/grids/case", content=patch_of(entry, 1) + b" " * 9_000_000)
        assert reply.status_code == 422, entry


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
