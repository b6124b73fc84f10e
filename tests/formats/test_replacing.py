"""`convert` leaves the old grid or the new one, whenever it fails or is killed."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

import gridload
from gridload.errors import GridError
from gridload.formats.tables.writing import table_texts, write_tables
from tests.formats.support import SAMPLES
from tests.support.command import gridrank

OLD, NEW = (gridload.read(SAMPLES / name) for name in ("five.m", "four.cdf"))
OLD_TEXTS, NEW_TEXTS = table_texts(OLD), table_texts(NEW)
# Each folder's writer is killed just before its n-th change to the disk.
KILLED_WRITERS = """
import os, pathlib, sys, gridload
from gridload.formats.tables.writing import write_tables
grid = gridload.read(sys.argv[1])
for step, folder in enumerate(sys.argv[2:]):
    if not os.fork():
        steps = iter(range(step))
        def kill(event, _):
            if event in ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir"):
                next(steps, None) is None and os.kill(os.getpid(), 9)
        sys.addaudithook(kill)
        write_tables(grid, pathlib.Path(folder))
        os._exit(0)
    print(os.wait()[1])
"""


def content(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_step_leaves_one_whole_grid(tmp_path):
    folders = [tmp_path / str(step) for step in range(34)]
    for folder in folders:
        write_tables(OLD, folder)
    command = [sys.executable, "-c", KILLED_WRITERS, SAMPLES / "four.cdf", *folders]
    endings = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert (endings[0], endings[-1]) == ("9", "0")
    is_new = []
    for folder in folders:
        found = table_texts(gridload.read(folder))
        assert found in (OLD_TEXTS, NEW_TEXTS)
        is_new.append(found == NEW_TEXTS)
        seen = {name: text for name, text in content(folder).items() if text}  # by a database
        assert seen.items() <= found.items()
        assert "branches.csv" not in seen or seen == found
        write_tables(OLD, folder)
        assert content(folder) == OLD_TEXTS
    assert is_new == sorted(is_new)
    assert set(is_new) == {False, True}


def refuse(monkeypatch, is_refused):
    replace = Path.replace

    def guarded(source, target):
        if is_refused(source, target):
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", guarded)


@pytest.mark.parametrize("name", OLD_TEXTS)
def test_a_table_that_excel_holds_open_is_named_and_nothing_changes(name, tmp_path, monkeypatch):
    write_tables(OLD, tmp_path)
    refuse(monkeypatch, lambda *ends: tmp_path / name in ends)
    with pytest.raises(GridError, match=f"{name}: Permission denied. If another program"):
        write_tables(NEW, tmp_path)
    assert content(tmp_path) == OLD_TEXTS


@pytest.mark.parametrize("step", range(11))
def test_any_move_that_fails_is_taken_back(step, tmp_path, monkeypatch):
    write_tables(OLD, tmp_path)
    steps = count()
    refuse(monkeypatch, lambda *_: next(steps) == step)
    with pytest.raises(GridError):
        write_tables(NEW, tmp_path)
    assert content(tmp_path) == OLD_TEXTS


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_writers_take_turns(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda grid: write_tables(grid, tmp_path), [OLD, NEW] * 6))
    assert content(tmp_path) in (OLD_TEXTS, NEW_TEXTS)


def test_a_folder_in_a_tables_place_is_left_alone(tmp_path):
    (tmp_path / "generators.csv").mkdir()
    with pytest.raises(GridError, match=r"generators\.csv: it is a folder"):
        write_tables(NEW, tmp_path)
    assert content(tmp_path) == {"generators.csv": False}


def test_force_keeps_a_users_tables_but_out_of_the_grid(tmp_path):
    own = {"lines.csv": "from,to\n1,2\n", "buses.csv": "id\n1\n2\n", "lines.csv.bak": "older"}
    for name, text in own.items():
        (tmp_path / name).write_text(text)
    assert (
        ".bak: buses.csv, lines.csv"
        in gridrank("convert", SAMPLES / "five.m", tmp_path, "--force").stderr
    )
    kept = ("lines.csv.2.bak", "buses.csv.bak", "lines.csv.bak")
    assert content(tmp_path) == OLD_TEXTS | dict(zip(kept, own.values(), strict=True))
    assert table_texts(gridload.read(tmp_path)) == OLD_TEXTS
