"""A program written against any release keeps working."""

import json

import pytest

from tests.service.support import on_shared_server
from tests.surface.facts import breaks, gathered, signature_facts, surface
from tests.surface.record import RELEASES


@on_shared_server
def test_all_that_a_release_offered_is_still_there(client):
    current = surface(client)
    records = sorted(RELEASES.glob("*.json"))
    assert "0.1.0.json" in [record.name for record in records]
    found = [
        f"{record.stem}: {line}"
        for record in records
        for line in breaks(json.loads(record.read_text()), current)
    ]
    assert not found, "\n".join(found)


def released(grid, of="buses", *, top=None): ...


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (lambda grid=None, of="buses", top=None, *, more=1: 0, []),
        (lambda grid, of="buses": 0, ["f(top): gone"]),
        (lambda grid, of="buses", *, top=None, more: 0, ["f: now requires more"]),
        (lambda grid, of="lines", *, top=None: 0, ["f(of): no longer defaults to 'buses'"]),
        (lambda grid, top=None, of="buses": 0, ["f(of): no longer at position 1"]),
        (lambda grid, /, of="buses", *, top=None: 0, ["f(grid): no longer by keyword"]),
    ],
    ids=["grown", "removed", "demanded", "other default", "moved", "positional"],
)
def test_only_growth_passes(later, expected):
    before, after = (gathered(signature_facts("f", each)) for each in (released, later))
    assert breaks(before, after) == expected
