"""`gridrank.compare`, what-ifs, and their command."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridrank
from gridload import Branches, Buses, Grid
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.contingency.outages import Contingency
from gridrank.runtime.run import Run
from gridrank.studies.options import RankOptions
from gridrank.studies.what_if import rank_without
from tests.support import command


def grid_of(pairs, bus_ids=None, **columns):
    starts, ends = zip(*pairs, strict=True)
    buses = Buses(id=bus_ids or sorted({*starts, *ends}))
    return Grid(buses, Branches(from_bus=starts, to_bus=ends, **columns))


def test_opening_a_ring_lifts_the_far_side():
    ring = grid_of([(1, 2), (2, 3), (3, 4), (4, 1)])
    moved = gridrank.compare(gridrank.rank(ring), gridrank.rank(ring.without([0])))
    assert [row[:-2] for row in moved] == [
        (3, 4, "1", "rose", 1, 3, 2, 4.0, 2.0, 2.0, 3),
        (1, 2, "1", "removed", None, 1, None, None, 2.0, None, 1),
        (2, 3, "1", "same", 2, 2, 0, 3.0, 2.0, 1.0, 2),
        (4, 1, "1", "rose", 3, 4, 1, 3.0, 2.0, 1.0, 4),
    ]
    assert moved.to_pandas()["change"].tolist() == ["rose", "removed", "same", "rose"]


@given(
    st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), min_size=2, max_size=12),
    st.sets(st.integers(0, 1)),
    st.sets(st.integers(0, 1)),
)
def test_each_branch_meets_itself_though_circuits_share_an_id(pairs, out_before, out_after):
    if out_after:  # one that opens as its twin closes cannot be told from it
        out_before = set()
    grid = grid_of(pairs, circuit=["1"] * len(pairs))
    base, later = (gridrank.rank(grid.without(list(out))) for out in (out_before, out_after))
    old, new = ({row.row: row for row in ranking} for ranking in (base, later))
    moved = gridrank.compare(base, later, by="rank")
    assert [row.row for row in moved] == [*new, *(row for row in old if row not in new)]
    for row in moved:
        assert (row.base_rank, row.base_score) == (
            (old[row.row].rank, old[row.row].score) if row.row in old else (None, None)
        )
        assert (row.change == "added") == (row.row - 1 in out_before)
        assert (row.change == "removed") == (row.row - 1 in out_after)


@pytest.mark.parametrize("of", ["branches", "corridors", "buses"])
def test_another_file_of_one_grid_is_matched_by_ids(of):
    pairs = [(1, 2), (2, 3), (3, 4), (4, 2), (4, 5)]
    turned = [(str(end), str(start)) for start, end in reversed(pairs)]
    other = grid_of(turned, bus_ids=["5", "4", "3", "2", "1", "spare"])
    moved = gridrank.compare(gridrank.rank(grid_of(pairs), of), gridrank.rank(other, of))
    assert [row.score_change for row in moved] == [0.0] * 5 + [None] * (of == "buses")


def test_rankings_that_do_not_fit_together_are_refused():
    grid = gridrank.read("ieee118")
    whole = gridrank.rank(grid)
    for options, cause in [
        ({"top": 5}, "cut by top"),
        ({"of": "buses"}, "differ in of"),
        ({"normalized": True}, "differ in normalized"),
    ]:
        with pytest.raises(gridrank.OptionError, match=cause):
            gridrank.compare(whole, gridrank.rank(grid, **options))
    with pytest.raises(TypeError, match="two rankings"):
        gridrank.compare(grid, whole)


def test_one_winding_takes_its_whole_transformer_out():
    branches = Branches(
        from_bus=[1, 2, 3, 1, 2], to_bus=[9, 9, 9, 2, 3], kind=["winding"] * 3 + ["line"] * 2
    )
    grid = Grid(Buses(id=[1, 2, 3, 9], is_star=[False, False, False, True]), branches)
    left = rank_without(EmbeddedBackend(), grid, Contingency(branches=(1,)), RankOptions(), Run())
    assert ([row.row for row in left], left.notes) == ([4, 5], ())


def test_the_command_gives_a_what_if():
    arguments = ["ieee118", "--out-branch", "38-65", "--weight", "flow", "--by", "rank"]
    shown = json.loads(command.gridrank("compare", *arguments, "--format", "json").stdout)
    grid = gridrank.read("ieee118")
    base, later = (gridrank.rank(each, weight="flow") for each in (grid, grid.without([95])))
    assert shown["items"] == gridrank.compare(base, later, by="rank").to_dict()["items"]
    assert "--out-branch" in command.gridrank("compare", "ieee118", expect=2).stderr


def test_the_command_reads_two_files_with_the_same_options(tmp_path):
    (tmp_path / "old.csv").write_text("Anfang,Ende\na,b\nb,c\n")
    (tmp_path / "new.csv").write_text("Anfang,Ende\na,c\nb,c\n")
    options = ["--column", "from_bus=Anfang", "--column", "to_bus=Ende", "--of", "buses"]
    table = command.gridrank("compare", "old.csv", "new.csv", *options, cwd=tmp_path).stdout
    assert [line.split()[:2] for line in table.splitlines()[5:7]] == [["c", "rose"], ["b", "fell"]]
