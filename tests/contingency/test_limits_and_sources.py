"""Outages that must not be called secure: worsened overloads, and lost or missing sources."""

from dataclasses import replace
from itertools import combinations
from math import inf

import pytest

import gridrank
from gridload import Generators, HvdcLinks
from gridrank.contingency.outages import Contingency
from gridrank.studies.screen.trip import trip
from tests.contingency.grids import small_grid
from tests.contingency.oracle import Oracle

EVERYTHING = ("branches", "generators", "buses", "hvdc")
TWO_ISLANDS = [
    (1, 2, 0.1, 200),
    (1, 2, 0.1, 200),
    (3, 4, 0.1, 70),
    (3, 5, 0.1, 90),
    (4, 5, 0.1, 90),
]


def _rows(grid, **options):
    result = gridrank.screen(grid, **options)
    oracle = Oracle(grid, worsening=options.get("worsening", 0.05))
    for row, contingency in zip(result, result.contingencies(), strict=True):
        oracle.check(row, contingency)
    return {row.outage: row for row in result}


def _with_links(grid, *links):
    start, end, mw = zip(*links, strict=True)
    return replace(
        grid, hvdc_links=HvdcLinks(from_bus=start, to_bus=end, sent_mw=mw, delivered_mw=mw)
    )


@pytest.mark.parametrize(
    ("worsening", "status"),
    [(0, "overload"), (0.24, "overload"), (0.25, "secure"), (inf, "secure")],
)
def test_a_base_overload_counts_once_it_grows_by_more_than_worsening(worsening, status):
    """The first circuit goes from 125% to 150%."""
    lines = [(1, 2, 0.1, 40), (1, 2, 0.1, 500), (1, 2, 0.25, 500)]
    row = _rows(small_grid(lines, {2: 120}), worsening=worsening)["1-2:3"]
    assert (row.status, row.worsens, row.worsens_by) == (status, "1-2:1", pytest.approx(0.25))
    assert row.overloads == (("1-2:1",) if status == "overload" else ())


def test_two_small_rises_add_up_in_a_pair():
    lines = [(1, 2, 0.1, 40), (1, 2, 0.1, 500), (1, 2, 2, 500), (1, 2, 2, 500)]
    grid = small_grid(lines, {2: 105})
    assert _rows(grid)["1-2:3"].status == "secure"
    assert _rows(grid, order=2)["1-2:3 + 1-2:4"].overloads == ("1-2:1",)
    assert "1-2:3 + 1-2:4" not in _rows(grid, order=2, worsening=inf)


@pytest.mark.parametrize("rating", ["b", "c"])
def test_a_missing_rating_falls_back_on_the_one_before(rating):
    lines = [(1, 2, 0.1, 50), (2, 3, 0.1, 50), (3, 4, 0.1, 50)]
    grid = small_grid(lines, {4: 100}, rating_b_mva=[0, 80, 0], rating_c_mva=[0, 0, 90])
    result = gridrank.screen(grid, rating=rating)
    expected = {"1-2:1": 50, "2-3:1": 80, "3-4:1": 50 if rating == "b" else 90}
    assert {each.branch: each.rating_mva for each in result.base_overloads} == expected
    assert f"2 of 3 rated branches have no rating {rating.upper()}" in result.notes[0]


def test_an_island_fed_by_hvdc_alone_goes_dark_with_its_link():
    grid = _with_links(small_grid(TWO_ISLANDS, {2: 20, 4: 50, 5: 30}), (2, 3, 80))
    rows = _rows(grid, outages=EVERYTHING)
    for outage, lost_mw in (("bus 2", 100), ("hvdc 2-3:1", 80)):
        row = rows[outage]
        assert (row.status, row.cut_off_buses) == ("islanding", (3, 4, 5))
        assert (row.load_lost_mw, row.generation_lost_mw) == (lost_mw, 0)
    assert rows["hvdc 2-3:1"].hvdc_links == ("2-3:1",)
    assert rows["generator 1:1"].load_lost_mw == 100
    assert rows["3-5:1"].overloads == ("3-4:1",)
    marked = replace(grid, buses=grid.buses.replace(is_slack=[1, 0, 1, 0, 0]))
    assert _rows(marked, outages="hvdc")["hvdc 2-3:1"].cut_off_buses == (3, 4, 5)


def test_islands_go_dark_along_a_chain_of_links_unless_another_feeds_them():
    lines = [*TWO_ISLANDS, (6, 7, 0.1, 90)]
    grid = small_grid(lines, {4: 20, 7: 10})
    chain = _with_links(grid, (2, 3, 30), (5, 6, 10))
    assert _rows(chain, outages="hvdc")["hvdc 2-3:1"].cut_off_buses == (3, 4, 5, 6, 7)
    doubled = _with_links(grid, (2, 3, 20), (5, 6, 10), (2, 3, 10))
    assert _rows(doubled, outages=EVERYTHING)["hvdc 2-3:1"].status == "secure"
    assert _rows(doubled, order=2, outages="hvdc")["hvdc 2-3:1 + hvdc 2-3:2"].load_lost_mw == 30


def test_an_island_without_a_source_carries_no_flow_and_is_never_secure():
    grid = small_grid(TWO_ISLANDS, {2: 20, 3: 10, 4: 50, 5: 30})
    rows, result = _rows(grid), gridrank.screen(grid)
    assert [rows[name].status for name in ("1-2:1", "3-4:1")] == ["secure", "unsolved"]
    assert (result.counts, result.rated_branches) == ((0, 0, 3, 2), 2)
    assert "without a source: 3, first 3, with 90.0 MW" in " ".join(result.notes)
    assert not trip(grid, Contingency(branches=(0,))).flow_mw[2:].any()
    assert gridrank.screen(grid, 2, all_pairs=True).counts.secure == 0
    assert gridrank.validate(grid).compared == 2


@pytest.mark.parametrize(
    "other",
    [{"holds_voltage": [1, 0, 1]}, {"max_mw": [200, 0, 200]}, {"min_mw": [0, 30, 0]}],
    ids=["infeed", "condenser", "fixed"],
)
def test_what_is_left_at_the_slack_must_be_a_source_to_keep_it(other):
    grid = small_grid([(1, 2, 0.1, 200), (2, 3, 0.1, 60)], {2: 100})
    units = {"bus": [1, 1, 3], "output_mw": [80, 10, 10], "max_mw": [200, 30, 200]} | other
    grid = replace(grid, generators=Generators(**units))
    row = _rows(grid, outages="generators")["generator 1:1"]
    assert (row.overloads, row.max_loading) == (("2-3:1",), pytest.approx(90 / 60))
    alone = replace(grid, generators=grid.generators.replace(in_service=[1, 1, 0]))
    assert _rows(alone, outages="generators")["generator 1:1"].load_lost_mw == 100


@pytest.mark.parametrize("generators", [{}, {1: (0, 0)}], ids=["no unit", "a unit without size"])
@pytest.mark.parametrize("slack", [1, None], ids=["marked", "not marked"])
def test_a_slack_is_a_source_where_the_file_gives_no_other(generators, slack):
    grid = small_grid([(1, 2, 0.1, 90), (1, 2, 0.1, 90)], {2: 100}, generators, slack)
    assert _rows(grid)["1-2:1"].overloads == ("1-2:2",)


def test_loads_shunts_and_links_trip_by_name():
    grid = _with_links(small_grid(TWO_ISLANDS, {2: 20, 4: 50, 5: 30}), (2, 3, 80))
    grid = replace(grid, buses=grid.buses.replace(shunt_mw=[0, 0, 0, 0, 4]))
    names = ["hvdc 2-3:1", "load 4", "shunt 5"]
    rows = _rows(grid, outage_only=["load 4", "shunt 5", "hvdc 3-2"])
    assert rows.keys() == set(names)
    assert (rows["load 4"].loads, rows["load 4"].load_lost_mw) == ((4,), 50)
    assert (rows["shunt 5"].shunts, rows["shunt 5"].load_lost_mw) == ((5,), 0)
    pairs = [" + ".join(pair) for pair in combinations(names, 2)]
    assert _rows(grid, contingencies=pairs).keys() == set(pairs)
    with pytest.raises(gridrank.OptionError, match=r"no HVDC link '1-2'\. It has: 2-3:1"):
        gridrank.screen(grid, outage_only="hvdc 1-2")
