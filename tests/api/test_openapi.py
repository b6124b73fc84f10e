"""The OpenAPI document: true to the replies, and with a page that needs no internet."""

import re
import subprocess
import sys

import jsonschema

from tests.service.support import assessed, ok, on_shared_server
from tests.support.server import running_server

# These make the generated requests reach a grid and a job that exist.
_CONFIG = """
[parameters]
"path.name" = "ieee118"
"path.id" = "{job}"
"body.grid" = "ieee118"
"query.duration_s" = 0

[[operations]]
include-path-regex = "/alarms/"
parameters = {{ "path.id" = 1 }}

# These share some 35 options, whose bounds /security covers once for all.
[[operations]]
include-path-regex = "/security/|/remedies"
phases.coverage.enabled = false
"""


def test_schemathesis_finds_no_server_error_and_no_untyped_reply(tmp_path):
    with running_server(tmp_path, {"GRIDRANK_MAX_THREADS": "4"}) as server:
        server.upload("ieee118", demo="ieee118")
        job = server.finished_job({"kind": "screen", "grid": "ieee118"})
        ok(server.client.put("/v1/grids/ieee118/watch"), 201)
        assert assessed(server.client, "/v1/grids/ieee118")
        (tmp_path / "schemathesis.toml").write_text(_CONFIG.format(job=job["id"]))
        checks = "not_a_server_error,status_code_conformance,content_type_conformance"
        options = f"--checks {checks},response_schema_conformance --generation-deterministic -n 12"
        ok(server.client.get("/openapi.json"))  # making it may outlast schemathesis's patience
        for selection in (
            "--exclude-operation-id-regex (put|delete)_grid",
            "--include-operation-id-regex (put|delete)_grid",
        ):
            command = ["run", f"{server.url}/openapi.json", "--phases", "examples,coverage,fuzzing"]
            done = subprocess.run(
                [
                    sys.executable,
                    "-m",
                    "schemathesis.cli",
                    *command,
                    *options.split(),
                    *selection.split(),
                ],
                cwd=tmp_path,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stdout[-8000:] + done.stderr
        requests = [line for line in server.log_lines() if "status" in line]
    assert sum(line["status"] < 300 and "/v1/grids/" in line["path"] for line in requests) > 100
    assert [line for line in server.log_lines() if line["level"] == "error"] == []


@on_shared_server
def test_every_example_works(server, client):
    paths = ok(client.get("/openapi.json"))["paths"]
    for method, pattern, path in [
        ("put", "/v1/grids/{name}", "/v1/grids/documented"),
        ("patch", "/v1/grids/{name}", "/v1/grids/documented"),
        ("put", "/v1/grids/{name}/watch", "/v1/grids/documented/watch"),
        ("post", "/v1/jobs", "/v1/jobs"),
    ]:
        examples = paths[pattern][method]["requestBody"]["content"]["application/json"]["examples"]
        for example in (each["value"] for each in examples.values()):
            server.upload("documented", demo="ieee118")
            if method == "post":
                server.finished_job(example | {"grid": "documented"})
            else:
                assert client.request(method, path, json=example).is_success


@on_shared_server
def test_the_examples_of_replies_have_their_types(client):
    components = ok(client.get("/openapi.json"))["components"]
    for name in ("Ranking", "Job"):
        schema = components["schemas"][name] | {"components": components}
        jsonschema.validate(*schema["examples"], schema)


@on_shared_server
def test_the_page_loads_only_from_the_server(client):
    page = client.get("/docs").text
    sources = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(sources) == 4
    assert "//" not in page
    assert '"validatorUrl": null' in page
    assert [client.get(f"/{source}").status_code for source in sources] == [200] * 4
