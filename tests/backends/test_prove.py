"""`make prove`, against a `docker` that only notes what it is asked."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.support.cases import ROOT
from tools.prove import examples
from tools.prove.docker import ProofError
from tools.prove.examples import Reader, Section
from tools.prove.stacks import STACKS, prove


@pytest.fixture
def docker(tmp_path, monkeypatch):
    """Give it the cases of a shell's `case` on its arguments. It gives a way to list the calls."""
    log = tmp_path / "calls"
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def answering(cases):
        note = f'echo "$COMPOSE_PROJECT_NAME $GRIDRANK_WRITE_KEYS: $*" >> {shlex.quote(str(log))}'
        (tmp_path / "docker").write_text(f'#!/bin/sh\n{note}\ncase "$*" in {cases};; esac\n')
        (tmp_path / "docker").chmod(0o755)
        return lambda: log.read_text().splitlines()

    return answering


@pytest.mark.parametrize(
    ("cases", "said"),
    [
        ("compose*) exit 1", "no `compose` command"),
        ("compose*) echo version v2.9.1", "this is Compose 2.9"),
        ("compose*) echo version v5.0.0;; info) echo stopped >&2; exit 1", "answers: stopped"),
    ],
)
def test_without_docker_it_says_so_and_fails(docker, cases, said):
    docker(cases)
    # Should the check pass by mistake, MAKE=false keeps it from installing anything.
    make = ["make", "prove", f"PYTHON={sys.executable}", "MAKE=false"]
    done = subprocess.run(make, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode
    assert "nothing was proved" in done.stderr
    assert said in done.stderr


def test_a_failure_shows_the_logs_and_deletes_only_its_own_project(docker, monkeypatch):
    monkeypatch.setenv("COMPOSE_PROJECT_NAME", "gridrank")
    monkeypatch.setenv("GRIDRANK_WRITE_KEYS", "the-users-own")
    calls = docker("*demo-cluster) exit 3")
    with pytest.raises(ProofError, match="demo-cluster` ended with code 3"):
        prove(STACKS["cluster"])
    assert all(call.startswith("gridrank-prove : ") for call in calls())
    assert " logs " in calls()[-2]
    assert calls()[-1].endswith("down --volumes")


@pytest.mark.parametrize("stack", STACKS)
def test_the_manual_has_the_examples_and_the_tree_the_tests(stack):
    assert all(section.blocks() for section in STACKS[stack].sections)
    assert all((ROOT / each).exists() for each in STACKS[stack].tests if "/" in each)
    with pytest.raises(ProofError, match="no example"):
        Section("neo4j.md", "Settings", "").blocks()


def test_a_console_session_is_typed_into_the_container_and_its_answer_checked(docker, monkeypatch):
    monkeypatch.setattr(examples, "run", lambda *_, **__: "")  # the commands outside it
    stack = STACKS["tigergraph"]
    calls = docker("*example.gsql) echo '\"score\": 1777.1356'")
    Reader(stack.console).follow(stack.sections[0])
    assert calls()[0].endswith("/ieee118 tigergraph:/home/tigergraph/")
    assert calls()[1].endswith("gsql setup.gsql")
    for answer in ('"score": 3', '"score": 1777.1356, "error": true'):
        docker(f"*example.gsql) echo '{answer}'")
        with pytest.raises(ProofError, match=r"gave an error, or did not show 1777\.135"):
            Reader(stack.console).follow(stack.sections[0])
