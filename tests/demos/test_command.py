"""`gridrank demo`."""

import pytest

import gridload.demos
from gridload.errors import ComputationError
from gridrank.cli.commands.demo import demo
from tests.support.command import gridrank


def test_it_prints_the_published_values_beside_ours():
    text = gridrank("demo").stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "bus 3 105.6807 105.6805 105.6807 yes" in lines
    assert "corridor 2-12 132.1527 132.1525 132.1527 yes" in lines
    assert sum(line.endswith(" yes") for line in lines) == 6
    for words in ("13723", "478416.17", "(synthetic)", "cannot be compared", "other hardware"):
        assert words in text


def test_it_fails_when_ieee_118_disagrees(monkeypatch, capsys):
    damaged = gridload.demos.demo_grid("ieee118").without(branch_rows=[3])
    monkeypatch.setattr(gridload.demos, "demo_grid", lambda name: damaged)
    with pytest.raises(ComputationError, match=r"disagrees with the published .*bus 3"):
        demo()
    assert " no\n" in capsys.readouterr().out
