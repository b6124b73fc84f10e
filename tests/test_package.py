"""The distribution, as a user installs it."""

import os
import re
import subprocess
import sys

import pytest

import gridload
import gridrank
from tests.support.cases import ROOT

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")

REPORT_FILES = """
import gridrank.web, gridload
from gridload.databases.queries import query_folder
for folder in (query_folder("gsql"), query_folder("cypher"), *gridrank.web.__path__):
    print(folder)
print(gridload.read("ieee118"))
"""


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


@pytest.mark.parametrize("package", [gridrank, gridload])
def test_every_public_name_is_there_and_documented(package):
    for name in package.__all__:
        assert getattr(package, name).__doc__, name


def test_every_path_on_the_architecture_page_exists():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w./]*)`", page)
    assert "runtime/run.py" in paths
    bases = (ROOT, ROOT / "app/gridrank", ROOT / "loaders")
    assert [path for path in paths if not any((base / path).exists() for base in bases)] == []


def test_a_wheel_installs_and_runs_outside_the_checkout(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, wheel], check=True)
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}

    *folders, grid = subprocess.check_output(
        [sys.executable, "-c", REPORT_FILES], **away
    ).splitlines()
    assert "118 buses" in grid
    copies = {
        "gridload/gsql": "gsql",
        "gridload/cypher": "cypher",
        "gridrank/web": "app/gridrank/web",
    }
    assert folders == [str(site / installed) for installed in copies]
    for installed, source in copies.items():
        assert files_in(site / installed) == files_in(ROOT / source)

    ranking = [site / "bin" / "gridrank", "rank", "ieee118", "--backend", "networkx"]
    assert "1777.1356" in subprocess.check_output(ranking, **away)
