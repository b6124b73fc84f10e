"""What Windows and macOS need, as far as any system can check it."""

import ast
import codecs
import subprocess
import sys
from contextlib import closing

from gridrank.service.store.sqlite import Store
from tests.service.support import on_shared_server
from tests.support.cases import ROOT

POSIX_ONLY = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty", "uvloop"}
FOLDERS = ("app", "benchmarks", "docker", "examples", "loaders", "tests", "tools")


def imported_at_the_top(path):
    for statement in ast.parse(path.read_bytes()).body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield statement.module


def test_no_module_needs_posix_to_be_imported():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    found = {path: POSIX_ONLY.intersection(imported_at_the_top(path)) for path in paths}
    assert {path: names for path, names in found.items() if names} == {}


def test_the_store_asks_the_drive_to_empty_its_cache(tmp_path):
    with closing(Store(tmp_path)) as store:
        assert store.rows("PRAGMA fullfsync") == [(1,)]


@on_shared_server
def test_the_service_gives_csv_for_excel(server, name, url):
    server.upload(name, demo="ieee118")
    plain, marked = (
        server.client.get(f"{url}/rankings/buses", params={"format": form})
        for form in ("csv", "csv-bom")
    )
    assert marked.content == codecs.BOM_UTF8 + plain.content
    assert marked.headers["Content-Disposition"] == plain.headers["Content-Disposition"]


def test_the_workflow_follows_githubs_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    done = subprocess.run([*check, ROOT / ".github/workflows/test.yml"], capture_output=True)
    assert done.returncode == 0, done.stdout
