"""On random grids, every result equals removing the elements and solving directly."""

from itertools import combinations

import numpy as np
import pytest

import gridrank
from gridrank.contingency.outages import Contingency, joined
from gridrank.studies.screen.trip import trip
from tests.contingency.grids import random_grid
from tests.contingency.oracle import Oracle

EVERYTHING = ("branches", "generators", "buses", "hvdc")


def _together(*parts):
    return joined("", parts)


def _key(contingency):
    return tuple(frozenset(rows) for rows in contingency[1:])


def _checked_rows(oracle, result, switches=False):
    for row, contingency in zip(result, result.contingencies(), strict=True):
        oracle.check(row, contingency, 1e-6 if switches else 1e-8)
    return {_key(contingency) for contingency in result.contingencies()}


@pytest.mark.parametrize("switches", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_every_single_outage(seed, switches):
    grid, threshold = random_grid(seed, switches=switches), [1.0, 0.8][seed % 5 == 0]
    worsening = [0.05, 0.0, np.inf][seed % 7 % 3]
    result = gridrank.screen(grid, outages=EVERYTHING, threshold=threshold, worsening=worsening)
    listed = _checked_rows(Oracle(grid, threshold, worsening), result, switches)
    assert len(listed) == len(result) == sum(result.counts)
    assert {row for key in listed for row in key[0]} >= set(np.flatnonzero(grid.live_branches))
    assert {row for key in listed for row in key[1]} == set(np.flatnonzero(grid.live_generators))
    real = grid.buses.in_service & ~grid.buses.is_star
    assert {row for key in listed for row in key[2]} == set(np.flatnonzero(real))


@pytest.mark.parametrize("switches", [False, True])
@pytest.mark.parametrize("seed", range(100, 116))
def test_pairs_are_exactly_those_that_brute_force_finds(seed, switches):
    grid, all_pairs = random_grid(seed, switches=switches), seed % 4 < 2
    outages = EVERYTHING if seed == 100 else EVERYTHING[: 1 + (seed % 3 == 0)]
    worsening = [0.05, 0.001, np.inf][seed % 7 % 3]
    oracle = Oracle(grid, worsening=worsening)
    singles = list(gridrank.screen(grid, outages=outages).contingencies())
    chosen = [one for one in singles if all_pairs or oracle.solve(one).status == "secure"]
    pairs = [_together(*pair) for pair in combinations(chosen, 2)]
    failing = {_key(pair) for pair in pairs if oracle.solve(pair).status != "secure"}

    result = gridrank.screen(grid, 2, outages=outages, all_pairs=all_pairs, worsening=worsening)
    assert _checked_rows(oracle, result, switches) == failing
    assert len(result) == len(failing)
    assert result.counts.secure == len(pairs) - len(failing)
    possible, solved, proved_secure, left_out = result.coverage
    assert possible == len(singles) * (len(singles) - 1) // 2
    assert (solved + proved_secure, left_out) == (len(pairs), possible - len(pairs))


@pytest.mark.parametrize("switches", [False, True])
@pytest.mark.parametrize("seed", range(200, 210))
def test_any_list_of_mixed_outages(seed, switches):
    grid, rng = random_grid(seed, 24, switches), np.random.default_rng(seed)

    def some(table, most, least=0):
        return tuple(rng.integers(0, len(table), rng.integers(least, most + 1)).tolist())

    given = [
        Contingency(
            f"c{n}", some(grid.branches, 6, 1), some(grid.generators, 2), some(grid.buses, 2)
        )
        for n in range(30)
    ]
    given += [
        each._replace(label=f"d{n}", hvdc_links=(0,) * len(grid.hvdc_links), **{kind: rows})
        for n, each in enumerate(given[:6])
        for kind, rows in [(("loads", "shunts")[n % 2], some(grid.buses, 9, 1))]
    ]
    oracle, result = Oracle(grid), gridrank.screen(grid, contingencies=given)
    rows = {row.outage: row for row in result}
    assert len(rows) == len(given)
    for contingency in given:
        oracle.check(rows[contingency.label], contingency, 1e-6 if switches else 1e-8)
    for contingency in given[:5]:
        oracle.check(trip(grid, contingency).row, contingency)


def test_a_contingency_of_very_many_elements():
    grid = random_grid(6, 300)
    given = [
        Contingency("branches", tuple(range(0, len(grid.branches), 4))),
        Contingency("buses", buses=tuple(range(7, 300, 5))),
    ]
    assert len(_checked_rows(Oracle(grid), gridrank.screen(grid, contingencies=given))) == 2


@pytest.mark.parametrize("seed", [302, 303, 307, 311, 315])
def test_triples_are_the_minimal_ones_among_the_top(seed):
    grid = random_grid(seed, 20)
    oracle, singles = Oracle(grid), gridrank.screen(grid)
    ranked = sorted(
        zip(singles, singles.contingencies(), strict=True),
        key=lambda both: both[0].betweenness_rank,
    )
    top = [contingency for row, contingency in ranked if row.status == "secure"][:9]

    def is_secure(parts):
        return oracle.solve(_together(*parts)).status == "secure"

    secure_pairs = set(filter(is_secure, combinations(top, 2)))
    tried = [three for three in combinations(top, 3) if secure_pairs >= set(combinations(three, 2))]
    result = gridrank.screen(grid, 3, candidates=9)
    assert _checked_rows(oracle, result) == {_key(_together(*t)) for t in tried if not is_secure(t)}
    assert result.coverage.solved == len(tried) > 0
    assert result.coverage.proved_secure == 0
    assert any("selection, not a proof" in note for note in result.notes)


@pytest.mark.parametrize("order", [3, 4])
def test_greedy_sets_are_minimal(order):
    grid = gridrank.read("ieee118")
    oracle, result = Oracle(grid), gridrank.screen(grid, order, method="greedy", top=4)
    assert len(_checked_rows(oracle, result)) == 4
    for contingency in result.contingencies():
        assert len(contingency.branches) == order
        for size in range(1, order):
            for part in combinations(contingency.branches, size):
                assert oracle.solve(Contingency(branches=part)).status == "secure"
