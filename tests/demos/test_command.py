"""`gridrank demo`."""

import os
import re
import signal

import pytest

import gridload.demos
from gridload.errors import ComputationError
from gridrank.cli.commands.demo import demo
from tests.support.command import gridrank


def check_text(text):
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "bus 3 105.6807 105.6805 105.6807 yes" in lines
    assert "corridor 2-12 132.1527 132.1525 132.1527 yes" in lines
    assert sum(line.endswith(" yes") for line in lines) == 6
    for words in ("13723", "478416.17", "(synthetic)", "cannot be compared", "other hardware"):
        assert words in text
    assert "Outages: 240. 0 unsolved, 50 violation, 7 islanding, 0 unchecked, 183 secure." in lines
    assert lines[-1].startswith("5 of 240 rows")


def test_it_prints_the_published_values_beside_ours():
    check_text(gridrank("demo").stdout)


def test_a_first_run_shows_the_same_with_few_kernels_and_leaves_the_rest_compiling(tmp_path):
    done = gridrank("demo", env={"NUMBA_CACHE_DIR": str(tmp_path)})
    os.kill(int(re.search(r"Process (\d+) now compiles", done.stderr)[1]), signal.SIGTERM)
    check_text(done.stdout)
    assert "This first run used plain Brandes" in done.stdout
    assert 0 < len(list(tmp_path.rglob("*.nbi"))) <= 4


def test_it_fails_when_ieee_118_disagrees(monkeypatch, capsys):
    damaged = gridload.demos.demo_grid("ieee118").without(branch_rows=[3])
    monkeypatch.setattr(gridload.demos, "demo_grid", lambda name: damaged)
    with pytest.raises(ComputationError, match=r"disagrees with the published .*bus 3"):
        demo()
    assert " no\n" in capsys.readouterr().out
