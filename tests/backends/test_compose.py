"""The compose file, and its containers' own commands run outside Docker."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
import yaml

import gridrank
from tests.support.cases import ROOT
from tests.support.neo4j import free_port
from tests.support.server import START_TIMEOUT_S, eventually
from tests.support.tigergraph import StandIn
from tools.prove.docker import ProofError
from tools.prove.service import check_rankings

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def interpolated(text, given):
    def value(match):
        return "$" if match[0] == "$$" else given.get(match[1]) or match[2]

    return re.sub(r"\$\$|\$\{(\w+):-([^}]*)\}", value, text)


class Stack(ExitStack):
    """Runs services as processes. Only hosts, ports and paths are changed, to stay on loopback."""

    def __init__(self, folder, given, moved=None):
        super().__init__()
        self.folder, self.given = folder, given
        self.ports = {port: str(free_port()) for port in ("8000", "8786", "8787", "8788")}
        self.ports |= moved or {}

    def here(self, text):
        text = interpolated(text, self.given).replace("0.0.0.0", "127.0.0.1")
        text = re.sub(rf"//({'|'.join(SERVICES)}):", "//127.0.0.1:", text)
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: self.ports[port[0]], text)
        return text.replace("/opt/gridrank/", f"{ROOT}/docker/")

    def arguments(self, name, command=None):
        service = SERVICES[name]
        command = command or service.get("command")
        command = command or json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
        path = [self.folder, Path(sys.executable).parent, os.environ["PATH"]]
        env = os.environ | {"PATH": os.pathsep.join(map(str, path))}
        env |= {"GRIDRANK_DATA_DIR": str(self.folder / "data")}
        env |= {key: self.here(value) for key, value in service.get("environment", {}).items()}
        return {"args": list(map(self.here, command)), "env": env, "cwd": self.folder, "text": True}

    def is_healthy(self, name):
        kind, *test = SERVICES[name]["healthcheck"]["test"]
        command = test if kind == "CMD" else ["sh", "-c", *test]
        return subprocess.run(**self.arguments(name, command), capture_output=True).returncode == 0

    def up(self, name):
        assert not self.is_healthy(name)
        log = self.folder / f"{name}.log"
        process = self.enter_context(_running(self.arguments(name), log))

        def look():
            assert process.poll() is None, log.read_text()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            return self.is_healthy(name)

        eventually(look, START_TIMEOUT_S)

    def run(self, name):
        done = subprocess.run(**self.arguments(name), capture_output=True, timeout=600)
        assert done.returncode == 0, done.stderr
        return done.stdout


@contextmanager
def _running(arguments, log):
    with log.open("w") as output, subprocess.Popen(**arguments, stdout=output, stderr=output) as it:
        try:
            yield it
        finally:
            it.terminate()


def test_the_file_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, COMPOSE], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", SERVICES)
def test_services_are_pinned_private_and_started_in_order(name):
    service = SERVICES[name]
    assert "build" in service or re.search(r":\d+\.\d+\.\d+$", service["image"])
    assert "NEO4J_PLUGINS" not in service.get("environment", ())  # it downloads at every start
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert "healthcheck" in service or service["restart"] == "no"
    for needed in map(SERVICES.get, service.get("depends_on", ())):
        assert needed.get("profiles") == service.get("profiles")
        assert {*needed.get("networks", ["default"])} & {*service.get("networks", ["default"])}
    if name.startswith("api"):
        assert name in service["environment"]["GRIDRANK_ALLOWED_HOSTS"].split(",")


def test_the_image_is_pinned_runs_without_root_and_gets_what_it_copies():
    assert all(re.search(r":\d+\.\d+\.\d+-", line) for line in re.findall("FROM .*", DOCKERFILE))
    assert re.findall(r"USER (\w+)", DOCKERFILE) == ["10001"]
    copied = {
        each for line in re.findall(r"COPY (?!--)(.*)", DOCKERFILE) for each in line.split()[:-1]
    }
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / each).exists() for each in copied)


def test_the_neo4j_image_has_the_gds_that_the_tests_run_on():
    dockerfile = (ROOT / SERVICES["neo4j"]["build"] / "Dockerfile").read_text()
    tested = re.search(r"<gds.version>(.*)<", (ROOT / "tools/neo4j/pom.xml").read_text())[1]
    assert re.search(r"^FROM neo4j:5\.26\.\d+$", dockerfile, re.MULTILINE)
    assert f"neo4j-graph-data-science-{tested}.jar" in dockerfile


@pytest.mark.parametrize(
    ("password", "said"),
    [("s3cret/true", "hold a /"), ("-s3cret-word", "start with a -"), ("s3cret", "at least 8")],
)
def test_a_password_that_neo4js_image_cannot_take_is_refused_unseen(tmp_path, password, said):
    (check,) = SERVICES["neo4j"]["depends_on"]
    assert Stack(tmp_path, {}).run(check) == ""
    arguments = Stack(tmp_path, {"GRIDRANK_NEO4J_PASSWORD": password}).arguments(check)
    done = subprocess.run(**arguments, capture_output=True)
    assert done.returncode == 1
    assert said in done.stderr
    assert "s3cret" not in done.stdout + done.stderr


def tigergraph_runs(folder, command, gpe, gse="Online | Running", stop_code=0):
    """Run one of the container's commands on a made-up gadmin. Gives success, and what it did."""
    table = f"|  GPE  |  {gpe}  |\n|  GSE  |  {gse}  |"
    tools = {
        "gadmin": f'[ "$1" = status ] && echo "{table}" && exit\necho "$@" >&2; exit {stop_code}',
        "curl": "",
        "sleep": "",
    }
    for name, body in tools.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    arguments = Stack(folder, {}).arguments("tigergraph", command)
    arguments["env"]["GADMIN"] = "gadmin"
    done = subprocess.run(**arguments, capture_output=True)
    return done.returncode == 0, done.stderr.strip()


@pytest.mark.parametrize(
    ("gpe", "gse", "healthy"),
    [
        ("Online | Running", "Online | Running", True),
        ("Warmup | Running", "Warmup | Running", True),
        ("Down | Stopped", "Online | Running", False),
        ("Online | Running", "Stopping | Running", False),
    ],
)
def test_tigergraph_is_healthy_only_with_both_engines(tmp_path, gpe, gse, healthy):
    check = ["sh", "-c", SERVICES["tigergraph"]["healthcheck"]["test"][1]]
    assert tigergraph_runs(tmp_path, check, gpe, gse) == (healthy, "")


def test_tigergraph_is_started_once_and_stopped_before_its_container(tmp_path):
    start, stop = (SERVICES["tigergraph"][at][0]["command"] for at in ("post_start", "pre_stop"))
    down = "Down | Stopped"
    assert tigergraph_runs(tmp_path, start, down) == (True, "")
    assert tigergraph_runs(tmp_path, start, down, down) == (True, "start all")
    assert tigergraph_runs(tmp_path, stop, down) == (True, "stop all -y")
    assert tigergraph_runs(tmp_path, stop, down, stop_code=1) == (False, "stop all -y")
    assert tigergraph_runs(tmp_path, stop, down, down, stop_code=1) == (True, "stop all -y")


def test_the_tigergraph_stacks_settings_lead_gridrank_to_a_server(tmp_path):
    with StandIn() as server:
        port = server.env["GRIDRANK_TIGERGRAPH_URL"].rpartition(":")[2]
        given = {"GRIDRANK_TIGERGRAPH_PASSWORD": server.env["GRIDRANK_TIGERGRAPH_PASSWORD"]}
        load = Stack(tmp_path, given, {"14240": port}).arguments(
            "api", ["gridrank", "load", "ieee118"]
        )
        assert port in load["env"]["GRIDRANK_TIGERGRAPH_URL"]
        done = subprocess.run(**load, capture_output=True)
    assert "Loaded ieee118 into tigergraph" in done.stdout, done.stderr


@pytest.mark.neo4j
@pytest.mark.xdist_group("neo4j")
def test_the_neo4j_stack_shows_both_demo_grids(neo4j_server, ask, tmp_path):
    key = "a-key-for-this-test-only"
    shell = shlex.join(neo4j_server.shell()[0][:-2])
    (tmp_path / "cypher-shell").write_text(f'#!/bin/sh\nexec {shell} "$@"\n')
    (tmp_path / "cypher-shell").chmod(0o755)
    given = {"GRIDRANK_NEO4J_PASSWORD": neo4j_server.password, "GRIDRANK_WRITE_KEYS": key}
    with Stack(tmp_path, given, {"7687": str(neo4j_server.port)}) as stack:
        assert stack.is_healthy("neo4j")
        stack.up("api-neo4j")
        url, versions = stack.here("http://api:8000/v1/grids"), []
        for _ in range(2):
            assert stack.run("demo-neo4j").count("ranked by the neo4j back end") == 2
            listed = httpx.get(url, headers={"X-API-Key": key}, trust_env=False).json()["items"]
            versions.append({each["name"]: each["version"] for each in listed})
    assert versions[0] == versions[1]
    assert versions[0].keys() == {"ieee118", "sichuan-sized"}
    for name in versions[0]:
        expected = [row.score for row in gridrank.rank(gridrank.read(name), "buses")]
        scores = "MATCH (bus:Bus {grid: $name}) RETURN bus.btw ORDER BY bus.btw DESC"
        held = [score for (score,) in ask(scores, name=name)]
        assert held == pytest.approx(expected, rel=1e-9)


def test_the_cluster_stack_ranks_on_its_worker(tmp_path):
    from distributed import Client

    with Stack(tmp_path, {"WORKER_THREADS": "3", "WORKER_MEMORY": "3GiB"}) as stack:
        for name in ("scheduler", "worker"):
            stack.up(name)
        with Client(stack.here("tcp://scheduler:8786"), set_as_default=False) as client:
            client.wait_for_workers(1, 120)
            stack.up("api-cluster")
            assert stack.run("demo-cluster").count("ranked by the embedded back end") == 2
            check_rankings(stack.here("http://api:8000"), "embedded")
            with pytest.raises(ProofError, match="by the embedded back end, not neo4j"):
                check_rankings(stack.here("http://api:8000"), "neo4j")
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
            limits = client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit)
    assert list(limits.values()) == [3 * 2**30]
    assert sum(done.values()) > 0
