"""`gridrank.tune`, its choice of a count, and its command."""

import json
import threading

import pytest

import gridrank
from gridrank.studies.tune import choose_threads, timing_rows
from tests.service.support import ok
from tests.support import command


def rows_of(times_s, most_threads=32):
    both = {(of, count): each for of in ("buses", "corridors") for count, each in times_s.items()}
    return timing_rows(both, {count: min(count, most_threads) for count in times_s})


def test_the_papers_table_gives_the_papers_choice():
    node_ms = {4: 39548.16, 8: 22943.13, 16: 15476.77, 32: 62826.51}
    edge_ms = {4: 47660.11, 8: 30635.09, 16: 40694.04, 32: 116879.3}
    times = {("buses", n): [ms] for n, ms in node_ms.items()}
    times |= {("corridors", n): [ms] for n, ms in edge_ms.items()}
    rows = timing_rows(times, {count: count for count in node_ms})
    assert choose_threads(rows)[0] == 8
    assert (rows[1].speedup, rows[1].efficiency) == pytest.approx((1.72375, 0.86187), abs=1e-5)


@pytest.mark.parametrize(
    ("times_s", "best"),
    [
        ({1: [8.0] * 3, 2: [4.1] * 3, 4: [4.0] * 3}, 2),
        ({1: [8.0] * 3, 2: [4.5] * 3, 4: [4.0] * 3}, 4),
        ({1: [7.0, 8.0, 9.0], 2: [4.0, 4.5, 5.0], 4: [3.5, 4.0, 4.5]}, 2),
        ({1: [8.0] * 3, 2: [4.5] * 3, 4: [4.0, 4.0, 60.0]}, 4),
    ],
    ids=["within 5%", "truly faster", "noisy machine", "one stall"],
)
def test_the_best_count_is_the_smallest_within_noise(times_s, best):
    assert choose_threads(rows_of(times_s))[0] == best


def test_a_count_that_the_back_end_cut_down_is_never_the_best():
    assert choose_threads(rows_of({1: [8.0], 8: [2.0]}, most_threads=4))[0] == 4
    tuning = gridrank.tune(gridrank.read("ieee118"), [4], repeats=1, backend="networkx")
    assert (tuning.best_threads, tuning.items[0].threads_used) == (1, 1)


def test_the_default_is_the_papers_counts_with_progress_and_cancel():
    grid, steps = gridrank.read("ieee118"), []
    tuning = gridrank.tune(grid, progress=lambda *step: steps.append(step))
    assert [row.threads for row in tuning] == [1, 2, 4, 8, 16, 32] * 2
    assert all(0 < row.min_s <= row.median_s <= row.max_s for row in tuning)
    assert steps == [(done, 38) for done in range(39)]
    cancel = threading.Event()
    with pytest.raises(gridrank.CancelledError):
        gridrank.tune(grid, progress=lambda *step: cancel.set(), cancel=cancel)
    for wrong in ({"threads": []}, {"threads": [0]}, {"threads": [None]}, {"repeats": 0}):
        with pytest.raises(gridrank.OptionError):
            gridrank.tune(grid, **wrong)


def test_the_service_uses_the_count_that_the_command_stored(tmp_path, client_with):
    client = client_with(thread_budget=2)
    ok(client.put("/v1/grids/any-name?demo=ieee118"), 201)
    ok(client.put("/v1/grids/other", content="from_bus,to_bus\n1,2\n"), 201)
    options = ["--threads", "3,5", "--repeats", 1, "--data-dir", tmp_path / "data"]
    tuning = json.loads(command.gridrank("tune", "ieee118", *options, "--format", "json").stdout)
    assert ok(client.get("/v1/grids/any-name/rankings/buses"))["threads"] == tuning["best_threads"]
    assert ok(client.get("/v1/grids/other/rankings/buses"))["threads"] == 2
    assert "1,2,4" in command.gridrank("tune", "ieee118", "--threads", "a", expect=2).stderr
