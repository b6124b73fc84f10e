"""The three stacks of docker-compose.yml, and the steps that prove one."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from tools.prove.docker import ProofError, compose, run
from tools.prove.examples import Console, Reader, Section
from tools.prove.service import check_rankings

_PASSWORD = "gridrank-demo"
_NEO4J_TESTS = ("contract", "cypher", "neo4j_loading", "neo4j_security")
_EVERY_PROFILE = ("--profile", "*")


class Stack(NamedTuple):
    """`suffix` ends the names of its services `api` and `demo`. `tests` are pytest's arguments."""

    suffix: str
    url: str
    backend: str
    console: Console | None = None
    sections: tuple[Section, ...] = ()
    tests: tuple[str, ...] = ()
    test_env: Mapping[str, str] | None = None


STACKS = {
    "tigergraph": Stack(
        "",
        "http://127.0.0.1:8000",
        "tigergraph",
        Console(
            "tigergraph",
            ("/home/tigergraph/tigergraph/app/cmd/gsql",),
            queries="gsql",
            working_folder="/tmp/gsql",
            tables_folder="/home/tigergraph",
        ),
        (
            # First, since its set-up is for a server that gridrank has not used.
            Section("tigergraph.md", "From CSV to a ranking in the console", "1777.135"),
            Section("tigergraph.md", "From gridrank", "Loaded ieee118 into tigergraph"),
            Section("tigergraph.md", "Security results", "worst_outage"),
            Section("compose.md", "Docker Compose", "The tigergraph back end is ready"),
        ),
        ("-m", "gsql"),
        {"GRIDRANK_TEST_TIGERGRAPH": "http://127.0.0.1:14240"},
    ),
    "neo4j": Stack(
        "-neo4j",
        "http://127.0.0.1:8001",
        "neo4j",
        Console(
            "neo4j",
            ("cypher-shell", "-u", "neo4j", "-p", _PASSWORD, "--format", "plain"),
            queries="cypher",
            working_folder="/tmp",
            tables_folder="/var/lib/neo4j/import",
        ),
        (
            Section("neo4j.md", "Start", "The neo4j back end is ready"),
            Section("neo4j.md", "From Neo4j's console", '"38", "65", "1"'),
            Section("neo4j.md", "Security results", "of 186 branches in trouble"),
        ),
        ("-m", "neo4j", *(f"tests/backends/test_{name}.py" for name in _NEO4J_TESTS)),
        {"GRIDRANK_TEST_NEO4J": "bolt://127.0.0.1:7687", "GRIDRANK_TEST_NEO4J_PASSWORD": _PASSWORD},
    ),
    # The scheduler has no published port, so only its service can be asked.
    "cluster": Stack("-cluster", "http://127.0.0.1:8002", "embedded"),
}


def prove(stack: Stack) -> None:
    """Start from empty volumes, and leave nothing but images. A failure shows the logs."""
    compose(*_EVERY_PROFILE, "down", "--volumes")
    try:
        _steps(stack)
    except ProofError:
        with suppress(ProofError):
            compose(*_EVERY_PROFILE, "logs", "--tail", "100")
        raise
    finally:
        compose(*_EVERY_PROFILE, "down", "--volumes")


def _steps(stack: Stack) -> None:
    up = ("up", "--detach", "--build", "--wait", f"api{stack.suffix}")
    compose(*up)
    if console := stack.console:
        console.copy_in(console.queries, "/tmp")
        reader = Reader(console)
        for section in stack.sections:
            reader.follow(section)
    # The rest runs on a database that has been stopped with data in it.
    compose(*_EVERY_PROFILE, "down")
    compose(*up)
    compose("run", "--build", "--rm", "-T", f"demo{stack.suffix}")
    check_rankings(stack.url, stack.backend)
    if stack.tests:
        run(sys.executable, "-m", "pytest", *stack.tests, env=stack.test_env)
